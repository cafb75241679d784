import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

from faultlabel_models import ModelError
from faultlabel_models.hhsmm import (
    GaussianMixture,
    HybridModel,
    Sequences,
    Sojourn,
    decode,
    fit_em,
    future_states,
    smooth,
)
from tests.hhsmm.enumeration import all_paths, normal_states, path_chance, random_model, runs_of
from tests.shared import shared_file


def reference_model(given):
    laws = zip(given["semi"], given["gamma_shape"], given["gamma_scale"], strict=True)
    emission = GaussianMixture(
        np.repeat(np.arange(3), [len(weights) for weights in given["weights"]]),
        np.concatenate(given["weights"]),
        np.concatenate(given["means"])[:, None],
        np.concatenate(given["variances"])[:, None, None],
    )
    return HybridModel(
        np.array(given["init"]),
        np.array(given["transition"]),
        tuple(Sojourn("gamma", (a, b), given["M"]) if semi else None for semi, a, b in laws),
        emission,
    )


def test_every_reference_case_matches():
    cases = json.loads(shared_file("expected/hhsmm.json").read_text())["cases"]
    assert len(cases) >= 5
    for case in cases:
        model, data, exact = (
            reference_model(case["model"]),
            Sequences.of([case["x"]]),
            case["exact"],
        )
        posterior = smooth(model, data)
        assert posterior.log_likelihood == pytest.approx(exact["loglik"], abs=1e-10)
        assert_allclose(posterior.probabilities, exact["smoothed"], atol=1e-10)
        assert_allclose(posterior.moves, exact["expected_transitions"], atol=1e-10)
        path, score = decode(model, data)
        assert (path + 1).tolist() == exact["viterbi_path"]
        assert score == pytest.approx(exact["viterbi_logprob"], abs=1e-10)
        for state, law in enumerate(model.sojourns):
            if law:
                completed, censored = posterior.completed[state], posterior.censored[state]
                ours = {
                    "completed_sojourn_counts": completed,
                    "censored_sojourn_counts": censored,
                    "eta": law.expected_lengths(completed, censored),
                }
                for name, counts in ours.items():
                    theirs = np.array(exact[name])[: law.longest, state]
                    assert_allclose(counts[: len(theirs)], theirs, atol=1e-10)
        stepped = fit_em(model, data, iterations=1).model
        assert_allclose(stepped.transition, exact["one_step_transition"], atol=1e-10)
        for name, ours in [
            ("weights", stepped.emission.weights),
            ("means", stepped.emission.means),
            ("variances", stepped.emission.covariances),
        ]:
            assert_allclose(ours.ravel(), np.concatenate(exact[f"one_step_{name}"]), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(32))
def test_random_models_match_enumeration(seed):
    random = np.random.default_rng(seed)
    wearing, mortal = bool(seed & 1), bool(seed & 2)
    # With tiny variances, rows tell states apart by far more than a float can hold.
    model = random_model(random, wearing=wearing, mortal=mortal, variance=1e-3 if seed & 4 else 1)
    if seed & 4:
        laws = tuple(law and replace(law, overstay=3.0) for law in model.sojourns)
        model = replace(model, sojourns=laws)
    units = [random.normal(0, 2, (rows, 1)) for rows in (6, 1, 4)]
    failed = [mortal, False, False]
    total, best, probabilities, best_path = 0, 0, [], []
    moves, stays = np.zeros((3, 3)), np.zeros((2, 3, 7))
    for values, has_failed in zip(units, failed, strict=True):
        paths, scores = all_paths(model, values, has_failed)
        total, best = total + logsumexp(scores), best + scores.max()
        best_path += paths[scores.argmax()].tolist()
        probabilities.append(np.einsum("p,pts->ts", softmax(scores), np.eye(3)[paths]))
        for path, chance in zip(paths, softmax(scores), strict=True):
            np.add.at(moves, (path[:-1], path[1:]), chance)
            runs = runs_of(path)
            for at, (state, length) in enumerate(runs):
                if law := model.sojourns[state]:
                    cut_off = at == len(runs) - 1 and not has_failed
                    stays[int(cut_off), state, min(length, len(law.chances)) - 1] += chance
    moves[np.diag([law is not None for law in model.sojourns])] = 0

    data = Sequences.of(units, failed)
    posterior, (path, score) = smooth(model, data), decode(model, data)
    assert posterior.log_likelihood == pytest.approx(total, abs=1e-8)
    assert_allclose(posterior.probabilities, np.concatenate(probabilities), atol=1e-9)
    assert_allclose(posterior.moves, moves, atol=1e-9)
    ages = posterior.completed.shape[1]
    assert_allclose([posterior.completed, posterior.censored], stays[:, :, :ages], atol=1e-9)
    assert score == pytest.approx(best, abs=1e-8)
    assert path.tolist() == best_path


@pytest.mark.parametrize("seed", range(4))
def test_future_states_match_enumeration(seed):
    random = np.random.default_rng(seed)
    model = random_model(random, mortal=seed > 1)
    values = random.normal(0, 2, (3, 1))
    evidence = logsumexp(all_paths(model, values)[1])
    future = future_states(model, Sequences.of([values + 1, values]), 3)[1]
    for step in range(3):
        paths, scores = all_paths(model, np.vstack([values, np.full((step + 1, 1), np.nan)]))
        assert_allclose(
            future[step], np.bincount(paths[:, -1], np.exp(scores - evidence)), atol=1e-8
        )


def test_a_stay_may_outlast_the_longest_only_with_an_overstay():
    law = Sojourn("gamma", (3, 1), 5)
    swap = np.array([[0.0, 1], [1, 0]])
    data = Sequences.of([np.append(np.zeros(30), 9)])
    strict = HybridModel(np.array([1.0, 0]), swap, (law, law), normal_states([0, 9]))
    lenient = replace(strict, sojourns=(replace(law, overstay=4.0), law))
    assert max(length for _, length in runs_of(decode(strict, data)[0])) == 5
    path, score = decode(lenient, data)
    assert runs_of(path) == [(0, 30), (1, 1)]
    assert score == pytest.approx(
        np.log(path_chance(lenient, path, False)) - 15.5 * np.log(2 * np.pi)
    )


def test_an_impossible_sequence_is_named():
    model = HybridModel(np.ones(1), np.ones((1, 1)), (None,), normal_states([0]))
    for function in (smooth, decode):
        with pytest.raises(ModelError, match="sequence 2"):
            function(model, Sequences.of([[0.0], [0.0]], failed=[False, True]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": np.array([0.5, 0.2])}, "add up to 1"),
        ({"transition": np.ones((2, 2))}, "at most 1"),
        ({"sojourns": (None,)}, "agree in size"),
        ({"sojourns": (Sojourn("gamma", (1, 1), 3), None)}, "cannot follow itself"),
        ({"emission": normal_states([0, 1, 2])}, "each row and state"),
        ({"emission": normal_states([[0, 0], [1, 1]])}, "2 sensors"),
        ({"emission": normal_states([0, 1], variance=0)}, "positive definite"),
    ],
)
def test_a_bad_model_is_refused(change, message):
    model = HybridModel(np.ones(2) / 2, np.ones((2, 2)) / 2, (None, None), normal_states([0, 1]))
    with pytest.raises(ModelError, match=message):
        smooth(replace(model, **change), Sequences.of([[0.0, 1.0]]))
