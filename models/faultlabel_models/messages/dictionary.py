"""What a fit has learned, in the form that labels other logs: the result's `parameters`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Json
from faultlabel_models.errors import ModelError
from faultlabel_models.messages.compositions import base_measure
from faultlabel_models.messages.search.hmm import Rhythm
from faultlabel_models.messages.timeline import GAP_CLASSES


@dataclass(frozen=True)
class Dictionary:
    types: list[str]
    mute: list[str]
    counts: Floats  # (types, states) expected messages
    segments: Floats  # (states,) expected segments
    concentrations: Floats  # (states,)
    resolution: float
    rhythm: Rhythm
    idle_share: Floats  # (classes,) of the waits between segments, those with an inactive spell
    slack: float = 0.0  # nats a message: real segments of a state vary more than the model says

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
        return replace(
            self,
            types=types,
            counts=np.pad(self.counts, ((0, len(types) - len(self.types)), (0, more))),
            segments=np.pad(self.segments, (0, more)),
            concentrations=np.pad(self.concentrations, (0, more), "median"),
        )

    def to_json(self) -> Json:
        return {
            "types": self.types,
            "mute": self.mute,
            "counts": self.counts.T.round(4).tolist(),
            "segments": self.segments.round(4).tolist(),
            "concentrations": self.concentrations.tolist(),
            "resolution": self.resolution,
            "rhythm": self.rhythm.to_json(),
            "idle_share": self.idle_share.round(4).tolist(),
            "slack": self.slack,
            "closing_silence": self.rhythm.closing_wait() * self.resolution,
        }

    @classmethod
    def from_json(cls, values: Json) -> Self:
        """Checks every shape, since the kernels check none."""
        try:
            types, rhythm = [str(name) for name in values["types"]], values["rhythm"]
            states, paces = len(values["segments"]), len(rhythm["segments"])
            if len(set(types)) != len(types):
                raise ValueError("a message type is listed twice")
            concentrations = _table(values, "concentrations", states)
            if not (concentrations.all() and 0 < values["resolution"] < np.inf):
                raise ValueError("the concentrations and the resolution must be positive")
            return cls(
                types,
                [str(name) for name in values["mute"]],
                _table(values, "counts", states, len(types)).T,
                _table(values, "segments", states),
                concentrations,
                float(values["resolution"]),
                Rhythm(
                    _table(rhythm, "within", paces, GAP_CLASSES),
                    _table(rhythm, "between", GAP_CLASSES),
                    _table(rhythm, "segments", paces),
                    min(float(_table(rhythm, "persistence")), 0.999),
                ),
                _table(values, "idle_share", GAP_CLASSES),
                float(_table({"slack": 0} | values, "slack")),
            )
        except (KeyError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ModelError(
                f"The message model's parameters are damaged: {cause}. Export the run again."
            ) from None


def _table(values: Json, name: str, *shape: int) -> Floats:
    table = np.array(values[name], float)
    if table.shape != shape or table.size == 0 or not (np.isfinite(table) & (table >= 0)).all():
        raise ValueError(f"{name!r} must be {' by '.join(map(str, shape))} numbers, none negative")
    return table
