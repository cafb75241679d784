from dataclasses import replace

import numpy as np
import pytest

from faultlabel.dictionary.analysis.overview import (
    downtime_of,
    explanation,
    fault_figures,
    label_overview,
    occurrences,
)
from faultlabel.dictionary.export.report import report_html
from faultlabel.dictionary.export.tables import segments_table
from faultlabel.dictionary.labelled import correction_of
from faultlabel.reading import read
from faultlabel.workspace.edits import Label
from faultlabel_models import BACKENDS
from faultlabel_models.data import RAISE
from tests.dictionary.builders import labelled, log, sensors

MINUTE, HOUR, DAY = 60, 3_600, 86_400
FAULTS = {1: Label("hot", "fault"), 2: Label("trip", "fault")}


def one_message_each(*times_of_states, speed=1, **edits):
    """A segment for each time; the first list is state 1's, the next state 2's."""
    times = np.concatenate(times_of_states)
    states = np.repeat(np.arange(len(times_of_states)) + 1, list(map(len, times_of_states)))
    order = np.argsort(times, kind="stable")
    return labelled(log(times[order] / speed, ["m"] * len(times)), states[order], **edits)


def afternoons(days, seed=0):
    waits = np.random.default_rng(seed).uniform(2 * MINUTE, 25 * MINUTE, (len(days), 14))
    return (np.array(days)[:, None] * DAY + waits.cumsum(axis=1)).ravel()


def count(run, state=1):
    return len(occurrences(run, state))


@pytest.mark.parametrize("speed", [0.1, 1, 1000])
@pytest.mark.parametrize("routine", [10 * MINUTE, HOUR, 30 * DAY])
@pytest.mark.parametrize("days", [[40], [3, 4, 50, 110]])
def test_an_afternoon_of_fragments_is_one_occurrence_whatever_lies_between(days, routine, speed):
    run = one_message_each(afternoons(days), np.arange(0, 121 * DAY, routine), speed=speed)
    assert count(run) == len(days)


@pytest.mark.slow
def test_gaps_with_no_short_mode_join_hardly_anything():
    rng = np.random.default_rng(1)
    for size in (5, 30, 1000):
        runs = [one_message_each(rng.exponential(DAY, size).cumsum()) for _ in range(20)]
        assert sum(map(count, runs)) >= 0.97 * 20 * size
    assert count(one_message_each(np.arange(100.0) * HOUR)) == 100
    assert count(one_message_each(rng.lognormal(8, 1.5, 1000).cumsum())) >= 970


def test_a_month_of_daily_faults_in_years_of_log_is_not_one_occurrence():
    daily = (400 + np.arange(30.0)) * DAY + 5
    assert count(one_message_each(daily, np.arange(0, 700 * DAY, 6 * HOUR))) == 30


def test_units_and_labels_stay_apart_and_states_of_one_name_join():
    times = [0, 60, 120, 180, 9 * DAY, 0, 60, 9 * DAY]
    dataset, states = log(times, ["m"] * 8, list("aaaaabbb")), [1, 2, 1, 3, 4, 1, 1, 4]
    table = segments_table(labelled(dataset, states, names={1: FAULTS[1], 3: "hot"}))
    assert list(table)[-4:] == ["source", "kind", "duration", "occurrence"]
    assert table.occurrence.tolist() == [1, 2, 1, 1, 3, 4, 4, 5]
    assert table.kind.tolist() == ["fault", "", "fault", "", "", "fault", "fault", ""]


def test_whole_incidents_are_not_joined_but_for_the_pieces_of_a_correction(monkeypatch):
    monkeypatch.setitem(BACKENDS, "emm", replace(BACKENDS["emm"], whole_incidents=True))
    assert count(one_message_each(afternoons([3, 50]))) == 28
    dataset = log(np.arange(8) * HOUR, ["m"] * 8)
    run = labelled(dataset, [1, 1], corrections=(correction_of(dataset, 1, 3, 1),))
    assert run.segment_occurrences.tolist() == [0, 0, 0, 1]


def test_a_flicker_does_not_cut_a_sensor_occurrence_nor_count_as_its_time():
    sizes, states = [300, 20, 2, 20, 1, 20] * 3, [2, 1, 2, 1, 3, 1] * 3
    run = labelled(sensors(np.zeros(sum(sizes))), states, sizes)
    assert occurrences(run, 1).duration.tolist() == [60, 60, 60]


def journal(tmp_path, alarms):
    """(raised, cleared or None, name, unit) as a log with a column of end times."""
    lines = [
        f"{unit},{np.datetime64('2021-01-04T00:00:00') + start},"
        f"{'' if end is None else np.datetime64('2021-01-04T00:00:00') + end},{name}"
        for start, end, name, unit in alarms
    ]
    path = tmp_path / "alarms.csv"
    path.write_text("\n".join(["unit,time_on,time_off,message", *lines]))
    return read(path)


def test_downtime_counts_no_second_twice_and_no_muted_alarm(tmp_path):
    rng = np.random.default_rng(3)
    starts, lengths = rng.choice(20_000, 120, replace=False), rng.integers(1, 900, 120)
    names, units = rng.choice(["oil", "fan", "tick"], 120), rng.choice(["T1", "T2"], 120)
    dataset = journal(tmp_path, zip(starts, starts + lengths, names, units, strict=True))
    run = labelled(dataset, rng.integers(1, 4, 120), names=FAULTS)
    run = replace(run, result=replace(run.result, parameters={"mute": ["tick"]}))

    def seconds_down(*states):
        rows = (dataset.alarms.event == RAISE) & np.isin(run.row_states, states)
        return len(
            {
                (dataset.unit_codes[row], second)
                for row in np.flatnonzero(rows & (dataset.table.type != "tick"))
                for second in range(int(dataset.elapsed[row]), int(dataset.alarms.end[row]))
            }
        )

    overview = label_overview(run)
    assert overview.downtime.tolist() == [seconds_down(state) for state in overview.state]
    together = downtime_of(run, run.segments.state < 3)
    assert together == seconds_down(1, 2) < seconds_down(1) + seconds_down(2)
    assert np.isnan(downtime_of(run, (dataset.table.type == "tick").to_numpy()))


def test_stale_alarms_count_only_while_their_occurrence_lasts(tmp_path):
    alarms = [
        *[(0, None, "oil"), (60, 21 * DAY, "filter"), (300, 900, "oil")],
        *[(30 * DAY, 30 * DAY + 600, "oil"), (60 * DAY, 60 * DAY + 5 * HOUR, "oil")],
    ]
    dataset = journal(tmp_path, [(*alarm, "T1") for alarm in alarms])
    run = labelled(dataset, [1, 1, 1], [3, 1, 1], names=FAULTS)
    assert fault_figures(run, label_overview(run)) == [
        ("1", "kind of fault"),
        ("3", "occurrences"),
        ("5 h 25 min", "downtime in faults"),
        ("20 d", "mean time between faults"),
    ]
    assert "stood for over 16 h 40 min (2 of 5)" in explanation(run)
    assert "<th>Downtime</th>" in report_html(run)
