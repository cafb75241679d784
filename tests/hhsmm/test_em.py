from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from faultlabel_models import ModelError, hhsmm
from faultlabel_models.hhsmm import GaussianMixture, HybridModel, Sequences, Sojourn, fit_em
from faultlabel_models.hhsmm.core.em import PARTS
from faultlabel_models.hhsmm.core.sojourn import best_fitting
from faultlabel_models.hhsmm.core.starts import hotelling_split
from tests.hhsmm.enumeration import normal_states, random_model

LAWS = {
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda shape, scale: stats.lognorm(1 / shape, scale=scale),
}


def hybrid_truth():
    return HybridModel(
        np.array([1.0, 0, 0]),
        np.array([[0.9, 0.07, 0.03], [0.5, 0, 0.5], [0.05, 0.1, 0.85]]),
        (None, Sojourn("gamma", (8, 2), 60), None),
        normal_states([[0, 0], [3, 0], [0, 3]]),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_likelihood_never_falls(seed):
    random = np.random.default_rng(seed)
    wearing = seed % 2 == 1
    model = random_model(random, wearing=wearing, mortal=wearing)
    # Two components a state, a floor that binds, and missing values.
    means = random.normal(size=(6, 2))
    emission = GaussianMixture(
        np.arange(6) // 2, np.full(6, 0.5), means, np.tile(np.eye(2), (6, 1, 1)), floor=0.3
    )
    data, _ = hhsmm.simulate_model(replace(model, emission=emission), [25] * 8, seed)
    data.values[random.random(data.values.shape) < 0.15] = np.nan
    start = replace(model, emission=replace(emission, means=means[::-1]))
    trace = fit_em(start, data, iterations=15, tolerance=-np.inf).trace
    assert np.diff(trace).min() > -1e-9
    assert trace[-1] > trace[0] + 1


def test_em_recovers_a_hybrid_model_from_k_means():
    data, states = hhsmm.simulate_model(hybrid_truth(), [500] * 8)
    guess = hhsmm.k_means_states(data, 3)
    guess = np.array([np.bincount(states[guess == at]).argmax() for at in range(3)])[guess]
    fit = fit_em(hhsmm.initial_model(data, guess, ["geometric", "gamma", "geometric"]), data)
    assert fit.converged
    assert hhsmm.homogeneity(hhsmm.decode(fit.model, data)[0], states).min() > 0.95
    assert np.prod(fit.model.sojourns[1].parameters) == pytest.approx(16, rel=0.1)
    assert_allclose(fit.model.transition, hybrid_truth().transition, atol=0.1)
    free = 2 + 5 + 2 + 3 * 5
    assert fit.aic == pytest.approx(2 * free - 2 * fit.log_likelihood)
    assert fit.bic == pytest.approx(np.log(4000) * free - 2 * fit.log_likelihood)


@pytest.mark.parametrize("part", ["initial", "transition", "sojourns", "emission"])
def test_only_the_locked_part_stays(part):
    start = replace(hybrid_truth(), initial=np.ones(3) / 3)
    data, _ = hhsmm.simulate_model(start, [60, 60])
    fit = fit_em(start, data, locked=[part], iterations=1, tolerance=0)
    assert [name for name in PARTS if getattr(fit.model, name) is getattr(start, name)] == [part]
    assert not fit.converged
    with pytest.raises(ModelError, match="initial, transition"):
        fit_em(start, data, locked=["means"])


def test_a_users_own_emission_is_fitted():
    @dataclass
    class Poisson:
        rates: np.ndarray
        free_parameters = 2

        def log_density(self, values):
            return stats.poisson.logpmf(values, self.rates)

        def refit(self, values, weights):
            return Poisson(values[:, 0] @ weights / weights.sum(axis=0))

    counts = np.random.default_rng(1).poisson(np.tile(np.repeat([2, 9], 20), 15))
    law = Sojourn("weibull", (2, 15), 60)
    start = HybridModel(np.ones(2) / 2, 1 - np.eye(2), (law, law), Poisson(np.array([4.0, 5])))
    assert_allclose(fit_em(start, Sequences.of([counts])).model.emission.rates, [2, 9], rtol=0.1)


def test_missing_values_are_integrated_out():
    random = np.random.default_rng(1)
    root = random.normal(size=(6, 6))
    mean, covariance = random.normal(size=6), root @ root.T + np.eye(6)
    emission = GaussianMixture(np.zeros(1, int), np.ones(1), mean[None], covariance[None])
    values = random.normal(size=(200, 6))
    values[random.random(values.shape) < 0.2] = values[0] = np.nan
    expected = [0.0] + [
        stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)]).logpdf(row[seen])
        for row, seen in zip(values[1:], ~np.isnan(values[1:]), strict=True)
    ]
    assert_allclose(emission.log_density(values)[:, 0], expected, atol=1e-10)


