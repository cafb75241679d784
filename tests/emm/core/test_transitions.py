"""The Markov layer, and what leads to what among any model's segments."""

import subprocess
import sys
from collections import Counter, defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from faultlabel.dictionary.analysis.transitions import (
    surprising_transitions,
    transition_counts,
    transition_table,
)
from faultlabel_models import UNKNOWN, ModelError, Segments, SensorTable
from faultlabel_models.emm import MarkovChain


def run(states, unit=None, time=None):
    """One segment of two rows for each state."""
    count = len(states)
    unit = np.zeros(count, int) if unit is None else unit
    time = np.arange(2.0 * count) if time is None else time
    start = 2 * np.arange(count)
    data = SensorTable(np.repeat(unit, 2), time, np.zeros((2 * count, 1)), ("a",))
    return Segments(start, start + 2, np.asarray(states, np.int32)), data


def test_fading_counts_match_a_step_by_step_count():
    sequence = np.random.default_rng(1).choice([UNKNOWN, 2, 5, 9], 200)
    counts, last = np.zeros((10, 10)), 0
    for state in sequence:
        if state != UNKNOWN:
            counts *= 2**-0.03
            counts[last, state] += 1
        last = max(state, 0)
    chain = MarkovChain()
    for part in np.array_split(sequence, 70):
        chain.update(part, decay=0.03)
    assert_allclose(chain.counts, counts[np.ix_([2, 5, 9], [2, 5, 9])])
    assert_allclose(chain.initial_counts, counts[0, [2, 5, 9]])


def test_forecasts_go_round_a_cycle():
    chain = MarkovChain()
    chain.update([1, 2, 3, 1, 2, 3, 1])
    assert [chain.likeliest(steps) for steps in range(1, 6)] == [2, 3, 1, 2, 3]
    chain.reset()
    assert chain.likeliest() == 1
    with pytest.raises(ModelError, match="nothing to predict from"):
        MarkovChain([1, 2]).likeliest()


def test_a_split_keeps_the_probabilities_and_a_merge_follows_the_current_state():
    chain = MarkovChain()
    chain.update([1, 1, 2, 1, 3, 1, 2])
    assert chain.rare_transitions(1) == [(1, 1), (1, 3), (2, 1), (3, 1)]
    chain.split(1, 4, 0.25)
    assert_allclose(chain.transition_matrix()[[0, 3]], [[3 / 16, 1 / 2, 1 / 4, 1 / 16]] * 2)
    assert_allclose(chain.initial_counts, [0.75, 0, 0, 0.25])
    chain.merge([3, 2])
    assert chain.current == 3
    assert chain.counts.sum() == 6


def test_the_table_matches_a_naive_count():
    random = np.random.default_rng(2)
    states, unit = random.choice([UNKNOWN, 1, 2, 4], 300), np.sort(random.integers(9, size=300))
    segments, data = run(states, unit, random.exponential(5, 600).cumsum())
    leads = defaultdict(list)
    for at in range(299):
        if unit[at] == unit[at + 1] and UNKNOWN not in states[at : at + 2]:
            leads[states[at], states[at + 1]].append(data.time[2 * at + 2] - data.time[2 * at])
    table, counts = transition_table(segments, data), transition_counts(segments, data, 5)
    assert list(table) == ["from_state", "to_state", "count", "probability", "lift", "lead_time"]
    assert counts.shape == (5, 5)
    assert len(table) == np.count_nonzero(counts) == len(leads)
    for source, target, count, probability, _, lead_time in table.itertuples(index=False):
        assert count == counts[source - 1, target - 1] == len(leads[source, target])
        assert_allclose(probability, count / counts[source - 1].sum())
        assert_allclose(lead_time, np.median(leads[source, target]))


@pytest.mark.parametrize("repeats", [True, False])
def test_lift_is_one_by_chance_and_high_for_a_forerunner(repeats):
    def lifts(states):
        states = states if repeats else states[np.append(True, np.diff(states) != 0)]
        return transition_table(*run(states)).set_index(["from_state", "to_state"]).lift

    random = np.random.default_rng(3)
    states = random.choice([1, 2, 3, 4], 60_000, p=[0.55, 0.25, 0.1, 0.1])
    assert_allclose(lifts(states), 1, atol=0.15)
    states[1:][(states[:-1] == 3) & (random.random(59_999) < 0.6)] = 4
    assert lifts(states).idxmax() == (3, 4)
    assert lifts(states)[3, 4] > 2.5


def test_forced_alternation_has_no_lift():
    assert_array_equal(transition_table(*run([1, 2, 1, 3, 1, 2, 1, 2])).lift, 1)


def test_surprises_are_the_rare_steps_in_order():
    states = [1, 2] * 20 + [3] + [1, 2] * 5 + [1, 3] * 5
    found = surprising_transitions(*run(states), limit=10)
    assert list(found) == ["segment", "from_state", "to_state", "count", "probability"]
    assert found.iloc[0].tolist() == [40, 2, 3, 1, 1 / 25]
    assert Counter(zip(found.from_state, found.to_state, strict=True)) == {(2, 3): 1, (1, 3): 3}
    assert_array_equal(np.array(states)[found.segment], found.to_state)
    assert len(surprising_transitions(*run(states), limit=2)) == 2


@pytest.mark.parametrize("states", [[1], [UNKNOWN, UNKNOWN], [1, UNKNOWN, 2]])
def test_a_run_without_transitions(states):
    assert transition_table(*run(states)).empty
    assert surprising_transitions(*run(states), limit=5).empty
    assert not transition_counts(*run(states), 2).any()


@pytest.mark.slow
def test_the_pages_import_no_numba():
    modules = "faultlabel.dictionary.analysis.transitions, faultlabel.web.backends.emm"
    code = f"import sys, {modules}, faultlabel_models.emm.simulate; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
