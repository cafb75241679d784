"""`apply --follow --out`, stopped and started again."""

import os
import re

import pandas as pd
import pytest

from faultlabel.cli import main
from faultlabel.dictionary.following.follow import Follower
from tests.dictionary.builders import episodes, read_csv

LOG = episodes(["door", "run", "cool", "run", "cool", "door"], seed=4).table[["time", "message"]]
LABELS = ["doors", "running", "cooling fault", "running", "cooling fault", "doors"]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def follow(taught, tmp_path, out, monkeypatch):
    """Follows a log with these rows until it has caught up; gives segments.csv."""
    poll = Follower.poll

    def interrupted(follower):
        if follower.caught_up:
            raise KeyboardInterrupt
        return poll(follower)

    def run(rows, *flags, silent_since=True):
        path = tmp_path / "live.csv"
        rows.to_csv(path, index=False)
        if silent_since:
            os.utime(path, (1e9, 1e9))
        words = ["apply", taught.folder, path, "--follow", "--out", out, *flags]
        assert main([str(word) for word in words]) == 130
        return read_csv(out / "segments.csv")

    monkeypatch.setattr(Follower, "poll", interrupted)
    return run


@pytest.mark.slow
@pytest.mark.parametrize("first_kept", [0, 17, 36], ids=["same file", "rotated", "all new"])
@pytest.mark.parametrize("form", ["plain", "units and zone"])
def test_a_restart_loses_no_segment_and_repeats_none(follow, out, first_kept, form):
    rows = LOG
    if form != "plain":
        times = (LOG.time + pd.Timedelta("0.25s")).dt.tz_localize("Etc/GMT-2")
        rows = LOG.assign(time=times, unit=["=a;007"] * 24 + ["NA"] * 48)
    assert len(follow(rows[:36])) == 3
    before = (out / "segments.csv").read_bytes()
    for _ in range(2):
        found = follow(rows[first_kept:])
        assert (found.label.tolist(), set(found.rows)) == (LABELS, {12})
        assert found.segment.tolist() == [1, 2, 3, 4, 5, 6]
    assert (out / "segments.csv").read_bytes().startswith(before)
    assert [path.name for path in out.iterdir()] == ["segments.csv"]


def test_a_segment_that_was_still_open_is_written_whole(follow):
    assert len(follow(LOG[:30], silent_since=False)) == 2
    assert follow(LOG).rows.tolist() == [12] * 6


@pytest.mark.slow
def test_each_row_counts_once_though_the_clock_closed_a_segment_early(follow):
    rows = LOG.copy()
    rows.loc[30, "time"] = rows.time[29]
    assert follow(rows[:30]).rows.tolist() == [12, 12, 6]
    assert follow(rows).rows.sum() == follow(rows).rows.sum() == 72


def test_rows_written_before_the_units_were_known_are_not_repeated(follow):
    follow(LOG[:24])
    found = follow(LOG.assign(unit=["a"] * 36 + ["b"] * 36))
    assert (found.label.tolist(), set(found.rows)) == (LABELS, {12})


@pytest.mark.slow
@pytest.mark.parametrize("lost", [1, 9, 50])
def test_a_line_cut_short_by_a_crash_is_written_again(follow, out, lost):
    follow(LOG)
    whole = (out / "segments.csv").read_bytes()
    (out / "segments.csv").write_bytes(whole[:-lost])
    follow(LOG)
    assert (out / "segments.csv").read_bytes() == whole


@pytest.mark.slow
@pytest.mark.parametrize("change", ["columns", "times", "counters", "encoding", "overwrite"])
def test_a_file_that_is_not_continued_is_kept(follow, out, capsys, change):
    follow(LOG[:36])
    text = (out / "segments.csv").read_text("utf-8")
    text = text.replace("source", "remarks") if change == "columns" else text
    text = text.replace("T", " ").replace("-", "/") if change == "times" else text
    text = re.sub(r"[-T:]", "", text) if change == "counters" else text
    earlier = text.encode("utf-16" if change == "encoding" else "utf-8")
    for number in (1, 2):
        (out / "segments.csv").write_bytes(earlier)
        found = follow(LOG[24:], *["--overwrite"] * (change == "overwrite"))
        assert found.label.tolist() == LABELS[2:]
        assert (out / f"segments-earlier-{number}.csv").read_bytes() == earlier
        assert f"segments-earlier-{number}.csv" in capsys.readouterr().err
