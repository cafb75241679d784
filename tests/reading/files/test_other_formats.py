"""xls, ods and SQLite."""

import sqlite3
import zipfile
from contextlib import closing
from datetime import datetime

import pytest
import xlwt

from faultlabel.reading import Ambiguous, ReadError, ReadOptions, read
from tests.reading.samples import EVENTS, events, write

NAMES = ("time", "unit", "message")
OPEN = "urn:oasis:names:tc:opendocument:xmlns"


def write_ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        spaces = " ".join(f'xmlns:{n}="{OPEN}:{n}:1.0"' for n in ("office", "table", "text"))
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Log">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_row(cells, times=1):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    inner = "".join(map(cell.format, cells))
    return f'<table:table-row table:number-rows-repeated="{times}">{inner}</table:table-row>'


def test_xls_with_true_dates(tmp_path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Log"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm:ss")
    for row, (time, *texts) in enumerate([NAMES, *EVENTS]):
        sheet.write(row, 0, *([datetime.fromisoformat(time), dated] if row else [time]))
        for column, text in enumerate(texts, 1):
            sheet.write(row, column, text)
    book.save(tmp_path / "log.xls")
    assert events(read(tmp_path / "log.xls")) == EVENTS


def test_ods(tmp_path):
    path = write_ods(tmp_path / "log.ods", "".join(map(ods_row, [NAMES, *EVENTS])))
    assert events(read(path)) == EVENTS


def test_an_ods_row_that_repeats_without_end_is_refused(tmp_path):
    with pytest.raises(ReadError, match="limit"):
        read(write_ods(tmp_path / "log.ods", ods_row(EVENTS[0], times=10**9)))


def test_a_table_of_a_database_is_read_and_the_file_is_left_alone(tmp_path):
    path = tmp_path / "plant #1?.db"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("CREATE TABLE users AS SELECT 'ann' AS name")
        for table, rows in (('"al""arms"', EVENTS), ("older", EVENTS[:1])):
            database.execute(f"CREATE TABLE {table} (time, unit, message)")
            database.executemany(f"INSERT INTO {table} VALUES (?, ?, ?)", rows)
    before = path.read_bytes()
    with pytest.raises(Ambiguous) as question:
        read(path)
    assert [choice.value for choice in question.value.choices] == ['al"arms', "older"]
    dataset = read(path, ReadOptions(sheet='al"arms'))
    assert events(dataset) == events(read(path, recipe=dataset.recipe)) == EVENTS
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_damaged_database_is_refused(tmp_path):
    with pytest.raises(ReadError, match="cannot be read as a SQLite database"):
        read(write(tmp_path, b"SQLite format 3\0" + b"x" * 500))
