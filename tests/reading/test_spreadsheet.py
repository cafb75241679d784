import csv
import io

import numpy as np
import pandas as pd
import pytest

from faultlabel.reading import ReadError, read
from faultlabel.spreadsheet import format_times, read_text_table, write_csv
from tests.reading.samples import write

TEXTS = [
    "=1+1",
    "+a",
    "-",
    "@x",
    "'quoted'",
    "'=x",
    "\tx",
    " pad ",
    'a "b"',
    "a;=b",
    "l\nb",
    "007",
    "NA",
    "",
    "é鳖",
]


def written(frame, **options):
    stream = io.BytesIO()
    write_csv(frame, stream, **options)
    return stream.getvalue()


def cells(frame, **options):
    return list(csv.reader(io.StringIO(written(frame, bom=False, **options).decode())))


@pytest.mark.parametrize("dtype", ["str", "category", object])
def test_any_text_comes_back_and_none_starts_a_formula(tmp_path, dtype):
    frame = pd.DataFrame({"=name": pd.Series(TEXTS, dtype=dtype), "n": -1})
    write_csv(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf'=name,n\n'=1+1,-1\n")
    assert not any(row[0].startswith(tuple("=+-@\t")) for row in cells(frame))
    assert read_text_table(tmp_path / "out.csv").to_dict("list") == {
        "=name": TEXTS,
        "n": ["-1"] * len(TEXTS),
    }


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("mark", [";", "\t", "\n", ';"', ";'", ";;"])
def test_no_separator_uncovers_a_formula_and_the_guard_comes_off_again(tmp_path, separator, mark):
    texts = [f"Pump trip{mark}{start}1+1{mark}reset" for start in "=+-@"]
    path = tmp_path / "out.csv"
    write_csv(pd.DataFrame({"time": range(4), "message": texts}), path)
    with path.open(encoding="utf-8-sig", newline="") as file:
        found = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not [cell for cell in found if cell.startswith(tuple("=+-@"))]
    assert read_text_table(path)["message"].tolist() == texts


def test_an_export_that_is_read_as_a_log_has_its_own_messages(tmp_path):
    texts = ["Pump trip;=1+1;reset", "Pump trip;-5 V"]
    write_csv(
        pd.DataFrame({"time": ["2024-01-01", "2024-01-02"], "message": texts}), tmp_path / "a.csv"
    )
    assert read(tmp_path / "a.csv").table["message"].tolist() == texts


def test_numbers_are_exact_and_missing_values_empty():
    frame = pd.DataFrame(
        {
            "single": np.float32([0.1, np.nan]),
            "double": [-(0.1 + 0.2), 1e-300],
            "count": pd.array([None, -3], "Int64"),
            "mixed": [-1.5, "-a"],
            "text": [None, "x"],
            "span": pd.to_timedelta(["90s", None]),
        }
    )
    assert cells(frame)[1:] == [
        ["0.1", "-0.30000000000000004", "", "-1.5", "", "90"],
        ["", "1e-300", "-3", "'-a", "x", ""],
    ]
    assert cells(frame[:0]) == [list(frame)]


def test_numbers_in_text_columns_can_go_unguarded():
    frame = pd.DataFrame({"a": ["-5,2", "+.5e-3", "-1+1", "-"]})
    assert cells(frame, numbers_as_they_are=True)[1:] == [["-5,2"], ["+.5e-3"], ["'-1+1"], ["'-"]]


def test_lines_above_a_known_header_are_passed_over(tmp_path):
    path = write(tmp_path, "```\nThe states, 2024\n\nlabel;State\nTrip;1\n```\n")
    assert read_text_table(path, "state").to_dict("list") == {"label": ["Trip"], "State": ["1"]}


def test_one_short_label_in_a_code_page_is_not_guessed_at(tmp_path):
    with pytest.raises(ReadError, match="CSV UTF-8"):
        read_text_table(write(tmp_path, "state,label\n1,泵故障\n".encode("gbk")))


def test_long_tables_keep_their_order():
    values = np.random.default_rng(1).random(200_000, np.float32)
    frame = pd.DataFrame({"row": np.arange(len(values)), "p": values})
    assert pd.read_csv(io.BytesIO(written(frame)), dtype={"p": np.float32}).equals(frame)


@pytest.mark.parametrize("fraction", ["", ".250", ".000250", ".000000001"])
def test_times_keep_their_precision(fraction):
    times = pd.Series([pd.Timestamp(f"2024-03-13 08:00:00{fraction}"), pd.NaT], index=[5, 6])
    assert format_times(times, False).to_dict() == {5: f"2024-03-13T08:00:00{fraction}", 6: ""}
    assert cells(pd.DataFrame({"t": times, "n": 1}), utc=True)[1:] == [
        [f"2024-03-13T08:00:00{fraction}Z", "1"],
        ["", "1"],
    ]


def test_counters_are_no_times():
    assert format_times(pd.Series([1, 20]), True).tolist() == ["1", "20"]


@pytest.mark.parametrize(
    ("separator", "encoding"),
    [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8"), (",", "mac_roman")],
)
def test_a_table_that_excel_saved_again(tmp_path, separator, encoding):
    rows = [
        ["state", "label", "share", ""],
        ["1", "Kühlung; Öl, zu heiß", "0,5", ""],
        [""] * 4,
        ["2", "'-x"],
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    table = read_text_table(write(tmp_path, text.getvalue().encode(encoding)))
    assert table.to_dict("list") == {
        "state": ["1", "2"],
        "label": [rows[1][1], "-x"],
        "share": ["0,5", ""],
    }


@pytest.mark.parametrize(("text", "cause"), [("", "empty"), ("state,label\n1,a,b\n", "Row 2")])
def test_a_broken_table_is_refused(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        read_text_table(write(tmp_path, text))