@pytest.mark.parametrize("family", LAWS)
def test_a_sojourn_is_its_discretised_law_and_refits_to_the_optimum(family):
    def chances(parameters):
        below = LAWS[family](*parameters).cdf(np.arange(31))
        return np.diff(below) / below[-1]

    law = Sojourn(family, (2.0, 9.0), 30)
    assert_allclose(law.chances, chances((2.0, 9.0)), rtol=1e-9)
    counts = np.bincount(np.random.default_rng(1).integers(4, 20, 50), minlength=30).astype(float)
    best = optimize.minimize(
        lambda logs: -counts @ np.log(chances(np.exp(logs)) + 1e-300), [1, 2], method="Nelder-Mead"
    )
    assert counts @ np.log(law.refit(counts).chances) == pytest.approx(-best.fun, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "parameters"), [("gamma", (3, 8)), ("weibull", (5, 30)), ("lognormal", (1.5, 20))]
)
def test_goodness_of_fit_finds_the_law(family, parameters):
    stays = np.ceil(LAWS[family](*parameters).rvs(3000, random_state=1)).astype(int)
    assert best_fitting(stays, np.ones(3000, bool), stays.max() + 10).family == family


def test_goodness_of_fit_finds_a_markov_state():
    stays = stats.geom.ppf((np.arange(500) + 0.5) / 500, 0.1).astype(int)
    assert best_fitting(stays, np.ones(500, bool), 200) is None


def test_the_number_of_components_is_chosen_for_each_state():
    random = np.random.default_rng(1)
    centres = np.concatenate([np.zeros(400), random.choice([10, 16], 400)])
    data = Sequences.of([random.normal(centres)])
    for components, expected in [(None, [1, 2]), (2, [2, 2]), ([3, 1], [3, 1])]:
        model = hhsmm.initial_model(data, np.arange(800) // 400, [None] * 2, components=components)
        assert np.bincount(model.emission.state).tolist() == expected


def test_hotelling_split_matches_the_two_sample_statistic():
    values = np.random.default_rng(1).normal(size=(100, 4)) + 2 * (np.arange(100) >= 30)[:, None]
    first, second = values[:30], values[30:]
    pooled = (29 * np.cov(first.T) + 69 * np.cov(second.T)) / 98
    gap = first.mean(axis=0) - second.mean(axis=0)
    statistic = 30 * 70 / 100 * 95 / (98 * 4) * gap @ np.linalg.solve(pooled, gap)
    assert hotelling_split(values) == (30, pytest.approx(statistic))
    values[80:] += 3
    assert np.bincount(hhsmm.hotelling_states(Sequences.of([values]), 3)).tolist() == [30, 50, 20]


def test_homogeneity_ignores_the_numbering():
    assert hhsmm.homogeneity([7, 7, 7, 2, 2, 7], [0, 0, 1, 1, 1, 2]).tolist() == [1, 2 / 3, 0]


def test_a_trimmed_split_keeps_units_whole_and_knows_what_it_cut():
    data = Sequences.of([np.full(10 + unit, unit) for unit in range(10)], failed=True)
    train, test, cut = hhsmm.train_test_split(data, 0.7, trim=True)
    trained, tested = (part.values[part.bounds[:-1], 0] for part in (train, test))
    assert sorted([*trained, *tested]) == list(range(10))
    assert (train.units, train.failed.all(), test.failed.any()) == (7, True, False)
    assert (test.lengths + cut == 10 + tested).all()
    assert not hhsmm.train_test_split(data)[2].any()
    with pytest.raises(ModelError, match="one side empty"):
        hhsmm.train_test_split(data, 1.0)
