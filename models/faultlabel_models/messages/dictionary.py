"""What a fit has learned, in the form that labels other logs: the result's `parameters`."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, computed_field, model_validator

from faultlabel_models.arrays import Floats
from faultlabel_models.common.stored import FloatArray, Stored, check_shape, rounded
from faultlabel_models.messages.compositions import base_measure
from faultlabel_models.messages.search.hmm import Rhythm
from faultlabel_models.messages.timeline import GAP_CLASSES


class Dictionary(Stored):
    types: list[str]
    mute: list[str]
    by_state: Annotated[FloatArray, rounded(4)] = Field(alias="counts")  # (states, types)
    segments: Annotated[FloatArray, rounded(4)]  # (states,) expected segments
    concentrations: FloatArray  # (states,)
    resolution: float = Field(gt=0)
    rhythm: Rhythm
    idle_share: Annotated[FloatArray, rounded(4)]
    """(classes,) of the waits between segments, those with an inactive spell."""
    slack: float = Field(default=0.0, ge=0)
    """Nats a message: real segments of a state vary more than the model says."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Every shape, since the kernels check none."""
        rhythm = self.rhythm
        if len(set(self.types)) != len(self.types):
            raise ValueError("a message type is listed twice")
        check_shape((self.segments.size, len(self.types)), self.by_state)
        check_shape((len(self.by_state),), self.segments, self.concentrations)
        check_shape((rhythm.segments.size, GAP_CLASSES), rhythm.within)
        check_shape((len(rhythm.within),), rhythm.segments)
        check_shape((GAP_CLASSES,), rhythm.between, self.idle_share)
        tables = self.by_state, self.segments, self.idle_share, *vars(rhythm).values()
        if any(np.min(table) < 0 for table in tables) or self.concentrations.min() <= 0:
            raise ValueError("a count is negative, or a concentration is not positive")
        return self

    @computed_field
    def closing_silence(self) -> float:
        return self.rhythm.closing_wait() * self.resolution

    @property
    def counts(self) -> Floats:
        """(types, states) expected messages."""
        return self.by_state.T

    @property
    def states(self) -> int:
        return len(self.segments)

    @property
    def base(self) -> Floats:
        return base_measure(self.counts.sum(axis=1))

    @property
    def prior(self) -> Floats:
        return self.concentrations * self.base

    @property
    def shares(self) -> Floats:
        shares: Floats = (self.segments + 1) / (self.segments.sum() + self.states)
        return shares

    def widened(self, types: list[str], states: int = 0) -> Self:
        """With further types after its own, and at least `states` states, all without counts."""
        more = max(states - self.states, 0)
        return self.replace(
            types=types,
            by_state=np.pad(self.by_state, ((0, more), (0, len(types) - len(self.types)))),
            segments=np.pad(self.segments, (0, more)),
            concentrations=np.pad(self.concentrations, (0, more), "median"),
        )
