"""The parameters of a hidden hybrid Markov/semi-Markov model. States count from 0 here."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import FloatArray, Stored
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core.emission import Emission, GaussianMixture
from faultlabel_models.hhsmm.core.sojourn import Sojourn

AnyEmission = TypeVar("AnyEmission", bound=Emission)


class Chain(NamedTuple):
    """The hidden chain as the kernels read it. A Markov state has one age, which it always
    leaves, if only to enter itself again."""

    initial: Floats  # (states,)
    transition: Floats  # (states, states)
    failure: Floats  # (states,) the chance that leaving the state ends the unit's life
    ages: Ints  # (states,) how many ages are told apart; the last holds all later ones
    leave: Floats  # (states, ages)
    go_on: Floats  # (states, ages)

    @classmethod
    def of(
        cls, initial: Floats, transition: Floats, sojourns: tuple[Sojourn | None, ...]
    ) -> "Chain":
        hazards = [law.hazards() if law else (np.ones(1), np.zeros(1)) for law in sojourns]
        ages = np.array([len(leave) for leave, _ in hazards], dtype=np.int64)
        tables = np.zeros((2, len(ages), ages.max()))
        for state, pair in enumerate(hazards):
            tables[:, state, : ages[state]] = pair
        rest = 1 - transition.sum(axis=1, dtype=float)
        return cls(
            np.array(initial, dtype=float),
            np.array(transition, dtype=float, order="C"),
            np.where(rest > 1e-9, rest, 0.0),
            ages,
            tables[0],
            tables[1],
        )


@dataclass(frozen=True)
class HybridModel(Generic[AnyEmission]):
    """A state with a sojourn is semi-Markov, and has 0 on the diagonal of `transition`. A state
    with None is Markov, and absorbing if it has 1 there.

    What a row of `transition` lacks to 1 is the chance of failure: an absorbing state in which
    nothing is recorded any more.
    """

    initial: FloatArray  # (states,): the paper's pi
    transition: FloatArray  # (states, states): its p
    sojourns: tuple[Sojourn | None, ...]
    emission: AnyEmission

    def __post_init__(self) -> None:
        if self.initial.shape != (self.states,) or self.transition.shape != (self.states,) * 2:
            raise ModelError("Initial chances, transitions and sojourns must agree in size.")
        if (self.initial < 0).any() or not np.isclose(self.initial.sum(), 1):
            raise ModelError("The initial chances must add up to 1.")
        if not (self.transition >= 0).all() or (self.transition.sum(axis=1) > 1 + 1e-6).any():
            raise ModelError("Each row of transitions must be chances that add up to at most 1.")
        if any(law and self.transition[at, at] for at, law in enumerate(self.sojourns)):
            raise ModelError("A semi-Markov state cannot follow itself: put 0 on the diagonal.")

    @property
    def states(self) -> int:
        return len(self.sojourns)

    @cached_property
    def chain(self) -> Chain:
        return Chain.of(self.initial, self.transition, self.sojourns)

    def stay_chances(self, state: int, longest: int) -> Floats:
        """The chances that a stay lasts 1..longest steps."""
        law = self.sojourns[state]
        again = self.transition[state, state]
        leave, go_on = law.hazards() if law else (np.array([1 - again]), np.array([again]))
        age = np.minimum(np.arange(longest), len(leave) - 1)
        chances: Floats = np.cumprod(np.append(1, go_on[age[:-1]])) * leave[age]
        return chances


GaussianModel = HybridModel[GaussianMixture]


class StoredModel(Stored):
    """The base of what keeps a model as JSON."""

    model: GaussianModel


def renumbered(model: GaussianModel, order: Ints) -> GaussianModel:
    """The same model, with state `order[0]` first."""
    return HybridModel(
        model.initial[order],
        model.transition[np.ix_(order, order)],
        tuple(model.sojourns[state] for state in order),
        model.emission.of_states(order),
    )
