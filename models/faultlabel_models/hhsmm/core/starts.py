"""Models to start EM from, made from a guess at each row's state."""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.kmeans import k_means, nearest
from faultlabel_models.hhsmm.core.emission import GaussianMixture, floored
from faultlabel_models.hhsmm.core.hybrid import GaussianModel, HybridModel
from faultlabel_models.hhsmm.core.sequences import Sequences, filled
from faultlabel_models.hhsmm.core.sojourn import Family, Sojourn, best_fitting
from faultlabel_models.result import Segments

Law: TypeAlias = Family | Literal["geometric"] | None
"""A state's kind of sojourn. Geometric makes it Markov, and None asks for the best fit."""

LONGEST_STAY = 1000  # steps; the work for a semi-Markov state grows with its longest stay
_MOST_COMPONENTS = 3


def k_means_states(data: Sequences, states: int, seed: int = 1) -> Ints:
    """(rows,): which of `states` clusters each row of `data` is in, numbered by lateness."""
    values = filled(data.values)
    cluster = nearest(data.values, k_means(values, states, np.random.default_rng(seed)))
    sizes = np.bincount(cluster, minlength=states).clip(1)
    lateness = np.bincount(cluster, data.age / data.lengths[data.unit], states) / sizes
    return np.argsort(np.argsort(lateness))[cluster]


def hotelling_states(data: Sequences, states: int) -> Ints:
    """(rows,) stages, from cutting each unit of `data` into `states` parts by its level."""
    units = np.split(filled(data.values), data.bounds[1:-1])
    return np.concatenate([_hotelling_stages(values, states) for values in units])


