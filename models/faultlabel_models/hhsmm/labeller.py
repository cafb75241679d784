"""A fitted model with all that it needs to label a table: the content of `parameters`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.hybrid import GaussianModel, model_from_json, model_to_json
from faultlabel_models.hhsmm.inference import Filter, decode, log_densities
from faultlabel_models.hhsmm.life import life_from_densities, stretched
from faultlabel_models.hhsmm.novelty import misfit_limit, tempered, unknown_steps
from faultlabel_models.hhsmm.preparation import Preparation
from faultlabel_models.hhsmm.sequences import Sequences
from faultlabel_models.hhsmm.viterbi import best_path


@dataclass(frozen=True)
class States:
    """A model, and how badly a stretch may fit each state and still belong to it."""

    model: GaussianModel
    limits: Floats  # (states,)

    @classmethod
    def measured(cls, model: GaussianModel, values: Floats, members: list[Ints]) -> Self:
        """`members` holds each state's steps."""
        misfit = model.emission.misfit(values)
        limits = [misfit_limit(misfit[own, at], values.shape[1]) for at, own in enumerate(members)]
        return cls(model, np.array(limits))

    @classmethod
    def along(cls, model: GaussianModel, steps: Sequences) -> Self:
        """Measured along the model's own best path."""
        path, _ = decode(model, steps)
        members: list[Ints] = [np.flatnonzero(path == state) for state in range(model.states)]
        return cls.measured(model, steps.values, members)

    def evidence(self, steps: Sequences) -> tuple[Floats, Floats]:
        """(steps, states) each: the log density, and the misfit over its limit."""
        excess = self.model.emission.misfit(steps.values) / self.limits
        return tempered(log_densities(self.model, steps), excess), excess

    def label(self, steps: Sequences) -> tuple[Ints, Floats, Bools]:
        """Each step's state on the best path, its chances, and whether it fits that state badly."""
        chain, bounds = self.model.chain, steps.bounds
        log_density, excess = self.evidence(steps)
        chances = Filter.run(chain, log_density, bounds).smooth(steps.failed).probabilities
        path = best_path(chain, log_density, bounds, steps.failed).states
        return path, chances, unknown_steps(excess[np.arange(len(path)), path], bounds)

    def to_json(self) -> Json:
        return {"model": model_to_json(self.model), "limits": self.limits.tolist()}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(model_from_json(stored["model"]), np.array(stored["limits"]))


@dataclass(frozen=True)
class Life:
    """The wear stages in their order. Corrections to the states leave them as they are."""

    stages: States
    rule: str
    pace: float
    stretch: list[float]

    def in_steps(self, steps: Sequences) -> Floats:
        """(steps, 3), before calibration."""
        log_density, _ = self.stages.evidence(steps)
        model = self.stages.model
        return life_from_densities(model, self.rule, self.pace, log_density, steps.bounds)

    def table(self, data: SensorTable, preparation: Preparation) -> pd.DataFrame:
        """For every row, in the data's own time."""
        step = preparation.step_of_rows(data, past_only=True)
        since_step = np.arange(len(data)) - np.searchsorted(step, step)
        life = stretched(self.in_steps(preparation.steps(data)), self.stretch)
        rows = life[step] * preparation.stride
        rul, low, high = ((rows - since_step[:, None]).clip(0) * preparation.row_time).T
        return pd.DataFrame({"row": np.arange(len(data)), "rul": rul, "low": low, "high": high})

    def to_json(self) -> Json:
        return vars(self) | {"stages": self.stages.to_json()}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(
            States.from_json(stored["stages"]), stored["rule"], stored["pace"], stored["stretch"]
        )


@dataclass(frozen=True)
class Labeller:
    preparation: Preparation
    states: States
    profiles: list[Json]  # see describe.profile
    life: Life | None

    def to_json(self) -> Json:
        return {
            "preparation": self.preparation.to_json(),
            "states": self.states.to_json(),
            "profiles": self.profiles,
            "life": self.life and self.life.to_json(),
        }

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        try:
            return cls(
                Preparation.from_json(stored["preparation"]),
                States.from_json(stored["states"]),
                list(stored["profiles"]),
                stored["life"] and Life.from_json(stored["life"]),
            )
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            raise ModelError(
                f"These are not the parameters of an hhsmm fit ({type(error).__name__}: {error}). "
                "Export the dictionary again."
            ) from error
