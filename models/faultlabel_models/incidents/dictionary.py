"""What a fit has learned, in the form that labels other logs: the result's `parameters`."""

from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator
from scipy.special import softmax

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.stored import FloatArray, IntArray, Stored, check_shape
from faultlabel_models.incidents.background import Habit
from faultlabel_models.incidents.cutting import Timing
from faultlabel_models.incidents.describing import FEATURES, Scales, Vectors
from faultlabel_models.incidents.grouping import STRAY, Incidents, distances_to
from faultlabel_models.incidents.recognising.beginnings import Beginning, learn_beginnings
from faultlabel_models.incidents.recognising.centres import (
    LEAST_LIMIT,
    Centre,
    limit_for,
    sparse_centres,
)
from faultlabel_models.incidents.stream import Stream
from faultlabel_models.result import Segments

SHARPNESS = 2.0  # the log odds that one usual spread of further distance costs
_FEWEST_TO_TELL = 8  # incidents of a state, that show how it varies and what it always has
_MOST_EXTRA_CENTRES = 400  # for lone signals and one-offs, in all
_MIXED = 0.6  # of the mean cosine between a state's incidents and their mean
_MOST_MEASURED = 10_000  # incidents that the limits are taken from
_FAINTEST = 1e-3  # a smaller feature of a centre is not kept


