import pandas as pd
import pytest

from faultlabel.reading import Ambiguous, ReadError
from tests.reading.samples import in_file_order, log_of, read_text, said, times

MOMENTS = pd.to_datetime(["2024-03-01 00:05:09", "2024-03-13 12:00:00", "2024-04-02 23:59:58"])
EXPECTED = [str(moment) for moment in MOMENTS]
SECONDS = [int(moment.timestamp()) for moment in MOMENTS]
EXCEL = [25569 + second / 86400 for second in SECONDS]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M:%S",
        "%Y-%m-%d-%H.%M.%S",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H:%M:%S",
        "DT#%Y-%m-%d-%H:%M:%S",
        "%Y年%m月%d日 %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%Y, %H:%M:%S",
        "%d.%m.%y %H:%M:%S",
        "%y/%m/%d %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M:%S%p",
        "%H:%M:%S %d/%m/%Y",
        "%d-%b-%y %H:%M:%S",
        "%d%b%Y:%H:%M:%S",
        "%d %B %Y %H:%M:%S",
        "%b %d, %Y %I:%M:%S %p",
        "%A, %B %d, %Y at %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%d/%b/%Y:%H:%M:%S +0000",
        "%a, %d %b %Y %H:%M:%S GMT",
    ],
)
def test_written_forms(tmp_path, form):
    assert times(read_text(tmp_path, log_of(MOMENTS.strftime(form)))) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("3/14/2024 1:05 p.m.", "2024-03-14 13:05:00"),
        ("14. März 2024 08:00", "2024-03-14 08:00:00"),
        ("14 févr. 2024 08h30", "2024-02-14 08:30:00"),
        ("14 de agosto de 2024", "2024-08-14 00:00:00"),
        ("2024-03-14 24:00:00", "2024-03-15 00:00:00"),
        ("2024-03-14 08:00:00,25", "2024-03-14 08:00:00.250000"),
        ("2024-03-14 08:00:00:125", "2024-03-14 08:00:00.125000"),
        ("2024-03-14 08:00:00.123456789", "2024-03-14 08:00:00.123456789"),
        ("2024-03-14 08:00:00+05:30", "2024-03-14 02:30:00"),
        ("2024-03-14 08:00:00-0300", "2024-03-14 11:00:00"),
        ("2024-07-14 08:00:00 CEST", "2024-07-14 06:00:00"),
        ("2024-03", "2024-03-01 00:00:00"),
        ("1710403200.123456789", "2024-03-14 08:00:00.123456789"),
        ("1710403200123456789", "2024-03-14 08:00:00.123456789"),
        ("1.7104032e9", "2024-03-14 08:00:00"),
        ("45365,33333", "2024-03-14 08:00:00"),
        ("133548768000000001", "2024-03-14 08:00:00.000000100"),
        ("638460000000000000", "2024-03-14 08:00:00"),
    ],
)
def test_single_times(tmp_path, cell, meant):
    assert times(read_text(tmp_path, log_of([cell]))) == [meant]


@pytest.mark.parametrize("name", ["time", "wakati"])
@pytest.mark.parametrize("cells", [EXCEL, *([s * 1000**n for s in SECONDS] for n in range(4))])
def test_numbers_as_times(tmp_path, name, cells):
    dataset = read_text(tmp_path, log_of(cells, name))
    assert times(dataset) == EXPECTED
    assert dataset.utc == (cells is not EXCEL)


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("Date;Time", "%d.%m.%Y;%H:%M:%S"),
        ("Time;Date", "%H:%M:%S;%Y-%m-%d"),
        ("Datum;Uhrzeit", "%Y-%m-%d 00:00:00;1899-12-30 %H:%M:%S"),
        ("siku;saa", "%m/%d/%Y;%I:%M:%S %p"),
        ("Date;Time;x", "%m/%d/%Y;%I:%M:%S;%p"),
        ("DATE;TIME", "%Y%m%d;%H%M%S"),
        ("year;month;day;hour;minute;second", "%Y;%m;%d;%H;%M;%S"),
    ],
)
def test_times_over_several_columns(tmp_path, names, form):
    text = log_of(MOMENTS.strftime(form), names)
    dataset = read_text(tmp_path, text)
    assert times(dataset) == EXPECTED
    assert times(read_text(tmp_path, text, **dataset.recipe["options"])) == EXPECTED
    assert times(read_text(tmp_path, text, recipe=dataset.recipe)) == EXPECTED


def test_excel_days_and_fractions_and_a_column_of_milliseconds(tmp_path):
    text = log_of([f"{int(day)};{day % 1};250" for day in EXCEL], "Date;Time;MSec")
    assert times(read_text(tmp_path, text)) == [f"{moment}.250000" for moment in EXPECTED]


def test_the_start_is_preferred_to_the_end(tmp_path):
    text = log_of([f"2024-05-01 00:00:0{i};{m}" for i, m in enumerate(EXPECTED)], "TimeOff;TimeOn")
    assert times(read_text(tmp_path, text)) == EXPECTED


