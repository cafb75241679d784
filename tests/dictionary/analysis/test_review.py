"""The review queue, similarity and search."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from faultlabel.dictionary.analysis.review import review_queue
from faultlabel.dictionary.analysis.search import search
from faultlabel.dictionary.analysis.similarity import (
    similar_segments,
    similar_states,
    typical_segments,
)
from faultlabel.dictionary.labelled import correction_of
from faultlabel.workspace.edits import Label
from faultlabel_models import UNKNOWN
from tests.dictionary.builders import episodes, labelled, log, sensors

KINDS = ["run", "cool", "run", "door", "cool", "volt"]
LOG = episodes(KINDS, pause=20 * 86_400)  # 4 and 24 January, 13 February, 5 and 25 March, 14 April
STATES = [1, 2, 1, 3, 2, UNKNOWN]
CHANCES = [[1, 0, 0], [0, 0.8, 0.2], [0.6, 0.4, 0], [0, 0.01, 0.99], [0, 1, 0], [0, 0, 0]]


def summary(items):
    return [(item.kind, item.state, item.segment, item.other) for item in items]


def test_the_queue_goes_by_the_rows_in_doubt_and_says_why():
    run = labelled(LOG, STATES, names={2: "cooling"}, probabilities=CHANCES)
    items = review_queue(run, 10)
    assert [(item.kind, item.state) for item in items[:1]] == [("name", 1)]
    assert {(item.kind, item.state) for item in items[1:3]} == {("name", 3), ("unknown", UNKNOWN)}
    assert summary(items[3:]) == [("uncertain", 1, 2, 2), ("uncertain", 2, 1, 3)]
    assert items[3].reason == "It is state 1 by 60%, but may be “cooling” (40%)."
    assert review_queue(run, 3) == items[:3]


def test_a_doubt_about_a_fault_comes_before_a_larger_one_between_two_normal_labels():
    chances = [[1, 0, 0], [0, 0.8, 0.2], [0.6, 0.4, 0], [0, 0, 1], [0, 1, 0], [1, 0, 0]]

    def first(third_kind):
        names = {1: Label("a", "normal"), 2: Label("b", "normal"), 3: Label("c", third_kind)}
        run = labelled(LOG, [1, 2, 1, 3, 2, 1], names=names, probabilities=chances)
        return review_queue(run, 1)[0].segment

    assert (first("normal"), first("fault")) == (2, 1)


def test_confirmed_segments_leave_the_queue_and_the_others_keep_their_keys():
    run = labelled(LOG, STATES, names={1: "a", 2: "b", 3: "c"}, probabilities=CHANCES)
    cuts = ((2, 5, 1), (24, 36, 1), (60, 72, UNKNOWN))
    corrections = tuple(correction_of(LOG, *cut) for cut in cuts)
    (left,) = review_queue(replace(run, edits=replace(run.edits, corrections=corrections)), 10)
    assert (left.segment, left.key) == (3, review_queue(run, 10)[-1].key)


def test_doubt_between_states_of_one_name_is_not_worth_a_look():
    run = labelled(LOG, STATES, names={1: "a", 2: "a", 3: "c"}, probabilities=CHANCES)
    assert summary(review_queue(run, 10))[1:] == [("uncertain", 2, 1, 3)]


def test_without_probabilities_a_segment_that_looks_like_another_state_is_uncertain():
    run = labelled(LOG, [1, 2, 1, 3, 1, 4], names=dict(enumerate("abcd", 1)))
    assert summary(review_queue(run, 10)) == [("uncertain", 1, 4, 2)]


def test_unknown_segments_of_each_sort_come_before_repeats():
    dataset = episodes(["run", "volt", "volt", "cool"])
    run = labelled(dataset, [1, UNKNOWN, UNKNOWN, UNKNOWN], names={1: "a"})
    assert [item.segment for item in review_queue(run, 10)] in ([1, 3, 2], [2, 3, 1])


def test_similarity_of_messages_is_the_bhattacharyya_coefficient():
    counts = [Counter(LOG.table.type[at : at + 12]) for at in range(0, 72, 12)]
    expected = {
        other: sum(np.sqrt(counts[1][name] * counts[other][name]) / 12 for name in counts[1])
        for other in (4, 3)
    }
    run = labelled(LOG, STATES)
    found = similar_segments(run, 1, 10)
    assert found.segment.tolist() == [4, 3]
    assert found.similarity.tolist() == pytest.approx(list(expected.values()))
    assert [state for state, _ in similar_states(run, 2)] == [3, 1]
    assert similar_states(run, UNKNOWN) == []


def test_similarity_of_a_sensor_matches_quadrature():
    rng = np.random.default_rng(0)
    parts = [rng.normal(0, 1, 20_000), rng.normal(1.5, 2, 20_000)]
    first, second = (stats.norm(part.mean(), part.std()) for part in parts)
    expected = integrate.quad(lambda x: np.sqrt(first.pdf(x) * second.pdf(x)), -20, 20)[0]
    run = labelled(sensors(np.concatenate(parts)), [1, 2])
    assert similar_states(run, 1) == [(2, pytest.approx(expected, abs=1e-3))]


def test_sensor_segments_rank_despite_missing_and_constant_sensors():
    level = np.repeat([0, 5, 0.3, 2], 50) + np.random.default_rng(0).normal(size=200)
    table = sensors({"level": level, "fixed": np.full(200, 0.1), "gone": np.full(200, np.nan)})
    assert similar_segments(labelled(table, [1, 2, 1, 2]), 0, 2).segment.tolist() == [2, 3]


def test_the_odd_segment_is_the_least_typical():
    run = labelled(episodes(["cool", "door", "cool", "cool", "run"]), [1, 1, 1, 1, 3])
    assert typical_segments(run, 1, 9)[-1] == 1
    assert len(typical_segments(run, 2, 9)) == 0


@pytest.mark.parametrize(
    ("query", "segments"),
    [
        ("PUMP trip", [1, 4]),
        ("flow trip", [1, 4]),
        ("reset", [3, 1, 4]),
        ("cooling", [1, 4]),
        ("fault", [1, 4]),
        ("unknown", [5]),
        ("state 1", [0, 2]),
        ("2021-03", [3, 4]),
        ("march 2021", [3, 4]),
        ("5 Mar 2021", [3]),
        ("05.03.2021 00:00", [3]),
        ("03/05/2021", [3]),
        ("2021-03-05T00:01", []),
        ("2021-02-31", []),
        ("pump 2021-03", [4]),
        ("2021", [0, 1, 2, 3, 4, 5]),
        ("p.mp (", []),
        ("  ", []),
    ],
)
def test_search(query, segments):
    names = {2: Label("Cooling", "fault"), 3: Label(note="needs a reset")}
    assert search(labelled(LOG, STATES, names=names), query, 10).segment.tolist() == segments


def test_search_says_what_it_found_and_keeps_to_the_limit():
    run = labelled(log([0, 1, 2], ["Straße zu", "E 2021", "x"], list("aab")), [1, 1, 1])
    assert search(run, "STRAßE", 5).match.tolist() == ["Straße zu"]
    assert search(run, "b", 5).match.tolist() == ["unit b"]
    assert search(run, "2021", 2).match.tolist() == ["from 2021-01-04 00:00:00", "E 2021"]
    assert search(labelled(sensors(np.zeros(9)), [1, 2, 1]), "5", 5).segment.tolist() == [1]
