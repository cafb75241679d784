"""What groups of rows are made of, and how alike two groups are.

Profiles come from the data and not from a model, so they compare across models and datasets.
Similarity is the Bhattacharyya coefficient: 1 for the same make-up, 0 for nothing in common.
"""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
import scipy

from faultlabel.reading.dataset import Dataset
from faultlabel_models import Result, Segments
from faultlabel_models.arrays import Bools, Floats, Ints, Json

_MOST_LINKED_SENSORS = 8  # whose correlations count, as their number grows with the square
_MOST_DISTANCE = 6.0  # of one sensor: past it, more distance says nothing more
_PRIOR_ROWS = 4  # a short segment's spread is drawn to the usual one, as if by so many rows


@dataclass(frozen=True)
class MessageProfiles:
    names: pd.Index  # message types
    counts: Any  # sparse (groups, types)

    def take(self, groups: Ints | list[int]) -> Self:
        return replace(self, counts=self.counts[groups])

    def pooled(self, target: Ints, size: int) -> Self:
        """Group g joins target[g], or nothing if that is negative."""
        return replace(self, counts=membership(target, size) @ self.counts)

    def similarity(self, other: "Profiles") -> Floats:
        """(groups, other's groups). Types are matched by name."""
        if not isinstance(other, MessageProfiles):
            raise TypeError("Messages compare only with messages.")
        theirs = other.names.get_indexer(self.names)
        common = np.flatnonzero(theirs >= 0)
        product = self._roots()[:, common] @ other._roots()[:, theirs[common]].T
        similarity: Floats = np.minimum(product.toarray(), 1.0)
        return similarity

    def _roots(self) -> Any:
        scale = 1 / np.maximum(self.counts.sum(axis=1), 1)
        return (scipy.sparse.diags_array(scale) @ self.counts).sqrt()


