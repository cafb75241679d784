"""Lists of known events, however a plant's other systems export them."""

import pandas as pd
import pytest

from faultlabel.reading import ReadError, ReadOptions, read
from faultlabel.reading.related.events import read_events


def dataset(tmp_path, units=("T01", "T02"), times=None, options=None):
    times = times or pd.date_range("2024-03-01", "2024-03-20", periods=20).astype(str).tolist()
    rows = [(unit, time, f"Pump {n % 3} stopped") for unit in units for n, time in enumerate(times)]
    table = pd.DataFrame(rows, columns=["turbine", "time", "message"])
    table.drop(columns=[] if units[0] else "turbine").to_csv(tmp_path / "log.csv", index=False)
    return read(tmp_path / "log.csv", options)


def events(tmp_path, text, data=None, encoding="utf-8", **options):
    (tmp_path / "orders.csv").write_bytes(text.encode(encoding))
    return read_events(tmp_path / "orders.csv", data or dataset(tmp_path), options)


def rows(found):
    return [
        (e.unit, str(pd.Timestamp(e.start)), "" if e.moment else str(pd.Timestamp(e.end)), e.label)
        for e in found.table.itertuples()
    ]


STRETCH = ("T01", "2024-03-05 10:00:00", "2024-03-05 12:30:00", "Lüfter")
MOMENT = ("T02", "2024-03-07 08:00:00", "", "Seal")


@pytest.mark.parametrize(
    "text",
    [
        "unit,start,end,label\nT01,2024-03-05T10:00:00,2024-03-05T12:30:00,Lüfter\n"
        "T02,2024-03-07T08:00:00,,Seal\n",
        "\ufeffLabel;End;Start;Unit\r\nLüfter;05.03.2024 12:30;05.03.2024 10:00;t1\r\n"
        "Seal;;07.03.2024 08:00;T-02\r\n",
        "Order,Asset,Opened,Closed,Technician,Failure cause\n"
        "W-17,T01,3/5/2024 10:00 AM,3/5/2024 12:30 PM,night shift,Lüfter\n"
        "W-18,T02,3/7/2024 8:00 AM,,day shift,Seal\n",
        "Wo\tDatum\tZeit\tBis\tUrsache\nT01\t05.03.2024\t10:00\t12:30\tLüfter\n"
        "T02\t07.03.2024\t08:00\t\tSeal\n",
        "Asset,Reported,Target Start,Target Finish,Actual Start,Actual Finish,Problem\n"
        "1,2024-03-06,2024-03-11,2024-03-12,2024-03-05 10:00,2024-03-05 12:30,Lüfter\n"
        "2,2024-03-08,2024-03-12,2024-03-13,2024-03-07 08:00,open,Seal\n",
        "Equipment;Text;Erfasst am;Störungsbeginn;Uhrzeit;Störungsende;Uhrzeit Ende\n"
        "T01;Lüfter;14.03.2024;05.03.2024;10:00:00;05.03.2024;12:30:00\n"
        "T02;Seal;15.03.2024;07.03.2024;08:00:00;;\n",
        "unit;start;Duration (h);label\n"
        "T01;2024-03-05 10:00;2,5;Lüfter\nT02;2024-03-07 08:00;;Seal\n",
        "T01,2024-03-05 10:00,2024-03-05 12:30,Lüfter\nT02,2024-03-07 08:00,,Seal\n",
    ],
)
def test_the_same_events_in_many_forms(tmp_path, text):
    assert rows(events(tmp_path, text)) == [STRETCH, MOMENT]


def test_one_event_without_a_unit_or_an_end(tmp_path):
    found = events(
        tmp_path, "unit,start,end,label\n,2024-03-05 10:00,,7\n", dataset(tmp_path, [""])
    )
    assert rows(found) == [("", "2024-03-05 10:00:00", "", "7")]


