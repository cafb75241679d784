"""Answers from listing every path, written without any recursion."""

from itertools import groupby, product

import numpy as np

from faultlabel_models.hhsmm import GaussianMixture, HybridModel, Sojourn


def stay_chance(law, length):
    if length <= law.longest:
        return law.chances[length - 1]
    if law.overstay is None:
        return 0.0
    return law.chances[-1] * (1 - 1 / law.overstay) ** (length - law.longest - 1) / law.overstay


def runs_of(path):
    return [(state, len(list(rows))) for state, rows in groupby(path)]


def path_chance(model, path, failed):
    runs = runs_of(path)
    chance = model.initial[path[0]]
    for at, (state, length) in enumerate(runs):
        law, is_last = model.sojourns[state], at == len(runs) - 1
        if law is None:
            chance *= model.transition[state, state] ** (length - 1)
        elif is_last and not failed:
            chance *= sum(stay_chance(law, longer) for longer in range(length, length + 200))
        else:
            chance *= stay_chance(law, length)
        if not is_last:
            chance *= model.transition[state, runs[at + 1][0]]
        elif failed:
            chance *= max(1 - model.transition[state].sum(), 0)
    return chance


def all_paths(model, values, failed=False):
    """Every path, and the log of its joint probability with the values."""
    log_density = model.emission.log_density(values)
    paths = np.array(list(product(range(model.states), repeat=len(values))))
    with np.errstate(divide="ignore"):
        priors = np.log([path_chance(model, path, failed) for path in paths])
    return paths, priors + log_density[np.arange(len(values)), paths].sum(axis=1)


def normal_states(means, variance=1.0):
    means = np.asarray(means, float).reshape(len(means), -1)
    covariances = np.tile(variance * np.eye(means.shape[1]), (len(means), 1, 1))
    return GaussianMixture(np.arange(len(means)), np.ones(len(means)), means, covariances)


def random_model(random, *, wearing=False, mortal=False, variance=1.0, states=3):
    sojourns = []
    for _ in range(states):
        family = random.choice(["markov", "gamma", "weibull", "lognormal", "nonparametric"])
        longest = int(random.integers(2, 7))
        parameters = random.uniform(0.7, 3, longest if family == "nonparametric" else 2)
        overstay = random.choice([None, 2.5])
        law = family != "markov" and Sojourn(str(family), tuple(parameters), longest, overstay)
        sojourns.append(law or None)
    ways = random.uniform(0.2, 1, (states, states + 1))
    ways[:, -1] *= mortal
    if wearing:
        ways = np.triu(ways)
        sojourns[-1] = sojourns[-1] if mortal else None
    for state, law in enumerate(sojourns):
        ways[state, state] *= law is None
    transition = (ways / ways.sum(axis=1, keepdims=True))[:, :-1]
    emission = normal_states(random.normal(0, 1.5, states), variance)
    return HybridModel(random.dirichlet(np.ones(states)), transition, tuple(sojourns), emission)
