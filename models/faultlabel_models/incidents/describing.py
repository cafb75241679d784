"""Each incident as a vector of length 1: which signals came, how often, when and for how long.

A vector has four features for each signal, side by side. For two such vectors the squared
distance is 2 - 2 cos: 0 for the same course, and 2 for incidents with no signal in common.
"""

from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.result import Segments

Vectors: TypeAlias = Any  # a csr_array, (incidents, FEATURES * signals)

FEATURES = 4
_EMPHASIS = np.array([1.0, 0.5, 0.7, 1.0])  # how often, whether, how early, how long
_RARITY_POWER = 0.9
_NEIGHBOURS = 8
_TRUST = 3  # a feature counts as reliable until about so many incidents have shown otherwise
_MOST_COMPARED = 1500


@dataclass(frozen=True)
class Tally:
    """An entry for each signal of each incident, in the order of the incidents."""

    bounds: Ints  # (incidents + 1,) incident i has entries bounds[i] to bounds[i + 1]
    signal: Ints
    count: Ints  # of its onsets
    delay: Floats  # of its first onset, from the incident's start
    standing: Floats  # in all, within the incident
    row: Ints  # of its first onset
    signals: int

    @classmethod
    def of(
        cls, stream: Stream, segments: Segments, heard: Bools, chatter: Bools, overhang: float
    ) -> Self:
        """Of the onsets of the `heard` signals. A segment with none falls back on the `chatter`,
        and then on any row. An alarm stands at most until `overhang` after its segment."""
        segment = segments.row_segments(len(stream.log))
        rank = (segment >= 0) * (1 + stream.onset * (2 * heard + chatter)[stream.signal])
        highest = np.zeros(len(segments) + 1, rank.dtype)
        np.maximum.at(highest, segment, rank)
        rows = np.flatnonzero((rank > 0) & (rank == highest[segment]))
        segment, time, size = segment[rows], stream.clock[rows], len(stream.names)
        keys, first, entry, count = np.unique(
            segment * size + stream.signal[rows], True, True, return_counts=True
        )
        left = stream.clock[segments.stop - 1][segment] + overhang - time
        return cls(
            bounds=np.searchsorted(keys, np.arange(len(segments) + 1) * size),
            signal=keys % size,
            count=count,
            delay=time[first] - stream.clock[segments.start][segment[first]],
            standing=np.bincount(entry, np.minimum(stream.standing[rows], left), len(keys)).astype(
                float
            ),
            row=rows[first],
            signals=size,
        )

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def incident(self) -> Ints:
        """(entries,)"""
        return np.repeat(np.arange(len(self)), np.diff(self.bounds))

    @property
    def onsets(self) -> Floats:
        """(incidents,)"""
        return np.bincount(self.incident, self.count, len(self)).astype(float)

    @property
    def sole_signal(self) -> Ints:
        """(incidents,) the signal of an incident that has only one, or else -1."""
        return np.where(np.diff(self.bounds) == 1, self.signal[self.bounds[:-1]], -1)

    def table(self, values: Floats | Ints) -> Vectors:
        """(incidents, signals), from a value for each entry."""
        return csr_array((values, self.signal, self.bounds), shape=(len(self), self.signals))


@dataclass(frozen=True)
class Scales:
    """How much each feature counts."""

    usual_delay: float
    rarity: Floats  # (signals,) higher for a signal that few incidents have
    reliability: Floats  # (signals, FEATURES) from 0 to 1

    def widened(self, signals: int) -> Self:
        """With further signals, which count as much as the rarest."""
        more = signals - len(self.rarity)
        rarity = np.pad(self.rarity, (0, more), "maximum")
        reliability = np.pad(self.reliability, ((0, more), (0, 0)), constant_values=1)
        return type(self)(self.usual_delay, rarity, reliability)


def learn_scales(tally: Tally, chosen: Bools, rng: np.random.Generator) -> Scales:
    """From the `chosen` incidents. A feature is reliable if an incident's nearest neighbours
    agree on it far better than any two incidents do. So order counts where it recurs, and not
    where alarms come in any order."""
    entries = chosen[tally.incident]
    seen = np.bincount(tally.signal[entries], minlength=tally.signals)
    delays = tally.delay[entries]
    usual = float(np.minimum(delays, np.quantile(delays, 0.95)).mean()) if len(delays) else 0.0
    rarity = np.log(1 + max(chosen.sum(), 1) / np.maximum(seen, 1)) ** _RARITY_POWER
    scales = Scales(usual or 1.0, rarity, np.ones((tally.signals, FEATURES)))
    if chosen.sum() <= 2 * _NEIGHBOURS:
        return scales

    sample = describe(tally, scales)[rng.permutation(np.flatnonzero(chosen))[:_MOST_COMPARED]]
    similarity = (sample @ sample.T).toarray()
    np.fill_diagonal(similarity, -1)
    nearest = np.argpartition(-similarity, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    within = np.mean([((sample - sample[other]) ** 2).mean(axis=0) for other in nearest.T], 0) / 2
    variance = (sample**2).mean(axis=0) - sample.mean(axis=0) ** 2
    explained = np.clip(1 - within / (variance + 1e-12), 0, 1) ** 2
    shown = np.bincount(sample.indices, minlength=sample.shape[1])
    reliability = (explained * shown + _TRUST) / (shown + _TRUST)
    return Scales(scales.usual_delay, rarity, reliability.reshape(-1, FEATURES))


def describe(tally: Tally, scales: Scales) -> Vectors:
    """Roots damp the counts and times: repetition is evidence, but chatter must not rule."""
    earliness = np.exp(-tally.delay / scales.usual_delay)
    columns = [np.sqrt(tally.count), np.ones(len(earliness)), earliness, np.sqrt(tally.standing)]
    values, incident = np.column_stack(columns) * scales.rarity[tally.signal, None], tally.incident

    def lengths(column: Floats) -> Floats:
        sums: Floats = np.bincount(incident, column, len(tally)) + 1e-30
        return np.sqrt(sums)[incident]

    for feature in range(FEATURES):
        values[:, feature] *= _EMPHASIS[feature] / lengths(values[:, feature] ** 2)
    values *= scales.reliability[tally.signal]
    values /= lengths((values**2).sum(axis=1))[:, None]
    features = (FEATURES * tally.signal[:, None] + np.arange(FEATURES)).astype(np.int32)
    parts = values.ravel(), features.ravel(), (FEATURES * tally.bounds).astype(np.int32)
    return csr_array(parts, shape=(len(tally), FEATURES * tally.signals))
