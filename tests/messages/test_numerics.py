import importlib.util
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from faultlabel_models.common.convergence import effective_size, r_hat
from faultlabel_models.messages import losses
from faultlabel_models.messages.diagnostics import judge
from faultlabel_models.messages.sampler.relabelling import Labelled, relabel
from faultlabel_models.messages.search.hmm import Rhythm, smooth
from faultlabel_models.messages.settings import Relabelling
from faultlabel_models.messages.timeline import GAP_CLASSES, TIE, encode
from tests.messages.logs import make_log, row_states
from tests.shared import shared_file


def test_smoothing_matches_a_sum_over_all_paths():
    rng = np.random.default_rng(0)
    line = encode(make_log([0, 0, 3, 40, 1, 9], "abcacb", unit=[0, 0, 0, 0, 1, 1]), ()).line
    compositions, shares = rng.dirichlet(np.ones(3), 2).T, np.array([0.7, 0.3])
    rhythm = Rhythm(rng.random((2, GAP_CLASSES)), rng.random(GAP_CLASSES), np.array([9, 20]), 0.4)
    stay, leave, between, pace_shares, keeping = rhythm.transitions()

    weights, states, ends = [], [], []
    options = [None, *product(range(2), range(2))]  # go on, or begin with a pace and a state
    for path in product(*(options[1:] if edge else options for edge in line.edge[:-1])):
        weight, visited, pace, state = 1.0, [], 0, 0
        for block, step in enumerate(path):
            gap, types = line.gap_class[block], line.type[line.first[block] : line.first[block + 1]]
            if step is None:
                weight *= stay[pace, gap]
            else:
                kept = keeping * (step[1] == state) + (1 - keeping) * shares[step[1]]
                weight *= shares[step[1]] if line.edge[block] else between[gap] * kept
                pace, state = step
                weight *= pace_shares[pace] * leave[pace]
            weight *= compositions[types, state].prod() * stay[pace, TIE] ** (len(types) - 1)
            visited.append(state)
        weights.append(weight)
        states.append(visited)
        ends.append([step is not None for step in path])

    found = smooth(line, compositions, shares, rhythm)
    assert found.log_likelihood == pytest.approx(np.log(sum(weights)))
    assert found.states[:, 1] == pytest.approx(np.average(states, 0, weights), abs=1e-5)
    assert found.breaks[:-1] == pytest.approx(np.average(ends, 0, weights), abs=1e-5)
    assert found.counts.sum(axis=1) == pytest.approx([2, 2, 2], abs=1e-5)


@pytest.mark.parametrize("method", get_args(Relabelling))
@pytest.mark.parametrize("fixed", [0, 2])
def test_relabelling_undoes_shuffled_labels(method, fixed):
    rng = np.random.default_rng(1)
    truth = np.repeat(np.arange(5), 8)
    chances = np.stack([rng.dirichlet(0.3 + 4 * np.eye(5)[state], 60) for state in truth], axis=1)
    compositions = np.stack([rng.dirichlet(1 + 30 * row, 60) for row in np.eye(5, 9)], axis=2)
    shuffles = np.array([[*range(fixed), *fixed + rng.permutation(5 - fixed)] for _ in range(60)])
    chances = np.take_along_axis(chances, shuffles[:, None], axis=2)
    compositions = np.take_along_axis(compositions, shuffles[:, None], axis=2)
    draws = Labelled(chances.argmax(axis=2), chances, compositions, rng.random(60))
    poor_guide = np.where(rng.random(40) < 0.5, truth, rng.integers(0, 5, 40))
    assert (relabel(draws, method, poor_guide, fixed) == np.argsort(shuffles)).all()


def test_r_hat_and_effective_size_match_theory():
    noise = np.random.default_rng(2).normal(size=(4, 5000))
    sticky = lfilter([1], [1, -0.8], noise)
    assert effective_size(noise) == pytest.approx(20_000, rel=0.1)
    assert effective_size(sticky) == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)
    assert r_hat(sticky) < 1.01
    assert r_hat(noise + np.array([[0], [0], [1], [1]])) == pytest.approx(np.sqrt(1 + 2 / 7), 0.02)
    assert r_hat(np.ones((2, 10))) == 1


def test_the_verdict_names_the_states_in_doubt():
    good = {"segments": 9, "agreement": [0.99, 0.97], "found_again": 0.99, "sureness": 0.95}
    changes = [{}, {"agreement": [0.9, 0.5]}, {"found_again": 0.2}, {"segments": 1}]
    checks = [{**good, "state": state, **change} for state, change in enumerate(changes, 1)]
    judged = judge(checks, [{"r_hat": 1.0}])
    assert judged["verdict"].startswith("States 2 and 3 are uncertain")
    assert (judged["uncertain_states"], judged["rare_states"]) == ([2, 3], [4])
    assert judge(checks[:1], [{"r_hat": 1.0}])["verdict"].startswith("Stable")
    assert "may still shift" in judge(checks[:1], [{"r_hat": 1.5}])["verdict"]
    for convergence in ([{"r_hat": 1.0}], [{"r_hat": 1.5}]):
        assert "repeatable, not right" in judge(checks[:1], convergence)["verdict"]
        assert "stable" not in judge(checks[:1], convergence, alone=True)["verdict"].lower()


def test_losses_match_the_reference_scorer(fitted, simulated):
    specification = importlib.util.spec_from_file_location("score", shared_file("tools/score.py"))
    score = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(score)
    log, truth = simulated
    rows = pd.DataFrame(fitted.probabilities, columns=["p_1", "p_2", "p_3", "p_4"])
    rows = rows.assign(state=row_states(fitted), probability=rows.max(axis=1))
    expected, match = score.state_scores(pd.Series(truth.state), rows)
    gaps = pd.DataFrame({"timestamp": log.time, "breaks_before": truth.breaks_before})
    expected["F_B"] = score.break_loss(gaps, fitted.tables["breaks"])
    compositions = truth.compositions.set_axis([1, 2, 3, 4])
    expected["ShE"] = score.composition_loss(compositions, fitted.composition, match)
    for name, value in losses(fitted, truth).items():
        assert value == pytest.approx(expected[name], abs=1e-5)
