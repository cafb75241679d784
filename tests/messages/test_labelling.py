import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from faultlabel_models import UNKNOWN, ModelError
from faultlabel_models.messages import novelty
from faultlabel_models.messages.compositions import segment_counts
from faultlabel_models.messages.dictionary import Dictionary
from faultlabel_models.messages.ship import ship_compositions
from faultlabel_models.messages.simulate import Timing, simulate
from faultlabel_models.messages.timeline import encode
from tests.contract import check_result
from tests.messages.logs import make_log, matched_share, row_states


@pytest.fixture(scope="module")
def parameters(fitted):
    return json.loads(json.dumps(fitted.parameters))


@pytest.fixture(scope="module")
def with_new_state(backend, parameters):
    compositions = ship_compositions().loc[[1, 2, 6, 7, 5]]
    busy = Timing(rates=((6.0, 30 / 3600), (20.0, 0.3)))
    log, truth = simulate(100, compositions=compositions, timing=busy, seed=8)
    return log, truth, backend.predict(log, parameters)


def test_predict_repeats_the_fit(backend, simulated, fitted, parameters):
    result = backend.predict(simulated[0], parameters)
    check_result(result, simulated[0], fitted=False)
    assert (row_states(result) == row_states(fitted)).mean() > 0.98
    assert result.parameters["counts"] == parameters["counts"]
    differences = (result.tables["breaks"] - fitted.tables["breaks"]).abs().mean()
    assert differences.max() < 0.02


def test_predict_matches_types_by_name(backend, four_states, parameters):
    log, truth = simulate(100, compositions=four_states, seed=6)
    last = len(log.type_names) - 1
    reversed_codes = replace(log, type=last - log.type, type_names=log.type_names[::-1])
    states = row_states(backend.predict(reversed_codes, parameters))
    assert matched_share(truth.state, states) > 0.96
    assert (states == row_states(backend.predict(log, parameters))).all()


def test_a_state_that_the_dictionary_lacks_is_unknown(with_new_state):
    _, truth, result = with_new_state
    unknown = row_states(result) == UNKNOWN
    assert unknown[truth.state == 5].mean() > 0.9
    assert unknown[truth.state != 5].mean() < 0.02
    assert result.probabilities[unknown].sum(axis=1).mean() < 0.1


def test_unseen_types_are_unknown_alone_but_not_in_known_company(backend, parameters):
    routine = ["Inverter run command", "Exciter stop command"] * 4
    log = make_log([*range(9), 1e6], [*routine[:4], "Odd", *routine[4:], "Stranger"])
    result = backend.predict(log, parameters)
    assert list(row_states(result)) == [1] * 9 + [UNKNOWN]
    assert "never seen 2" in result.diagnostics["notes"][0]


def test_a_tail_is_labelled_as_in_the_whole_log(backend, simulated, parameters):
    log = simulated[0]
    whole = row_states(backend.predict(log, parameters))
    closed = np.flatnonzero(np.diff(log.time) > parameters["closing_silence"]) + 1
    assert len(closed) > 40
    assert (simulated[1].breaks_before[closed] > 0).mean() > 0.98
    pieces = np.split(np.arange(len(log)), closed)
    tails = np.concatenate([row_states(backend.predict(log.take(p), parameters)) for p in pieces])
    assert (tails == whole).mean() > 0.99


def test_estimate_teaches_predict_a_new_state(backend, parameters, with_new_state):
    log, truth, first = with_new_state
    state = np.where(first.segments.state == UNKNOWN, 5, first.segments.state)
    grouped = backend.estimate(log, replace(first.segments, state=state), parameters)
    check_result(grouped, log, fitted=False)
    assert grouped.states == 5
    assert list(grouped.segments.state) == list(state)
    again = row_states(backend.predict(log, json.loads(json.dumps(grouped.parameters))))
    assert (again[truth.state == 5] == 5).mean() > 0.95


def test_estimate_leaves_a_state_without_segments_alone(backend, simulated, fitted, parameters):
    state = np.where(fitted.segments.state == 2, UNKNOWN, fitted.segments.state)
    result = backend.estimate(simulated[0], replace(fitted.segments, state=state), parameters)
    assert result.parameters["counts"][1] == parameters["counts"][1]
    assert sum(result.parameters["counts"][0]) == (row_states(fitted) == 1).sum()
    assert not result.probabilities[row_states(fitted) == 2].any()


@pytest.mark.parametrize(
    "damage",
    [{"counts": [[1.0]]}, {"rhythm": {}}, {"resolution": 0}, {"idle_share": [0.5]}, {"types": 3}],
)
def test_damaged_parameters_are_refused(backend, simulated, parameters, damage):
    with pytest.raises(ModelError, match="damaged"):
        backend.predict(simulated[0], parameters | damage)


def test_a_known_stretch_is_cut_off_an_unknown_one_where_enumeration_says(parameters):
    dictionary = Dictionary.read(parameters)
    types, rng = len(dictionary.types), np.random.default_rng(2)
    known, _ = novelty.open_compositions(dictionary, types)
    rare = np.argsort(dictionary.counts.sum(axis=1))[:3]
    messages = np.append(rng.choice(types, 30, p=known[:, 1]), rng.choice(rare, 20))

    def score(cut):
        counts = segment_counts(messages, np.array([0, cut, len(messages)]), types)
        as_known = logsumexp(counts @ np.log(known) + np.log(dictionary.shares), axis=1)
        as_new = as_known[1] + novelty._log_odds_of_new(counts, dictionary)[1]
        return as_new + (as_known[0] + dictionary.slack * cut if cut else 0)

    best = max(range(len(messages)), key=score)
    assert abs(best - 30) <= 2
    for order, expected in ((messages, best), (messages[::-1], len(messages) - best)):
        log = make_log(range(len(order)), [dictionary.types[at] for at in order])
        line = encode(log, (), dictionary.types, 1.0).line
        whole, breaks = np.array([0, len(order)]), np.full(len(order) + 1, 0.01)
        ends = novelty.known_ends(line, whole, np.array([True]), breaks, dictionary, types)
        assert list(ends) == [expected]
