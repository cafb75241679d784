from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from faultlabel_models import ModelError, SensorTable, get_backend
from faultlabel_models.hhsmm import Sequences
from faultlabel_models.hhsmm.life.curves import WearCurves, _filter, _log_life
from faultlabel_models.hhsmm.preparing.wear import drift_floor

BACKEND = get_backend("hhsmm")
WEAR, DRIFT = np.array([1, 1, -1, 1, 0.5, 0]), np.array([0, 0, 0, 0, 1, 1])


def engines(units, seed):
    """Each starts somewhat worn, wears ever faster, and drifts in a way of its own."""
    random, lives = np.random.default_rng(seed), []
    for length in np.exp(random.normal(4.4, 0.25, units)).astype(int):
        progress = np.expm1(4 * np.linspace(0, 1, length)) / np.expm1(4)
        start = random.uniform(0, 2)
        wear, drift = start + (8 - start) * progress, random.normal(0, 12) * progress
        lives.append(random.normal(np.outer(wear, WEAR) + np.outer(drift, DRIFT)))
    rows = Sequences.of(lives, failed=True)
    table = SensorTable(rows.unit, rows.age + 1.0, rows.values, tuple("abcdef"))
    return table, rows, rows.lengths[rows.unit] - 1 - rows.age


def rmse(estimate, truth):
    return np.sqrt(np.mean((estimate - truth) ** 2))


@pytest.fixture(scope="module")
def curves():
    return WearCurves.learnt(engines(40, 1)[1])


@pytest.mark.slow
def test_smooth_wear_is_followed_within_the_stages():
    fitted = BACKEND.fit(engines(32, 1)[0], {"left_to_right": True, "states": 4})
    parameters = fitted.parameters
    assert parameters["life"]["curves"]
    table, rows, truth = engines(60, 2)
    life = BACKEND.predict(table, parameters).tables["rul"]
    as_in_format_1 = {k: v for k, v in parameters["life"].items() if k != "curves"}
    stages = BACKEND.predict(table, parameters | {"life": as_in_format_1}).tables["rul"]
    late = truth < rows.age
    by_age = (rows.lengths.mean() - 1 - rows.age).clip(0)
    assert rmse(life.rul[late], truth[late]) < 0.85 * rmse(stages.rul[late], truth[late])
    assert rmse(stages.rul[late], truth[late]) < 0.4 * rmse(by_age[late], truth[late])
    assert np.mean((life.low <= truth) & (truth <= life.high)) > 0.9
    assert np.mean(life.high - life.low) < np.mean(stages.high - stages.low)
    part = np.flatnonzero((table.unit == 7) & (table.time < 40))
    alone = BACKEND.predict(table.take(part), parameters).tables["rul"]
    assert_allclose(alone.iloc[:, 1:], life.iloc[part, 1:], rtol=1e-6)

    swinging = table.values + 5 * np.outer(np.sin(table.time) * (table.unit == 3), WEAR)
    strange = [
        BACKEND.predict(replace(table, values=swinging), parameters | {"life": own}).tables["rul"]
        for own in (parameters["life"], as_in_format_1)
    ]
    unlike = (table.unit == 3) & (table.time > 40)
    assert_allclose(strange[0][unlike], strange[1][unlike])

    parameters["life"]["curves"]["axes"].pop()
    with pytest.raises(ModelError, match=r"damaged \(life.curves"):
        BACKEND.predict(table, parameters)


def test_the_filter_gives_the_likelihood_of_the_joint_normal_law():
    random = np.random.default_rng(0)
    mean, variations = random.normal(size=(6, 2)), random.normal(size=(6, 2, 3))
    along, weights = random.normal(mean), random.uniform(0.3, 1, (6, 2))
    weights[2, 1] = 0
    misfit, before = np.empty(12), np.vstack([weights[:2], np.ones((4, 2))])
    both = np.vstack([along, along]), np.vstack([before, weights]), np.array([0, 6, 12])
    _filter(*both, mean, variations, misfit)
    for steps in range(1, 7):
        seen = (weights > 0) & (np.arange(6)[:, None] < steps)
        noise = np.diag(1 / weights[seen])
        law = stats.multivariate_normal(mean[seen], variations[seen] @ variations[seen].T + noise)
        constant = np.log(2 * np.pi / weights[seen]).sum()
        assert misfit[5 + steps] + constant == pytest.approx(-2 * law.logpdf(along[seen]))


def test_running_units_lengthen_the_expected_life():
    lives = np.exp(np.random.default_rng(0).normal(5, 0.3, 60)).astype(int)
    rows = Sequences.of([np.zeros(min(life, 160)) for life in lives], (lives <= 160).tolist())
    logs = stats.CensoredData.right_censored(np.log(rows.lengths), ~rows.failed)
    assert_allclose(_log_life(rows), stats.norm.fit(logs), atol=1e-3)


@pytest.mark.parametrize("lost", ["cells", "rows", "sensor"])
def test_gaps_cost_little(curves, lost):
    _, rows, truth = engines(30, 3)
    chance = np.random.default_rng(0).random(rows.values.shape)
    gaps = {"cells": chance < 0.2, "rows": chance[:, :1] < 0.3, "sensor": np.arange(6) == 0}[lost]
    whole = curves.life(rows.values, rows.bounds)
    life = curves.life(np.where(gaps, np.nan, rows.values), rows.bounds)
    assert rmse(life[:, 0], truth) < 1.15 * rmse(whole[:, 0], truth)
    assert np.mean((life[:, 1] <= truth) & (truth <= life[:, 2])) > 0.88


def test_the_curves_have_no_say_on_a_unit_unlike_the_fleet(curves):
    noise = np.random.default_rng(0).normal(size=(900, 6))
    ageless = curves.life(noise + WEAR, np.array([0, 900]))
    assert np.isfinite(ageless[:80]).all() and np.isnan(ageless[500:]).all()
    swinging = noise[:60] + 5 * np.outer(np.sin(np.arange(60)), WEAR)
    assert np.isnan(curves.life(swinging, np.array([0, 60]))[30:]).all()


def test_few_lives_or_no_wear_give_no_curves():
    rows = engines(12, 1)[1]
    assert WearCurves.learnt(rows.take(np.arange(7))) is None
    noise = np.random.default_rng(0).normal(size=rows.values.shape)
    assert WearCurves.learnt(replace(rows, values=noise)) is None


@pytest.mark.parametrize("length", [50, 200])
def test_a_level_of_the_units_own_counts_once_however_long_it_is_seen(length):
    random = np.random.default_rng(0)
    own = random.normal(0, 3, 40)
    units = [
        random.normal(np.column_stack([np.linspace(0, 9, length), np.full(length, level)]))
        for level in own
    ]
    floor = drift_floor(Sequences.of(units, failed=True))
    assert floor[1, 1] / length == pytest.approx(own.var(), rel=0.05)
    assert floor[0, 0] < 0.01 * floor[1, 1]
