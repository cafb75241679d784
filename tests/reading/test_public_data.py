"""The files in ../shared/data read as its README says, with no options."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from faultlabel.reading import read
from tests.reading.samples import in_file_order, said, times
from tests.shared import shared_file


def data(name):
    return shared_file(f"data/{name}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "separator", "time", "form", "unit", "message"),
    [
        ("turbine_status.csv", ",", "DateTime", "%d-%m-%Y %H:%M", None, "Status Text"),
        ("turbine_events.csv", ",", "time_on", "ISO8601", "turbine_num", "code"),
        ("wind_farm.csv", ";", "TimeDetected", "ISO8601", "UnitTitle", "Remark"),
        ("tep_alarms.csv", ",", "timestamp", "ISO8601", None, "description"),
        ("BGL_2k.log_structured.csv", ",", "Time", "%Y-%m-%d-%H.%M.%S.%f", None, "Content"),
    ],
)
def test_logs_agree_with_pandas_told_the_format(name, separator, time, form, unit, message):
    dataset = read(data(f"logs/{name}"))
    plain = pd.read_csv(data(f"logs/{name}"), sep=separator, dtype=str).dropna(subset=message)
    moments = pd.to_datetime(plain[time], format=form, utc=True).dt.tz_localize(None)
    assert in_file_order(dataset, "row") == (plain.index + 1).tolist()
    assert in_file_order(dataset, "time") == moments.tolist()
    assert in_file_order(dataset, "message") == plain[message].str.strip().tolist()
    assert in_file_order(dataset, "unit") == (plain[unit].tolist() if unit else [""] * len(plain))


def test_catalogues_keep_every_text_and_readings_are_masked():
    assert read(data("logs/turbine_status.csv")).table["type"].nunique() == 56
    farm = read(data("logs/wind_farm.csv"))
    assert "Skipped 5,245 rows with an empty message" in said(farm)
    names = farm.table["type"].cat.categories
    assert len(names) < 200  # 146 and the numbers that name something, as in "Q7 breaker open"
    assert names.str.replace(r"\s*(-?[\d.]*\d|#)\s*", "#", regex=True).nunique() == 146


def test_wincc_dates_are_decided_by_the_excel_day():
    dataset = read(data("logs/wincc_alarms.csv"))
    assert (len(dataset), min(times(dataset))[:10], max(times(dataset))[:10]) == (
        74,
        "2019-03-05",
        "2019-03-08",
    )
    assert "1_ARRET D’URGENCE | 1" in set(dataset.table["type"])


def test_the_supercomputer_log_joins_no_templates_that_loghub_keeps_apart():
    dataset = read(data("logs/BGL_2k.log"))
    loghub = pd.read_csv(data("logs/BGL_2k.log_structured.csv")).assign(
        type=in_file_order(dataset, "type")
    )
    assert times(dataset)[0] == "2005-06-03 15:42:50.675872"
    assert loghub.groupby("type")["EventId"].nunique().max() == 1
    assert loghub["type"].nunique() < 200


def test_journald():
    dataset = read(data("logs/journald.json"))
    assert times(dataset) == ["2018-08-21 14:04:21.221373"] * 2
    assert in_file_order(dataset, "message")[1] == "GPS Reference latitude: 46.908706667"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "how", "first", "last", "units"),
    [
        ("skab/0.csv", {"sep": ";"}, 1, 9, 1),
        ("mocap/amc_86_01.4d", {"sep": " ", "header": None}, 0, 4, 1),
        ("cmapss/FD001_train.csv.gz", {}, 2, 16, 100),
        ("cmapss/test_FD001.txt", {"sep": r"\s+", "header": None}, 2, 26, 100),
        ("gapminder.csv", {}, 3, 5, 82),
        ("emm/Derwent.csv", {}, 0, 6, 1),
        ("emm/Mollicutes16S.csv", {}, 0, 64, 1),
        ("wincc_trends.csv", {"sep": ";", "encoding": "cp1252"}, 1, 9, 1),
    ],
)
def test_sensor_tables_agree_with_pandas(name, how, first, last, units):
    dataset = read(data(f"sensors/{name}"))
    plain = pd.read_csv(data(f"sensors/{name}"), **how)
    values = dataset.sensors.to_numpy()[np.argsort(dataset.table["row"])]
    np.testing.assert_allclose(values, plain.dropna(how="all").iloc[:, first:last], rtol=1e-14)
    assert len(dataset.unit_names) == units


def test_years_as_columns():
    dataset = read(data("sensors/renewables.csv"))
    plain = pd.read_csv(data("sensors/renewables.csv"), index_col=0).loc["Austria", "1990":"2014"]
    austria = dataset.table["unit"] == "Austria"
    assert dataset.table["time"][austria].tolist() == list(range(1990, 2015))
    np.testing.assert_allclose(dataset.sensors["value"][austria], plain.astype(float))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "kind", "columns"),
    [(["ship", "--scale", "0.02"], "log", 1), (["ticc"], "sensors", 5), (["switch"], "sensors", 1)],
)
def test_the_simulators_files(tmp_path, words, kind, columns):
    subprocess.run(
        [sys.executable, shared_file("tools/simulate.py"), words[0], tmp_path, *words[1:]],
        check=True,
    )
    dataset, plain = read(tmp_path / "input.csv"), pd.read_csv(tmp_path / "input.csv")
    assert (dataset.kind, len(dataset)) == (kind, len(plain))
    for name in plain.columns[-columns:]:
        own = in_file_order(dataset, "type" if kind == "log" else name)
        assert own == (
            plain[name].tolist() if kind == "log" else pytest.approx(plain[name].tolist())
        )
