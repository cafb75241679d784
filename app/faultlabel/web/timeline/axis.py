"""One unit's time as positions from 0 to 1, evenly or with its silences folded away."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from faultlabel.dictionary.analysis.periods import TimeRange
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.related.linking import SILENCE_STEPS
from faultlabel_models import Segments
from faultlabel_models.arrays import Floats, Ints


@dataclass(frozen=True)
class Axis:
    """Straight between its knots. Times are those of `Dataset.elapsed`."""

    times: Floats
    positions: Floats
    step: float  # how long one row looks: a log's resolution, or a table's usual step
    continuous: bool  # neighbouring rows touch, as sensor readings do

    @property
    def folded(self) -> bool:
        return len(self.times) > 2

    def position(self, time: ArrayLike) -> Any:
        return np.interp(np.asarray(time), self.times, self.positions)

    def time(self, position: ArrayLike) -> Any:
        return np.interp(np.asarray(position), self.positions, self.times)

    def within(self, time_range: TimeRange) -> Self:
        """Only that part of it. An open end of the range is where the axis ends."""
        # A reading is drawn around its time, and a message at the range's end is outside it.
        shift = self.step / 2 if self.continuous else 1e-6
        begin, end = time_range.begin - shift, time_range.end - shift
        begin = begin if np.isfinite(begin) else min(self.times[0], end - self.step)
        end = end if np.isfinite(end) else max(self.times[-1], begin + self.step)
        return self._between(begin, end)

    def widened(self, time: float) -> Self:
        return self if self.folded else self._between(self.times[0] - time, self.times[-1] + time)

    def _between(self, begin: float, end: float) -> Self:
        inner = self.times[(self.times > begin) & (self.times < end)]
        if not (self.folded and len(inner)):
            return replace(self, times=np.array([begin, end]), positions=np.array([0.0, 1.0]))
        times = np.concatenate([[begin], inner, [end]])
        steps = np.diff(self.position(times))
        steps[steps == 0] = 0.01 * steps.sum() or 1  # where the range reaches past the unit
        return replace(self, times=times, positions=np.append(0, np.cumsum(steps)) / steps.sum())

    def extents(self, elapsed: Floats, start: Ints, stop: Ints) -> tuple[Floats, Floats]:
        """The positions at which the stretches of rows from `start` to `stop` begin and end."""
        first, last = elapsed[start], elapsed[stop - 1]
        if not self.continuous:
            return self.position(first - 0.4 * self.step), self.position(last + 0.4 * self.step)
        before = first - elapsed[np.maximum(start - 1, 0)]
        after = elapsed[np.minimum(stop, len(elapsed) - 1)] - last
        return self.position(first - self._reach(before)), self.position(last + self._reach(after))

    def _reach(self, gap: Floats) -> Floats:
        return np.where((gap > 0) & (gap <= SILENCE_STEPS * self.step), gap, self.step) / 2


def unit_axis(dataset: Dataset, segments: Segments, unit: int, fold: bool) -> Axis:
    first, stop = dataset.unit_bounds[unit : unit + 2]
    time = dataset.elapsed[first:stop]
    gaps = np.diff(time)
    continuous = dataset.kind == "sensors"
    steps = gaps[gaps > 0]
    step = float((np.median if continuous else np.min)(steps)) if len(steps) else 1.0
    ends = np.array([time[0] - step / 2, time[-1] + step / 2])
    if not fold:
        return Axis(ends, np.array([0.0, 1.0]), step, continuous)

    if continuous:
        silences = np.flatnonzero(gaps > SILENCE_STEPS * step)
        begin = np.append(time[0], time[silences + 1]) - step / 2
        end = np.append(time[silences], time[-1]) + step / 2
        widths = end - begin
        silence = min(widths.sum() * min(0.01, 0.2 / len(widths)), SILENCE_STEPS * step * 10)
    else:
        own = (segments.start >= first) & (segments.start < stop)
        begin = dataset.elapsed[segments.start[own]] - 0.4 * step
        end = dataset.elapsed[segments.stop[own] - 1] + 0.4 * step
        widths = 1.5 + (segments.stop - segments.start)[own] ** 0.4
        silence = 0.6
    times = np.column_stack([begin, end]).ravel()
    positions = np.cumsum(np.column_stack([np.full(len(widths), silence), widths]).ravel())
    if not continuous:  # muted messages may lie before the first segment and after the last
        times = np.concatenate([ends[:1], times, ends[1:]])
        positions = np.concatenate([[0], positions, [positions.max(initial=0) + silence]])
    rising = times > np.maximum.accumulate(np.append(-np.inf, times[:-1]))
    times, positions = times[rising], positions[rising] - positions[0]
    return Axis(times, positions / positions[-1], step, continuous)