class Dictionary(Stored):
    signals: list[str]
    background: dict[str, Habit]  # by signal
    muted: list[str]  # signals, by the user's wish
    mute: list[str]  # the message types of both
    chatter: list[str]  # those of these types that make bursts of their own
    closing_silence: PositiveFloat
    hold: float = Field(ge=0)
    chatter_silence: PositiveFloat
    usual_delay: PositiveFloat
    rarity: FloatArray  # (signals,)
    reliability: FloatArray  # (signals, FEATURES)
    centres: list[Centre] = []  # noqa: RUF012  (pydantic copies it)
    limits: list[float] = []  # noqa: RUF012
    """For each state, the squared distance from its centres past which an incident is unknown."""
    mixed: list[int] = []  # noqa: RUF012  (states of odd incidents that have little in common)
    spread: PositiveFloat = 1.0  # the usual squared distance of an incident from its centre
    always: dict[int, IntArray] = {}  # noqa: RUF012  (by state: signals of all its incidents)
    beginnings: list[Beginning] = []  # noqa: RUF012

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_shape((len(set(self.signals)),), self.rarity)
        check_shape((len(self.signals), FEATURES), self.reliability)
        if "centres" in self.model_fields_set and not self.centres:
            raise ValueError("there are no centres")
        for centre in (*self.centres, *self.beginnings):
            check_shape((centre.features.size,), centre.values)
            inside = (centre.features >= 0) & (centre.features < self.reliability.size)
            if centre.state > self.states or not inside.all():
                raise ValueError("a centre has a state or a signal that is not listed")
        for state, signals in self.always.items():
            if not 0 < state <= self.states or not np.isin(signals, range(len(self.rarity))).all():
                raise ValueError("“always” has a state or a signal that is not listed")
        return self

    @property
    def states(self) -> int:
        return len(self.limits)

    @property
    def timing(self) -> Timing:
        return Timing(self.closing_silence, self.hold, self.chatter_silence)

    @property
    def scales(self) -> Scales:
        return Scales(self.usual_delay, self.rarity, self.reliability)

    def widened(self, signals: list[str]) -> Self:
        """With further signals after its own."""
        scales = self.scales.widened(len(signals))
        return self.replace(signals=signals, rarity=scales.rarity, reliability=scales.reliability)

    def distances(self, vectors: Vectors) -> Floats:
        """(incidents, states) squared, to each state's nearest centre."""
        centres = sparse_centres(self.centres, vectors.shape[1])
        group = np.array([centre.state - 1 for centre in self.centres], int)
        return distances_to(vectors, centres, group, self.states)

    def chances(self, distances: Floats) -> Floats:
        """(incidents, states) from the `distances` of whole incidents."""
        chances: Floats = softmax(-distances * SHARPNESS / self.spread, axis=1)
        return chances

    def with_beginnings(
        self, stream: Stream, segments: Segments, heard: Bools, floods: Bools
    ) -> Self:
        """With those of the `floods` (segments,). States that have no segment keep theirs."""
        chosen = floods & (segments.state > 0) & ~np.isin(segments.state, self.mixed)
        present = {*segments.state.tolist()}
        kept = [beginning for beginning in self.beginnings if beginning.state not in present]
        learnt = learn_beginnings(stream, segments, heard, chosen, self.scales)
        return self.replace(beginnings=kept + learnt)

    def fitted_to(self, incidents: Incidents, sole: Ints, state: Ints) -> Self:
        """With the centres and limits of these incidents' `state` (from 1). Other states keep
        theirs. `sole` is as `Tally.sole_signal`."""
        present, group = np.unique(state, return_inverse=True)
        part = _parts(incidents, sole, group)
        means, owner = incidents.centres(part), np.zeros(part.max() + 1, int)
        owner[part], sizes = state, np.bincount(part)
        centres = [centre for centre in self.centres if centre.state not in present]
        for at, (first, stop) in enumerate(zip(means.indptr, means.indptr[1:], strict=False)):
            kept = first + np.flatnonzero(means.data[first:stop] >= _FAINTEST)
            values = means.data[kept].round(5)
            features, count = means.indices[kept], sizes[at]
            centres.append(
                Centre(state=owner[at], incidents=count, features=features, values=values)
            )
        limits = [*self.limits, *[LEAST_LIMIT] * (present.max() - self.states)]
        always = {number: own for number, own in self.always.items() if number not in present}
        always |= _always(incidents, state)
        new = self.replace(centres=centres, limits=limits, always=always)

        some = np.union1d(
            np.unique(part, return_index=True)[1],
            np.arange(0, len(part), 1 + len(part) // _MOST_MEASURED),
        )
        own = new.distances(incidents.vectors[some])[np.arange(len(some)), state[some] - 1]
        # An incident lies nearer to a centre that it is part of than the next one will.
        own = own * ((sizes / np.maximum(sizes - 1, 1)) ** 2)[part[some]]
        for number in present:
            apart = own[state[some] == number]
            if len(apart) < _FEWEST_TO_TELL:  # so few may agree by chance
                apart = np.maximum(apart, own.mean())
            limits[number - 1] = limit_for(apart)
        alike = np.bincount(group, incidents.cosines(group)) / np.bincount(group)
        mixed = sorted({*self.mixed} - {*present} | {*present[alike < _MIXED].tolist()})
        return new.replace(
            limits=limits, mixed=mixed, spread=max(round(float(own.mean()), 4), 0.05)
        )


def _always(incidents: Incidents, state: Ints) -> dict[int, Ints]:
    """For each state that has any, the signals that none of its incidents is without."""
    vectors, sizes = incidents.vectors, np.bincount(state)
    signals = vectors.shape[1] // FEATURES
    owner = np.repeat(state.astype(np.int64), np.diff(vectors.indptr))
    cells = (owner * signals + vectors.indices // FEATURES)[vectors.indices % FEATURES == 0]
    cells, counts = np.unique(cells, return_counts=True)
    owner, signal = np.divmod(cells, signals)
    chosen = (counts == sizes[owner]) & (counts >= _FEWEST_TO_TELL)
    return {int(number): signal[chosen & (owner == number)] for number in np.unique(owner[chosen])}


def _parts(incidents: Incidents, sole: Ints, group: Ints) -> Ints:
    """(incidents,) those that share a centre. A group has one, but its lone signals and its
    one-offs get their own, the commonest first."""
    groups = group.max() + 1
    part = np.unique(group + groups * (sole + 1), return_inverse=True)[1]
    stray = incidents.cosines(part, without_self=True) < STRAY
    part = np.where(stray, part.max() + 1 + np.arange(len(part)), part)
    sizes = np.bincount(part, stray | (sole >= 0))
    extra = np.zeros(len(sizes), bool)
    extra[np.argsort(-sizes, kind="stable")[:_MOST_EXTRA_CENTRES]] = True
    part = np.where((extra & (sizes > 0))[part], groups + part, group)
    return np.unique(part, return_inverse=True)[1]
