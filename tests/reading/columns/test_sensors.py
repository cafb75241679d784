import numpy as np
import pytest

from faultlabel.reading import Ambiguous, ReadError, read_original
from tests.reading.samples import in_file_order, read_text, said


def table(header, rows, separator=";"):
    lines = (f"2024-03-13 08:{i:02}{separator}{row}\n" for i, row in enumerate(rows))
    return f"time{separator}{header}\n" + "".join(lines)


def readings(dataset):
    return {name: [None if np.isnan(v) else v for v in c] for name, c in dataset.sensors.items()}


@pytest.mark.parametrize(
    "cells",
    [
        ["-1.5", "1234.5", "2"],
        ["-1,5", "1234,5", "2"],
        ["-1,5", "1.234,5", "2"],
        ["-1.5", "1,234.5", "2"],
        ["−1,5", "1\xa0234,5", "2"],
        ["(1.5)", "1'234.5", "+2"],
        ["1.5-", "1.2345E+03", "２"],
        ["-1.5 kW", "1234.5 kW", "2kW"],
        ["'-1.5", " 1234.5 ", "2."],
    ],
)
def test_ways_to_write_numbers(tmp_path, cells):
    assert readings(read_text(tmp_path, table("power", cells))) == {"power": [-1.5, 1234.5, 2]}


def test_a_comma_that_could_be_either_mark_is_asked_unless_a_neighbour_tells(tmp_path):
    text = table("power", ["1,234", "2,500"])
    with pytest.raises(Ambiguous, match="--decimal"):
        read_text(tmp_path, text)
    assert readings(read_text(tmp_path, text, decimal=".")) == {"power": [1234, 2500]}
    told = read_text(tmp_path, table("power;level", ["1,234;0,5", "2,500;0,7"]))
    assert readings(told)["power"] == [1.234, 2.5]


def test_a_recipe_remembers_the_decimal_mark(tmp_path):
    recipe = read_text(tmp_path, table("power", ["1,5", "2,25"])).recipe
    assert readings(read_text(tmp_path, table("power", ["1,234"]), recipe=recipe))["power"] == [
        1.234
    ]


def test_missing_faulty_constant_and_switch_values(tmp_path):
    rows = [
        "1.5;7;TRUE;",
        ";7;false;",
        "n/a;7;true;",
        "Bad Input;7;true;",
        "inf;7;true;",
        "2;7;true;",
    ]
    dataset = read_text(tmp_path, table("level;set;running;spare", rows))
    assert readings(dataset) == {
        "level": [1.5, None, None, None, None, 2],
        "set": [7] * 6,
        "running": [1, 0, 1, 1, 1, 1],
    }
    assert 'such as "Bad Input": rows 4-5' in said(dataset)
    assert 'never changes in "set"' in said(dataset)
    assert '"spare": no values' in said(dataset)


def test_mixed_units_are_not_put_on_one_scale(tmp_path):
    with pytest.raises(ReadError, match="holds no numbers"):
        read_text(tmp_path, table("power", ["900 kW", "1.2 MW", "800 kW"]))


def test_meters_that_only_rise_are_no_times(tmp_path):
    text = "energy,date,runtime\n1700000000,2024-03-13,45000.5\n1700000900,2024-03-14,45024.5\n"
    assert list(read_text(tmp_path, text).sensors) == ["energy", "runtime"]


def test_irregular_sampling_is_reported(tmp_path):
    text = "time,level\n" + "".join(f"2024-03-13 08:{m:02},0.{m}\n" for m in (0, 1, 2, 3, 40))
    assert "usual step is 60 s, but 1 of 4 differ, up to 37 min" in said(read_text(tmp_path, text))


def test_text_labels_and_ignored_columns_are_left_out(tmp_path):
    rows = [f"{i};{i * i}.5;{i % 3}.1;Good;{i // 4};Running" for i in range(8)]
    text = table("id;a;b;quality;anomaly;status", rows)
    assert list(read_text(tmp_path, text).sensors) == ["a", "b"]
    assert list(read_text(tmp_path, text, ignore=("A",)).sensors) == ["b"]
    assert list(read_text(tmp_path, text, sensors=("anomaly", "a")).sensors) == ["anomaly", "a"]
    assert read_text(tmp_path, text, message=("status",)).kind == "log"
    with pytest.raises(ReadError, match='"quality" holds no numbers'):
        read_text(tmp_path, text, sensors=("quality",))


def test_a_row_of_units_and_a_total_are_no_readings(tmp_path):
    for text in ("a,b\n°C,bar\n1.5,2\n2.5,3\nTotal,5\n", "a b\n[K] [m/s]\n  1.5\t2\n 2.5   3\n"):
        assert readings(read_text(tmp_path, text)) == {"a": [1.5, 2.5], "b": [2, 3]}


