import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import faultlabel
from faultlabel.dictionary.following import follow, tailing
from faultlabel.dictionary.following.follow import COLUMNS, Follower
from faultlabel.errors import UserError
from faultlabel.web.sources.live_feed import LiveFeed
from tests.dictionary.builders import episodes, log, read_csv
from tests.servers import wait_for

KINDS = ["door", "run", "volt", "cool", "run", "cool"]
LABELS = ["doors", "running", "unknown", "cooling fault", "running", "cooling fault"]
HEADER = b"time,message\n"


def lines_of(dataset, columns=("time", "message")):
    text = dataset.table[list(columns)].to_csv(index=False, header=False, lineterminator="\n")
    return text.encode().splitlines(keepends=True)


LINES = lines_of(episodes(KINDS, seed=4))


class Watch:
    def __init__(self, folder, dictionary, content=b""):
        self.path, self.now, self.told = folder / "live.csv", 0.0, []
        self.path.write_bytes(content)
        self.follower = Follower(self.path, dictionary, None, self.told.append, lambda: self.now)
        self.seen = []

    def write(self, data, path=None):
        with (path or self.path).open("ab") as file:
            file.write(data)

    def poll(self):
        """The labels of the segments that have just closed."""
        before = len(self.seen)
        while True:
            self.seen += self.follower.poll().to_dict("records")
            if self.follower.caught_up:
                return [segment["label"] for segment in self.seen[before:]]

    def finish(self):
        self.poll()
        self.now += 1e9
        self.poll()
        return pd.DataFrame(self.seen)


@pytest.fixture
def watch(taught, tmp_path):
    return Watch(tmp_path, taught.run.dictionary)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_however_the_bytes_arrive_the_segments_are_those_of_apply(watch, taught, encoding):
    content = (HEADER + b"".join(LINES)).decode().encode(encoding)
    cuts = np.sort(np.random.default_rng(1).integers(0, len(content), 12))
    for start, stop in zip([0, *cuts], [*cuts, len(content)], strict=True):
        watch.write(content[start:stop])
        watch.poll()
    expected = faultlabel.apply(taught.run.dictionary, watch.path).table("segments")
    found = watch.finish()
    assert list(found) == list(expected)[:-3] == COLUMNS
    exact = [name for name in COLUMNS if name != "probability"]
    assert found[exact].to_dict("records") == expected[exact].to_dict("records")


def test_a_segment_closes_at_a_later_message_or_after_real_silence(watch, taught):
    watch.write(HEADER + b"".join(LINES[:12]) + LINES[12][:-4])
    assert watch.poll() == []
    watch.write(LINES[12][-4:] + b"".join(LINES[13:24]))
    assert watch.poll() == ["doors"]
    silence = taught.run.dictionary.parameters["closing_silence"]
    watch.now += 0.9 * silence
    assert watch.poll() == []
    watch.now += 0.2 * silence
    assert watch.poll() == ["running"]
    assert watch.poll() == []


def test_the_last_segment_of_a_file_written_long_ago_is_closed(taught, tmp_path):
    path = tmp_path / "old.csv"
    path.write_bytes(HEADER + b"".join(LINES))
    os.utime(path, (1e9, 1e9))
    assert Follower(path, taught.run.dictionary).poll().label.tolist() == LABELS


@pytest.mark.slow
@pytest.mark.parametrize("header", [HEADER, b""])
@pytest.mark.parametrize("way", ["rename", "copy and truncate", "delete"])
def test_rotation_in_the_middle_of_a_segment_loses_no_row(watch, way, header):
    watch.write(HEADER + b"".join(LINES[:15]))
    watch.poll()
    if way == "delete":
        watch.write(b"".join(LINES[15:18]))
        watch.poll()
        watch.path.unlink()
    elif way == "rename":
        moved = watch.path.rename(watch.path.with_name("archive.1"))
        watch.poll()
        watch.write(b"".join(LINES[15:18]).rstrip(), moved)  # its writer has not noticed yet
    else:
        watch.write(b"".join(LINES[15:18]))
        shutil.copy(watch.path, watch.path.with_name("live.csv.1"))
        watch.path.write_bytes(b"")
    watch.write(header + b"".join(LINES[18:]))  # already longer than the old file
    found = watch.finish()
    assert (found.label.tolist(), set(found.rows)) == (LABELS, {12})


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("chunk", [700, 1 << 20])
def test_the_hole_of_a_writer_that_keeps_its_place_is_passed_over(
    watch, monkeypatch, chunk, encoding
):
    """After copy and truncation, a writer that does not append leaves NULs before its lines."""
    monkeypatch.setattr(tailing, "_CHUNK_BYTES", chunk)
    with watch.path.open("wb", buffering=0) as writer:

        def write(lines):
            writer.write(b"".join(lines).decode().encode(encoding))

        write(["\ufeff".encode(), HEADER])
        for start in (0, 24, 48):
            write(LINES[start : start + 15])
            watch.poll()
            write(LINES[start + 15 : start + 24])
            shutil.copy(watch.path, watch.path.with_name("live.csv.1"))
            os.truncate(watch.path, 0)
    found = watch.finish()
    assert (found.label.tolist(), set(found.rows)) == (LABELS, {12})


