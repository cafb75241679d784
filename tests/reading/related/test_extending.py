"""Later exports that overlap the dataset."""

from collections import Counter

import numpy as np
import pytest

from faultlabel.reading import ReadError, ReadOptions, read
from faultlabel.reading.overlapping import earlier_twins
from faultlabel.reading.related.extending import extend
from tests.reading.samples import EVENTS, LINES, events, in_file_order, write


def extended(folder, old, new, **options):
    first, second = write(folder, old, "a.csv"), write(folder, new, "b.csv")
    return extend(read(first, ReadOptions(**options)), [first], [second], ReadOptions())


def test_known_rows_are_left_out_and_real_duplicates_stay(tmp_path):
    old = "\n".join(["time,unit,message", *LINES[:2], LINES[1], LINES[2]])
    new = "\n".join(
        ["time,unit,message", *[LINES[1]] * 3, *LINES[2:], "2024-03-16 00:00:00,T3,Jam"]
    )
    extension = extended(tmp_path, old, new.replace(",", ";").encode("cp1252"))
    wanted = [*EVENTS, EVENTS[1], EVENTS[1], ("2024-03-16 00:00:00", "T3", "Jam")]
    assert sorted(events(extension.dataset)) == sorted(wanted)
    assert (extension.rows, extension.types, extension.units) == (3, ("Jam",), ("T3",))


def test_an_alarm_that_still_stood_gets_its_end_from_the_next_export(tmp_path):
    head = "time_on,time_off,message\n2024-03-13 08:00:00,2024-03-13 08:01:00,Jam\n"
    row = "2024-03-13 09:00:00,{},Jam\n"
    extension = extended(tmp_path, head + row.format(""), head + row.format("2024-03-13 10:00:00"))
    assert extension.dataset.alarms.end.tolist() == [60, 7200]


def test_sensor_rows_are_known_by_time_and_readings(tmp_path):
    rows = [f"2024-03-13 08:0{n}:00,{n}.5,{n}.25\n" for n in range(6)]
    extension = extended(
        tmp_path, "".join(["time,a,b\n", *rows[:4]]), "".join(["time,a,b\n", *rows[2:]])
    )
    assert in_file_order(extension.dataset, "a") == [n + 0.5 for n in range(6)]


def test_without_times_the_overlap_cannot_be_known(tmp_path):
    with pytest.raises(ReadError, match="has no times"):
        extended(tmp_path, "a,b\n1.5,2.5\n0.5,3.5\n", "a,b\n0.5,3.5\n")


def test_each_row_stays_as_often_as_the_file_that_has_it_most():
    rng = np.random.default_rng(3)
    files, keys = np.sort(rng.integers(3, size=200)), rng.integers(30, size=200)
    most = Counter()
    for file in range(3):
        most |= Counter(keys[files == file].tolist())
    assert Counter(keys[earlier_twins(files, [keys]) < 0].tolist()) == most
