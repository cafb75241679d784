"""The export as one workbook, read by other libraries than the one that wrote it."""

import io
import zipfile
from dataclasses import replace
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from faultlabel.dictionary.export import workbook
from faultlabel.dictionary.export.tables import TABLES, table_names
from faultlabel.dictionary.export.writing import Export
from faultlabel.dictionary.stored.files import load_dictionary
from faultlabel.errors import UserError
from faultlabel.workspace.edits import Label
from tests.dictionary.builders import labelled, log

TEXTS = ["=1+1", "Pump trip;=1+1;reset", "007", "<r><t>x</t></r>", "http://x/", "{=A1}"]
LABELS = {1: Label("=SUM(A1)", "fault", "'=kept;'-too\n- _x0041_"), 2: Label("1-2")}
RUN = labelled(log([0, 1, 60, 61.5, 70, 77], TEXTS), [1, 2, 3], names=LABELS)
FILE = "faultlabel.xlsx"


def opened(tables, **options):
    stream, warnings = io.BytesIO(), []
    workbook.write_workbook(tables.items(), stream, warnings.append, **options)
    return openpyxl.load_workbook(stream), warnings


@pytest.fixture
def folder(tmp_path):
    Export(RUN, {}, 1, workbook=True).write_folder(tmp_path / "out")
    return tmp_path / "out"


def type_label(path, name):
    book = openpyxl.load_workbook(path)
    book["states"]["B4"] = name
    book.save(path)


def test_each_table_is_a_sheet_with_real_dates_and_numbers_and_no_formula(folder):
    book = openpyxl.load_workbook(folder / FILE)
    assert book.sheetnames == table_names(RUN)
    for sheet in book:
        table = TABLES[sheet.title](RUN)
        assert (next(sheet.values), sheet.max_row) == (tuple(table), len(table) + 1)
        assert "f" not in {cell.data_type for row in sheet for cell in row}
    rows = pd.DataFrame([*book["assignments"].values][1:], columns=next(book["assignments"].values))
    assert rows.message.tolist() == TEXTS
    assert rows.label.fillna("").tolist() == ["=SUM(A1)"] * 2 + ["1-2"] * 2 + [""] * 2
    assert rows.state.tolist() == [1, 1, 2, 2, 3, 3]
    assert rows.time[3] == datetime(2021, 1, 4, 0, 1, 1, 500_000)
    assert book["states"].column_dimensions["B"].number_format == "@", "what is typed stays text"


def test_values_that_excel_cannot_hold_become_text():
    table = pd.DataFrame(
        {
            "time": pd.to_datetime(["1899-01-01", None, "2024-03-01"]),
            "counter": pd.array([2**60 + 1, None, 3], "Int64"),
            "number": [np.inf, np.nan, 0.5],
            "text": ["泵" * 40_000, None, "x"],
        }
    )
    book, _ = opened({"odd": table}, utc=True)
    _, odd, empty, plain = book["odd"].values
    assert odd[:3] == ("1899-01-01T00:00:00Z", str(2**60 + 1), "inf")
    assert odd[3].endswith("泵… (the rest is in odd.csv)")
    assert (empty, plain) == ((None,) * 4, (datetime(2024, 3, 1), 3, 0.5, "x"))
    assert "UTC" in book["odd"]["A4"].number_format


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((1_048_576, 1), "1,048,575 rows"), ((1, 16_385), "16,384 columns"), ((10**6, 6), "cells")],
)
def test_a_table_that_is_too_large_is_left_out_whole_and_says_so(shape, cause):
    tables = {"large": pd.DataFrame(np.zeros(shape, np.int8)), "small": pd.DataFrame({"a": [1]})}
    book, (warning,) = opened(tables)
    assert list(book["large"].values) == [(warning,)]
    assert cause in warning
    assert "large.csv" in warning
    assert list(book["small"].values) == [("a",), (1,)]


def test_the_workbook_loads_back_as_the_labels(folder, tmp_path):
    assert load_dictionary(folder / FILE).labels == LABELS
    type_label(folder / FILE, "doors")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    renamed = tmp_path / "mine (1).xlsx"
    renamed.write_bytes((folder / FILE).read_bytes())
    pair = [renamed, folder / "model.json"]
    for paths in (folder, folder / FILE, tmp_path / "all.zip", list(folder.iterdir()), pair):
        assert load_dictionary(paths).labels == {**LABELS, 3: Label("doors")}


def test_of_the_workbook_and_states_csv_the_one_that_was_typed_in_counts(folder):
    (folder / "states.csv").write_text("state,label\n3,hatch\n")
    assert load_dictionary(folder).labels == {3: Label("hatch")}
    type_label(folder / FILE, "doors")
    with pytest.raises(UserError, match=r"both states\.csv and faultlabel\.xlsx"):
        load_dictionary(folder)


def test_labels_typed_into_the_workbook_are_not_overwritten(folder):
    type_label(folder / FILE, "doors")
    export = Export(RUN, {}, 1)
    for successor in (export, replace(export, workbook=True)):
        with pytest.raises(UserError, match=r"faultlabel\.xlsx holds labels.*“doors”"):
            successor.write_folder(folder)
    (folder / "states.csv").unlink()
    export.write_folder(folder, overwrite=True)
    assert load_dictionary(folder).labels == LABELS
