"""Re-estimating the states from segments that an expert has changed."""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.hhsmm.core.emission import GaussianMixture
from faultlabel_models.hhsmm.core.hybrid import GaussianModel, HybridModel
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.core.starts import (
    state_mixture,
    with_sojourns,
    within_state_covariance,
)
from faultlabel_models.hhsmm.labeller import States


def revised(old: States, steps: Sequences, members: list[Ints], floor: Floats) -> States:
    """`members` holds each state's steps. An old state with few of them stays as it was."""
    known, sensors = old.model.states, steps.values.shape[1]
    kept = np.array([at < known and len(own) < 5 * (sensors + 1) for at, own in enumerate(members)])
    path = np.full(len(steps.values), -1)
    for state in sorted(range(len(members)), key=lambda state: -len(members[state])):
        path[members[state]] = state
    spread, random = within_state_covariance(steps.values, path), np.random.default_rng(0)
    mixtures = [
        old.model.emission.of_states(np.array([state]))
        if kept[state]
        else state_mixture(
            steps.values[own] if len(own) else steps.values, None, spread, floor, random
        )
        for state, own in enumerate(members)
    ]
    initial, transition = _counted_chain(old.model, steps, path, len(members))
    markov = HybridModel(
        initial, transition, (None,) * len(members), GaussianMixture.joined(mixtures)
    )
    model = with_sojourns(markov, steps, path, [None] * len(members))
    sojourns, transition = list(model.sojourns), model.transition.copy()
    for state in np.flatnonzero(kept).tolist():
        sojourns[state], again = old.model.sojourns[state], old.model.transition[state, state]
        transition[state, state] = 0
        transition[state] *= (1 - again) / max(transition[state].sum(), 1e-300)
        transition[state, state] = again
    model = replace(model, transition=transition, sojourns=tuple(sojourns))
    states = States.measured(model, steps.values, members)
    states.limits[kept] = old.limits[kept[:known]]
    return states


def _counted_chain(
    old: GaussianModel, steps: Sequences, path: Ints, states: int
) -> tuple[Floats, Floats]:
    """Initial and Markov transition chances along the path, which is -1 where unknown.

    The old moves count as one more visit. A new state may come before or after any other, so a
    left-to-right order is kept only among the old states.
    """
    is_new = (np.arange(states) >= old.states) & np.isin(np.arange(states), path)
    moves = np.eye(states) + (is_new | is_new[:, None]) * 0.5 / states
    jumps = old.transition * ~np.eye(old.states, dtype=bool)
    moves[: old.states, : old.states] += jumps / jumps.sum(axis=1, keepdims=True).clip(1e-300)
    unit, path = steps.unit[path >= 0], path[path >= 0]
    follows = np.diff(unit) == 0
    np.add.at(moves, (path[:-1][follows], path[1:][follows]), 1)
    initial = np.append(old.initial, np.zeros(states - old.states)) + is_new * 0.5 / states
    initial += np.bincount(path[np.diff(unit, prepend=-1) != 0], minlength=states)
    return initial / initial.sum(), moves / moves.sum(axis=1, keepdims=True)
