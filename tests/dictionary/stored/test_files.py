import json
import os
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

from faultlabel.dictionary.export.writing import Export
from faultlabel.dictionary.stored import formats
from faultlabel.dictionary.stored.files import Dictionary, load_dictionary
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.workspace.edits import Label
from tests.dictionary.builders import episodes, labelled, read_csv, sensors

LABELS = {1: Label("-5 V; Kühlung", "fault", 'say "hi",\nthen go'), 2: Label("007")}
LOG = episodes(["run", "cool", "door", "volt"])
RUN = labelled(LOG, [1, 2, 3, 4], names=LABELS, merges={4: 2}, colours={1: 3, 3: 1})
DICTIONARY = Dictionary.of(RUN, {"states": 4}, 7)


@pytest.fixture
def folder(tmp_path):
    Export(RUN, {"states": 4}, 7).write_folder(tmp_path / "out")
    return tmp_path / "out"


def edit_model(folder, **changes):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_json_round_trip():
    assert Dictionary.from_json(json.loads(json.dumps(DICTIONARY.to_json()))) == DICTIONARY


def test_every_way_to_name_a_dictionary(folder, tmp_path):
    with (tmp_path / "export.zip").open("wb") as stream:
        Export(RUN, {"states": 4}, 7).write_zip(stream)
    with zipfile.ZipFile(tmp_path / "rezipped.ZIP", "w") as archive:
        for name in ("model.json", "states.csv"):
            archive.write(folder / name, f"out/{name}")
            archive.writestr(f"__MACOSX/out/._{name}", "resource fork")
    pair = [tmp_path / "states (1).csv", tmp_path / "model (1).json"]
    pair[0].write_bytes((folder / "states.csv").read_bytes())
    pair[1].write_bytes((folder / "model.json").read_bytes())
    alone = [folder / "model.json", folder / "states.csv", *tmp_path.glob("*.[zZ]*")]
    for paths in (folder, str(folder), pair, list(folder.iterdir()), *alone):
        assert load_dictionary(paths) == DICTIONARY


@pytest.mark.parametrize(
    ("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8-sig")]
)
def test_states_as_excel_saves_them(folder, separator, encoding):
    table = pd.read_csv(folder / "states.csv", dtype=str, keep_default_na=False)
    table.loc[2, ["label", "kind"]] = [" Tür  offen ", "Maintenance"]
    table = table.assign(share=table.share.str.replace(".", ","), mine="x")[::-1]
    table.columns = table.columns.str.title()
    content = table.to_csv(sep=separator, index=False, lineterminator="\r\n") + separator * 9
    (folder / "states.csv").write_bytes(content.encode(encoding))
    assert load_dictionary(folder).labels == {**LABELS, 3: Label("Tür offen", "maintenance")}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["padded", "headed", "unpadded", "quoted", "workbook"])
def test_labels_typed_beside_a_sheet_that_opened_as_one_column_are_not_passed_over(tmp_path, form):
    export = Export(labelled(LOG, [1, 2, 3, 4]), {}, 1)
    export.write_folder(tmp_path)
    sheet = tmp_path / "states.csv"
    header, *lines = sheet.read_text(encoding="utf-8-sig").splitlines()
    rows = [[header, "label" if form == "headed" else ""], *([line, "leak"] for line in lines)]
    if form == "workbook":
        sheet.unlink()
        pd.DataFrame(rows).to_excel(tmp_path / "states.xlsx", index=False, header=False)
    else:
        quote = '"' * (form == "quoted")
        text = "".join(f"{quote}{line}{quote};{label}\n" for line, label in rows[1:])
        sheet.write_text(
            f"{header if form in ('unpadded', 'quoted') else ';'.join(rows[0])}\n{text}"
        )
    with pytest.raises(UserError, match="opened as one column"):
        load_dictionary(tmp_path)
    with pytest.raises(UserError, match="may hold labels"):
        export.write_folder(tmp_path)


