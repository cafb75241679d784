from html.parser import HTMLParser

import numpy as np
import pytest

from faultlabel.dictionary.analysis.overview import (
    label_overview,
    monthly_counts,
    trend_counts,
    unit_by_label,
)
from faultlabel.dictionary.export.report import report_html
from faultlabel.workspace.edits import Label
from faultlabel_models import UNKNOWN
from tests.dictionary.builders import labelled, log, sensors

DAY = 86_400
DAYS = np.array([0, 10, 70, 75, 1, 2])
LOG = log((DAYS[:, None] * DAY + [0, 60]).ravel(), ["m"] * 12, list("aaaaaaaabbbb"))
NAMES = {1: Label("leak", "fault"), 2: Label("leak"), 4: Label("trip", "fault")}
RUN = labelled(LOG, [1, 2, 1, 4, 1, UNKNOWN], names=NAMES)


def test_states_of_one_name_count_together_and_time_between_is_observed_time_over_occurrences():
    table = label_overview(RUN).set_index("label")
    assert table["count"].to_dict() == {"leak": 4, "trip": 1, "State 3": 0, "unknown": 1}
    assert table.index.tolist() == ["leak", "trip", "State 3", "unknown"]
    assert table.loc["leak", ["kind", "total_time", "mean_time"]].tolist() == ["fault", 240, 60]
    observed = (75 * DAY + 60) + (DAY + 60)
    assert table.mean_time_between[["leak", "trip"]].tolist() == [observed / 4, observed]
    assert np.isnan(table.mean_time_between["State 3"])
    assert table.downtime.isna().all()


def test_counts_by_month_include_empty_months_and_by_unit():
    months = monthly_counts(RUN)
    assert months.index.strftime("%Y-%m").tolist() == ["2021-01", "2021-02", "2021-03"]
    assert (months.leak.tolist(), months.trip.tolist()) == ([3, 0, 1], [0, 0, 1])
    assert unit_by_label(RUN).leak.to_dict() == {"a": 3, "b": 1}
    period, days = trend_counts(RUN)
    assert (period, len(days), days.leak.iloc[70]) == ("D", 76, 1)


def test_touching_sensor_segments_of_one_label_are_one_occurrence():
    table = sensors(np.zeros(10), times=[1, 2, 3, 4, 5, 6, 7, 8, 50, 51])
    run = labelled(table, [1, 2, 3, 1, 1], names={1: "hot"}, merges={2: 1})
    hot = label_overview(run).iloc[0]
    assert (hot["count"], hot.total_time, hot.mean_time_between) == (3, 8, 51 / 3)
    assert monthly_counts(run).empty
    assert trend_counts(run)[1].hot.sum() == 3


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text.append(data)


def test_the_report_has_the_figures():
    text = Page(report_html(RUN, "Pump hall")).text
    assert {"Pump hall", "3 of 4", "leak", "4 min", "19 d", "15 d 5 h", "Units"} <= {*text}


def test_users_text_stays_text_in_the_report():
    attack = '"><script src=x onload=y></script>'
    dataset = log([0, 1], [attack] * 2, [attack, "z"])
    page = Page(
        report_html(labelled(dataset, [1, 1], names={1: Label(attack, "", attack)}), attack)
    )
    assert page.text.count(attack) >= 6
    assert "script" not in page.tags
    assert not page.attributes & {"src", "href", "onload"}


@pytest.mark.parametrize("dataset", [log([0], ["m"]), sensors([1.0]), sensors([1.0], [0.5])])
def test_a_single_row_makes_a_report(dataset):
    assert "0 of 1" in Page(report_html(labelled(dataset, [1]))).text
