"""Each step of the method against an independent answer."""

import json
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from faultlabel_models import ModelError, SensorTable
from faultlabel_models.ticc import simulate, toeplitz_graphical_lasso
from faultlabel_models.ticc.em import Clustering, dense_state, sparse_state
from faultlabel_models.ticc.glasso import from_blocks, to_blocks
from faultlabel_models.ticc.network import Link, betweenness, links
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.windows import Gaussian, Windows
from tests.shared import shared_file


def windows_of(data, width, noise=0.0):
    scaling = Scaling.of(data)
    readings, level = Readings.of(data, scaling), np.full(len(scaling.names), noise)
    return readings, Windows.of(readings, width, level, level, level)


def random_covariance(rng, size):
    return np.cov(rng.normal(size=(size, size)) @ rng.normal(size=(size, 4 * size)))


def test_admm_matches_the_converged_solutions():
    expected = json.loads(shared_file("expected/ticc.json").read_text())
    for case in expected["cases"]:
        solution = toeplitz_graphical_lasso(np.array(expected["S"]), 3, case["lam"], tolerance=1e-9)
        assert solution.converged
        np.testing.assert_allclose(solution.precision, case["theta_converged"], atol=1e-6)
        assert ((solution.precision == 0) == (np.array(case["theta_converged"]) == 0)).all()


@pytest.mark.parametrize("seed", range(3))
def test_admm_matches_a_general_optimiser_with_a_matrix_lambda(seed):
    rng = np.random.default_rng(seed)
    covariance, penalty = random_covariance(rng, 4) + np.eye(4), rng.uniform(0, 0.5, (4, 4))

    def objective(free):
        blocks = np.array([[free[:2], free[1:3]], [free[3:5], free[5:]]])
        theta = from_blocks(blocks)
        if (spectrum := np.linalg.eigvalsh(theta))[0] <= 0:
            return 1e6
        return -np.log(spectrum).sum() + (covariance * theta + penalty * np.abs(theta)).sum()

    found = toeplitz_graphical_lasso(covariance, 2, penalty).precision
    blocks = to_blocks(found, 2)
    assert (from_blocks(blocks) == found).all()
    ours = np.concatenate([blocks[0][[0, 0, 1], [0, 1, 1]], blocks[1].ravel()])
    for start in (ours, np.array([0.2, 0, 0.2, 0, 0, 0, 0])):
        assert objective(ours) <= minimize(objective, start, method="Nelder-Mead").fun + 1e-7


def test_admm_without_a_penalty_or_a_window_inverts_whatever_the_units():
    units = np.array([1e-3, 1, 1e4])
    covariance = random_covariance(np.random.default_rng(0), 3) * np.outer(units, units)
    found = toeplitz_graphical_lasso(covariance, 1, 0.0).precision
    np.testing.assert_allclose(found, np.linalg.inv(covariance), rtol=1e-4)


def test_admm_stopped_early_says_so_and_stays_positive_definite():
    solution = toeplitz_graphical_lasso(
        np.ones((6, 6)) + 1e-9 * np.eye(6), 2, 0.0, max_iterations=3
    )
    assert not solution.converged
    assert np.linalg.eigvalsh(solution.precision)[0] > 0


@pytest.mark.parametrize(("window", "sparsity"), [(3, 0.1), (2, -1.0), (2, np.ones((2, 2)))])
def test_admm_refuses_shapes_that_do_not_fit(window, sparsity):
    with pytest.raises(ModelError, match="must be"):
        toeplitz_graphical_lasso(np.eye(4), window, sparsity)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_costs_are_the_density_of_the_cells_in_the_unit_that_have_readings(width):
    rng = np.random.default_rng(width)
    values, unit = rng.uniform(size=(40, 2)), np.repeat([0, 1], 20)
    values[20:, 1] = np.nan
    readings, windows = windows_of(SensorTable(unit, np.arange(40.0), values, ("a", "b")), width)
    state = Gaussian(rng.normal(size=2 * width), random_covariance(rng, 2 * width))
    for row, cost in enumerate(windows.costs([state])[0]):
        rows = row - width // 2 + np.arange(width)
        inside = (rows >= 0) & (rows < 40) & (unit[rows % 40] == unit[row])
        seen = (inside[:, None] & np.isfinite(values[rows % 40])).ravel()
        marginal = multivariate_normal(state.mean[seen], state.covariance[np.ix_(seen, seen)])
        expected = -marginal.logpdf(readings.values[rows % 40].ravel()[seen])
        assert cost == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("width", [1, 2, 5])
def test_the_toeplitz_shortcut_gives_the_same_costs(width):
    data, truth = simulate((1,), segment_rows=6000, window=width)
    windows, precision = windows_of(data, width, 0.01)[1], truth.precisions[0]
    plain = Gaussian(np.random.default_rng(0).normal(size=5 * width), np.linalg.inv(precision))
    quick = Gaussian(plain.mean, plain.covariance, toeplitz=precision)
    np.testing.assert_allclose(windows.costs([quick]), windows.costs([plain]), rtol=1e-4)


def test_moments_are_those_of_the_stacked_windows():
    data, _ = simulate((1,), segment_rows=3000)
    readings, windows = windows_of(data, 3)
    members = (np.arange(3000) % 3 == 1) & windows.observed.all(axis=1)[windows.pattern]
    stacked = [readings.values[row - 1 : row + 2].ravel() for row in np.flatnonzero(members)]
    count, moments = windows.moments(members, None)
    assert count == len(stacked)
    np.testing.assert_allclose(moments.mean, np.mean(stacked, axis=0), atol=1e-6)
    np.testing.assert_allclose(moments.covariance, np.cov(stacked, rowvar=False, ddof=0), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sparsity", ["dense", None, 0.1])
def test_em_never_raises_the_objective(seed, sparsity):
    data, _ = simulate((1, 2, 3, 1), segment_rows=120, sensors=3, window=3, seed=seed)
    data.values[200:260, 0] = np.nan
    fitter = dense_state if sparsity == "dense" else partial(sparse_state, sparsity=sparsity)
    labels = np.random.default_rng(seed).integers(4, size=48).repeat(10)
    clustering = Clustering(windows_of(data, 3, 0.01)[1], labels, 4.0, fitter)
    clustering.run(25)
    assert len(clustering.trace) > 2
    assert (np.diff(clustering.trace) <= 1e-3).all()


def test_links_and_betweenness_of_a_chain():
    precision = np.array([[2, -1, 0], [-1, 2, 0.5], [0, 0.5, 2]])
    assert [link[:3] for link in links(precision, 1)] == [(0, 1, 0), (1, 2, 0)]
    assert links(precision, 1)[1].strength == pytest.approx(-0.25)
    assert betweenness(precision, 1).tolist() == [0, 1, 0]


def test_a_lagged_link_points_from_the_earlier_sensor():
    # Cells: a and b one row earlier, then a and b now.
    precision = np.eye(4)
    precision[0, 3] = precision[3, 0] = -0.5
    assert links(precision, 2) == [Link(source=0, target=1, lag=1, strength=0.5)]