def test_what_pasting_leaves_in_a_cell_is_removed(folder):
    sheet = "Hall\nstate, label, kind\n1.0, \x1b[32mleak\x1b[0m, Ｆault.\n2, '-5 V,\n-1,mine,\n"
    (folder / "states.csv").write_text(sheet, encoding="utf-8")
    assert load_dictionary(folder).labels == {1: Label("leak", "fault"), 2: Label("-5 V")}


def test_states_saved_as_a_workbook(folder):
    table = read_csv(folder / "states.csv").assign(label=["one", "two", ""], kind="", note="")
    table.to_excel(folder / "states.xlsx", index=False)
    os.utime(folder / "states.csv", (0, 0))
    with pytest.raises(UserError, match=r"newer states\.xlsx"):
        load_dictionary(folder)
    assert load_dictionary(folder / "states.xlsx").labels == {1: Label("one"), 2: Label("two")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("state,name\n1,x\n", "column named “label”"),
        ("state,label\n1,x\n1,y\n", "two rows for state 1"),
        ("state,label\n1,x\n9,y\n", "state 9"),
        ("state,label\n1,x\n4,merged away\n", "state 4"),
        ("state,label\n1,x\none,y\n", "“one” as its state"),
        ("state,label,kind\n1,x,bad\n", "kind “bad”"),
        ("state,label,rows,summary\n1,x,99,of another fit\n", "describes other states"),
    ],
)
def test_a_sheet_that_would_mislabel_is_refused(folder, sheet, cause):
    (folder / "states.csv").write_text(sheet)
    with pytest.raises(UserError, match=cause):
        load_dictionary(folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 99}, "version 99, from a newer faultlabel"),
        ({"format_version": "1"}, "not from faultlabel"),
        ({"merges": {"2": -3}}, "damaged at “merges”"),
        ({"merges": {"2": 10**9}}, "damaged at “merges”"),
        ({"parameters": []}, "damaged at “parameters”"),
        ({"exported": None}, "damaged at “exported”"),
        ({"model": "os.system"}, "no model"),
        ({"seed": float("nan")}, "not valid JSON"),
    ],
)
def test_a_bad_model_file_is_refused(folder, changes, cause):
    edit_model(folder, **changes)
    with pytest.raises(PLAIN_ERRORS, match=cause):
        load_dictionary(folder)


def test_missing_and_broken_files(folder, tmp_path):
    (tmp_path / "bad.zip").write_text("no zip")
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w") as archive:
        archive.writestr("model.json", "{}")
        archive.filelist[0].file_size = 1 << 30
    (folder / "model.json").unlink()
    causes = {
        "none": "no dictionary",
        "out": "no model",
        "bad.zip": "as a zip",
        "bomb.zip": "large",
    }
    for name, cause in causes.items():
        with pytest.raises(UserError, match=cause):
            load_dictionary(tmp_path / name)


def test_an_older_format_passes_through_each_later_migration(folder, monkeypatch):
    steps = [
        lambda old: {**old, "seed": old["seed"] + 1},
        lambda old: {**old, "seed": old["seed"] * 2},
    ]
    monkeypatch.setattr(formats, "MIGRATIONS", steps)
    edit_model(folder, format_version=1)
    assert load_dictionary(folder).seed == 16
    edit_model(folder, format_version=2)
    assert load_dictionary(folder).seed == 14
    assert load_dictionary(folder).to_json()["format_version"] == 3


def test_data_of_another_sort_and_damaged_parameters_are_refused():
    with pytest.raises(UserError, match="made from a message log, but the data is a sensor table"):
        DICTIONARY.apply(sensors([1.0]))
    with pytest.raises(UserError, match="timed by dates, but this log is timed by a counter"):
        DICTIONARY.apply(replace(LOG, table=LOG.table.assign(time=LOG.table.row)))
    with pytest.raises(PLAIN_ERRORS, match="parameters"):
        DICTIONARY.apply(LOG)
