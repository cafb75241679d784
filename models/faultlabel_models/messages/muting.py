"""Message types that hide a log's episodes. The web process imports this: no numba."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from faultlabel_models.arrays import Bools
from faultlabel_models.data import MessageLog
from faultlabel_models.errors import ModelError

_FEWEST_MESSAGES = 50
_SMALLEST_SHARE = 0.02
_DOMINANT_SHARE = 0.35


def suggest_mutes(log: MessageLog) -> list[tuple[str, str]]:
    """(type name, reason) for each routine or chattering type of `log`, commonest first."""
    counts = np.bincount(log.type)
    common = np.flatnonzero(counts >= max(_FEWEST_MESSAGES, _SMALLEST_SHARE * len(log)))
    present = np.count_nonzero(counts)
    suggestions = []
    for code in common[np.argsort(-counts[common], kind="stable")]:
        share = counts[code] / len(log)
        habit = _habit(log, code)
        if habit is None and share >= _DOMINANT_SHARE and share * present >= 4:
            habit = "It crowds out the other types"
        if habit is not None:
            suggestions.append((log.type_names[code], f"{habit}, and is {share:.0%} of the log."))
    return suggestions[: present - 1]  # something must be left to fit


def _habit(log: MessageLog, code: int) -> str | None:
    rows = np.flatnonzero(log.type == code)
    same_unit = np.diff(log.unit[rows]) == 0
    waits = np.diff(log.time[rows])[same_unit]
    if len(waits) < _FEWEST_MESSAGES // 2:
        return None
    usual = np.median(waits)
    if usual > 0 and np.mean(np.abs(waits - usual) <= 0.05 * usual) >= 0.6:
        return "It comes at regular intervals, like a clock"
    # Chatter repeats itself, or alternates with its own "cleared" message, in long quick runs.
    repeats = (np.diff(rows)[same_unit] <= 2) & (waits <= np.quantile(np.diff(log.time), 0.75))
    if repeats.mean() >= 0.8:
        return "It chatters, repeating itself in quick runs"
    return None


def check_mutes(log: MessageLog, mute: Sequence[str]) -> None:
    """Refuse a name that mutes nothing, and a list that leaves nothing."""
    check_type_names(log.type_names, mute, "mute")
    if not audible_rows(log, mute).any():
        raise ModelError("Every message is muted. Leave at least one message type unmuted.")


def check_type_names(known: Sequence[str], given: Sequence[str], verb: str) -> None:
    for name in sorted({*given} - {*known}, key=given.index):
        close = get_close_matches(name, known, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ModelError(
            f"There is no message type {name!r} to {verb}.{hint} "
            'Give names that hold commas as a JSON list: ["first", "second"].'
        )


def audible_rows(log: MessageLog, mute: Sequence[str]) -> Bools:
    muted = set(mute)
    audible: Bools = np.array([name not in muted for name in log.type_names])[log.type]
    return audible