def test_a_date_lasts_its_day_and_a_file_without_labels_gives_its_name(tmp_path):
    found = events(
        tmp_path, "turbine,from,to\nT01,2024-03-05,2024-03-06\nT02,2024-03-09,2024-03-09\n"
    )
    assert rows(found)[0] == (
        "T01",
        "2024-03-05 00:00:00",
        "2024-03-06 23:59:59.999999999",
        "orders",
    )


def test_flawed_rows_are_counted_and_guards_removed(tmp_path):
    found = events(
        tmp_path,
        "unit,start,end,label,kind,note\nT01,2024-03-05 10:00,,'=fan,Fault.,worn\n"
        "T01,soon,,a,,\nT01,2024-03-05 10:00,2024-03-04 10:00,b,,\nT01,2024-03-06 10:00,,,,\n"
        "T01,2024-03-06 10:00,later,c,,\n",
    )
    kept = found.table[["label", "kind", "note", "moment"]].to_numpy().tolist()
    assert kept == [["=fan", "fault", "worn", True], ["c", "", "", True]]
    said = [warning.split(": ")[1] for warning in found.notes.warnings]
    assert said == ["row 2.", "row 3.", "row 4.", "row 5 of orders.csv."]


def test_other_columns_can_be_chosen(tmp_path):
    text = "unit,noticed,repaired,label\nT01,2024-03-05 10:00,2024-03-09 10:00,a\n"
    found = events(tmp_path, text, start="repaired", end="")
    assert rows(found) == [("T01", "2024-03-09 10:00:00", "", "a")]
    assert [*found.options["start"]] == ["repaired", "noticed"]


def test_units_are_found_by_their_number_and_in_lists(tmp_path):
    names = ["WTG21", "21, 22", "All", "Turbine 23", "Pump 2 of 21"]
    text = "turbine;start;label\n" + "".join(f"{name};2024-03-05;a\n" for name in names)
    found = events(tmp_path, text, dataset(tmp_path, ["21", "22"]))
    assert found.table["unit"].tolist() == ["21", "21", "22", "", *names[3:]]


def test_times_are_put_on_the_clock_of_the_data(tmp_path):
    text = "unit,start,label\nT01,2024-03-05T10:00:00+01:00,a\n"
    assert rows(events(tmp_path, text))[0][1] == "2024-03-05 10:00:00"
    zoned = dataset(tmp_path, options=ReadOptions(time_zone="Europe/Oslo"))
    for given in (text, text.replace("+01:00", "")):
        assert rows(events(tmp_path, given, zoned))[0][1] == "2024-03-05 09:00:00"


def test_a_counter_takes_numbers(tmp_path):
    counted = dataset(tmp_path, times=list(range(1, 30)))
    table = events(tmp_path, "unit,start,end,label\nT01,4,9,a\nT02,20,,b\n", counted).table
    assert table[["start", "end", "moment"]].to_numpy().tolist() == [[4, 9, False], [20, 20, True]]
    with pytest.raises(ReadError, match="timed by its time count"):
        events(tmp_path, "unit,start,label\nT01,2024-03-05 10:00,a\n", counted)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,start,label\nT01,03/03/2023,a\nT01,04/05/2023,a\n", "day or the month first"),
        ("unit,start,label\nT01,4,a\nT01,9,a\n", "timed by dates"),
        ("unit,label\nT01,a\nT02,b\n", "No column of orders.csv holds times"),
        ("unit,start,label,kind\nT01,2024-03-05,a,bad\n", "must be fault, normal"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        events(tmp_path, text)


def test_a_whole_plants_list_is_not_laid_on_one_machine(tmp_path):
    with pytest.raises(ReadError, match="several units"):
        events(
            tmp_path, "unit,start,label\nA,2024-03-05,a\nB,2024-03-06,a\n", dataset(tmp_path, [""])
        )


def test_a_header_alone_is_no_events(tmp_path):
    found = events(tmp_path, "unit,start,end,label\n")
    assert found.table.empty and "no events" in found.notes.warnings[0]