def hotelling_split(values: Floats) -> tuple[int, float]:
    """The length of the first part that maximises Hotelling's two-sample statistic, and the
    statistic as an F value: algorithm 1 of the paper, for all cuts at once."""
    rows = len(values)
    centred = values - values.mean(axis=0)
    sizes, axes = np.linalg.eigh(centred.T @ centred)
    # With as many directions as rows, every cut would separate perfectly.
    rank = min(int((sizes > 1e-12 * sizes[-1]).sum()), max(rows // 3, 1))
    if rows < 4 or rank == 0:
        return rows // 2, 0.0
    first = np.arange(2, rows - 1)
    sums = np.cumsum(centred @ (axes[:, -rank:] / np.sqrt(sizes[-rank:])), axis=0)[first - 1]
    explained = (sums**2).sum(axis=1) * rows / (first * (rows - first))
    best = explained.argmax()
    odds = explained[best] / max(1 - explained[best], 1e-12)
    return int(first[best]), float(odds * (rows - rank - 1) / rank)


def _hotelling_stages(values: Floats, stages: int) -> Ints:
    """Each row's stage, from cutting one unit where the cut is clearest (after algorithm 2)."""
    cuts: list[int] = []
    offers: list[tuple[float, int, int, int]] = []
    parts = [(0, len(values))]
    while len(cuts) < min(stages, len(values)) - 1:
        for start, stop in parts:
            if stop - start > 1:
                length, statistic = hotelling_split(values[start:stop])
                heapq.heappush(offers, (-statistic, start, start + length, stop))
        _, start, cut, stop = heapq.heappop(offers)
        cuts.append(cut)
        parts = [(start, cut), (cut, stop)]
    return np.searchsorted(sorted(cuts), np.arange(len(values)), side="right")


def initial_model(
    data: Sequences,
    path: Ints,
    laws: Sequence[Law],
    *,
    allowed: Bools | None = None,
    components: int | Sequence[int] | None = 1,
    floor: Floats | float = 1e-6,
    seed: int = 1,
) -> GaussianModel:
    """A model with a state for each of `laws`, fitted to `data` along a (rows,) `path`.

    `allowed` is None if any state may follow any other, or else from `left_to_right`.
    `components` is a number for all states, one for each, or None to choose by BIC.
    `floor` is as in GaussianMixture, and `seed` starts the components.
    """
    states = len(laws)
    random = np.random.default_rng(seed)
    counts = components if isinstance(components, Sequence) else [components] * states
    spread = within_state_covariance(data.values, path)
    mixtures = []
    for state, count in enumerate(counts):
        rows = data.values[path == state] if state in path else data.values
        mixtures.append(state_mixture(rows, count, spread, floor, random))
    moves = np.full((states, states + 1), 0.5 / states)  # the last column is failure
    within = np.diff(data.unit) == 0
    np.add.at(moves, (path[:-1][within], path[1:][within]), 1)
    np.add.at(moves[:, states], path[data.bounds[1:] - 1][data.failed], 1)
    if allowed is None:
        initial = np.bincount(path[data.bounds[:-1]], minlength=states) + 1.0
        moves[:, states] *= data.failed.any()
    else:
        initial = np.eye(states)[0]
        moves *= allowed
    transition = moves[:, :states] / moves.sum(axis=1, keepdims=True)
    markov = HybridModel(
        initial / initial.sum(), transition, (None,) * states, GaussianMixture.joined(mixtures)
    )
    return with_sojourns(markov, data, path, laws)


def left_to_right(states: int, *, skips: bool = False, absorbing: bool = False) -> Bools:
    """(states, states + 1): the moves of a unit that only wears. The last column is failure.

    With `skips`, it may jump ahead. If `absorbing`, the last state is itself the failure.
    """
    ahead = np.arange(states + 1) - np.arange(states)[:, None]
    allowed: Bools = (ahead >= 0) & (skips | (ahead <= 1))
    allowed[:, states] &= not absorbing
    return allowed


def with_sojourns(
    markov: GaussianModel, data: Sequences, path: Ints, laws: Sequence[Law]
) -> GaussianModel:
    """Give the states of an all-Markov model the sojourns that they have along `path`.

    A state stays Markov if it is never left, or if its stays pass LONGEST_STAY.
    """
    stays = Segments.from_row_states(path, data.unit)
    lengths = stays.stop - stays.start
    whole = ~np.isin(stays.stop, data.bounds[1:][~data.failed])
    transition = markov.transition.copy()
    sojourns: list[Sojourn | None] = []
    for state, law in enumerate(laws):
        own = stays.state == state
        sojourn, leaving = None, 1 - transition[state, state]
        is_left = leaving > 1e-9 and whole[own].any()
        if law != "geometric" and is_left and lengths[own].max() <= LONGEST_STAY:
            longest = int(1.5 * lengths[own].max()) + 10
            if law is None:
                sojourn = best_fitting(lengths[own], whole[own], longest)
            else:
                sojourn = Sojourn.from_stays(law, lengths[own & whole], longest)
        if sojourn:
            transition[state, state] = 0
            transition[state] /= leaving
        sojourns.append(sojourn)
    return replace(markov, transition=transition, sojourns=tuple(sojourns))


def within_state_covariance(values: Floats, path: Ints) -> Floats:
    scatter = np.zeros((values.shape[1],) * 2)
    for state in np.unique(path):
        rows = filled(values[path == state])
        rows = rows - rows.mean(axis=0)
        scatter += rows.T @ rows
    return scatter / len(values)


def state_mixture(
    values: Floats,
    components: int | None,
    spread: Floats,
    floor: Floats | float,
    random: np.random.Generator,
) -> GaussianMixture:
    """The emission of one state with these rows. Few rows lean on the covariance `spread`."""
    if components is not None:
        return _clustered(values, components, spread, floor, random)
    if len(values) > 5000:
        values = values[random.choice(len(values), 5000, replace=False)]
    best = _clustered(values, 1, spread, floor, random)
    best_gain, single = 0.0, best.log_density(values).sum()
    each = best.free_parameters + 1
    for count in range(2, min(_MOST_COMPONENTS, len(values) // (3 * each)) + 1):
        mixture = _clustered(values, count, spread, floor, random)
        for _ in range(10):
            mixture = mixture.refit(values, np.ones((len(values), 1)))
        gain = mixture.log_density(values).sum() - single
        gain -= 0.5 * (count - 1) * each * np.log(len(values))
        if gain <= best_gain:
            break
        best, best_gain = mixture, gain
    return best


def _clustered(
    values: Floats,
    components: int,
    spread: Floats,
    floor: Floats | float,
    random: np.random.Generator,
) -> GaussianMixture:
    values = filled(values)
    groups = [values]
    if components > 1:
        cluster = nearest(values, k_means(values, components, random, starts=1))
        groups = [values[cluster == number] for number in np.unique(cluster)]
    covariances = []
    for rows in groups:
        centred = rows - rows.mean(axis=0)
        covariances.append((centred.T @ centred + 2 * spread) / (len(rows) + 2))
    return GaussianMixture(
        np.zeros(len(groups), np.int64),
        np.array([len(rows) / len(values) for rows in groups]),
        np.array([rows.mean(axis=0) for rows in groups]),
        floored(np.array(covariances), floor),
        floor,
    )
