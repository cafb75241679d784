import bz2
import gzip
import json
import lzma
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from faultlabel.reading import Ambiguous, ReadError, ReadOptions, peek, read, read_original
from tests.reading.samples import CLEAN, EVENTS, LINES, events, in_file_order, said, times, write

RECORDS = [dict(zip(("time", "unit", "message"), event, strict=True)) for event in EVENTS]
CELLS = [["time", "unit", "message"], *([datetime.fromisoformat(t), u, m] for t, u, m in EVENTS)]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "log.xlsx")
    return folder / "log.xlsx"


def archive(folder, members):
    with zipfile.ZipFile(folder / "logs.zip", "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return folder / "logs.zip"


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_files_are_known_by_their_content(tmp_path, packer):
    path = write(tmp_path, packer.compress(CLEAN.encode()), "upload")
    assert events(read(path)) == EVENTS
    assert peek(path).columns == ("time", "unit", "message")


def test_a_zip_is_one_dataset_whatever_its_files_formats(tmp_path):
    members = {
        "README.txt": "Exported by the night shift",
        "__MACOSX/._a.csv": "\0\5\26\7",
        "a.csv.gz": gzip.compress(f"time,unit,message\n{LINES[0]}\n".encode()),
        "b/b.csv": "MESSAGE;Unit;Time\n" + ";".join(reversed(EVENTS[1])),
        "c.xlsx": workbook(tmp_path, Log=[CELLS[0], CELLS[3]]).read_bytes(),
        "d.json": json.dumps(RECORDS[3]),
        "empty.csv": "",
    }
    dataset = read(archive(tmp_path, members))
    assert events(dataset) == EVENTS
    assert in_file_order(dataset, "row") == [1, 2, 3, 4]
    assert dataset.warnings == ("empty.csv is empty.",)


def test_files_are_one_machine_unless_told_otherwise(tmp_path):
    text = "time,message\n2024-03-13,Start\n2024-03-15,Stop\n"
    paths = [write(tmp_path, text, name) for name in ("pump 10.csv", "pump 2.csv")]
    assert read(paths).unit_names == ("",)
    assert "--unit-from-file" in said(read(paths))
    apart = read(paths, ReadOptions(unit_from_file=True))
    assert apart.unit_names == ("pump 2", "pump 10")
    assert apart.table["row"].tolist() == [3, 4, 1, 2]


def test_files_without_a_clock_are_units(tmp_path):
    paths = [write(tmp_path, "0.5 1.5\n0.7 1.1\n", name) for name in ("a.txt", "b.txt")]
    table = read(paths).table
    assert list(zip(table["unit"], table["time"], strict=True)) == [
        ("a", 1),
        ("a", 2),
        ("b", 1),
        ("b", 2),
    ]


def test_a_file_with_other_columns_is_named(tmp_path):
    other = write(tmp_path, "time,level\n2024-03-13 09:00,0.5\n", "levels.csv")
    with pytest.raises(ReadError, match=r'levels\.csv has no column "message"'):
        read([write(tmp_path, CLEAN), other])


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    cover = [["Report"], ["Made", date(2024, 4, 1)]]
    path = workbook(tmp_path, Cover=cover, Log=[["Alarms"], [], *CELLS], Empty=[])
    dataset = read(path)
    assert events(dataset) == EVENTS
    assert dataset.recipe["options"]["sheet"] == "Log"
    assert peek(path).sheets == ("Cover", "Log", "Empty")


def test_two_sheets_of_data_are_a_question(tmp_path):
    path = workbook(tmp_path, March=CELLS, April=CELLS[:4])
    with pytest.raises(Ambiguous, match=r"--sheet March.*--sheet April"):
        read(path)
    dataset = read(path, ReadOptions(sheet="april"))
    assert events(dataset) == EVENTS[:3]
    assert len(read_original(path, dataset.recipe)) == 3
    with pytest.raises(ReadError, match='no sheet "May"'):
        read(path, ReadOptions(sheet="May"))


def test_workbook_cells_keep_their_meaning(tmp_path):
    rows = [[date(2024, 3, 1), time(8, 0, 0, 250_000), "007"], [date(2024, 3, 2), time(0), 12]]
    dataset = read(workbook(tmp_path, Log=[["date", "time", "code"], *rows]))
    assert times(dataset) == ["2024-03-01 08:00:00.250000", "2024-03-02 00:00:00"]
    assert in_file_order(dataset, "message") == ["007", "12"]


def test_parquet_with_an_index_a_zone_and_categories(tmp_path):
    frame = pd.DataFrame(RECORDS).astype({"unit": "category"}).assign(extra=[[1]] * 4)
    frame["time"] = pd.to_datetime(frame["time"], utc=True).dt.tz_convert("Asia/Tokyo")
    frame.set_index("time").to_parquet(tmp_path / "log.parquet")
    dataset = read(tmp_path / "log.parquet")
    assert events(dataset) == EVENTS
    assert dataset.utc


def test_parquet_numbers_are_exact(tmp_path):
    frame = pd.DataFrame({"cycle": [1, 2, 3], "level": [0.1 + 0.2, None, 1e-300], "b": [1.234] * 3})
    frame.to_parquet(tmp_path / "table.parquet")
    assert read(tmp_path / "table.parquet").sensors.equals(frame[["level", "b"]])


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, RECORDS)),
        "\n".join(json.dumps(record, indent=2) for record in RECORDS),
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=1),
    ],
)
def test_json(tmp_path, text):
    assert events(read(write(tmp_path, text))) == EVENTS


