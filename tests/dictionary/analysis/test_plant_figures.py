"""Time ranges, the alarm load, linked sensors and contrasts, against naive answers."""

import numpy as np
import pandas as pd
import pytest

from faultlabel.dictionary.analysis.alarm_load import alarm_load
from faultlabel.dictionary.analysis.contrast import sensor_contrast, signal_contrast
from faultlabel.dictionary.analysis.courses import _quartiles
from faultlabel.dictionary.analysis.overview import label_overview, trend_counts
from faultlabel.dictionary.analysis.periods import time_range, typed_ranges
from faultlabel.dictionary.colours import palette_colour
from faultlabel.errors import UserError
from faultlabel.reading.related.linking import Link, parse_offset
from faultlabel.reading.signals import Signals
from tests.dictionary.builders import START, labelled, log, sensors
from tests.reading.samples import read_text

DAY = 86_400
YEAR = log([0, 400 * DAY], ["a", "a"])  # 4 January 2021 to 8 February 2022


@pytest.mark.parametrize(
    ("text", "ranges"),
    [
        ("last March", [("2021-03", "2021-03")]),
        ("january", [("2022-01", "2022-01")]),
        ("1 Sep to 31 Jan", [("2021-09-01", "2022-01-31")]),
        ("Feb to Mar 2021", [("2021-02", "2021-03")]),
        ("2021-03-05 14:30 – 6.3.2021", [("2021-03-05T14:30", "2021-03-06")]),
        ("3/4/2021", [("2021-04-03", "2021-04-03"), ("2021-03-04", "2021-03-04")]),
    ],
)
def test_ranges_as_people_type_them(text, ranges):
    assert typed_ranges(YEAR, text) == ranges


def test_both_ends_of_a_range_count_in_whole():
    within = time_range(YEAR, "2021-01-05", "2021-01")
    assert (within.begin, within.end) == (DAY, 28 * DAY)
    for since, until, cause in (
        ("2021-02", "2021-01", "would end"),
        ("3/4/2021", "", "two ways"),
        ("2021-02-30", "", "no date"),
    ):
        with pytest.raises(UserError, match=cause):
            time_range(YEAR, since, until)


def test_only_the_part_of_an_occurrence_inside_the_range_counts():
    run = labelled(sensors(np.zeros((30, 1))), [1, 2, 3])
    within = time_range(run.dataset, "8", "15")
    table = label_overview(run, within).set_index("label")
    assert table["total_time"].to_dict() == {"State 1": 3, "State 2": 5, "State 3": 0}
    assert table["share"].tolist() == [3 / 8, 5 / 8, 0]
    assert table["mean_time_between"]["State 1"] == 8
    assert trend_counts(run, within)[1].sum().tolist() == [1, 1, 0]


def test_floods_and_chatter_are_those_that_a_naive_search_finds():
    rng = np.random.default_rng(3)
    times = np.sort(np.cumsum(rng.choice([3, 40, 900], (2, 400), p=[0.5, 0.4, 0.1]), axis=1))
    dataset = log(times.ravel(), rng.choice(list("abc"), 800), np.repeat(["A", "B"], 400))
    table = dataset.table.assign(at=dataset.elapsed)

    def in_bursts(keys, size, seconds):
        return {
            row
            for _, own in table.groupby(keys, observed=True)
            for first in range(len(own) - size + 1)
            if own["at"].iloc[first + size - 1] - own["at"].iloc[first] <= seconds
            for row in own.index[first : first + size]
        }

    load = alarm_load(dataset, Signals.of(dataset))
    floods = zip(load.floods["row"], load.floods["alarms"], strict=True)
    assert {row + n for row, size in floods for n in range(size)} == in_bursts("unit", 11, 600)
    chatter = table["type"][sorted(in_bursts(["unit", "type"], 3, 60))]
    assert load.chattering.to_dict() == chatter.value_counts().to_dict()
    assert load.commonest.to_dict() == table["type"].value_counts().to_dict()


def test_an_alarm_is_stale_after_a_day_and_clears_are_not_counted(tmp_path):
    rows = ["13 08:00:00,Belt ALM", "13 09:00:00,Door ALM", "13 10:00:00,Fan ALM"]
    rows += ["13 11:00:00,Fan RTN", "15 08:00:00,Belt RTN", "16 09:00:00,Fan ALM"]
    dataset = read_text(tmp_path, "time,message\n" + "".join(f"2024-03-{row}\n" for row in rows))
    load = alarm_load(dataset, Signals.of(dataset))
    assert load.stale["longest"].to_dict() == {"Door": 3 * DAY, "Belt": 2 * DAY}
    assert load.commonest.to_dict() == {"Fan": 2, "Belt": 1, "Door": 1}


def test_units_are_matched_by_name_and_what_does_not_suit_is_said():
    alarms = log([0, 5, 9], ["a"] * 3, ["T-01", "T-02", "T-03"])
    times = START + pd.to_timedelta([0, 5], unit="s")
    link = Link(alarms, sensors([1, 2], times, ["t1", "t3"]))
    assert link.units.tolist() == [0, -1, 1]
    assert "T-02" in link.warnings[0]
    assert Link(alarms, sensors([1, 2], times)).units.tolist() == [0, 0, 0]
    assert "No reading lies" in Link(alarms, sensors([1, 2], times), 3600).warnings[0]
    with pytest.raises(UserError, match="has dates and the sensor table has none"):
        Link(alarms, sensors([1, 2]))


@pytest.mark.parametrize(
    ("text", "seconds"), [("", 0), ("-1h", -3600), ("2 min 30 s", 150), ("+1:30", 5400), ("45", 45)]
)
def test_clock_offsets(text, seconds):
    assert parse_offset(text, YEAR) == seconds


def test_quartiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(12, 5, 3))
    values[values > 0.8] = np.nan
    np.testing.assert_allclose(_quartiles(values), np.nanquantile(values, [0.25, 0.5, 0.75], 0))


def test_a_state_is_told_from_its_neighbour_by_what_differs_between_those_two():
    levels = np.repeat([[0, 10], [0, 12], [50, 11]], 200, axis=0)
    run = labelled(sensors(levels + np.random.default_rng(0).normal(0, 0.3, (600, 2))), [1, 2, 3])
    feature, here, there = sensor_contrast(run.state_profiles, 1, 2).iloc[0]
    assert (feature, round(here), round(there)) == ("1", 10, 12)
    run = labelled(log(range(8), list("abacadad")), [1, 1, 2, 2])
    found = signal_contrast(run, Signals.of(run.dataset), 1, 2)
    assert found.to_numpy().tolist() == [["d", 0, 1], ["b", 0.5, 0], ["c", 0.5, 0]]


def test_no_two_states_share_a_colour():
    assert len({palette_colour(number) for number in range(1, 101)}) == 100
