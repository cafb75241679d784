import argparse

from faultlabel.cli import main
from faultlabel.commands.reading_options import add_reading_options, options_from
from faultlabel.reading import ReadOptions
from tests.reading.samples import log_of, write


def test_a_log_goes_to_stdout_and_the_notes_to_stderr(tmp_path, capfd):
    text = (
        "time,unit,message\n2024-03-13T09:00Z,B,=Oil 5.5 bar\n2024-03-13T09:00Z,A,\n"
        "2024-03-13T08:00:00.5+01:00,A,007\n"
    )
    assert main(["read", str(write(tmp_path, text))]) == 0
    out, err = capfd.readouterr()
    assert out.splitlines() == [
        "row,unit,time,message,type",
        "3,A,2024-03-13T07:00:00.500Z,007,007",
        "1,B,2024-03-13T09:00:00.000Z,'=Oil 5.5 bar,'=Oil # bar",
    ]
    assert "Warning: Skipped 1 row with an empty message: row 2." in err.splitlines()


def test_sensors_may_share_a_name_with_the_fixed_columns(tmp_path, capfd):
    path = write(tmp_path, "Date;Clock;row;b\n13.03.2024;08:00;-1,5;7\n")
    assert main(["read", str(path), "--time", "Date,Clock", "--sensors", "row"]) == 0
    assert capfd.readouterr().out == "row,unit,time,row\n1,,2024-03-13T08:00:00,-1.5\n"


def test_a_question_exits_2_and_names_the_option(tmp_path, capfd):
    path = str(write(tmp_path, log_of(["01/02/2024"])))
    assert main(["read", path]) == 2
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "--date-order dmy (day first: 1 February 2024)" in err
    assert main(["read", path, "--date-order", "dmy"]) == 0


def test_options_that_are_left_out_are_inferred():
    parser = argparse.ArgumentParser()
    add_reading_options(parser)
    assert options_from(parser.parse_args([])) == ReadOptions()
    words = ["--no-unit", "--no-time", "--no-templates", "--message", "a,b"]
    assert options_from(parser.parse_args(words)) == ReadOptions(
        unit="", time="", templates=False, message=("a", "b")
    )