def test_journalctl_with_binary_messages_and_a_broken_line(tmp_path):
    def line(microseconds, message):
        fields = {"_SYSTEMD_UNIT": "a.service", "_HOSTNAME": "gw", "MESSAGE": message}
        return json.dumps({"__REALTIME_TIMESTAMP": f"1710403200{microseconds}", **fields})

    lines = [line("000001", "Started"), '{"cut', line("000002", list(b"Stop\x1b[0m"))]
    dataset = read(write(tmp_path, "\n".join(lines)))
    assert events(dataset) == [
        ("2024-03-14 08:00:00.000001", "gw", "Started"),
        ("2024-03-14 08:00:00.000002", "gw", "Stop"),
    ]
    assert dataset.warnings == ("Skipped 1 row with broken JSON: row 2.",)


def test_nested_json_with_fields_that_come_and_go(tmp_path):
    text = (
        '{"ts": 1710403200, "event": {"code": 7}}\n'
        '{"x": null, "event": {"code": 12}, "ts": 1710403201}'
    )
    assert in_file_order(read(write(tmp_path, text)), "message") == ["7", "12"]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S {}",
        "%Y-%m-%d %H:%M:%S,000 {}",
        "%Y-%m-%d %H:%M:%S,000 - {}",
        "%Y-%m-%dT%H:%M:%SZ: {}",
        "[%d.%m.%Y %H:%M:%S] {}",
        "[%a %b %d %H:%M:%S %Y] {}",
        "%m/%d/%Y %I:%M:%S %p  {}",
        "0042 main %Y-%m-%d-%H.%M.%S {}",
        "\x1b[32m%Y-%m-%d %H:%M:%S\x1b[0m {}",
    ],
)
def test_text_logs(tmp_path, form):
    texts = ["INFO Pump 1 started, at last", "-5 degrees; heater on", "ERROR Trip", "Done"]
    lines = [
        pd.Timestamp(e[0]).strftime(form).format(t) for e, t in zip(EVENTS, texts, strict=True)
    ]
    dataset = read(write(tmp_path, "\n".join(lines)))
    assert events(dataset) == [(e[0], "", text) for e, text in zip(EVENTS, texts, strict=True)]


def test_a_message_that_starts_like_the_end_of_a_time(tmp_path):
    texts = ["PM is due", "Z axis blocked", "Reset", "Started"]
    dataset = read(write(tmp_path, "".join(f"2024-03-13 08:00:00 {text}\n" for text in texts)))
    assert events(dataset) == [("2024-03-13 08:00:00", "", text) for text in texts]


def test_continuation_lines_join_the_message_but_not_its_type(tmp_path):
    trace = "Traceback:\n  File x, line {}\n  since 2024-03-01 10:00:00"
    text = "Log opened\n" + "".join(
        f"2024-03-13 08:00:0{i} ERROR Lost contact\n{trace.format(i)}\n" for i in range(3)
    )
    dataset = read(write(tmp_path, text))
    assert in_file_order(dataset, "message")[2] == f"ERROR Lost contact\n{trace.format(2)}"
    assert set(dataset.table["type"]) == {"ERROR Lost contact"}
    assert "Joined 9 lines" in said(dataset)
    assert "Left out 1 line" in said(dataset)


@pytest.mark.parametrize(
    "form", ["Mar  9 08:00:0{}", "<13>Mar  9 08:00:0{}", "2024-03-09T08:00:0{}.000+00:00"]
)
def test_syslog_hosts_are_units_and_process_numbers_are_masked(tmp_path, form):
    lines = [f"{form.format(i)} plc{i % 2} pumpd[{400 + i}]: Pump 1 trip" for i in range(4)]
    dataset = read(write(tmp_path, "\n".join(lines)), ReadOptions(year=2024))
    assert events(dataset)[1] == ("2024-03-09 08:00:01", "plc1", "pumpd[401]: Pump 1 trip")
    assert set(dataset.table["type"]) == {"pumpd[#]: Pump 1 trip"}


@pytest.mark.parametrize("kind", ["gz", "zip", "xlsx", "parquet"])
def test_a_file_cut_short_is_refused(tmp_path, kind):
    whole = {
        "gz": lambda: gzip.compress(CLEAN.encode()),
        "zip": lambda: archive(tmp_path, {"a.csv": CLEAN}).read_bytes(),
        "xlsx": lambda: workbook(tmp_path, Log=CELLS).read_bytes(),
        "parquet": lambda: pd.DataFrame(RECORDS).to_parquet(),
    }[kind]()
    with pytest.raises(ReadError, match=r"cut\.bin .*damaged"):
        read(write(tmp_path, whole[:-30], "cut.bin"))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ReadError, match=r"^There is no file gone\.csv"):
        read(tmp_path / "gone.csv")
    with pytest.raises(ReadError, match="is a folder"):
        read(tmp_path)
