"""Signals that a machine gives whether or not anything is wrong.

Every test compares the log with itself, so none depends on the unit of time.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.incidents.cutting import chance_silence
from faultlabel_models.incidents.stream import Stream

Habit: TypeAlias = Literal["clock", "routine", "chatter"]
HABITS: dict[Habit, str] = {
    "clock": "comes like a clock",
    "routine": "comes all the time, whatever else happens",
    "chatter": "repeats itself in long runs",
}

_FEWEST_ONSETS, _FEWEST_BURSTS = 30, 20
_MOST_CANDIDATES = 100
_SMALLEST_SHARE, _LARGE_SHARE = 0.002, 0.02  # of all onsets
_PROBES = 2000  # moments at which company is measured
_ALONE, _APART, _IN_A_FLOOD = 0.3, 0.65, 0.9  # see _company
_FLOOD_ONSETS, _FLOOD_PARTNERS = 4, 10
_MOST_CORRELATED = 50_000  # onsets
_AS_OFTEN = 0.6  # as incidents: what comes less often hides none of them, and may be a fault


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
    spread, aside = np.zeros((2, len(counts)), bool)
    spread[list(times)] = [_is_spread(own, time) for own in times.values()]
    everyday = spread & (counts >= 3 * np.median(counts[counts > 0]))
    is_alarm = np.bincount(stream.signal, stream.standing > 0, len(counts)) > 0

    habits, among_floods, among_all = dict[int, Habit](), list[int](), list[int]()
    for at, own in times.items():
        waits, share = np.diff(own), counts[at] / len(time)
        usual, large = np.median(waits), share >= _LARGE_SHARE
        on_time = np.mean(np.abs(waits - usual) < 0.1 * usual)
        regular = on_time >= 0.8
        in_runs = np.minimum(waits, waits.mean()).mean() <= 0.2 * waits.mean()
        many_runs = in_runs and np.count_nonzero(waits > waits.mean()) >= _FEWEST_BURSTS
        prominent = large or everyday[at] or many_runs
        others, rarer = ~aside & (counts > 0), ~aside & ~everyday & (counts < counts[at] / 2)
        twins = np.abs(counts - counts[at]) <= 0.02 * counts[at]
        # A chatter's "off" is no company, though it was not read as a clear.
        others[twins if in_runs and twins.sum() == 2 else at] = False
        if not (prominent or (spread[at] and not is_alarm[at])) or not others.any():
            continue
        alone = _company(own, time[others[signal]], time) < _ALONE
        # Routine messages may keep each other company, but keep none with what is rare.
        if not (alone or (large and on_time >= 0.95)) and not (
            (everyday[at] or (large and regular))
            and _company(own, time[rarer[signal]], time) < _APART
            and (regular or not _floods(at, time, signal))
        ):
            continue
        aside[at] = True
        if regular:  # a reminder that repeats only for a spell can be named, as chatter can
            habits[at] = "clock" if spread[at] else "chatter"
            continue
        habits[at] = "chatter" if in_runs or (is_alarm[at] and share >= 0.2) else "routine"
        if not (alone and prominent):
            (among_floods if alone else among_all).append(at)

    gaps = np.diff(time[~aside[signal]], prepend=-np.inf)
    sizes = np.diff(np.flatnonzero(gaps > chance_silence(gaps)), append=len(gaps))
    for doubtful, incidents in ((among_all, len(sizes)), (among_floods, np.sum(sizes > 2))):
        for at in doubtful:
            if counts[at] < _AS_OFTEN * incidents:
                del habits[at]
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


def _floods(own: int, time: Floats, signal: Ints) -> bool:
    """Whether the signal comes amid several other onsets, or comes and goes with many signals.

    For the second, time is cut into a cell for each of its onsets. A partner's presence in the
    cells has a correlation of over a half with its own.
    """
    if _company(time[signal == own], time[signal != own], time, _FLOOD_ONSETS) >= _IN_A_FLOOD:
        return True
    time, signal = time[:_MOST_CORRELATED], signal[:_MOST_CORRELATED]
    cells, size = max(int(np.sum(signal == own)), 2), max(signal.max(), own) + 1
    cell = ((time - time[0]) / (np.ptp(time) or 1) * (cells - 1e-6)).astype(np.int64)
    cell, present = divmod(np.unique(cell * size + signal), size)
    share = np.bincount(present, minlength=size) / cells
    both = np.bincount(present[np.isin(cell, cell[present == own])], minlength=size) / cells
    deviation = np.sqrt(share * (1 - share))
    return bool(
        np.sum(both - share * share[own] > deviation * deviation[own] / 2) > _FLOOD_PARTNERS
    )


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
