"""A log as the model sees it: signals that come on, and for how long they stand.

A signal is an alarm, with its raises, clears and acknowledgements, or else one message type.
An onset is a raise, or a message that is no alarm's event.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.data import PLAIN, RAISE, MessageLog


@dataclass(frozen=True)
class Stream:
    log: MessageLog
    names: list[str]  # of the signals
    signal: Ints  # (rows,) positions in names
    onset: Bools  # (rows,)
    clock: Floats  # (rows,) time with the units laid end to end, so that it never falls
    standing: Floats
    """(rows,) how long a raise stood, or has stood when its unit's log ends; inf if its clear
    went unrecorded; 0 for other rows."""

    @classmethod
    def of(cls, log: MessageLog, known: Sequence[str] = ()) -> Self:
        """The `known` signals come first, in their order, whether or not the log has them."""
        alarms, code = log.alarms, log.type.astype(np.int64)
        onset, standing = np.ones(len(log), bool), np.zeros(len(log))
        if alarms is not None:
            code = np.where(alarms.alarm >= 0, alarms.alarm + len(log.type_names), code)
            onset = np.isin(alarms.event, (PLAIN, RAISE))
            standing = np.where(alarms.event == RAISE, np.fmax(alarms.end - log.time, 0), 0)
        own = [*log.type_names, *(alarms.names if alarms else ())]
        names = list(
            dict.fromkeys([*known, *(own[at] for at in np.flatnonzero(np.bincount(code)))])
        )
        position = {name: at for at, name in enumerate(names)}
        signal = np.array([position.get(name, -1) for name in own], np.int32)[code]

        # An alarm that is raised again had ended unrecorded: the next clear is not this raise's.
        raises = np.flatnonzero(standing > 0)
        raises = raises[np.argsort(signal[raises], kind="stable")]
        again = (np.diff(signal[raises]) == 0) & (np.diff(log.unit[raises]) == 0)
        overtaken = again & (np.diff(log.time[raises]) < standing[raises[:-1]])
        bounds = log.unit_bounds()
        left = np.repeat(log.time[bounds[1:] - 1], np.diff(bounds)) - log.time
        standing = np.minimum(standing, left)
        standing[raises[:-1][overtaken]] = np.inf

        steps = np.diff(log.time, prepend=log.time[0])
        steps[bounds[:-1]] = 0
        return cls(log, names, signal, onset, np.cumsum(steps), standing)

    @cached_property
    def _pairs(self) -> list[tuple[str, int]]:
        """Each message type with each signal that it is an event of."""
        size = len(self.names)
        pairs = np.unique(self.log.type.astype(np.int64) * size + self.signal).tolist()
        return [(self.log.type_names[pair // size], pair % size) for pair in pairs]

    def named(self, names: Iterable[str]) -> Bools:
        """(signals,) those with one of these names, or with a message type of such a name."""
        wanted = set(names)
        chosen = np.array([name in wanted for name in self.names])
        chosen[[signal for name, signal in self._pairs if name in wanted]] = True
        return chosen

    def types_of(self, signals: Bools) -> list[str]:
        """The message types of the chosen `signals` (signals,)."""
        return list(dict.fromkeys(name for name, signal in self._pairs if signals[signal]))
