"""Which sensors repeat a shape, and every how many rows: read from their autocorrelation.

A `column` is (rows,), with NaN where missing, and `runs` is (runs, 2) starts and stops of rows.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints

SHORTEST_PERIOD = 3.5  # rows
SHORTEST_AMONG_OTHERS = 5.5  # a window of the usual width holds a shorter cycle whole
QUICK, PURE = 12, 0.7  # a cycle of so few rows may be mere resonance, unless it is this strong
FEWEST_CYCLES = 7  # in a stretch, for it to show a period
STRETCH_ROWS = (256, 1024, 4096, 16_384, 65_536)
MOST_STRETCHES = 16  # of each length
LONG_CYCLE = 400  # rows


class Rhythm(NamedTuple):
    period: float = 0.0  # rows
    strength: float = 0.0  # the autocorrelation there: the share of the variance that repeats
    sureness: float = 0.0  # that, in standard errors

    def reaches(self, strength: float, sureness: float) -> bool:
        return self.strength >= strength and self.sureness >= sureness


# The least strength and sureness of a rhythm that is strong, fair, faint, or seen only briefly.
STRONG, FAIR, FAINT, BRIEF = (0.45, 7.5), (0.2, 5.0), (0.1, 5.5), (0.4, 3.5)


def runs_of(linked: Bools) -> Ints:
    """`linked` (rows,) says which rows follow the one before."""
    starts = np.flatnonzero(~linked)
    return np.column_stack([starts, np.append(starts[1:], len(linked))])


def cyclic_sensors(columns: Mapping[str, Floats], runs: Ints) -> dict[str, float]:
    """Their periods, by name.

    Shapes are read over whole cycles, so they miss what is briefer. Beside sensors that have
    levels to show, a sensor must therefore repeat strongly, or in step with one that does.
    """
    alone = len(columns) == 1
    found = {name: rhythm_of(column, runs, faint=alone) for name, column in columns.items()}
    found = {
        name: rhythm
        for name, rhythm in found.items()
        if rhythm.period > (0 if alone else SHORTEST_AMONG_OTHERS)
        and not _moves_between_levels(columns[name], rhythm, runs)
    }
    strong = [rhythm for rhythm in found.values() if rhythm.reaches(*STRONG)]
    beats = np.array([one.period for one in strong if one.period > QUICK or one.strength > PURE])
    return {
        name: rhythm.period
        for name, rhythm in found.items()
        if len(found) == len(columns) or (np.abs(rhythm.period / beats - 1) < 0.1).any()
    }


def rhythm_of(column: Floats, runs: Ints, *, faint: bool) -> Rhythm:
    """The clearest, on stretches of several lengths, since a state may have its own period.

    With `faint`, a slight rhythm will do, even one that shows only in the steps from row to row.
    """
    longest = int(np.diff(runs).max())
    lengths = sorted({min(rows, longest) for rows in STRETCH_ROWS})
    samples = [_stretches(column, runs, rows) for rows in lengths]
    found = [_usual_peak(sample) for sample in samples]
    clear = [one for one in found if one.period >= SHORTEST_PERIOD and one.reaches(*FAIR)]
    if faint and not clear:
        steps = [np.diff(sample, axis=1) for sample in samples]
        # A reading that is held until the next poll has a rhythm, but not the machine's.
        found += [_usual_peak(step) for step in steps if 2 * np.count_nonzero(step) > step.size]
        found = [one for one in found if one.period >= SHORTEST_PERIOD]
        clear = [one for one in found if one.reaches(*FAINT) or one.reaches(*BRIEF)]
    if not clear:
        return Rhythm()
    best = max(rhythm.strength for rhythm in clear)
    first = next(rhythm for rhythm in clear if rhythm.strength >= 0.8 * best)
    same = [one for one in clear if abs(one.period / first.period - 1) < 0.1]
    return Rhythm(same[-1].period, best, max(one.sureness for one in same))


def period_near(column: Floats, runs: Ints, period: float) -> float:
    """The period within these runs, which is `period` unless they clearly show another."""
    rows = min(int(np.diff(runs).max()), round(30 * period))
    lags = round(min(2.2 * period, rows / 2)) + 2
    own = _peak(_autocorrelation(_stretches(column, runs, rows), lags).mean(axis=0), rows)
    return own.period if own.strength >= 0.4 and own.period >= SHORTEST_PERIOD else period


def _stretches(column: Floats, runs: Ints, rows: int) -> Floats:
    """(stretches, rows), evenly spread over the runs, with gaps filled and glitches clipped."""
    runs = runs[runs[:, 1] - runs[:, 0] >= rows]
    runs = runs[:: len(runs) // (4 * MOST_STRETCHES) + 1]
    starts = np.concatenate([np.linspace(a, b - rows, round((b - a) / rows)) for a, b in runs])
    count = min(len(starts), MOST_STRETCHES, max(STRETCH_ROWS[-1] // rows, 1))
    kept = []
    for start in starts[((np.arange(count) + 0.5) * len(starts) / count).astype(int)].astype(int):
        stretch = column[start : start + rows]
        if 2 * len(known := np.flatnonzero(np.isfinite(stretch))) > rows:
            kept.append(np.interp(np.arange(rows), known, stretch[known]))
    if not kept:
        return np.zeros((1, rows))
    clipped = np.clip(kept, *np.quantile(kept, [0.002, 0.998]))
    clipped -= clipped.mean()
    scaled: Floats = clipped / (np.abs(clipped).max() or 1)
    return scaled


def _autocorrelation(stretches: Floats, lags: int) -> Floats:
    """(stretches, lags), which is zero where nothing changes."""
    centred = stretches - stretches.mean(axis=1, keepdims=True)
    size = 5 << ((stretches.shape[1] + lags) // 5).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[:, :lags]
    return products / (products[:, :1] + 1e-12)


def _usual_peak(stretches: Floats) -> Rhythm:
    """Of a stretch a little better than the median, since the machine may often stand still."""
    rows = stretches.shape[1]
    if rows < FEWEST_CYCLES * SHORTEST_PERIOD:
        return Rhythm()
    peaks = [_peak(one, rows) for one in _autocorrelation(stretches, rows // FEWEST_CYCLES + 2)]
    return sorted(peaks, key=lambda peak: peak.strength)[2 * len(peaks) // 3]


def _peak(correlation: Floats, rows: int) -> Rhythm:
    """The first peak that is nearly the highest. One that rides on a trend counts by its rise."""
    rise = correlation - np.maximum(np.minimum.accumulate(correlation), 0)
    slopes = np.diff(correlation)
    lags = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0)) + 1
    if not len(lags) or rise[lags].max() <= 0:
        return Rhythm()
    lag = lags[np.argmax(rise[lags] >= 0.8 * rise[lags].max())]
    period = lag - 0.5 + slopes[lag - 1] / (slopes[lag - 1] - slopes[lag])
    # Bartlett's standard error, if all that the sensor remembered were its first fall.
    fall = correlation[1:lag] * np.cumprod(correlation[1:lag] > 0)
    error = np.sqrt((1 + 2 * (fall @ fall)) / rows)
    return Rhythm(float(period), float(rise[lag]), float(rise[lag] / error))


def _moves_between_levels(column: Floats, rhythm: Rhythm, runs: Ints) -> bool:
    """Whether the levels that it holds are the states: it goes round them slowly and seldom, as
    with a daily shift, or its rhythm is a slight one on top of them."""
    if rhythm.period > min(LONG_CYCLE, 5 * len(column) / rhythm.period):
        parts = 16 if rhythm.period < LONG_CYCLE else 32
        rows, slight = round(rhythm.period / parts) + 1, 2 / parts
    elif rhythm.strength < PURE:
        rows, slight = max(round(2 * rhythm.period), 20), 1 / 8
    else:
        return False
    length = min(256 * rows, int(np.diff(runs).max())) // rows * rows
    if length < 3 * rows:
        return False
    cells = _stretches(column, runs, length).reshape(-1, rows)
    levels = np.median(cells, axis=1)
    moves, weights = np.abs(np.diff(levels)), (levels[1:-1] - np.median(levels)) ** 2
    noise = np.median(np.diff(cells, axis=1).std(axis=1)) / np.sqrt(rows) if rows > 1 else 0
    flat = np.maximum(moves[:-1], moves[1:]) <= slight * levels.std() + 2 * noise
    held = flat.mean() > 1 / 2 and weights @ flat > weights.sum() / 4  # also away from the usual
    return bool(held and levels.var() > cells.var() / 3)
