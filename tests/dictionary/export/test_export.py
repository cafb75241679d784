import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel.dictionary.export import writing
from faultlabel.dictionary.export.writing import Export, export_names
from faultlabel.dictionary.labelled import Labelled, correction_of
from faultlabel.errors import UserError
from faultlabel.reading import ReadOptions, read
from faultlabel.workspace.edits import Edits, Label
from faultlabel_models import UNKNOWN, Segments
from tests.dictionary.builders import labelled, log, read_csv, sensors

LOG = log([0, 1, 60, 61.5, 0, 7], ["a", "=b", "c", "c", "a", "d"], list("uuuuvv"))
BREAKS = pd.DataFrame({"row": [1, 2, 3, 5], "p_0": [1, 0, 1, 0.5], "p_1": 0.0, "p_2": 0.0})
RUN = labelled(
    LOG,
    [1, 2, 1, UNKNOWN],
    [2, 2, 1, 1],
    names={2: Label("+cooling", "fault", "two\nlines")},
    probabilities=[[0.9, 0.1], [0.25, 0.75], [1, 0], [0, 0]],
    tables={"breaks": BREAKS, "hotspots": pd.DataFrame({"whole": [0.1, 0.2, 0.3, 0.4]})},
    corrections=(correction_of(LOG, 4, 5, 2),),
)


def text(name, run=RUN, sources=None):
    stream = io.BytesIO()
    Export(run, {}, 1, sources or ()).write_file(name, stream)
    return stream.getvalue().decode("utf-8-sig")


def test_states():
    assert text("states.csv") == (
        "state,label,kind,note,segments,rows,share,duration,summary\n"
        "1,,,,1,2,0.333333,1,summary of a\n"
        '2,\'+cooling,fault,"two\nlines",2,3,0.5,1.5,summary of b\n'
        "-1,unknown,,,1,1,0.166667,0,fits no state\n"
    )


def test_segments_say_who_set_them():
    assert text("segments.csv").splitlines() == [
        "unit,segment,start,end,rows,state,label,probability,source,kind,duration,occurrence",
        "u,1,2021-01-04T00:00:00,2021-01-04T00:00:01.000,2,1,,0.9,model,,1,1",
        "u,2,2021-01-04T00:01:00,2021-01-04T00:01:01.500,2,2,'+cooling,0.75,model,fault,1.5,2",
        "v,3,2021-01-04T00:00:00,2021-01-04T00:00:00.000,1,2,'+cooling,0,expert,fault,0,3",
        "v,4,2021-01-04T00:00:07,2021-01-04T00:00:07.000,1,-1,unknown,,model,,0,4",
    ]


def test_assignments_are_in_the_order_of_the_input():
    shuffled = replace(LOG, table=LOG.table.assign(row=[6, 1, 2, 3, 4, 9]))
    lines = text("assignments.csv", replace(RUN, dataset=shuffled)).splitlines()
    assert lines[0] == "row,unit,time,message,segment,state,label,probability,p_1,p_2"
    assert lines[1] == "1,u,2021-01-04T00:00:01.000,'=b,1,1,,0.9,0.9,0.1"
    assert [line[0] for line in lines[1:]] == list("123469")


def test_hotspots_breaks_composition_and_transitions():
    assert text("hotspots.csv").splitlines()[:2] == [
        "unit,segment,time,state,label,p_1,p_2,whole",
        "u,1,2021-01-04T00:00:01.000,1,,0.9,0.1,0.1",
    ]
    assert text("breaks.csv").splitlines()[::4] == [
        "unit,start,end,p_0,p_1,p_2",
        "v,2021-01-04T00:00:00,2021-01-04T00:00:07.000,0.5,0,0",
    ]
    assert text("composition.csv").splitlines()[::2] == [
        "state,label,feature,value,low,high",
        "2,'+cooling,x,0.2,0,1",
    ]
    header, only = text("transitions.csv").splitlines()
    assert header == "from_state,from_label,to_state,to_label,count,probability,lift,lead_time"
    assert only.startswith("1,,2,'+cooling,1,1,") and only.endswith(",60")


def test_a_model_without_a_posterior_has_no_p_columns_and_rul_is_of_the_last_rows():
    rul = pd.DataFrame({"row": range(4), "rul": [9.0, 8, 5, 4], "low": 1.0, "high": 20.0})
    run = labelled(sensors(np.zeros(4), [1, 2, 1, 2], list("aabb")), [1, 1], tables={"rul": rul})
    assert text("assignments.csv", run).startswith(
        "row,unit,time,segment,state,label,probability\n"
    )
    assert text("rul.csv", run) == "unit,time,rul,low,high\na,2,8,1,20\nb,2,4,1,20\n"
    assert "breaks.csv" not in export_names(run)
    with pytest.raises(UserError, match="no such file"):
        text("../breaks.csv", run)


