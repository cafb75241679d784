"""Segments as points, so that those which are alike lie close together, for any model."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from faultlabel.dictionary.profiles import MessageProfiles, SensorProfiles, profiles_of
from faultlabel.reading.dataset import Dataset
from faultlabel_models import MessageLog, Result
from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.incidents.cutting import chance_silence

_FALL_OFF = 1.4  # of the kernel, with the squared distance
_STATE_SHARE = 0.2  # of the kernel: what being in one state counts for
_CONTEXT_SHARE, _NEIGHBOURS = 0.7, 8
_DAY, _MOST_RHYTHM = 86_400 * 10**9, 0.3
_SENSOR_SPREADS = 4  # usual deviations within a segment, to a distance of 1
_MOST_DENSE = 4_000_000  # cells


@dataclass(frozen=True)
class Points:
    """Features have names, so that points of two datasets can be compared."""

    names: pd.Index
    vectors: Any  # sparse (points, names) float32
    lengths: Floats  # (points,) squared, with any features that `names` lacks
    beliefs: Floats  # (points, model's states) its probabilities; 0 for an unknown segment

    def __len__(self) -> int:
        return len(self.lengths)

    def take(self, at: Ints | slice) -> Self:
        return type(self)(self.names, self.vectors[at], self.lengths[at], self.beliefs[at])

    def joined(self, other: "Points") -> Self:
        vectors = scipy.sparse.vstack([self.vectors, other.vectors], format="csr")
        lengths, beliefs = np.append(self.lengths, other.lengths), (self.beliefs, other.beliefs)
        return type(self)(self.names, vectors, lengths, np.vstack(beliefs))

    def kernel(self, other: "Points") -> Floats:
        """(points, other's points) from 0 to 1: Gaussian in the distance, and partly the
        Bhattacharyya coefficient of the beliefs."""
        columns = other.vectors.T
        dense = np.prod(columns.shape) <= _MOST_DENSE
        near = self.vectors @ (columns.toarray(order="C") if dense else columns)
        near = near if dense else near.toarray()
        near *= 2 * _FALL_OFF
        near -= _FALL_OFF * self.lengths[:, None]
        near -= _FALL_OFF * other.lengths
        np.exp(np.minimum(near, 0, out=near), out=near)
        near *= 1 - _STATE_SHARE
        near += np.sqrt(_STATE_SHARE**2 * self.beliefs) @ np.sqrt(other.beliefs).T
        kernel: Floats = near
        return kernel


def points_of(
    dataset: Dataset, result: Result, heard: Bools, scales: dict[str, float]
) -> tuple[Points, dict[str, float]]:
    """A point for each of the model's segments, and the scales that were used. Those of a
    dictionary are passed as `scales`; any that are missing are taken from the data."""
    if "incidents" in result.tables:
        names, vectors = _incidents(dataset, result)
    elif isinstance(profiles := profiles_of(dataset, result.segments, heard), MessageProfiles):
        names, vectors, scales = _phases(dataset, result, profiles, scales)
    else:
        names, vectors, scales = _levels(profiles, scales)
        if (shapes := result.tables.get("shapes")) is not None:  # cycles differ in neither
            names, vectors = [*names, *shapes], np.hstack([vectors, shapes])
    vectors = scipy.sparse.csr_array(vectors, dtype=np.float32)
    lengths = (vectors**2).sum(axis=1)
    return Points(pd.Index(names), vectors, lengths, _beliefs(result)), scales


def _incidents(dataset: Dataset, result: Result) -> tuple[list[str], Any]:
    """As the model itself describes them."""
    from faultlabel_models.incidents.model import feature_vectors

    log = dataset.model_data()
    assert isinstance(log, MessageLog)
    return feature_vectors(log, result.segments, result.parameters)


def _phases(
    dataset: Dataset, result: Result, profiles: MessageProfiles, scales: dict[str, float]
) -> tuple[list[str], Any, dict[str, float]]:
    """A phase's own messages, and those around it: what it is part of often decides its name."""
    segments = result.segments
    begin, end = dataset.elapsed[segments.start], dataset.elapsed[segments.stop - 1]
    unit, size = dataset.unit_codes[segments.start], len(segments)
    pauses = (begin[1:] - end[:-1])[np.diff(unit) == 0]
    # Segments that are only as close as chance would have them say nothing about each other.
    usual = min(float(np.median(pauses)), chance_silence(pauses)) if pauses.any() else 1.0
    scales = {"pause": usual} | scales
    own = _of_length_one(profiles.counts.sqrt())
    nearness: Any = scipy.sparse.csr_array((size, size))
    for step in range(1, min(_NEIGHBOURS + 1, size)):
        pause = np.where(unit[step:] == unit[:-step], begin[step:] - end[:-step], np.inf)
        near = np.exp(-pause / (scales["pause"] or 1.0))
        nearness += scipy.sparse.diags_array(np.where(near > 0.02, near, 0), offsets=step)
    nearness += nearness.T + scipy.sparse.eye_array(size)
    weighted = scipy.sparse.diags_array(np.sqrt(profiles.counts.sum(axis=1))) @ own
    parts = (
        (1 - _CONTEXT_SHARE) ** 0.5 * own,
        _CONTEXT_SHARE**0.5 * _of_length_one(nearness @ weighted),
    )
    names = [f"{part}: {name}" for part in ("own", "around") for name in profiles.names]
    hours = _times_of_day(dataset, segments.start)
    scales = {"rhythm": _rhythm(hours, segments.state)} | scales
    names += ["time of day: cosine", "time of day: sine"]
    return (
        names,
        scipy.sparse.hstack([*parts, scipy.sparse.csr_array(scales["rhythm"] * hours)]),
        scales,
    )


def _times_of_day(dataset: Dataset, rows: Ints) -> Floats:
    """(rows, 2) points on a circle, or zeros on a counter."""
    angle = dataset.ticks[rows] % _DAY / _DAY * 2 * np.pi
    points: Floats = np.column_stack([np.cos(angle), np.sin(angle)]) * dataset.has_dates
    return points


def _rhythm(hours: Floats, states: Ints) -> float:
    """How much the time of day counts. Where the states keep their hours, as routines and shifts
    do, so may what an expert tells apart. It is the root of the variance that the states explain,
    less three times what they would by chance."""
    table, kinds = pd.DataFrame(hours), len(np.unique(states))
    if not (total := float(table.var().sum())) > 0:
        return 0.0
    explained = float(table.groupby(states).transform("mean").var().sum()) / total
    return round(min(max(explained - 3 * (kinds - 1) / len(states), 0) ** 0.5, _MOST_RHYTHM), 4)


def _levels(
    profiles: SensorProfiles, scales: dict[str, float]
) -> tuple[list[str], Any, dict[str, float]]:
    """Each sensor's mean and spread. Slight differences in many must not add up to a large one."""
    found = {
        f"centre: {name}": float(c) for name, c in zip(profiles.names, profiles.centre, strict=True)
    }
    deviations = zip(profiles.names, np.sqrt(profiles.usual_variance), strict=True)
    scales = scales or found | {f"spread: {name}": float(spread) for name, spread in deviations}
    names = pd.Index([name for name in profiles.names if f"centre: {name}" in scales])
    centre, usual = (
        np.array([scales[f"{part}: {n}"] for n in names]) for part in ("centre", "spread")
    )
    mean, variance = profiles.moments(names)
    # The inverse sinh keeps a sensor that is far off within what float32 can tell apart.
    level = 20 * np.arcsinh(np.nan_to_num(mean - centre) / (20 * _SENSOR_SPREADS * usual))
    vectors = np.hstack([level, np.log(variance / usual**2) / 4]) / max(len(names), 1) ** 0.25
    return [f"{part}: {name}" for part in ("mean", "spread") for name in names], vectors, scales


def _of_length_one(vectors: Any) -> Any:
    return scipy.sparse.diags_array(1 / np.sqrt((vectors**2).sum(axis=1) + 1e-30)) @ vectors


def _beliefs(result: Result) -> Floats:
    segments, known = result.segments, result.segments.state > 0
    if result.probabilities is None or not len(segments):
        beliefs = np.eye(result.states, dtype=np.float32)[np.maximum(segments.state, 1) - 1]
    elif "incidents" in result.tables:  # the same in every row
        beliefs = result.probabilities[segments.start]
    else:
        padded = np.column_stack([segments.start, segments.stop]).ravel()
        sums = np.add.reduceat(result.probabilities, padded[padded < len(result.probabilities)])
        beliefs = sums[::2] / (segments.stop - segments.start)[:, None]
    believed: Floats = np.maximum(beliefs * known[:, None], 0).astype(np.float32)
    return believed
