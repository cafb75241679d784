import json
import random

import pytest

from faultlabel.reading import Ambiguous
from faultlabel.reading.related.growing import GrowingLog
from tests.reading.samples import CLEAN, EVENTS, LINES, events, in_file_order, log_with, read_text

FILES = {
    "csv": CLEAN.encode(),
    "untidy": (
        "Report of 2024-03-01 10:00\nMade,2024-03-01\n\n"
        + CLEAN.replace("Valve open", '"Valve\n\nopen"')
    ).encode(),
    "no header": "\n".join([*LINES * 3, ""]).encode(),
    "cp1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "json": "".join(
        json.dumps({"ts": t, "host": u, "msg": m}) + "\n" for t, u, m in EVENTS
    ).encode(),
    "text": "".join(f"{t},250 {m}, stage {u}\n" for t, u, m in EVENTS).encode(),
    "syslog": "".join(f"Mar 13 {t[11:]} {u} plc[7]: {m}\n" for t, u, m in EVENTS).encode(),
    "readings": log_with([f"Job {n * 37} done" for n in range(20)]).encode(),
}


def rows_of(datasets):
    return [
        row
        for dataset in filter(None, datasets)
        for row in zip(*(in_file_order(dataset, c) for c in dataset.table), strict=True)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("most", [1, 3])
@pytest.mark.parametrize("form", FILES)
def test_pieces_give_what_the_whole_file_gives(tmp_path, form, most):
    whole = read_text(tmp_path, FILES[form])
    log, rng = GrowingLog("log.csv", None, whole.recipe), random.Random(1)
    lines = [line + b"\n" for line in FILES[form].split(b"\n")[:-1]]
    pieces = []
    while lines:
        size = rng.randint(1, most)
        pieces.append(log.feed(b"".join(lines[:size])))
        del lines[:size]
    assert rows_of(pieces) == rows_of([whole])


@pytest.mark.parametrize("header", ["", "time,unit,message\n"])
def test_row_numbers_run_on_after_a_rotation(header):
    log = GrowingLog("log.csv")
    log.feed(CLEAN.encode())
    log.restart()
    assert log.feed(header.encode()) is None
    later = log.feed(f"{LINES[2]}\n".encode())
    assert (events(later), in_file_order(later, "row")) == ([EVENTS[2]], [5])


def test_a_rotated_file_may_have_its_columns_in_another_order():
    log = GrowingLog("log.csv")
    log.feed(CLEAN.encode())
    log.restart()
    assert (
        events(log.feed(f"message;unit;time\n{';'.join(EVENTS[0][::-1])}\n".encode())) == EVENTS[:1]
    )


def test_bad_lines_are_reported_with_the_next_rows_and_guesses_only_once():
    log = GrowingLog("log.csv")
    assert log.feed(CLEAN.encode()).guesses
    assert log.feed(b"2024-13-45 00:00:00,T1,Reset\n") is None
    assert log.feed(b"12,T1,Reset\n") is None
    later = log.feed(f"{LINES[0]}\n".encode())
    assert [warning[-7:] for warning in later.warnings] == [" row 5.", " row 6."]
    assert (later.guesses, in_file_order(later, "row")) == ((), [7])


def test_the_date_order_is_kept_once_known_and_never_guessed():
    log = GrowingLog("log.csv")
    log.feed(b"time,message\n31/01/2024 10:00,Start\n")
    assert events(log.feed(b"01/02/2024 10:00,Stop\n"))[0][0] == "2024-02-01 10:00:00"
    assert log.feed(b"02/13/2024 10:00,Stop\n") is None
    with pytest.raises(Ambiguous):
        GrowingLog("log.csv").feed(b"time,message\n01/02/2024 10:00,Start\n")
