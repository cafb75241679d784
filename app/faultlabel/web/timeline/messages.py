"""A lane for each alarm or message type, grouped by state: a bar from each raise to its clear,
and a dot for each other message."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlabel.dictionary.durations import format_duration
from faultlabel.web.timeline.frame import Frame
from faultlabel.web.timeline.shapes import (
    Layer,
    Shape,
    bold,
    doing,
    dots,
    lane_name,
    rectangles,
    scroller,
    tips,
)
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import counted, moments
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import ACKNOWLEDGE, PLAIN, RAISE

LOWEST_LANE, _HIGHEST_LANE = 14, 26  # pixels
_COLUMN = 3  # pixels: messages closer than this share a dot
_MOST_DOTS = 900
_FAVOURED = 6  # lanes of the selected state


@dataclass(frozen=True)
class MessageLanes:
    frame: Frame
    state: int | None  # selected
    chosen: Sequence[str] = ()  # by the expert; without any, those in the window
    first: int = 0  # how far they are scrolled

    @property
    def count(self) -> int:
        """The lanes that it would fill."""
        present = np.count_nonzero(self._counts)
        return len(self._chosen) + 1 if len(self._chosen) else int(present)

    def draw(self, top: float, bottom: float) -> Layer:
        frame, room = self.frame, max(int((bottom - top) // LOWEST_LANE), 2)
        order = self._chosen if len(self._chosen) else self._order(room)
        fits = len(order) <= room and self._counts[order].sum() == self._counts.sum()
        size = len(order) if fits else min(len(order), room - 1)
        first = min(self.first, len(order) - size)
        shown = order[first : first + size]
        if not len(shown):
            return Layer()
        lane_of = np.full(len(self._counts), size)  # the last lane holds all the others
        lane_of[shown] = np.arange(size)
        height = min((bottom - top) / (size + (not fits)), _HIGHEST_LANE)
        levels = top + height * (np.arange(size + 1) + 0.5)

        layer = Layer()
        layer.beside += scroller(
            "lanes", first, size, len(order), frame.left, top, bottom, frame.theme.muted
        )
        layer.add(self._names(shown, levels[:size], height))
        layer.add(self._bars(lane_of, levels, height))
        layer.add(self._messages(lane_of, levels, height))
        if not fits:
            others = len(order) - size or int(np.count_nonzero(self._counts[lane_of == size]))
            at_end = first + size == len(order)
            do = doing("scroll", what="lanes", to=0 if at_end else first + size)
            words = f"{counted(others, 'other lane')} {'↑' if at_end else '↓'}"
            if size == len(order):
                do, words = doing("choose_lanes"), counted(others, "hidden lane")
            layer.beside.append(lane_name(levels[-1], [words], frame.theme.accent, **do))
        return layer

    @cached_property
    def _rows(self) -> Ints:
        return self._of_faults(np.arange(self.frame.rows.start, self.frame.rows.stop))

    @cached_property
    def _raises(self) -> Ints:
        """Those whose alarm stands at some time in the window. One that never cleared would fill
        its lane for ever, so it shows only where it was raised."""
        frame, dataset = self.frame, self.frame.run.dataset
        raises, alarms = frame.run.signals.raises, dataset.alarms
        if alarms is None:
            return raises
        bounds = dataset.unit_bounds[frame.unit], frame.rows.start, frame.rows.stop
        first, inside, stop = np.searchsorted(raises, bounds)
        ends = alarms.end[raises[first:inside]]
        earlier = raises[first:inside][np.isfinite(ends) & (ends > frame.times[0])]
        return self._of_faults(np.append(earlier, raises[inside:stop]))

    def _of_faults(self, rows: Ints) -> Ints:
        run = self.frame.run
        return (
            rows[np.isin(run.labelled.row_states[rows], run.faults)]
            if self.frame.faults_only
            else rows
        )

    @cached_property
    def _counts(self) -> Ints:
        """(signals,) what each has in the window."""
        signals = self.frame.run.signals
        earlier = self._raises[self._raises < self.frame.rows.start]
        return np.bincount(
            signals.codes[np.append(self._rows, earlier)], minlength=len(signals.names)
        )

    @cached_property
    def _chosen(self) -> Ints:
        names = set(self.chosen)
        known = self.frame.run.signals.names if names else ()
        return self._by_state(np.flatnonzero([name in names for name in known]))

    def _by_state(self, signals: Ints) -> Ints:
        """Then the commonest first, in all the data, so that lanes keep their order in a zoom."""
        run = self.frame.run
        homes = run.signal_homes[signals]
        return signals[
            np.lexsort((-run.signal_counts[:, signals].sum(axis=0), homes, homes == UNKNOWN))
        ]

    def _order(self, room: int) -> Ints:
        """Where not all fit, the selected state's and each state's first come before the rest."""
        run, counts = self.frame.run, self._counts
        ordered = self._by_state(np.flatnonzero(counts))
        if len(ordered) <= room:
            return ordered
        own = run.signal_counts[max(self.state or 0, 0)][ordered]
        favoured = (own > 0) & (np.argsort(np.argsort(-own)) < min(_FAVOURED, room // 3))
        homes = run.signal_homes[ordered]
        heads = np.flatnonzero(np.diff(homes, prepend=0))
        turn = np.arange(len(ordered)) - np.repeat(heads, np.diff(heads, append=len(ordered)))
        claim = np.where(turn == 0, np.inf, np.sqrt(counts[ordered]) / (turn + 1))
        ranked = np.lexsort((-counts[ordered], -claim, ~favoured))
        return ordered[np.append(np.sort(ranked[: room - 1]), np.sort(ranked[room - 1 :]))]

    def _names(self, shown: Ints, levels: Floats, height: float) -> Layer:
        frame, run, layer = self.frame, self.frame.run, Layer()
        homes, heard = run.signal_homes[shown], run.signal_counts[:, shown].sum(axis=0) > 0
        for state in np.unique(homes):
            middle, wash = levels[homes == state], translucent(run.colour(state), 0.09)
            edges = middle - height / 2 + 0.5, middle + height / 2 - 0.5
            layer.shapes.append(rectangles(0, frame.width, *edges, wash))
        names = [run.signals.names[at] or "(no text)" for at in shown]
        for name, state, level, is_heard in zip(names, homes, levels, heard, strict=True):
            number = bold(f"\u2002■{'–' if state == UNKNOWN else state}", run.colour(state))
            colour = frame.theme.text if is_heard else frame.theme.muted
            layer.beside.append(lane_name(level, [name, number], colour))
        said = [
            name + "\nSet aside as background" * (not h)
            for name, h in zip(names, heard, strict=True)
        ]
        layer.tips += tips(-frame.left, -10, levels, levels, said)
        return layer

    def _states(self, rows: Ints) -> Ints:
        """What the model overlooked is grey."""
        labelled = self.frame.run.labelled
        return np.where(labelled.heard_rows[rows], labelled.row_states[rows], UNKNOWN)

    def _one_for_each_cell(self, rows: Ints, lane_of: Ints, lanes: int) -> tuple[Ints, Ints, Ints]:
        """The cells that `rows` fall in, how many in each, and the last of those."""
        frame, columns = self.frame, self.frame.width // _COLUMN + 1
        edges = frame.time_at(np.arange(1, columns) * _COLUMN)
        cuts = np.searchsorted(frame.run.dataset.elapsed[rows], edges)
        column = np.repeat(np.arange(columns), np.diff(cuts, prepend=0, append=len(rows)))
        cell = lane_of[frame.run.signals.codes[rows]] * columns + column
        counts, last = np.bincount(cell, minlength=lanes * columns), np.zeros(lanes * columns, int)
        last[cell] = rows
        filled = np.flatnonzero(counts)
        return filled, counts[filled], last[filled]

    def _bars(self, lane_of: Ints, levels: Floats, height: float) -> Layer:
        """Raises that are too close to tell apart share a bar. A pale one never cleared."""
        frame, run, alarms = self.frame, self.frame.run, self.frame.run.dataset.alarms
        if alarms is None or not len(self._raises):
            return Layer()
        earlier = self._raises[self._raises < frame.rows.start]
        inside = self._raises[len(earlier) :]
        _, counts, rows = self._one_for_each_cell(inside, lane_of, len(levels))
        # The last raise in a cell need not be the one that stands longest.
        lengths = alarms.end[inside] - run.dataset.elapsed[inside]
        longest = (
            inside[np.argsort(-lengths)[:_MOST_DOTS]] if len(rows) < len(inside) else inside[:0]
        )
        longest = longest[
            frame.time_pixels(alarms.end[longest]) - frame.row_pixels(longest) > 2 * _COLUMN
        ]
        more = np.append(earlier[-_MOST_DOTS:], np.setdiff1d(longest, rows))
        rows, counts = np.append(rows, more), np.append(counts, np.ones(len(more), int))
        lane, ends = lane_of[run.signals.codes[rows]], alarms.end[rows]
        left = np.maximum(frame.row_pixels(rows) - 1, 0)
        is_open = np.isinf(ends)
        right = np.clip(frame.time_pixels(ends) + 1, left + _COLUMN, None)
        right = np.minimum(right, frame.width + _COLUMN)
        y, states = levels[lane], self._states(rows)
        half = np.where(lane == len(levels) - 1, 2, min(height * 0.32, 6))

        layer = Layer()
        for state in np.unique(states):
            own, colour = states == state, run.colour(state)
            pale = own & is_open
            layer.shapes.append(
                rectangles(
                    left[pale], right[pale], y[pale] - 1.5, y[pale] + 1.5, colour, opacity=0.35
                )
            )
            solid = np.where(is_open, left + _COLUMN, right)
            layer.shapes.append(_joined(left[own], solid[own], y[own], half[own], colour))
        if len(rows) <= _MOST_DOTS:
            layer.tips = tips(
                left, np.where(is_open, left, right), y, y, self._about_raises(rows, counts)
            )
        return layer

    def _about_raises(self, rows: Ints, counts: Ints) -> list[str]:
        run, dataset = self.frame.run, self.frame.run.dataset
        assert dataset.alarms is not None
        lengths = dataset.alarms.end[rows] - dataset.elapsed[rows]
        return [
            f"{run.signals.names[signal][:300]}\nRaised {time}, "
            + (f"stood {format_duration(length, dataset)}" if length < np.inf else "never cleared")
            + _and_more(count)
            for signal, time, length, count in zip(
                run.signals.codes[rows],
                moments(dataset, rows),
                lengths.tolist(),
                counts,
                strict=True,
            )
        ]

    def _messages(self, lane_of: Ints, levels: Floats, height: float) -> Layer:
        """Dots where they are few, and otherwise cells. Where there is room, a clear or an
        acknowledgement is a thin mark: so one shows even if the log lacks its raise."""
        frame, run, rows, layer = self.frame, self.frame.run, self._rows, Layer()
        if (alarms := run.dataset.alarms) is not None:
            event = alarms.event[rows]
            marks, rows = rows[event > RAISE], rows[event == PLAIN]
            if len(marks) <= _MOST_DOTS // 3:
                x, y = frame.row_pixels(marks), levels[lane_of[run.signals.codes[marks]]]
                layer.shapes.append(
                    rectangles(x - 0.5, x + 0.5, y - 2.5, y + 2.5, frame.theme.text, opacity=0.55)
                )
                said = np.where(alarms.event[marks] == ACKNOWLEDGE, "Acknowledged", "Cleared")
                names = [run.signals.names[signal][:300] for signal in run.signals.codes[marks]]
                texts = [
                    f"{n}\n{s} {t}"
                    for n, s, t in zip(names, said, moments(run.dataset, marks), strict=True)
                ]
                layer.tips += tips(x, x, y, y, texts)
        filled, counts, rows = self._one_for_each_cell(rows, lane_of, len(levels))
        x, y, states = (
            frame.row_pixels(rows),
            levels[lane_of[run.signals.codes[rows]]],
            self._states(rows),
        )
        if len(filled) > _MOST_DOTS:
            left, half = x // _COLUMN * _COLUMN, np.full(len(x), min(height * 0.3, 5))
            for state in np.unique(states):
                own = states == state
                layer.shapes.append(
                    _joined(left[own], left[own] + _COLUMN, y[own], half[own], run.colour(state))
                )
            return layer
        sizes = np.minimum(5.5 + np.log2(counts), height - 3).round()
        for state, size in sorted({*zip(states.tolist(), sizes.tolist(), strict=True)}):
            own = (states == state) & (sizes == size)
            layer.shapes.append(dots(x[own], y[own], size, run.colour(state)))
        about = zip(
            run.dataset.table["message"].iloc[rows], moments(run.dataset, rows), counts, strict=True
        )
        layer.tips += tips(x, x, y, y, [f"{m[:300]}\n{time}{_and_more(n)}" for m, time, n in about])
        return layer


def _and_more(count: int) -> str:
    return f"\nand {count - 1:,} more" if count > 1 else ""


def _joined(left: Floats, right: Floats, y: Floats, half: Floats, colour: str) -> Shape:
    """Bars, with those in a lane that touch made one."""
    order = np.lexsort((left, y))
    left, right, y, half = left[order], right[order], y[order], half[order]
    apart = 1e5 * y  # so that one running maximum serves all the lanes
    reach = np.maximum.accumulate(right + apart)
    first = np.flatnonzero(left + apart > np.append(-np.inf, reach[:-1]) + 0.01)
    ends = np.maximum.reduceat(right, first)
    return rectangles(left[first], ends, y[first] - half[first], y[first] + half[first], colour)
