from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.dynmix_fleets import error, row_states
from faultlabel_models.common.convergence import r_hat
from faultlabel_models.dynmix import BACKEND
from faultlabel_models.dynmix.fitting.gibbs import LabelOrder
from faultlabel_models.dynmix.mixture.groups import Groups
from faultlabel_models.dynmix.simulate import simulate_fleet
from tests.contract import check_result

GIBBS = {"states": 2, "restarts": 2, "method": "gibbs", "draws": 200}


@pytest.mark.slow
@pytest.mark.parametrize("mixture", ["dynamic", "static", "independent"])
def test_the_sampler_agrees_with_the_point_estimate(mixture):
    data, truth = simulate_fleet(21, switches=0 if mixture == "static" else 2)
    drawn = BACKEND.fit(data, {**GIBBS, "mixture": mixture})
    point = BACKEND.fit(data, {"states": 2, "mixture": mixture})
    check_result(drawn, data)
    assert error(drawn, truth) < 0.01 and (row_states(drawn) == row_states(point)).mean() > 0.995
    assert np.abs(drawn.probabilities - point.probabilities).mean() < 0.01
    paths = drawn.tables["paths"], point.tables["paths"]
    np.testing.assert_allclose(paths[0]["mean"], paths[1]["mean"], atol=0.1)
    widths = [(path["mean_high"] - path["mean_low"]).mean() for path in paths]
    assert widths[0] == pytest.approx(widths[1], rel=0.1)
    assert drawn.diagnostics["r_hat"] < 1.1


@pytest.mark.slow
def test_one_constant_group_has_the_textbook_posterior():
    data, _ = simulate_fleet(6, 10, groups=1)
    values = 3 * data.values[:, 0]
    settings = {**GIBBS, "states": 1, "path_discount": 1, "draws": 2000}
    result = BACKEND.fit(replace(data, values=values[:, None]), settings)
    path = result.tables["paths"].iloc[0]
    assert path["mean"] == pytest.approx(values.mean(), abs=0.05)
    assert path["mean_high"] - path["mean"] == pytest.approx(1.96 * stats.sem(values), rel=0.06)
    variance = result.parameters["groups"][0]["variances"][0]
    assert variance == pytest.approx(values.var() * 60 / 57, rel=0.03)


def test_the_seed_fixes_the_draws():
    data, _ = simulate_fleet(8, 20)
    first, again, other = (BACKEND.fit(data, {**GIBBS, "draws": 20}, seed=s) for s in (1, 1, 2))
    assert first.parameters == again.parameters != other.parameters


def test_swapped_labels_are_restored_by_the_level_where_the_groups_differ_most():
    paths = np.array([[[0.0, 9.0]], [[0.1, 0.0]], [[0.2, 5.0]], [[0.3, 20.0]]])
    ones = np.ones(paths.shape)
    groups = Groups(("level",) * 3 + ("trend",), paths, ones, ones, ones[..., 0], ones[..., 0])
    order = LabelOrder.clearest(groups)
    swapped = groups.take(np.array([2, 0, 1, 3]))
    assert order.step == 1
    np.testing.assert_array_equal(swapped.take(order.restoring(swapped)).paths, paths)
    other_shape_below = replace(groups, paths=paths * np.array([1, 1, 1, -1])[:, None, None])
    assert list(order.restoring(other_shape_below)) == [0, 1, 2, 3]


def test_r_hat_tells_a_drifting_chain():
    noise = np.random.default_rng(0).normal(size=(1, 1000))
    assert r_hat(noise) < 1.02 and r_hat(noise + np.linspace(0, 3, 1000)) > 1.1