@dataclass(frozen=True)
class SensorProfiles:
    """Sums over each group of the readings minus `centre`, which can be pooled by adding."""

    names: pd.Index  # sensors
    centre: Floats  # (sensors,)
    usual_variance: Floats  # (sensors,) within a segment
    count: Floats  # (groups, sensors) readings that are not missing
    total: Floats
    squares: Floats
    products: Floats  # (groups, pairs) of the first few sensors
    shapes: Floats | None = None  # (groups, 1 + dimensions) rows, and their model's shapes
    shaped_by: Json | None = None  # that model's parameters: another's shapes do not compare

    def take(self, groups: Ints | list[int]) -> Self:
        return replace(self, **{name: sums[groups] for name, sums in self._sums().items()})

    def pooled(self, target: Ints, size: int) -> Self:
        """Group g joins target[g], or nothing if that is negative."""
        members = membership(target, size)
        return replace(self, **{name: members @ sums for name, sums in self._sums().items()})

    def similarity(self, other: "Profiles") -> Floats:
        """(groups, other's groups), of Gaussians. Sensors are matched by name.

        The distance is divided by the root of the number of sensors: one sensor that is far
        off still counts, and slight differences in many do not add up to a large one.
        """
        if not isinstance(other, SensorProfiles):
            raise TypeError("Sensors compare only with sensors.")
        if len(other.count) > len(self.count):
            return other.similarity(self).T
        common = self.names.intersection(other.names)
        mean, variance = self.moments(common)
        their_mean, their_variance = other.moments(common)
        linked = self.names[:_MOST_LINKED_SENSORS].equals(other.names[:_MOST_LINKED_SENSORS])
        links, their_links = self._correlations(), other._correlations()
        similarity = np.zeros((len(mean), len(their_mean)))
        for group in range(len(their_mean)):
            both = variance + their_variance[group]
            apart = (mean - their_mean[group]) ** 2 / (4 * both)
            apart += np.log(both**2 / (4 * variance * their_variance[group])) / 4
            sensors = np.isfinite(apart).sum(axis=1)
            distance = np.nansum(np.minimum(apart, _MOST_DISTANCE), axis=1)
            if linked:  # to second order in the difference
                distance += ((links - their_links[group]) ** 2).sum(axis=1) / 8
            similarity[:, group] = (sensors > 0) * np.exp(-distance / np.maximum(sensors, 1) ** 0.5)
        return np.minimum(similarity * self._shape_similarity(other), 1.0)

    def _shape_similarity(self, other: "SensorProfiles") -> Floats:
        if self.shapes is None or other.shapes is None or self.shaped_by != other.shaped_by:
            return np.ones(1)
        ours, theirs = (s[:, 1:] / np.maximum(s[:, :1], 1) for s in (self.shapes, other.shapes))
        apart = (ours**2).sum(axis=1)[:, None] + (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
        similarity: Floats = 1 / (1 + np.maximum(apart, 0) / 2)
        return similarity

    def _sums(self) -> dict[str, Any]:
        names = ("count", "total", "squares", "products", "shapes")
        return {name: sums for name in names if (sums := getattr(self, name)) is not None}

    def moments(self, names: pd.Index) -> tuple[Floats, Floats]:
        """Mean and variance, each (groups, names). The mean is NaN without readings."""
        mean = self.total / np.where(self.count > 0, self.count, np.nan)
        scatter = np.fmax(self.squares - self.total * mean, 0)
        variance = (scatter + _PRIOR_ROWS * self.usual_variance) / (self.count + _PRIOR_ROWS)
        columns = self.names.get_indexer(names)
        floor = self.usual_variance / 100
        return (mean + self.centre)[:, columns], np.maximum(variance, floor)[:, columns]

    def _correlations(self) -> Floats:
        names = self.names[:_MOST_LINKED_SENSORS]
        mean, variance = self.moments(names)
        mean = mean - self.centre[: len(names)]
        a, b = np.triu_indices(len(names), 1)
        rows = np.minimum(self.count[:, a], self.count[:, b])
        covariance = (self.products - rows * mean[:, a] * mean[:, b]) / (rows + 4 * _PRIOR_ROWS)
        correlation = np.nan_to_num(covariance / np.sqrt(variance[:, a] * variance[:, b]))
        clipped: Floats = np.clip(correlation, -1, 1)
        return clipped


Profiles: TypeAlias = MessageProfiles | SensorProfiles


def profiles_of(dataset: Dataset, segments: Segments, rows: Bools) -> Profiles:
    """A profile for each segment, of the chosen `rows` (rows,)."""
    segment = np.where(rows, segments.row_segments(len(dataset)), -1)
    if dataset.sensors is not None:
        return _sensor_profiles(dataset.sensors, membership(segment, len(segments)))
    types, inside = dataset.table["type"].cat, segment >= 0
    cells = segment[inside], types.codes.to_numpy()[inside]
    shape = len(segments), len(types.categories)
    counts = scipy.sparse.csr_array((np.ones(len(cells[0])), cells), shape=shape)
    return MessageProfiles(types.categories, counts)


def with_shapes(profiles: Profiles, segments: Segments, result: Result) -> Profiles:
    """If the model saw cycles, each of `segments` takes the shape of the model's at its middle."""
    if "shapes" not in result.tables or not isinstance(profiles, SensorProfiles):
        return profiles
    middles = (segments.start + segments.stop - 1) // 2
    own = np.maximum(np.searchsorted(result.segments.start, middles, side="right") - 1, 0)
    shapes = np.column_stack([np.ones(len(own)), result.tables["shapes"].to_numpy()[own]])
    rows = (segments.stop - segments.start)[:, None]
    return replace(profiles, shapes=shapes * rows, shaped_by=result.parameters)


def _sensor_profiles(sensors: pd.DataFrame, membership: Any) -> SensorProfiles:
    centres, sums, linked = [], [], []
    for position, (_, column) in enumerate(sensors.items()):  # one at a time, to spare memory
        readings = column.to_numpy(np.float64)
        present = np.isfinite(readings)
        centres.append(readings[present].mean() if present.any() else 0.0)
        offset = np.where(present, readings - centres[-1], 0.0)
        sums.append([membership @ values for values in (present, offset, offset**2)])
        if position < _MOST_LINKED_SENSORS:
            linked.append(offset)
    count, total, squares = np.transpose(sums, (1, 2, 0))
    pairs = zip(*np.triu_indices(len(linked), 1), strict=True)
    products = np.array([membership @ (linked[a] * linked[b]) for a, b in pairs])
    centre, readings_in_all = np.array(centres), np.maximum(count.sum(axis=0), 1)
    within = (squares - total**2 / np.maximum(count, 1)).sum(axis=0) / readings_in_all
    # The floors keep a sensor that never changes, in a segment or at all, from dividing by zero.
    floor = 1e-3 * squares.sum(axis=0) / readings_in_all + (1e-9 * centre) ** 2 + 1e-30
    return SensorProfiles(
        sensors.columns,
        centre,
        np.maximum(within, floor),
        count,
        total,
        squares,
        products.reshape(len(products), len(count)).T,
    )


def membership(target: Ints, size: int) -> Any:
    """Sparse (size, len(target)): multiplying by it adds up the items of each group."""
    items = np.flatnonzero(target >= 0)
    cells = target[items], items
    return scipy.sparse.csr_array((np.ones(len(items)), cells), shape=(size, len(target)))
