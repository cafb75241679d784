"""A fitted model, as it is stored."""

from typing import Self

import numpy as np
from pydantic import PositiveInt, model_validator

from faultlabel_models.arrays import Floats
from faultlabel_models.common.stored import FloatArray, GappyArray, Stored, check_shape
from faultlabel_models.ticc.em import Sparsity
from faultlabel_models.ticc.glasso import from_blocks
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.windows import Gaussian, Windows


class Windowing(Stored):
    """What all states share: how rows become windows, and what a change of state costs."""

    sensors: Scaling
    window: PositiveInt
    switch_penalty: float
    ridge: FloatArray  # with `noise` and `drift`: see Windows.of
    noise: FloatArray
    drift: FloatArray

    def windows(self, readings: Readings) -> Windows:
        return Windows.of(readings, self.window, self.ridge, self.noise, self.drift)


class Tolerance(Stored):
    """How far a state's windows may stray before their rows are unknown. See novelty.py."""

    low: float  # of the log misfit
    high: float
    patience: float  # the excess beyond those, summed over rows, that chance can reach
    distortion: float


class Mode(Stored):
    """One state: the paper's mu and Theta, of standardised windows with the oldest row first."""

    rows: int  # that it was estimated from; with none, it is never predicted
    mean: FloatArray  # (window, sensors)
    precision_blocks: FloatArray  # (window, sensors, sensors) the paper's A(0) to A(w - 1)
    tolerance: Tolerance
    level: GappyArray  # (sensors,) in their own units, as are the rest; NaN without readings
    spread: GappyArray
    low: GappyArray  # the 5% point
    high: GappyArray

    @property
    def precision(self) -> Floats:
        return from_blocks(self.precision_blocks)

    def gaussian(self) -> Gaussian:
        return Gaussian(self.mean.ravel(), np.linalg.inv(self.precision), toeplitz=self.precision)


class Parameters(Windowing):
    sparsity: Sparsity
    states: list[Mode]

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.sensors.names)
        check_shape((count,), self.ridge, self.noise, self.drift)
        for mode in self.states:
            check_shape((count,), mode.level, mode.spread, mode.low, mode.high)
            check_shape((self.window, count), mode.mean)
            check_shape((self.window, count, count), mode.precision_blocks)
            np.linalg.cholesky(mode.precision)  # raises unless it is positive definite
        if not any(mode.rows for mode in self.states):
            raise ValueError("there are no states")
        return self
