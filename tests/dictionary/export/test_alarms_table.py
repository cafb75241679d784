import io

from faultlabel.dictionary.export.writing import Export, export_names
from tests.dictionary.builders import episodes, labelled
from tests.reading.samples import read_text

HEADER = "unit,alarm,start,end,duration,segment,state,label"


def exported(dataset):
    stream = io.BytesIO()
    Export(labelled(dataset, [1], names={1: "jam"}), {}, 1).write_file("alarms.csv", stream)
    return stream.getvalue().decode("utf-8-sig").splitlines()


def test_each_raise_has_a_row_with_the_clear_of_its_own_unit(tmp_path):
    log = (
        "time,unit,message\n2024-03-13 08:00:00,A,Belt ALM\n2024-03-13 08:00:10,B,Belt ALM\n"
        "2024-03-13 08:01:30,B,Belt RTN\n"
    )
    assert exported(read_text(tmp_path, log)) == [
        HEADER,
        "A,Belt,2024-03-13T08:00:00,,,1,1,jam",
        "B,Belt,2024-03-13T08:00:10,2024-03-13T08:01:30,80,1,1,jam",
    ]


def test_ends_come_from_their_column(tmp_path):
    log = "time_on,time_off,message\n2024-03-13 08:00:00,2024-03-13 09:00:00,Belt slip\n"
    assert exported(read_text(tmp_path, log))[1:] == [
        ",Belt slip,2024-03-13T08:00:00,2024-03-13T09:00:00,3600,1,1,jam"
    ]


def test_a_log_that_does_not_tell_has_no_such_file():
    assert "alarms.csv" not in export_names(labelled(episodes(["run"]), [1]))
