"""fit and apply, from the command line and from Python."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import faultlabel
from faultlabel.cli import main
from faultlabel.dictionary.export import workbook
from tests.dictionary.builders import QUICK, episodes, read_csv, write_log

KINDS = ["door", "run", "volt", "cool"] * 5
SET = [f"--set={name}={value}" for name, value in QUICK.items()]


def command(*words):
    return main([str(word) for word in words])


def test_fit_name_the_states_in_a_spreadsheet_and_apply(taught, tmp_path, capsys):
    out, applied = tmp_path / "out", tmp_path / "applied"
    assert command("fit", taught.path, "--out", out, "--states", 3, "--seed", 4, *SET) == 0
    assert capsys.readouterr().out == ""
    assert {path.name for path in out.iterdir()} == {
        *(f"{name}.csv" for name in ["states", "composition", "segments", "hotspots", "review"]),
        *("assignments.csv", "breaks.csv", "transitions.csv", "report.html", "model.json"),
    }
    assert json.loads((out / "model.json").read_text())["seed"] == 4
    states = read_csv(out / "states.csv")
    states["label"] = np.where(states.summary.str.contains("pump"), "Kühlung; Pumpe", "other")
    states.to_csv(out / "states.csv", sep=";", decimal=",", index=False, encoding="cp1252")

    second = write_log(tmp_path / "second.csv", episodes(KINDS, seed=8))
    assert command("apply", out, second, "--out", applied, "--labelled") == 0
    expected = {"cool": "Kühlung; Pumpe", "volt": "unknown"}
    for name in ("assignments.csv", "labelled.csv"):
        assert read_csv(applied / name).label.tolist() == [
            expected.get(kind, "other") for kind in np.repeat(KINDS, 12)
        ]
    assert "25.0% of the rows fit no state" in capsys.readouterr().err

    assert command("fit", taught.path, "--out", out) == 2
    assert "would be lost" in capsys.readouterr().err
    assert faultlabel.load_dictionary(out).labels == faultlabel.load_dictionary(applied).labels


@pytest.mark.parametrize("keeps_csv", [False, True])
def test_a_fit_leaves_labels_in_states_xlsx_their_model(taught, tmp_path, capsys, keeps_csv):
    out = shutil.copytree(taught.folder, tmp_path / "out")
    states = read_csv(out / "states.csv")
    states.assign(label="").to_csv(out / "states.csv", index=False)
    states.to_excel(out / "states.xlsx", index=False)
    if not keeps_csv:
        (out / "states.csv").unlink()
    assert command("fit", taught.path, "--out", out, "--states", 2, *SET) == 2
    assert "states.xlsx holds labels that would be lost" in capsys.readouterr().err
    assert faultlabel.load_dictionary(out / "states.xlsx").labels == taught.run.dictionary.labels


def test_the_workbook_from_the_command_line(taught, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 700)
    assert command("apply", taught.folder, taught.path, "--out", tmp_path, "--xlsx") == 0
    assert "assignments is not in the workbook: it has 720 rows" in capsys.readouterr().err
    loaded = faultlabel.load_dictionary(tmp_path / "faultlabel.xlsx")
    assert loaded.labels == taught.run.dictionary.labels
    assert command("apply", taught.folder, taught.path, "--follow", "--xlsx") == 2


def test_a_fit_takes_labels_from_an_earlier_export(taught, tmp_path):
    kinds = ["door"] * 20 + KINDS * 3
    path = write_log(tmp_path / "more.csv", episodes(kinds, seed=2))
    assert (
        command("fit", path, "--out", tmp_path, "--states", 4, "--labels-from", taught.folder, *SET)
        == 0
    )
    labels = read_csv(tmp_path / "assignments.csv").label[6::12]
    assert labels.tolist() == [taught.names.get(kind, "") for kind in kinds]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--set", "window"], "NAME=VALUE"),
        (["--set", "colour=red"], "no setting 'colour'"),
        (["--states", "many"], "states cannot be 'many'"),
        (["--states", "2", "--set", "states=3"], "disagree"),
        (["--model", "hhsmm"], "cannot work with a message log"),
        (["--seed", "-1"], "seed"),
    ],
)
def test_bad_options_give_one_plain_message(taught, tmp_path, capsys, words, cause):
    assert command("fit", taught.path, "--out", tmp_path / "out", *words) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_the_export_never_replaces_an_input_or_a_file_in_its_way(taught, tmp_path, capsys):
    path = write_log(tmp_path / "segments.csv", episodes(KINDS))
    before = path.read_bytes()
    for words, cause in [
        (["fit", path, "--out", tmp_path], "would replace the input"),
        (["apply", taught.folder, path, "--out", tmp_path, "--follow"], "would replace the input"),
        (["fit", path, "--out", path / "below"], "is a file"),
        (["apply", taught.folder, path], "--out"),
    ]:
        assert command(*words) == 2
        assert cause in capsys.readouterr().err
    assert path.read_bytes() == before


def test_apply_from_python(taught, tmp_path):
    path = write_log(tmp_path / "second.csv", episodes(KINDS, seed=8))
    run = faultlabel.apply(faultlabel.load_dictionary(taught.folder), path)
    labels = run.table("assignments").label[6::12].tolist()
    assert labels == [taught.names.get(kind, "unknown") for kind in KINDS]
    with pytest.raises(faultlabel.UserError, match="no table 'rul'"):
        run.table("rul")
    with pytest.raises(faultlabel.UserError, match="no state 9"):
        run.with_label(9, "x")


@pytest.mark.slow
def test_what_the_web_process_imports_loads_no_numba():
    modules = ["export.writing", "stored.files", "following.follow"]
    modules += [f"analysis.{name}" for name in ("similarity", "overview", "review", "search")]
    imports = ", ".join(["faultlabel.jobs.runs", *(f"faultlabel.dictionary.{m}" for m in modules)])
    script = (
        f"import sys, {imports}; [getattr(faultlabel, name) for name in faultlabel.__all__]; "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
