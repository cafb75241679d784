from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from faultlabel_models import ModelError
from faultlabel_models.hhsmm import HybridModel, Sequences, Sojourn, remaining_life
from faultlabel_models.hhsmm.life.calibration import calibrate
from faultlabel_models.hhsmm.life.frailty import frailty_models, measure_frailty
from faultlabel_models.hhsmm.life.remaining import stretched
from tests.hhsmm.enumeration import all_paths, normal_states, random_model, runs_of, stay_chance

RULES = ["posterior", "smoothing_mean", "smoothing_max", "viterbi_mean", "viterbi_max"]
STEPS = 150


def life_after(model, state, age):
    """The chances of 0, 1, ... more rows, by following every way forward."""
    law, again = model.sojourns[state], model.transition[state, state]
    if again == 1:
        return np.eye(STEPS)[0]
    rest = np.array([stay_chance(law, age + more) if law else again**more for more in range(STEPS)])
    after = np.eye(STEPS)[0] * (1 - model.transition[state].sum())
    for later in range(state + 1, model.states):
        after[1:] += model.transition[state, later] * life_after(model, later, 1)[:-1]
    return np.convolve(rest / rest.sum(), after / after.sum())[:STEPS]


def wearing_model():
    laws = (Sojourn("gamma", (16, 2.5), 120), Sojourn("gamma", (16, 1.25), 60))
    return HybridModel(np.eye(2)[0], np.eye(2, k=1), laws, normal_states([0, 8]))


@pytest.mark.parametrize("seed", range(10))
def test_the_posterior_matches_enumeration(seed):
    random = np.random.default_rng(seed)
    model = random_model(random, wearing=True, mortal=seed % 2 == 0)
    values = random.normal(0, 1, (4, 1))
    life = remaining_life(model, Sequences.of([values]))
    for row in range(4):
        paths, scores = all_paths(model, values[: row + 1])
        chances = sum(
            chance * life_after(model, *runs_of(path)[-1])
            for path, chance in zip(paths, softmax(scores), strict=True)
            if chance > 0
        )
        mean, ends = chances @ np.arange(STEPS), np.searchsorted(chances.cumsum(), [0.025, 0.975])
        assert_allclose(
            life[row], [mean, min(ends[0], mean), max(ends[1], mean)], rtol=1e-3, atol=1e-6
        )


@pytest.mark.parametrize("rule", RULES)
def test_life_counts_down_and_ignores_other_units_and_later_rows(rule):
    unit = np.repeat([0.0, 8.0], [40, 15])
    life = remaining_life(wearing_model(), Sequences.of([unit]), rule=rule)
    assert (np.diff(life[:30, 0]) < -0.5).all()
    assert life[0, 0] == pytest.approx(60, abs=4)
    assert life[45, 0] == pytest.approx(14, abs=2)
    among_others = remaining_life(wearing_model(), Sequences.of([unit[30:], unit[:47]]), rule=rule)
    assert_allclose(among_others[25:], life[:47], atol=1e-6)


def test_the_papers_mean_rule_adds_up_means_and_deviations():
    life = remaining_life(wearing_model(), Sequences.of([np.zeros(10)]), rule="viterbi_mean")
    middle = 40.5 + 20.5 - 10
    assert_allclose(life[-1], middle + 1.96 * (10 + 5) * np.array([0, -1, 1]), atol=0.1)


def test_a_slow_unit_is_expected_to_stay_slow():
    fast, slow = (np.repeat([0.0, 8.0], [rows, 1]) for rows in (25, 60))
    data = Sequences.of([fast, slow])
    alike, paced = (
        remaining_life(wearing_model(), data, pace=pace)[[25, -1], 0] for pace in (0, 0.2)
    )
    assert alike[0] == pytest.approx(alike[1])
    assert paced[0] < alike[0] - 3 and paced[1] > alike[1] + 3


def test_frailty_is_measured_and_keeps_each_stays_mean_and_spread():
    random = np.random.default_rng(1)
    stays = random.gamma(30, random.lognormal(0, 0.2, (2000, 1)) * [3, 2, 1])
    assert measure_frailty(stays) == pytest.approx(0.2, abs=0.015)
    models, priors = frailty_models(wearing_model(), 0.2)
    mixed = priors @ np.array([model.stay_chances(0, 300) for model in models])
    lengths = np.arange(1, 301)
    assert mixed @ lengths == pytest.approx(40.5, abs=0.2)
    assert np.sqrt(mixed @ (lengths - 40.5) ** 2) == pytest.approx(10, abs=0.5)


def test_calibration_widens_a_narrow_interval_on_the_side_that_misses():
    truth = 100 + np.abs(np.random.default_rng(1).normal(0, 20, 4000))
    life = np.tile([100.0, 90, 110], (4000, 1))
    stretch, before = calibrate(life, truth)
    assert stretch[0] == 1 and before["coverage"] < 0.5
    assert np.mean(truth <= stretched(life, stretch)[:, 2]) == pytest.approx(0.975, abs=0.002)


def test_life_needs_a_left_to_right_model_and_a_known_rule():
    data = Sequences.of([[0.0]])
    with pytest.raises(ModelError, match="left-to-right"):
        remaining_life(replace(wearing_model(), transition=1 - np.eye(2)), data)
    with pytest.raises(ModelError, match="viterbi_mean"):
        remaining_life(wearing_model(), data, rule="mean")
