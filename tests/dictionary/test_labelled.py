from dataclasses import replace

import numpy as np
import pytest

from faultlabel.dictionary.colours import complete_colours
from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.labelled import correction_of, correction_rows, exact_correction
from faultlabel.workspace.edits import Correction, Edits
from faultlabel_models import UNKNOWN
from tests.dictionary.builders import episodes, labelled, log, sensors


@pytest.mark.parametrize("seed", range(8))
def test_corrections_and_merges_match_painting_row_by_row(seed):
    rng = np.random.default_rng(seed)
    times = np.concatenate([np.sort(rng.integers(0, 40, 30)) for _ in "ab"])  # with ties
    dataset = log(times, rng.choice(["x", "y"], 60), np.repeat(["a", "b"], 30))
    states = [*rng.choice([UNKNOWN, 1, 2, 3], 11), 4]
    painted, by_expert, corrections = np.repeat(states, 5), np.zeros(60, bool), []
    for _ in range(4):
        unit, state = rng.integers(2), int(rng.choice([UNKNOWN, 1, 2, 6]))
        first, last = np.sort(rng.integers(0, 30, 2)) + 30 * unit
        corrections.append(correction_of(dataset, first, last + 1, state))
        rows = (np.arange(60) // 30 == unit) & (times >= times[first]) & (times <= times[last])
        painted[rows], by_expert[rows] = state, True
    painted[np.isin(painted, [2, 3])] = 1

    run = labelled(
        dataset, states, merges={3: 2, 2: 1}, corrections=tuple(corrections), learns=False
    )

    table, segments = run.segment_table, run.segments
    assert run.row_states.tolist() == painted.tolist()
    assert np.repeat(table.expert, table.rows).tolist() == by_expert.tolist()
    assert ((segments.start <= table.hotspot) & (table.hotspot < segments.stop)).all()
    assert (dataset.unit_codes[segments.start] == dataset.unit_codes[segments.stop - 1]).all()
    assert run.state_table.rows.to_dict() == {
        s: (painted == s).sum() for s in run.state_table.index
    }
    assert run.state_table.share.sum() == pytest.approx(1)


def test_merged_states_pool_probability_and_composition():
    run = labelled(
        episodes(["run"] * 4),
        [1, 1, 1, 2],
        probabilities=[[0.9, 0.1]] * 3 + [[0.3, 0.6]],
        merges={2: 1},
    )
    assert run.states == run.modelled_states == [1]
    assert run.segment_table.probability.tolist() == pytest.approx([1, 1, 1, 0.9])
    assert run.composition.value.tolist() == pytest.approx([0.75 * 0.1 + 0.25 * 0.2])
    assert run.composition.low.isna().all()


def test_a_state_merged_into_an_experts_state_keeps_its_probability():
    dataset = episodes(["run", "cool"])
    run = labelled(dataset, [1, 2], probabilities=[[0.9, 0.1], [0.2, 0.8]], merges={2: 3})
    assert run.states == [1, 3]
    assert run.segment_table.probability.tolist() == pytest.approx([0.9, 0.8])


def test_a_correction_of_another_unit_or_time_covers_nothing():
    dataset = sensors(np.zeros(5), units="a")
    for correction in (Correction("b", 1, 5, 1), Correction("a", 6, 9, 1)):
        first, stop = correction_rows(dataset, correction)
        assert first == stop


def test_a_sensor_reading_lasts_one_step_even_where_times_repeat():
    run = labelled(sensors(np.zeros(6), times=[0, 0, 0, 5, 5, 5]), [1, 2])
    assert run.state_table.duration.tolist() == [5, 5]


def test_no_two_states_share_a_colour():
    assert complete_colours([1, 2, 3], {}) == {1: 1, 2: 2, 3: 3}
    assert complete_colours([1, 2, 3], {1: 3}) == {1: 3, 2: 2, 3: 1}
    assert complete_colours([1, 2], {1: 3}, shunned=[1, 2, 3]) == {1: 3, 2: 4}
    assert len({*complete_colours(range(1, 41), {1: 30, 2: 17}).values()}) == 40


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0 s"),
        (0.25, "250 ms"),
        (2.5, "2.5 s"),
        (59.7, "1 min"),
        (200, "3 min 20 s"),
        (3599.8, "1 h"),
        (12_000, "3 h 20 min"),
        (86_399, "1 d"),
        (2.5 * 86_400, "2 d 12 h"),
        (1200 * 86_400, "1,200 d"),
        (float("nan"), "–"),
    ],
)
def test_durations_on_a_clock(seconds, text):
    assert format_duration(seconds, episodes(["run"])) == text


def test_durations_on_a_counter():
    texts = [format_duration(amount, sensors([0.0])) for amount in (1, 45, 2.25, 12_345.6)]
    assert texts == ["1 cycle", "45 cycles", "2.25 cycles", "12,346 cycles"]


def test_a_correction_leaves_the_other_rows_of_its_second_alone():
    dataset = episodes(["run", "cool"])
    table = dataset.table.assign(time=dataset.table["time"].iloc[0])
    dataset = replace(dataset, table=table)
    edits = Edits(corrections=(exact_correction(dataset, 3, 5, 2),))
    (stored,) = Edits.from_entries(edits.entries()).corrections
    assert correction_rows(dataset, stored) == (3, 5)
