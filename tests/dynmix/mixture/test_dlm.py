import json

import numpy as np
import pytest

from faultlabel_models.dynmix.mixture.dlm import Dlm, PathPrior
from faultlabel_models.dynmix.mixture.groups import Pooled
from faultlabel_models.dynmix.settings import SHAPES
from tests.shared import shared_file


def pooled_filter(dlm, y, weights, variance, discount, first_variance):
    """`y` and `weights` are (steps, units)."""
    steps, units = y.shape
    step = np.repeat(np.arange(steps), units)
    pooled = Pooled.of_rows(y.reshape(-1, 1), step, weights.reshape(-1, 1), steps)
    observed, members = pooled.series([0])
    return dlm.filter_from(
        np.zeros(1), first_variance, observed, members / variance, np.array([discount])
    )


def stacked_smoother(dlm, y, weights, variance, discount, first_variance):
    """The textbook filter and smoother on all units at once, with explicit inverses."""
    size = len(dlm.design)
    mean, covariance = np.zeros(size), first_variance * np.eye(size)
    steps = []
    for values, weight, G, gap in zip(y, weights, dlm.evolution, dlm.gaps, strict=True):
        ahead, R = G @ mean, G @ covariance @ G.T / discount**gap
        seen = ~np.isnan(values)
        F = np.tile(dlm.design, (seen.sum(), 1))
        Q = F @ R @ F.T + np.diag(variance / weight[seen])
        gain = R @ F.T @ np.linalg.inv(Q)
        mean, covariance = ahead + gain @ (values[seen] - F @ ahead), R - gain @ Q @ gain.T
        steps.append((mean, covariance, ahead, R, G))
    means, covariances, with_next = [mean], [covariance], []
    for (m, C, *_), (*_, ahead, R, G) in zip(steps[-2::-1], steps[:0:-1], strict=True):
        B = C @ G.T @ np.linalg.inv(R)
        with_next.insert(0, B @ covariances[0])
        means.insert(0, m + B @ (means[0] - ahead))
        covariances.insert(0, C - B @ (R - covariances[0]) @ B.T)
    return np.array(means), np.array(covariances), np.array(with_next)


def random_case(shape):
    rng = np.random.default_rng(1)
    y = rng.normal(size=(14, 3)).cumsum(axis=0)
    y[4], y[7, 1] = np.nan, np.nan
    dlm = Dlm.of_shape(shape, rng.choice([1.0, 1.0, 3.0], 14), 7.0)
    return dlm, y, rng.uniform(0.2, 1, y.shape), 0.8, 0.85, 10.0


def test_reference_values():
    case = json.loads(shared_file("expected/dynmix.json").read_text())["dlm"]
    dlm = Dlm.of_shape("trend", np.ones(len(case["y"])), None)
    assert [dlm.design.tolist()] == case["F"] and dlm.evolution[0].tolist() == case["G"]
    y, weights = np.array(case["y"]), np.array(case["weights"])
    found = pooled_filter(dlm, y, weights, case["V"], case["discount"], case["C0"][0][0])
    np.testing.assert_allclose(found.means[0], case["filtered_mean"], atol=1e-9)
    np.testing.assert_allclose(found.covariances[0], case["filtered_cov"], atol=1e-9)
    np.testing.assert_allclose(found.smoothed_means()[0], case["smoothed_mean"], atol=1e-9)
    np.testing.assert_allclose(found.smoothed_covariances()[0], case["smoothed_cov"], atol=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_pooling_gives_what_stacking_does(shape):
    means, covariances, _ = stacked_smoother(*random_case(shape))
    found = pooled_filter(*random_case(shape))
    np.testing.assert_allclose(found.smoothed_means()[0], means, atol=1e-7)
    np.testing.assert_allclose(found.smoothed_covariances()[0], covariances, atol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_drawn_paths_have_the_joint_posterior_of_the_discount_model(shape):
    dlm, y, weights, variance, discount, _ = random_case(shape)
    case = dlm, y, weights, variance, discount, 5.0
    means, covariances, with_next = stacked_smoother(*case)
    innovations = pooled_filter(*case).as_prior(np.ones(1)).innovations
    innovations[0, 0] = 5.0 * dlm.evolution[0] @ dlm.evolution[0].T / discount ** dlm.gaps[0]
    copies, total = 10_000, (weights * ~np.isnan(y)).sum(axis=1)
    observed = np.nansum(weights * y, axis=1) / np.maximum(total, 1e-9)
    prior = PathPrior(dlm, np.zeros(copies), np.repeat(innovations, copies, axis=0))
    many = (np.tile(each, (copies, 1)) for each in (observed, total / variance))
    errors = prior.draw(*many, np.random.default_rng(0)) - means @ dlm.design
    scale = np.sqrt(covariances @ dlm.design @ dlm.design)
    errors /= scale
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=0.04)
    np.testing.assert_allclose(errors.var(axis=0), 1, atol=0.06)
    correlations = with_next @ dlm.design @ dlm.design / scale[1:] / scale[:-1]
    np.testing.assert_allclose(
        (errors[:, 1:] * errors[:, :-1]).mean(axis=0), correlations, atol=0.06
    )


def test_a_season_is_carried_across_missing_steps():
    time = np.delete(np.arange(80.0), range(30, 45))
    signal = 3 + np.sin(2 * np.pi * time / 12) + 0.5 * np.cos(4 * np.pi * time / 12)
    seen = (time < 50) | (time > 60)
    dlm = Dlm.of_shape("seasonal", np.diff(time, prepend=-1), 12.0)
    found = dlm.filter((signal * seen)[None], seen[None].astype(float), np.array([0.9]))
    np.testing.assert_allclose(found.smoothed_means()[0] @ dlm.design, signal, atol=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_long_silence_does_not_overflow(shape):
    observed, precision = np.zeros((2, 1, 5000))
    observed[0, -20:], precision[0, :20], precision[0, -20:] = 4, 1, 1
    dlm = Dlm.of_shape(shape, np.ones(5000), 12.0)
    found = dlm.filter(observed, precision, np.array([0.5]))
    assert np.isfinite(found.smoothed_covariances()).all()
    assert found.smoothed_means()[0, -1] @ dlm.design == pytest.approx(4, abs=0.01)