def test_switches_follow_merges():
    switches = pd.DataFrame({"row": [1, 2], "from_state": [1, 2], "to_state": [2, 3]})
    tables = {"switches": switches.assign(probability=0.5)}
    run = labelled(sensors(np.zeros(3)), [1, 2, 3], names={1: "a"}, tables=tables, merges={2: 1})
    assert text("switches.csv", run).splitlines()[1:] == [",3,1,a,3,,0.5"]


def test_a_muted_row_between_segments_is_not_called_unknown():
    segments = Segments(np.array([0, 4]), np.array([1, 6]), np.array([1, 2]))
    run = Labelled(LOG, replace(RUN.result, segments=segments, hotspots=segments.start, tables={}))
    table = read_csv(io.StringIO(text("assignments.csv", run)))
    assert table.state.tolist() == ["1", "", "", "", "2", "2"]
    assert set(table.label) == {""}


def test_labelled_keeps_the_users_columns_and_skipped_rows(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "time,message,State,id\n2021-01-04 10:00:00,late,on,007\n2021-01-04 09:30:00,,off,008\n"
        "2021-01-04 09:00:00,early,on,009\n"
    )
    dataset = read(path, ReadOptions(message=("message",), unit=""))
    run = labelled(dataset, [1, 2], names={2: "evening"})
    assert text("labelled.csv", run, [path]).splitlines() == [
        "time,message,State,id,faultlabel_state,faultlabel_label",
        "2021-01-04 10:00:00,late,on,007,2,evening",
        "2021-01-04 09:30:00,,off,008,,",
        "2021-01-04 09:00:00,early,on,009,1,",
    ]


def test_labelled_for_one_value_in_a_row_and_for_years_as_columns(tmp_path):
    tags, years = tmp_path / "tags.csv", tmp_path / "years.csv"
    lines = (f"2021-01-04 00:0{m}:00,{tag},-{m}.5\n" for tag in ("heat", "flow") for m in range(8))
    tags.write_text("time,tag,value\n" + "".join(lines))
    run = labelled(read(tags, ReadOptions(tag="tag")), [1, 2])
    table = read_csv(io.StringIO(text("labelled.csv", run, [tags])))
    assert table.state.tolist() == ([1] * 4 + [2] * 4) * 2
    assert table.value[0] == -0.5, "a negative number is no formula, and stays a number"

    years.write_text("country,2001,2002,2003,2004\nA,1.5,2.5,3.5,4.5\nB,5.5,6.5,7.5,8.5\n")
    run = labelled(read(years), [1, 2, 2], [2, 2, 4], names={2: "late"})
    table = read_csv(io.StringIO(text("labelled.csv", run, [years])))
    assert table["state 2002"].tolist() == [1, 2]
    assert table["label 2004"].tolist() == ["late", "late"]


def test_zip_and_folder_hold_the_same_files(tmp_path):
    stream = io.BytesIO()
    Export(RUN, {"states": 2}, 7).write_zip(stream)
    written = Export(RUN, {"states": 2}, 7).write_folder(tmp_path / "new" / "out")
    with zipfile.ZipFile(stream) as archive:
        zipped = {name: archive.read(name) for name in archive.namelist()}
    assert zipped == {path.name: path.read_bytes() for path in written[0].parent.iterdir()}
    model = json.loads(zipped["model.json"])
    assert (model["format_version"], model["settings"], model["seed"]) == (2, {"states": 2}, 7)
    assert b"cooling" not in zipped["model.json"], "labels live only in states.csv"


def named(name):
    return replace(RUN, edits=Edits(labels={2: Label(name)} if name else {}))


def test_typed_labels_are_not_overwritten(tmp_path):
    Export(named(""), {}, 1).write_folder(tmp_path)
    sheet = tmp_path / "states.csv"
    sheet.write_text("state,label\n2,typed here\n")
    for successor in (named(""), named("another")):
        with pytest.raises(UserError, match=r"“typed here”.*--overwrite"):
            Export(successor, {}, 1).write_folder(tmp_path)
    assert sheet.read_text() == "state,label\n2,typed here\n"
    Export(named("typed here"), {}, 1).write_folder(tmp_path)
    Export(named("renamed since"), {}, 1).write_folder(tmp_path)  # nobody typed in the last export
    with pytest.raises(UserError, match="renamed since"):
        Export(named(""), {}, 1).write_folder(tmp_path)
    Export(named(""), {}, 1).write_folder(tmp_path, overwrite=True)
    assert read_csv(sheet).label.tolist() == ["", "", "unknown"]


def test_a_failed_export_leaves_the_old_one_whole(tmp_path, monkeypatch):
    Export(named(""), {}, 1).write_folder(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writing, "report_html", full_disk)
    with pytest.raises(OSError, match="No space"):
        Export(named("new"), {}, 1).write_folder(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_files_of_an_earlier_export_do_not_linger_and_others_stay(tmp_path):
    Export(named(""), {}, 1).write_folder(tmp_path)
    (tmp_path / "mine.csv").touch()
    Export(labelled(LOG, [1, 1, 1]), {}, 1).write_folder(tmp_path)
    assert not (tmp_path / "breaks.csv").exists()
    assert (tmp_path / "mine.csv").exists()