def test_a_logger_file_with_several_header_lines(tmp_path):
    text = (
        '"TOA5","Mast","CR1000","12"\n"TIMESTAMP","RECORD","Wind","Air"\n"TS","RN","m/s","Deg C"\n'
        '"","","Avg","Smp"\n"2024-03-13 08:00:00",0,5.5,"NAN"\n"2024-03-13 08:10:00",1,6.5,2\n'
        '"2024-03-13 08:20:00",2,7.5,3\n'
    )
    dataset = read_text(tmp_path, text)
    assert readings(dataset) == {"Wind": [5.5, 6.5, 7.5], "Air": [None, 2, 3]}
    assert in_file_order(dataset, "row") == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("level\n1,5\n2,5\n", {"level": [1.5, 2.5]}),
        ("1.5\n2.5\n", {"column_1": [1.5, 2.5]}),
        ("1,5;2\n2,5;3\n", {"column_1": [1.5, 2.5], "column_2": [2, 3]}),
        ("0,1,2\n.5,.1,.7\n.2,.3,.4\n", {"0": [0.5, 0.2], "1": [0.1, 0.3], "2": [0.7, 0.4]}),
        ("T,Cycle time\n9,3.5\n7,3.1\n8,3.9\n", {"T": [9, 7, 8], "Cycle time": [3.5, 3.1, 3.9]}),
    ],
)
def test_tables_without_a_time(tmp_path, text, expected):
    dataset = read_text(tmp_path, text)
    assert readings(dataset) == expected
    assert dataset.table["time"].tolist() == dataset.table["row"].tolist()


def test_a_whitespace_table_with_dates_and_times(tmp_path):
    for header in ("", "time a b\n", "date time a b\n"):
        dataset = read_text(tmp_path, header + "2024-03-13 08:00 1.5 2\n2024-03-13 08:01 2.5 3\n")
        assert dataset.sensors.to_numpy().tolist() == [[1.5, 2], [2.5, 3]]
        assert str(dataset.table["time"][1]) == "2024-03-13 08:01:00"


@pytest.mark.parametrize("header", ["", "injini mzunguko joto\n"])
def test_units_and_cycles_are_found_by_their_values(tmp_path, header):
    rows = [(u, c) for u in (1, 2, 10) for c in range(1, 8 + u % 3)]
    dataset = read_text(tmp_path, header + "".join(f"{u} {c} {u * c % 7}.5\n" for u, c in rows))
    assert dataset.unit_names == ("1", "2", "10")
    assert dataset.table["time"].tolist() == [cycle for _, cycle in rows]
    assert dataset.sensors.shape[1] == 1


def test_rows_without_a_unit_are_kept_apart(tmp_path):
    dataset = read_text(tmp_path, table("unit;a", ["P1;1.5", ";2.5", "P1;3.5"]))
    assert in_file_order(dataset, "unit") == ["P1", "(no unit)", "P1"]


@pytest.mark.parametrize(
    "times", ["1990,1991,1992,1993", "0,1,2,3", "2024-01,2024-02,2024-03,2024-04"]
)
def test_wide_tables_with_times_as_columns(tmp_path, times):
    text = f"Made in 2024\n\nname,{times}\nB,,1.5,2.5,3.5\nC,,,,\nA,,4.5,,6.5\n"
    dataset = read_text(tmp_path, text)
    assert dataset.unit_names == ("A", "B")
    assert readings(dataset) == {"value": [4.5, None, 6.5, 1.5, 2.5, 3.5]}
    assert dataset.table["row"].tolist() == [3, 3, 3, 1, 1, 1]
    assert str(dataset.table["time"][0]).startswith(times.split(",")[1])
    assert "Skipped 1 row without any value: row 2." in dataset.warnings
    assert read_original(tmp_path / "log.csv", dataset.recipe)["name"].tolist() == ["B", "C", "A"]
    for again in ({"recipe": dataset.recipe}, dataset.recipe["options"]):
        assert read_text(tmp_path, text, **again).table.equals(dataset.table)


def historian(rows):
    lines = (f"2024-03-13 08:0{minute},{tag},{value},Good\n" for minute, tag, value in rows)
    return "DateTime,TagName,Value,Quality\n" + "".join(lines)


def test_a_historians_tags_become_sensors(tmp_path):
    text = historian(
        [(m, tag, m + part) for tag, part in (("TT1", 0.5), ("PT1", 0.25)) for m in (0, 1)]
    )
    dataset = read_text(tmp_path, text)
    assert readings(dataset) == {"PT1": [0.25, 1.25], "TT1": [0.5, 1.5]}
    assert read_text(tmp_path, text, **dataset.recipe["options"]).sensors.equals(dataset.sensors)
    assert list(read_text(tmp_path, text, sensors=("TT1",)).sensors) == ["TT1"]
    assert list(read_text(tmp_path, text, ignore=("TT1",)).sensors) == ["PT1"]


def test_tags_logged_on_change_keep_their_value(tmp_path):
    dataset = read_text(
        tmp_path, historian([(0, "A", 0.5), (1, "B", 7.5), (2, "A", 1.5), (3, "A", 2.5)])
    )
    assert readings(dataset) == {"A": [0.5, 0.5, 1.5, 2.5], "B": [None, 7.5, 7.5, 7.5]}
    assert "keeps its value" in said(dataset)


def test_a_recipe_keeps_to_its_sensors_and_their_spelling(tmp_path):
    recipe = read_text(tmp_path, table("Oil;Air", ["1.5;2.5", "2.5;3.5"])).recipe
    later = read_text(tmp_path, table("new;AIR;oil", ["9.5;;2.5"]), recipe=recipe)
    assert readings(later) == {"Oil": [2.5], "Air": [None]}
