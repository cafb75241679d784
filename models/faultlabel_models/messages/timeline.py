"""A log as the model sees it: blocks of messages that share a timestamp, and gaps between them.

Gap g lies before block g. Time is counted in resolutions, so nothing depends on its unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.data import MessageLog
from faultlabel_models.messages.muting import audible_rows

FREE = -1  # a block that no expert has pinned
TIE = 0  # the class of the "gap" between two messages of one block
GAP_CLASSES = 72  # two for each doubling of the wait
_LEAST_ROOM = 0.5  # so that a segment can end between neighbouring ticks of the clock
_STRETCH = 250  # blocks


class Timeline(NamedTuple):
    first: Ints  # (blocks + 1,) block b holds messages first[b] to first[b + 1]
    type: Ints  # (messages,)
    pin: Ints  # (blocks,) the state that the block must have, or FREE
    clock: Floats  # (blocks,) when the block begins; it lasts one resolution
    room: Floats  # (blocks + 1,) free time in each gap; infinite at the ends of a unit
    gap_class: Ints  # (blocks + 1,)

    @property
    def blocks(self) -> int:
        return len(self.pin)

    @property
    def pinned_states(self) -> int:
        return int(self.pin.max(initial=FREE)) + 1

    @property
    def edge(self) -> Bools:
        return np.isinf(self.room)


@dataclass(frozen=True)
class Encoded:
    """A timeline with the way back to the log."""

    log: MessageLog
    line: Timeline
    rows: Ints  # (messages,) each message's row in the log; muted rows are missing
    types: list[str]  # the known types, then the log's other audible ones
    resolution: float  # in the log's own time


def encode(
    log: MessageLog,
    mute: Sequence[str],
    known_types: Sequence[str] = (),
    resolution: float | None = None,
) -> Encoded:
    rows = np.flatnonzero(audible_rows(log, mute))
    present = np.flatnonzero(np.bincount(log.type[rows]))
    types = list(dict.fromkeys([*known_types, *(log.type_names[code] for code in present)]))
    position = {name: index for index, name in enumerate(types)}
    codes = np.array([position.get(name, -1) for name in log.type_names], np.int32)

    waits = np.diff(log.time[rows], prepend=0.0)
    waits[np.diff(log.unit[rows].astype(np.int64), prepend=log.unit[0] - np.int64(1)) != 0] = np.inf
    resolution = resolution or _resolution(waits)
    pins = _pins(log, rows)
    begins = np.flatnonzero((waits > 0) | _pin_changes(pins, np.cumsum(waits > 0)))
    line = make_timeline(
        np.append(begins, len(rows)),
        codes[log.type[rows]],
        np.maximum.reduceat(pins, begins),
        waits[begins] / resolution,
    )
    return Encoded(log, line, rows, types, resolution)


def make_timeline(first: Ints, types: Ints, pin: Ints, waits: Floats) -> Timeline:
    """`waits` (blocks,) run from the block before, and are infinite where a unit begins."""
    waits = np.append(waits, np.inf)
    room = np.maximum(waits - 1, _LEAST_ROOM)
    clock = np.cumsum(np.where(np.isinf(room), 0, room + 1))[:-1]
    doublings = np.log2(np.maximum(waits, 1))
    gap_class = np.minimum(2 * doublings + 1.5, GAP_CLASSES - 1).astype(np.int32)
    return Timeline(
        first.astype(np.int64), types.astype(np.int32), pin.astype(np.int32),
        clock, room, gap_class,
    )  # fmt: skip


def class_waits() -> Floats:
    """(GAP_CLASSES,) the wait in the middle of each class. A tie waits half a resolution."""
    waits: Floats = 2 ** ((np.arange(GAP_CLASSES) - 1) / 2)
    waits[TIE] = 0.5
    return waits


def excerpt(line: Timeline, blocks: int) -> Timeline:
    """About that many blocks, in stretches: half with pins or the rarest types, half at large."""
    if line.blocks <= blocks:
        return line
    begins = np.arange(0, line.blocks, _STRETCH)
    rarity = np.add.reduceat(1 / np.bincount(line.type)[line.type], line.first[begins])
    rarity[np.maximum.reduceat(line.pin, begins) != FREE] = np.inf
    half = blocks // _STRETCH // 2
    chosen = np.zeros(len(begins), bool)
    chosen[np.argsort(-rarity, kind="stable")[:half]] = True
    others = np.flatnonzero(~chosen)
    chosen[others[np.linspace(0, len(others) - 1, half).astype(int)]] = True
    keep = np.repeat(chosen, _STRETCH)[: line.blocks]
    keep[np.unique(line.pin, return_index=True)[1]] = True  # no pinned state may go missing
    kept, sizes = np.flatnonzero(keep), np.diff(line.first)
    gaps = np.append(kept, line.blocks)
    return Timeline(
        first=np.append(0, np.cumsum(sizes[kept])),
        type=line.type[np.repeat(keep, sizes)],
        pin=line.pin[kept],
        clock=line.clock[kept],
        room=np.where(np.diff(gaps, prepend=-1) == 1, line.room[gaps], np.inf),
        gap_class=line.gap_class[gaps],
    )


def _resolution(waits: Floats) -> float:
    """The clock's tick: the shortest wait that is common, leaving out rounding noise."""
    positive = waits[(waits > 0) & np.isfinite(waits)]
    if len(positive) == 0:
        return 1.0
    real = positive[positive > 1e-7 * np.quantile(positive, 0.9, method="lower")]
    return float(np.quantile(real, 0.01, method="lower"))


def _pins(log: MessageLog, rows: Ints) -> Ints:
    """The expert's groups as states 0, 1, ...; the states are exchangeable, so any will do."""
    pins = np.full(len(rows), FREE, np.int32)
    if log.pinned is not None:
        groups = log.pinned[rows]
        pins[groups > 0] = np.unique(groups[groups > 0], return_inverse=True)[1]
    return pins


def _pin_changes(pins: Ints, stamp: Ints) -> Bools:
    """Where one timestamp holds rows of different groups, it must become several blocks."""
    pinned = np.flatnonzero(pins != FREE)
    changes = np.zeros(len(pins), bool)
    changes[pinned[1:]] = (np.diff(pins[pinned]) != 0) & (np.diff(stamp[pinned]) == 0)
    return changes
