"""Puts rows in order, and reports what is odd about their times."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from faultlabel.reading.cells.arrow import groups
from faultlabel.reading.notes import Notes, count, quote, row_list
from faultlabel.reading.times.time_formats import DAY, SECOND
from faultlabel_models.arrays import Floats, Ints

_MOST_JUMPS = 20  # more than these, and the file is simply not sorted
_HOUR = 3600 * SECOND


@dataclass(frozen=True)
class Timing:
    """The rows that are kept, in file order."""

    rows: Ints
    units: Ints
    files: Ints
    times: Ints | Floats
    dated: bool
    utc: bool

    def order(self) -> Ints:
        """By unit, then time; ties keep their order."""
        by_time = np.argsort(self.times, kind="stable")
        return np.concatenate([by_time[members] for _, members in groups(self.units[by_time])])

    def report_order(self, notes: Notes) -> None:
        if (np.diff(self.times) >= 0).all():
            return
        order = np.concatenate([members for _, members in groups(self.units)])
        same_run = (np.diff(self.units[order]) == 0) & (np.diff(self.files[order]) == 0)
        steps = np.diff(self.times[order]) * same_run
        back, forward = np.flatnonzero(steps < 0), np.flatnonzero(steps > 0)
        if len(back) > 2 * len(forward):
            notes.guess("The newest rows come first; they are sorted by time.")
            back = forward
        if len(back) > max(_MOST_JUMPS, len(order) / 1000) or len(back) > max(2, len(order) / 5):
            notes.warn(
                f"The rows are not in time order, in {count(len(back), 'place')}. "
                "They are sorted by time."
            )
        elif len(back):
            sizes = np.abs(steps[back])
            before, after = order[back[sizes.argmax()] :][:2]
            notes.warn(
                f"The clock jumps back at {row_list(self.rows[order[back + 1]])}"
                f"{', furthest' * (len(back) > 1)} from {self._shown(self.times[before])} to "
                f"{self._shown(self.times[after])}. The rows are sorted by time."
                + self._summer_time_hint(self.times[order[back + 1]], sizes)
            )

    def report_strays(self, notes: Notes) -> None:
        """A clock that was reset or mistyped leaves a few rows years away from the rest."""
        if not self.dated or np.ptp(self.times) < 366 * DAY:
            return
        low, high = np.quantile(self.times, [0.1, 0.9], method="nearest")
        reach = max(366 * DAY, 3 * float(high - low))
        far = (self.times < low - reach) | (self.times > high + reach)
        if far.any():
            notes.warn(
                f"The clock may be wrong in {count(int(far.sum()), 'row')}, far from all others "
                f"in time (such as {self._shown(self.times[far][0])}): {row_list(self.rows[far])}."
            )

    def report_overlap(self, names: list[str], notes: Notes) -> None:
        if len(names) > 1 and not self.units.any() and (pair := overlap(self.files, self.times)):
            notes.warn(
                f"{quote(names[pair[0]])} and {quote(names[pair[1]])} overlap in time. If they "
                "are different machines, take the unit from the file name (--unit-from-file)."
            )

    def report_repeats(self, order: Ints, messages: Ints | None, notes: Notes) -> None:
        """Sensor tables have no `messages`: for them, any second row at one time is a repeat."""
        tied = (np.diff(self.times[order]) == 0) & (np.diff(self.units[order]) == 0)
        repeats, what = order[1:][tied], "the time"
        if messages is not None:
            moment = np.concatenate([[0], np.cumsum(~tied)])
            in_tie = np.concatenate([tied, [False]]) | np.concatenate([[False], tied])
            pairs = moment[in_tie] * (int(messages.max()) + 1) + messages[order[in_tie]]
            repeats, what = order[in_tie][pd.Index(pairs).duplicated()], "the time and message"
        if len(repeats):
            notes.warn(
                f"Kept {count(len(repeats), 'duplicate row')} with {what} of an earlier one: "
                f"{row_list(self.rows[repeats])}."
            )

    def report_sampling(self, order: Ints, notes: Notes) -> None:
        steps = np.diff(self.times[order])[np.diff(self.units[order]) == 0]
        steps = steps[steps > 0]
        if len(steps) < 3:
            return
        usual = float(np.median(steps))
        if odd := int((np.abs(steps - usual) > usual / 2).sum()):
            notes.warn(
                f"The sampling is irregular: the usual step is {self._span(usual)}, but {odd:,} of "
                f"{len(steps):,} differ, up to {self._span(float(steps.max()))}. No rows are added."
            )

    def _summer_time_hint(self, after: Ints | Floats, sizes: Ints | Floats) -> str:
        if not self.dated or self.utc:
            return ""
        moments = pd.DatetimeIndex(after.view("M8[ns]"))
        at_night = np.isin(moments.month, (3, 4, 10, 11)) & (moments.hour < 4) & (sizes <= _HOUR)
        hint = " If summer time ended there, give the time zone (--time-zone)."
        return hint if at_night.any() else ""

    def _shown(self, time: float) -> str:
        return str(pd.Timestamp(time)) if self.dated else f"{time:.10g}"

    def _span(self, size: float) -> str:
        if not self.dated:
            return f"{size:.4g}"
        names = {"days": 2 * DAY, "h": 2 * _HOUR, "min": 120 * SECOND}
        name = next((name for name, least in names.items() if size >= least), "s")
        return f"{size / (names.get(name, 2 * SECOND) / 2):.4g} {name}"


def overlap(files: Ints, times: Ints | Floats) -> tuple[int, int] | None:
    """Two files whose times overlap."""
    spans = sorted((times[rows].min(), times[rows].max(), file) for file, rows in groups(files))
    return next(((a[2], b[2]) for a, b in pairwise(spans) if b[0] < a[1]), None)
