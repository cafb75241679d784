"""Several units' rows, one unit after the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.errors import ModelError


@dataclass(frozen=True)
class Sequences:
    """The readings of several units, one after the other. `of` builds it."""

    values: Floats  # (rows, sensors), NaN where missing
    bounds: Ints  # (units + 1,): unit u holds rows bounds[u] to bounds[u + 1]
    failed: Bools  # (units,) whether failure ended the unit, rather than the end of the record

    def __post_init__(self) -> None:
        spans_all = len(self.bounds) > 1 and self.bounds[[0, -1]].tolist() == [0, len(self.values)]
        if self.values.ndim != 2 or not spans_all or (self.lengths < 1).any():
            raise ModelError("Give one or more units, each with one or more rows of values.")
        if len(self.failed) != self.units:
            raise ModelError("Say for each unit, or for all at once, whether it failed.")

    @classmethod
    def of(cls, units: Sequence[ArrayLike], failed: bool | Sequence[bool] = False) -> Self:
        """From `units` of (rows, sensors) or (rows,) values. `failed` is for each, or for all."""
        tables = [np.atleast_2d(np.asarray(unit, dtype=float).T).T for unit in units]
        if len({table.shape[1:] for table in tables}) != 1:
            raise ModelError("Give one or more units, all with the same sensors.")
        bounds = np.cumsum([0, *map(len, tables)], dtype=np.int64)
        flags = np.full(len(tables), failed) if np.isscalar(failed) else np.array(failed)
        return cls(np.concatenate(tables), bounds, flags.astype(bool))

    @property
    def units(self) -> int:
        return len(self.bounds) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.bounds)

    @property
    def unit(self) -> Ints:
        """(rows,): each row's unit."""
        return np.repeat(np.arange(self.units), self.lengths)

    @property
    def age(self) -> Ints:
        """(rows,): how many rows of its unit precede each."""
        return np.arange(len(self.values)) - np.repeat(self.bounds[:-1], self.lengths)

    def split(self) -> list[Floats]:
        """Each unit's (rows, sensors) values."""
        return np.split(self.values, self.bounds[1:-1])

    def take(self, units: Ints) -> Self:
        """The `units` at these positions, in this order."""
        tables = self.split()
        return self.of([tables[unit] for unit in units], self.failed[units].tolist())


def filled(values: Floats) -> Floats:
    """With each sensor's mean in its gaps: good enough for a start."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    return np.where(missing, np.nansum(values, axis=0) / (~missing).sum(axis=0).clip(1), values)
