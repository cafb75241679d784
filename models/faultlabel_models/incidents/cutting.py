"""Where incidents begin and end: at silences in which no alarm stands."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.result import Segments

_CHANCE = 25  # about one gap in 15 between unrelated incidents is under the long gap over this
_STEPS = 2.0 ** np.linspace(-2, 3, 41)  # the silences tried, as multiples of the chance silence
_WIDTH = 1.7  # of the window in which gaps are counted, as a factor each way
_FLOOD, _FEWEST_FLOODS = 3, 30  # onsets in one, and floods
_FEWEST_CHATTERS = 3  # onsets in a burst


@dataclass(frozen=True)
class Timing:
    """In the log's own time."""

    silence: float  # a longer one ends an incident
    hold: float  # an alarm that stands longer is stale, and keeps no incident open
    chatter_silence: float  # a longer one ends a burst of chatter


def learn_timing(stream: Stream, heard: Bools, chatter: Bools, silence: float | None) -> Timing:
    """`heard` and `chatter` (signals,) make incidents and bursts. `silence` is the user's."""
    rows = _onsets(stream, heard)
    standing = stream.standing[rows]
    ended = standing[(standing > 0) & np.isfinite(standing)]
    usual, long = np.quantile(ended, [0.5, 0.75]).tolist() if len(ended) else (0.0, 0.0)
    plain = _gaps(stream, rows, 0.0)
    hold = max(chance_silence(plain), silence or 0.0, 5 * long)
    # In a busy plant something always stands. Only the briefer alarms can hold there.
    pauses = min(len(rows) ** 0.5, np.count_nonzero(plain) / 2)
    while np.count_nonzero(gaps := _gaps(stream, rows, hold)) < pauses:
        hold /= 2
    # A process whose alarms stand long is slow, and may well pause for half as long.
    silence = silence or max(_clearest_silence(gaps), min(usual / 2, 8 * chance_silence(gaps)))
    own = (stream.clock[stream.onset & (stream.signal == at)] for at in np.flatnonzero(chatter))
    wait = max((float(np.median(np.diff(times))) for times in own), default=0.0)
    return Timing(silence, hold, max(silence, 20 * wait))