def test_day_or_month_is_asked_with_both_readings(tmp_path):
    text = log_of(["01/01/2024 10:00", "03/02/2024 10:00"])
    with pytest.raises(Ambiguous, match=r"--date-order dmy.*--date-order mdy") as asked:
        read_text(tmp_path, text)
    assert asked.value.option == "date_order"
    assert "03/02/2024" in asked.value.question
    day_first, month_first = asked.value.choices
    assert day_first.example.startswith("3 February 2024")
    assert month_first.example.startswith("2 March 2024")
    assert times(read_text(tmp_path, text, date_order=month_first.value))[1].startswith(
        "2024-03-02"
    )


def test_one_late_row_decides_the_order_of_all(tmp_path):
    dataset = read_text(tmp_path, log_of(["03/02/2024"] * 5000 + ["03/13/2024"]))
    assert times(dataset)[0] == "2024-03-02 00:00:00"


@pytest.mark.parametrize(
    ("names", "cell"),
    [
        ("time;epoch", "03/02/2024 10:00;1706954400"),
        ("start;end", "03/02/2024 10:00;14/02/2024 10:00"),
        ("time (dd/mm/yyyy)", "03/02/2024 10:00"),
    ],
)
def test_the_rest_of_the_file_may_decide_the_order(tmp_path, names, cell):
    assert times(read_text(tmp_path, log_of([cell], names))) == ["2024-02-03 10:00:00"]


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        (["13/02/2024", "02/14/2024", "01/02/2024"], {}, "mixes dates"),
        (["13/02/2024"] * 9 + ["2024-02-01"] * 8, {}, "8 of the times"),
        (["13/02/2024", "14/02/2024", "01/02/2024"], {"date_order": "mdy"}, "--date-order"),
        (["2024-02-01 10:00Z", "2024-02-01 11:00"], {}, "--time-zone"),
        (["2024-02-01 10:00"], {"time_zone": "Mars/Base"}, "not a time zone"),
        (["week 3", "week 4"], {}, "cannot be read"),
    ],
)
def test_times_that_do_not_share_a_format_are_refused(tmp_path, cells, options, cause):
    with pytest.raises(ReadError, match=cause):
        read_text(tmp_path, log_of(cells), **options)


def test_offsets_carry_the_order_across_the_end_of_summer_time(tmp_path):
    dataset = read_text(tmp_path, log_of(["2024-10-27T02:50+02:00", "2024-10-27T02:10+01:00"]))
    assert times(dataset) == ["2024-10-27 00:50:00", "2024-10-27 01:10:00"]
    assert dataset.utc
    assert not dataset.warnings


@pytest.mark.parametrize("way", [1, -1])
def test_a_time_zone_untangles_the_repeated_hour(tmp_path, way):
    truth = pd.date_range("2024-10-26 23:00", periods=12, freq="20min", tz="UTC")[::way]
    text = log_of(truth.tz_convert("Europe/Oslo").tz_localize(None))
    assert "--time-zone" in said(read_text(tmp_path, text))
    dataset = read_text(tmp_path, text, time_zone="Europe/Oslo")
    assert times(dataset) == [str(moment) for moment in truth.tz_localize(None)]


def test_newest_first_is_sorted_and_ties_keep_their_order(tmp_path):
    dataset = read_text(tmp_path, log_of(["2024-01-03", "2024-01-02", "2024-01-02", "2024-01-01"]))
    assert dataset.table["row"].tolist() == [4, 2, 3, 1]
    assert "newest rows come first" in said(dataset)
    assert dataset.warnings == (
        "Kept 1 duplicate row with the time and message of an earlier one: row 3.",
    )


def test_a_clock_that_jumps_is_reported(tmp_path):
    cells = [f"2024-01-{day:02}" for day in range(1, 21)]
    cells[12] = "1970-01-01"
    warnings = " ".join(read_text(tmp_path, log_of(cells)).warnings)
    assert "jumps back at row 13 from 2024-01-12 00:00:00 to 1970-01-01" in warnings
    assert "clock may be wrong in 1 row" in warnings


def test_years_are_counted_on_where_dates_have_none(tmp_path):
    text = log_of(["Dec 30 10:00:00", "Dec 31 23:59:59", "Jan  1 00:00:01"])
    assert times(read_text(tmp_path, text, year=2020))[1:] == [
        "2020-12-31 23:59:59",
        "2021-01-01 00:00:01",
    ]
    guessed = read_text(tmp_path, text)
    assert "--year" in guessed.warnings[0]
    assert 0 <= (pd.Timestamp.now() - guessed.table["time"].max()).days + 1 <= 367


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("cycle", [1, 2, 3]),
        ("year", [1990, 1995, 2000]),
        ("time", [40000, 40001, 40002]),
        ("Time (s)", [0.5, 1, 1.5]),
    ],
)
def test_counters_stay_numbers(tmp_path, name, cells):
    dataset = read_text(
        tmp_path, f"{name},level\n" + "".join(f"{c},0.{c % 1 > 0:d}7\n" for c in cells)
    )
    assert in_file_order(dataset, "time") == cells
    assert (dataset.time_name, dataset.has_dates) == (name, False)


def test_a_clock_without_dates_counts_seconds_past_midnight(tmp_path):
    dataset = read_text(tmp_path, log_of(["23:59:00", "23:59:30", "00:00:10"]))
    assert in_file_order(dataset, "time") == [86340, 86370, 86410]
