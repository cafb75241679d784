"""Against the values that rEMM 1.2.1 gives."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from faultlabel_models import UNKNOWN, SensorTable, get_backend
from faultlabel_models.emm import EMM, distances, score, transition_table
from faultlabel_models.emm.core.recluster import group_centres
from faultlabel_models.emm.settings import MEASURES
from tests.contract import check_result
from tests.shared import shared_file


@pytest.fixture(scope="module")
def expected():
    return json.loads(shared_file("expected/emm.json").read_text())


def read(name):
    return pd.read_csv(shared_file(f"data/sensors/emm/{name}.csv")).to_numpy(float)


def states_of(values):
    return [UNKNOWN if value is None else value for value in values]


def build(reference, points):
    settings = reference["settings"]
    model = EMM(settings["threshold"], settings["measure"], decay=settings["lambda"])
    assert model.centroids == settings["centroids"]
    assert_array_equal(model.update(points), states_of(reference["assignments"]))
    return model


def assert_same_model(model, reference):
    assert_array_equal(model.states, reference["states"])
    assert np.count_nonzero(model.chain.counts) == reference["n_transitions"]
    if reference["current_state"] in reference["states"]:  # rEMM may point at a merged state
        assert model.chain.current == reference["current_state"]
    for ours, key in [
        (model.centres, "centers"),
        (model.counts, "cluster_counts"),
        (model.thresholds, "thresholds"),
        (model.chain.counts, "transition_counts"),
        (model.chain.initial_counts, "initial_counts"),
    ]:
        assert_allclose(ours, np.array(reference[key], float), rtol=1e-10, err_msg=key)


@pytest.fixture
def traffic(expected):
    return build(expected["traffic"], read("EMMTraffic"))


@pytest.fixture
def sim(expected):
    return build(expected["sim"], read("EMMsim_train"))


@pytest.mark.parametrize("measure", MEASURES)
def test_distances(expected, measure):
    for probe in expected["distances"]:
        ours = distances(np.array(probe["point"], float), np.array(probe["center"], float), measure)
        assert_allclose(ours[0, 0], float(probe[measure] if probe[measure] is not None else "nan"))


def test_traffic(expected, traffic):
    reference, chain = expected["traffic"], traffic.chain
    assert len(traffic) == 7
    assert_same_model(traffic, reference)
    assert_allclose(chain.transition_matrix(prior=True), reference["transition_matrix_prior"])
    assert_allclose(chain.transition_matrix(), reference["transition_matrix_no_prior"])
    points = read("EMMTraffic")
    assert_allclose(distances(points, points, "eJaccard"), reference["distance_matrix"], atol=1e-14)


def test_forecasts(expected, traffic):
    reference = expected["traffic"]["predict_from_2"]
    for steps, key in enumerate(["n1", "n2", "true_P3", "true_P4"], 1):
        assert_allclose(traffic.chain.forecast(steps, 2), reference[key])
    assert_allclose(traffic.chain.forecast(2, 2, prior=True), reference["n2_prior"])
    assert traffic.chain.likeliest(2, 2) == reference["n2_state"]


EDITS = {
    "remove_cluster_3": lambda model: model.remove_states([3]),
    "remove_transition_5_2": lambda model: model.chain.remove_transitions([(5, 2)]),
    "merge_2_5": lambda model: model.merge([2, 5]),
    "remove_selftransitions": lambda model: model.chain.remove_self_transitions(),
    "fade_t2_lambda1": lambda model: model.fade(2, decay=1),
}


@pytest.mark.parametrize("edit", EDITS)
def test_edits(expected, traffic, edit):
    EDITS[edit](traffic)
    assert_same_model(traffic, expected["traffic"][edit])


def test_fading_and_pruning(expected):
    model = build(expected["traffic"]["fading_lambda1"], read("EMMTraffic"))
    assert_same_model(model, expected["traffic"]["fading_lambda1"])
    model.prune(0.1)
    assert_same_model(model, expected["traffic"]["fading_pruned"])
    reference = expected["sim"]["fading_lambda_0.05"]
    assert_same_model(build(reference, read("EMMsim_train")), reference)


def test_matching_and_the_transition_table(expected, sim):
    reference, points = expected["sim"], read("EMMsim_test")
    assert_same_model(sim, reference)
    for key, matching in [("exact", "exact"), ("nn", "nn"), ("x1.1", 1.1)]:
        assert_array_equal(
            sim.match(points, matching)[0], states_of(reference["test_clusters"][key])
        )
    assert_allclose(sim.match(points, "nn")[1], reference["test_clusters"]["nn_dist"])
    table = transition_table(sim, points)
    assert_array_equal(table.from_state, states_of(reference["transition_table"]["from"]))
    assert_array_equal(table.to_state, states_of(reference["transition_table"]["to"]))
    assert_allclose(table.probability, reference["transition_table"]["probability"])


def test_every_score(expected, sim):
    points = read("EMMsim_test")
    cases = [
        case
        for case in expected["sim"]["scores"]
        if case["method"] != "AIC" and not str(case["value"]).startswith("ERROR")
    ]
    assert len(cases) == 356
    for case in cases:
        ours = score(
            sim,
            points,
            case["method"],
            case["match"],
            prior=case["prior"],
            normalise=case["normalize"],
            initial=case["initial_transition"],
        )
        assert_allclose(ours, float(case["value"]), rtol=1e-9, err_msg=str(case))


def test_reclustering_is_best_at_four(expected, sim):
    points, scores = read("EMMsim_test"), {}
    for reference in expected["sim"]["recluster_hclust"]["by_k"]:
        k = reference["k"]
        assert_array_equal(
            group_centres(sim.centres, "euclidean", k, "average", 1) + 1, reference["cut"]
        )
        merged = sim.recluster(k)
        assert_same_model(merged, reference)
        assert_array_equal(merged.match(points)[0], states_of(reference["test_clusters"]))
        scores[k] = score(merged, points, "log_likelihood")
        assert_allclose(scores[k], reference["log_likelihood"])
        assert_allclose(
            score(merged, points, "log_likelihood", "nn"), reference["log_likelihood_nn"]
        )
    assert max(scores, key=scores.get) == 4


def test_derwent(expected):
    reference, points = expected["derwent"], read("Derwent_scaled")
    model = build(reference, points)
    assert len(model) == 20
    assert_same_model(model, reference)
    assert_array_equal(model.match(points)[0], states_of(reference["find_clusters_exact"]))
    model.prune(reference["rare_threshold"], transitions=False)
    assert_same_model(model, reference["pruned"])


def test_mollicutes(expected):
    reference = expected["mollicutes"]
    model = build(reference, read("Mollicutes16S") + 1)
    assert len(model) == 76
    assert_same_model(model, reference)
    chain = model.chain
    assert_allclose(chain.initial_probabilities(prior=True), reference["initial_transition_prior"])
    assert_allclose(chain.initial_probabilities(), reference["initial_transition_no_prior"])


@pytest.mark.parametrize(
    ("key", "name", "settings"),
    [
        ("traffic", "EMMTraffic", {"threshold": "0.2", "measure": "eJaccard"}),
        ("sim", "EMMsim_train", {"threshold": "0.1"}),
        ("derwent", "Derwent_scaled", {"threshold": "3", "measure": "Euclidean"}),
        ("derwent", "Derwent", {"threshold": "3", "scale": "true"}),
        ("mollicutes", "Mollicutes16S", {"threshold": "0.1", "measure": "kullback"}),
    ],
)
def test_the_backend_gives_the_same_states(expected, key, name, settings):
    values = read(name)
    rows, sensors = values.shape
    data = SensorTable(
        np.zeros(rows, int), np.arange(rows), values, tuple(map(str, range(sensors)))
    )
    result = get_backend("emm").fit(data, settings)
    check_result(result, data)
    ours, theirs = result.segments.row_states(rows), states_of(expected[key]["assignments"])
    assert result.states == expected[key]["n_states"]
    assert_array_equal(pd.factorize(ours)[0], pd.factorize(np.array(theirs))[0])