def chance_silence(gaps: Floats) -> float:
    """A silence so short that unrelated incidents seldom come closer together.

    It is a fraction of the gap in which a random moment lies, in the median. The longest few
    gaps are capped, as they may be outages of the record.
    """
    gaps = np.sort(gaps[np.isfinite(gaps) & (gaps > 0)])
    if not len(gaps):
        return 1.0
    total = np.cumsum(np.minimum(gaps, gaps[-min(4, 1 + len(gaps) // 8)]))
    return float(gaps[np.searchsorted(total, total[-1] / 2)]) / _CHANCE


def _clearest_silence(gaps: Floats) -> float:
    """Near the chance silence, the one at which the number of incidents changes least."""
    centre = chance_silence(gaps)
    # Among many stray alarms, which do an incident little harm, only floods must stay apart.
    first = np.flatnonzero(gaps > centre)
    sizes = np.diff(first, append=len(gaps))
    if _FEWEST_FLOODS <= np.count_nonzero(sizes >= _FLOOD) <= len(sizes) / 4:
        spacing = np.add.reduceat(gaps, np.append(0, first[sizes >= _FLOOD] + 1))
        centre = float(np.clip(chance_silence(spacing), centre, 4 * centre))
    tried, gaps = centre * _STEPS, np.sort(gaps)
    more, fewer = (len(gaps) + 1 - np.searchsorted(gaps, tried * f) for f in (1 / _WIDTH, _WIDTH))
    cost = np.log(np.log(more / fewer) + 0.05) + (np.log2(_STEPS) / 2.5) ** 2 / 2
    return float(tried[cost.argmin()])


def cut(stream: Stream, heard: Bools, chatter: Bools, timing: Timing) -> Segments:
    """The incidents and, between them, the bursts of chatter. Their states are still 0."""
    rows = _onsets(stream, heard)
    gaps = _gaps(stream, rows, timing.hold)
    first = gaps > timing.silence
    first |= _strangers(stream, rows, first, timing.silence)
    incidents = _spans(stream, rows, first, heard, timing.silence, timing.hold)

    rows = _onsets(stream, chatter)
    rows = rows[incidents.row_segments(len(stream.log))[rows] < 0]
    interrupted = np.diff(np.searchsorted(incidents.start, rows), prepend=-1) != 0
    first = interrupted | (_gaps(stream, rows, 0.0) > timing.chatter_silence)
    bursts = _spans(stream, rows, first, chatter, timing.chatter_silence, 0.0, incidents.start)
    long = np.bincount(np.cumsum(first))[1:] >= _FEWEST_CHATTERS

    start = np.append(incidents.start, bursts.start[long])
    stop, order = np.append(incidents.stop, bursts.stop[long]), np.argsort(start)
    return Segments(start[order], stop[order], np.zeros(len(start), np.int32))


def resumed(stream: Stream, segments: Segments, chatter: Bools, timing: Timing) -> Bools:
    """(segments,) the bursts that go on from the burst before, which an incident interrupted."""
    rows = _onsets(stream, chatter)
    burst = np.append(np.cumsum(_gaps(stream, rows, 0.0) > timing.chatter_silence), -1)
    own = np.flatnonzero(chatter[stream.signal[segments.start]])
    resumes = np.zeros(len(segments), bool)
    resumes[own[1:]] = np.diff(burst[np.searchsorted(rows, segments.start[own])]) == 0
    return resumes


def closing_waits(stream: Stream, segments: Segments, heard: Bools, timing: Timing) -> Floats:
    """(segments,) how long after its last row a segment is over, and all before it in its unit.
    It is negative once a later incident has begun."""
    log, last = stream.log, segments.stop - 1
    incident = heard[stream.signal[segments.start]]
    until = log.time[last] + np.where(incident, timing.silence, timing.chatter_silence)
    if log.alarms is not None:
        rows = _onsets(stream, heard)
        rows = rows[
            (stream.standing[rows] <= timing.hold) & (log.alarms.end[rows] > log.time[rows])
        ]
        owner = np.searchsorted(segments.start, rows, side="right") - 1
        ends = np.minimum(log.alarms.end[rows], log.time[rows] + timing.hold)
        np.maximum.at(until, owner[owner >= 0], ends[owner >= 0] + timing.silence)
    unit = log.unit[last]
    latest = pd.Series(np.where(incident, segments.start, -1)).groupby(unit).transform("max")
    until[segments.start < latest.to_numpy()] = -np.inf
    waits: Floats = pd.Series(until).groupby(unit).cummax().to_numpy() - log.time[last]
    return np.maximum(waits, -1)


def _onsets(stream: Stream, signals: Bools) -> Ints:
    return np.flatnonzero(stream.onset & signals[stream.signal])


def _reach(stream: Stream, rows: Ints, hold: float) -> Floats:
    """(rows,) until when something has stood, of these onsets so far in their unit."""
    standing = stream.standing[rows]
    return np.maximum.accumulate(stream.clock[rows] + np.where(standing <= hold, standing, 0))


def _gaps(stream: Stream, rows: Ints, hold: float) -> Floats:
    """(rows,) the silence before each of these onsets; inf before a unit's first."""
    gaps = np.maximum(stream.clock[rows] - np.roll(_reach(stream, rows, hold), 1), 0)
    gaps[np.diff(stream.log.unit[rows], prepend=-1) != 0] = np.inf
    return gaps


def _spans(
    stream: Stream,
    rows: Ints,
    first: Bools,
    signals: Bools,
    silence: float,
    hold: float,
    barriers: Ints | None = None,
) -> Segments:
    """From each group of onsets to its last clear or acknowledgement, but not past the next
    group, the unit's end or one of the rows `barriers`."""
    start, last = rows[first], np.roll(first, -1)
    limits = np.concatenate([start, stream.log.unit_bounds(), [] if barriers is None else barriers])
    limits = np.unique(limits.astype(np.int64))
    quiet = np.searchsorted(stream.clock, _reach(stream, rows, hold)[last] + silence, side="right")
    limit = np.minimum(limits[np.searchsorted(limits, start, side="right")], quiet)
    own = np.flatnonzero(signals[stream.signal])
    return Segments(start, own[np.searchsorted(own, limit) - 1] + 1, np.zeros(len(start), np.int32))


def _strangers(stream: Stream, rows: Ints, first: Bools, silence: float) -> Bools:
    """(rows,) onsets that begin a second incident while the first still goes on.

    There, the signals before and the signals after each make a whole incident elsewhere in the
    log, and the two that lead them never meet again. Sets are compared by sums of random keys.
    """
    found = np.zeros(len(rows), bool)
    group, signal, size = np.cumsum(first) - 1, stream.signal[rows], len(stream.names)
    pairs, firsts = np.unique(group * size + signal, return_index=True)
    lasts = len(rows) - 1 - np.unique((group * size + signal)[::-1], return_index=True)[1]
    keys = np.zeros(len(rows), np.uint64)
    keys[firsts] = np.random.default_rng(0).integers(2**63, size=size, dtype=np.uint64)[
        pairs % size
    ]
    starts = np.flatnonzero(first)
    wholes, before = np.add.reduceat(keys, starts), np.cumsum(keys) - keys
    head = before - before[starts][group]
    carried_over = np.cumsum(np.bincount(firsts + 1, minlength=len(rows) + 1))
    carried_over -= np.cumsum(np.bincount(lasts + 1, minlength=len(rows) + 1))
    waited = np.diff(stream.clock[rows], prepend=0) > silence / 8
    possible = np.flatnonzero(~first & waited & (carried_over[:-1] == 0))
    head, tail = head[possible], wholes[group[possible]] - head[possible]
    possible = possible[np.isin(head, wholes) & np.isin(tail, wholes)]
    if len(possible):
        holds = csc_array((np.ones(len(pairs)), divmod(pairs, size)), (len(starts), size))
        one, at_one = np.unique(signal[starts[group[possible]]], return_inverse=True)
        other, at_other = np.unique(signal[possible], return_inverse=True)
        found[possible] = (holds[:, one].T @ holds[:, other])[at_one, at_other] == 1
    return found