def test_a_log_with_such_a_hole_can_also_be_read_whole(tmp_path):
    (tmp_path / "log.csv").write_bytes(bytes(3_000_001) + HEADER + b"".join(LINES))
    assert len(faultlabel.read(tmp_path / "log.csv")) == len(LINES)


def test_room_that_a_writer_has_reserved_is_read_once_it_is_filled(watch, monkeypatch):
    monkeypatch.setattr(tailing, "_CHUNK_BYTES", 700)
    with watch.path.open("wb", buffering=0) as writer:
        writer.truncate(10_000)
        for lines in ([], [HEADER, *LINES[:30]], LINES[30:]):
            writer.write(b"".join(lines))
            watch.poll()
    assert watch.finish().label.tolist() == LABELS


def test_a_file_replaced_by_a_longer_copy_is_not_read_twice(watch):
    watch.write(HEADER + b"".join(LINES[:30]))
    watch.poll()
    copy = watch.path.with_name("incoming")
    copy.write_bytes(HEADER + b"".join(LINES))
    copy.replace(watch.path)
    assert watch.finish().label.tolist() == LABELS


def test_units_close_apart_even_where_their_clocks_differ(watch):
    messages = episodes(["run", "cool", "door"]).table.message
    times = [*range(12), *range(10**7, 10**7 + 12), *range(10**5, 10**5 + 12)]
    lines = lines_of(
        log(times, messages, np.repeat(["a", "b", "a"], 12)), ["time", "unit", "message"]
    )
    watch.write(b"time,unit,message\n" + lines[12])
    for early, late in zip(lines[:11], lines[13:24], strict=True):
        watch.write(early + late)
        assert watch.poll() == []
    watch.write(lines[11] + b"".join(lines[24:]))
    assert watch.poll() == ["running"]
    assert watch.finish().rows.tolist() == [12, 12, 12]


def test_a_log_that_never_falls_silent_is_given_in_bounded_pieces(watch, monkeypatch):
    monkeypatch.setattr(follow, "_MOST_OPEN_ROWS", 300)
    monkeypatch.setattr(tailing, "_CHUNK_BYTES", 4000)
    watch.write(HEADER + b"".join(lines_of(episodes(["run"], size=1200))))
    assert len(watch.poll()) >= 2
    found = watch.finish()
    assert (found.rows.sum(), found.rows.max() < 500) == (1200, True)


def test_a_stray_time_in_the_future_does_not_cut_later_segments(watch):
    watch.write(HEADER + b"".join(LINES[:12]) + b"2021-12-31 00:00:00,start\n")
    for start in range(12, 36, 8):
        watch.write(b"".join(LINES[start : start + 8]))
        watch.poll()
    assert watch.finish().rows.tolist() == [12, 12, 12, 1]


def test_a_bad_line_is_reported_and_skipped(watch):
    watch.write(HEADER + b"".join(LINES[:20]))
    watch.poll()
    watch.write(b"not a time,start\n" + b"".join(LINES[20:]))
    assert watch.finish().label.tolist() == LABELS
    assert any("not a time" in sentence for sentence in watch.told)


def test_what_cannot_be_followed(taught, tmp_path):
    with pytest.raises(UserError, match="no file"):
        Follower(tmp_path / "none.csv", taught.run.dictionary)
    with pytest.raises(UserError, match="Only a message log"):
        Follower(taught.path, replace(taught.run.dictionary, kind="sensors"))


@pytest.mark.slow
def test_the_command_prints_each_segment_at_once_and_ends_with_its_input(taught, tmp_path):
    path = tmp_path / "live.csv"
    path.write_bytes(HEADER + b"".join(LINES[:13]))
    words = ["apply", taught.folder, path, "--follow", "--until-stdin-closes", "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "faultlabel", *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        assert child.stdout.readline().decode() == ",".join(COLUMNS) + "\n"
        assert b",doors," in child.stdout.readline()
        with path.open("ab") as file:
            file.write(b"".join(LINES[13:25]))
        assert b",running," in child.stdout.readline()
    assert child.returncode == 0
    assert read_csv(tmp_path / "segments.csv").label.tolist() == LABELS[:2]


@pytest.mark.slow
def test_the_live_pages_child_ignores_the_current_folder_and_leaves_stdin_free(
    taught, tmp_path, monkeypatch
):
    (tmp_path / "pandas.py").write_text("raise SystemExit('a file of the current folder')")
    (tmp_path / "live.csv").write_bytes(HEADER + b"".join(LINES[:13]))
    monkeypatch.chdir(tmp_path)
    feed = LiveFeed(Path("live.csv"), taught.folder)
    child = feed._child
    with child.stdin:  # it ends when that closes
        wait_for(lambda: feed.count or not feed.running)
        assert [segment["label"] for segment in feed.segments] == ["doors"], feed.notes
        if sys.platform == "linux":  # Windows cannot load SciPy while a thread waits on stdin
            assert Path(f"/proc/{child.pid}/fd/0").readlink() == Path(os.devnull)
    assert child.wait(60) == 0
