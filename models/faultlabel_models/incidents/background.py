"""Signals that a machine gives whether or not anything is wrong.

Every test compares the log with itself, so none depends on the unit of time.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Json
from faultlabel_models.incidents.cutting import chance_silence
from faultlabel_models.incidents.stream import Stream

Habit: TypeAlias = Literal["clock", "routine", "chatter"]
HABITS: dict[Habit, str] = {
    "clock": "comes like a clock",
    "routine": "comes all the time, whatever else happens",
    "chatter": "repeats itself in long runs",
}

_FEWEST_ONSETS = 30
_MOST_CANDIDATES = 100
_SMALLEST_SHARE, _LARGE_SHARE = 0.002, 0.02  # of all onsets
_PROBES = 2000  # moments at which company is measured
_ALONE, _APART, _IN_A_FLOOD = 0.3, 0.65, 0.9  # see _company
_FLOOD = 4  # other onsets


def find_background(stream: Stream, muted: Bools, kept: Bools) -> dict[int, Habit]:
    """The habit of each signal to set aside, the commonest first. `muted` and `kept` (signals,)
    are those that the user has decided on."""
    heard = stream.onset & ~muted[stream.signal]
    time, signal = stream.clock[heard], stream.signal[heard]
    counts = np.bincount(signal, minlength=len(muted))
    if not len(time) or time[-1] == time[0]:
        return {}
    often = (counts >= max(_FEWEST_ONSETS, _SMALLEST_SHARE * len(time))) & ~kept
    order = np.argsort(-counts, kind="stable")
    times = {int(at): time[signal == at] for at in order[often[order]][:_MOST_CANDIDATES]}
    everyday = np.zeros(len(counts), bool)
    everyday[list(times)] = [_is_spread(own, time) for own in times.values()]
    everyday &= counts >= 3 * np.median(counts[counts > 0])

    aside, habits, doubtful = np.zeros(len(counts), bool), dict[int, Habit](), []
    for at, own in times.items():
        large = counts[at] >= _LARGE_SHARE * len(time)
        others, rarer = ~aside & (counts > 0), ~aside & ~everyday & (counts < counts[at] / 2)
        others[at] = False
        if not (large or everyday[at]) or not others.any():
            continue
        waits = np.diff(own)
        usual = np.median(waits)
        on_time = np.mean(np.abs(waits - usual) < 0.1 * usual)
        regular = on_time >= 0.8
        alone = _company(own, time[others[signal]], time) < _ALONE
        # Routine messages may keep each other company, but keep none with what is rare.
        apart = (regular or everyday[at]) and _company(own, time[rarer[signal]], time) < _APART
        if not regular and apart:
            apart = _company(own, time[signal != at], time, _FLOOD) < _IN_A_FLOOD
        if not (alone or apart or (large and on_time >= 0.95)):
            continue
        aside[at] = True
        habits[at] = "chatter" if _chatters(stream, at, own) else "routine"
        if regular:  # a reminder that repeats only for a spell can be named, as chatter can
            habits[at] = "clock" if _is_spread(own, time) else "chatter"
        if not (alone or regular):
            doubtful.append(at)

    # What comes far less often than incidents do hides none of them, and may itself be a fault.
    gaps = np.diff(time[~aside[signal]])
    incidents = 1 + np.count_nonzero(gaps > chance_silence(gaps))
    habits = {
        at: habit
        for at, habit in habits.items()
        if at not in doubtful or counts[at] >= 0.6 * incidents
    }
    # Where most signals look routine, they are all that the log has to tell.
    routine = [at for at, habit in habits.items() if habit == "routine"]
    if np.count_nonzero(counts) - len(habits) <= len(routine):
        return {at: habit for at, habit in habits.items() if habit != "routine"}
    return habits


def background_sentences(background: Sequence[Json]) -> list[str]:
    """Which signals were set aside, and why. `background` is from a result's diagnostics."""
    sentences = []
    for habit, why in HABITS.items():
        if names := [f"“{item['signal']}”" for item in background if item["habit"] == habit]:
            subject = "it" if len(names) == 1 else "each"
            sentences.append(f"Set aside, as {subject} {why}: {', '.join(names)}.")
    return sentences


def _is_spread(own: Floats, time: Floats) -> bool:
    """Whether it comes all through the log, as a fault with its bad weeks does not."""
    cells = min(100, len(own) // 2)
    counts, _ = np.histogram(own, cells, (time[0], time[-1]))
    return bool(np.mean(counts > 0) >= 0.55)


def _chatters(stream: Stream, signal: int, own: Floats) -> bool:
    """In quick runs between long rests, or as an alarm that floods the log by itself."""
    waits = np.diff(own)
    if np.minimum(waits, waits.mean()).mean() <= 0.2 * waits.mean():
        return True
    is_alarm = stream.standing[stream.signal == signal].any()
    return bool(is_alarm and len(own) >= 0.2 * np.count_nonzero(stream.onset))


def _company(own: Floats, others: Floats, time: Floats, rank: int = 1) -> float:
    """How much nearer the `rank`-th nearest of `others` is to `own` than to any moment of `time`.

    It is twice the area under the ROC curve, less 1: 0 by chance, and 1 if always nearer.
    """
    if len(others) < rank:
        return 0.0
    # Steps of the golden ratio fall evenly, and never in step with a clock in the log.
    moments = time[0] + np.arange(_PROBES) * 0.6180339887 % 1 * (time[-1] - time[0])
    by_chance = np.sort(_distance(moments, others, rank))
    distances = _distance(own[:: -(-len(own) // _PROBES)], others, rank)
    return float(1 - 2 * np.searchsorted(by_chance, distances).mean() / _PROBES)


def _distance(moments: Floats, others: Floats, rank: int) -> Floats:
    near = np.searchsorted(others, moments)[:, None] + np.arange(-rank, rank)
    distances = np.abs(others.take(near, mode="clip") - moments[:, None])
    distances[(near < 0) | (near >= len(others))] = np.inf
    return np.sort(distances, axis=1)[:, rank - 1]
