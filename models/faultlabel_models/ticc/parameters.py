"""A fitted model, and its JSON form."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Json
from faultlabel_models.errors import ModelError
from faultlabel_models.ticc.glasso import from_blocks, to_blocks
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.windows import Gaussian, Windows

PROFILE = ("level", "spread", "low", "high")


@dataclass(frozen=True)
class Frame:
    """What all states share: how rows become windows, and what a change of state costs."""

    scaling: Scaling
    window: int
    switch_penalty: float
    ridge: Floats  # with `noise` and `drift`: see Windows.of
    noise: Floats
    drift: Floats

    def windows(self, readings: Readings) -> Windows:
        return Windows.of(readings, self.window, self.ridge, self.noise, self.drift)

    def to_json(self) -> Json:
        return {
            "sensors": self.scaling.to_json(),
            "window": self.window,
            "switch_penalty": self.switch_penalty,
            "ridge": self.ridge.tolist(),
            "noise": self.noise.tolist(),
            "drift": self.drift.tolist(),
        }

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        scaling = Scaling.from_json(stored["sensors"])
        variances = (
            _numbers(stored[key], len(scaling.names)) for key in ("ridge", "noise", "drift")
        )
        return cls(scaling, int(stored["window"]), float(stored["switch_penalty"]), *variances)


@dataclass(frozen=True)
class Tolerance:
    """How far a state's windows may stray before their rows are unknown. See novelty.py."""

    low: float  # of the log misfit
    high: float
    patience: float  # the excess beyond those, summed over rows, that chance can reach
    distortion: float


@dataclass(frozen=True)
class Mode:
    """One state. `mean` and `precision` are of standardised windows, oldest row first."""

    rows: int  # that it was estimated from; with none, it is never predicted
    mean: Floats
    precision: Floats
    tolerance: Tolerance
    profile: Floats  # (PROFILE, sensors) in the sensors' own units; NaN without readings

    def gaussian(self) -> Gaussian:
        return Gaussian(self.mean, np.linalg.inv(self.precision), toeplitz=self.precision)

    def to_json(self, window: int) -> Json:
        profile = np.where(np.isfinite(self.profile), self.profile, np.array(None))
        return {
            "rows": self.rows,
            "mean": self.mean.reshape(window, -1).tolist(),
            "precision_blocks": to_blocks(self.precision, window).tolist(),
            "tolerance": vars(self.tolerance).copy(),
            **dict(zip(PROFILE, profile.tolist(), strict=True)),
        }

    @classmethod
    def from_json(cls, stored: Json, window: int, sensors: int) -> Self:
        precision = from_blocks(_numbers(stored["precision_blocks"], window, sensors, sensors))
        np.linalg.cholesky(precision)  # raises unless it is positive definite
        return cls(
            int(stored["rows"]),
            _numbers(stored["mean"], window, sensors).ravel(),
            precision,
            Tolerance(**stored["tolerance"]),
            np.array([stored[name] for name in PROFILE], np.float64).reshape(len(PROFILE), sensors),
        )


@dataclass(frozen=True)
class Parameters:
    frame: Frame
    sparsity: float | Floats | None  # None: chosen for each link
    modes: list[Mode]

    def to_json(self) -> Json:
        return {
            **self.frame.to_json(),
            "sparsity": np.asarray(self.sparsity).tolist(),
            "states": [mode.to_json(self.frame.window) for mode in self.modes],
        }

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        try:
            frame, sparsity = Frame.from_json(stored), stored["sparsity"]
            shape = frame.window, len(frame.scaling.names)
            modes = [Mode.from_json(state, *shape) for state in stored["states"]]
            if not any(mode.rows for mode in modes):
                raise ValueError("no states")
            return cls(frame, np.array(sparsity) if isinstance(sparsity, list) else sparsity, modes)
        except (KeyError, TypeError, ValueError) as error:
            raise ModelError(
                f"These are not whole parameters of the ticc model ({error}). "
                "Export the dictionary again."
            ) from None


def _numbers(stored: object, *shape: int) -> Floats:
    numbers = np.array(stored, np.float64).reshape(shape)
    if not np.isfinite(numbers).all():
        raise ValueError("a number is missing")
    return numbers
