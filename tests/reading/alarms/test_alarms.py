"""Raises, clears and acknowledgements."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel.reading import ReadError
from faultlabel.reading.alarms.pairing import clear_times
from faultlabel.reading.related.growing import GrowingLog
from faultlabel.workspace.store import Store
from faultlabel_models.data import ACKNOWLEDGE, CLEAR, PLAIN, RAISE
from tests.reading.samples import log_with, read_text, said

NAMES = ["Pump trip", "Oil hot", "Door ajar", "Belt slip"]
START = pd.Timestamp("2024-03-13")


def journal(header, line, marks):
    """Each alarm in turn is raised, then gets the other marks 20 s apart."""
    lines = [
        line.format(t=START + pd.Timedelta(seconds=600 * i + i * i + 20 * step), a=name, m=mark)
        for i, name in enumerate(NAMES * 4)
        for step, mark in enumerate(marks)
    ]
    return "\n".join([header, *lines, ""])


def lasting(dataset):
    alarms = dataset.alarms
    return (alarms.end - dataset.elapsed)[alarms.event == RAISE].tolist()


@pytest.mark.parametrize(
    ("header", "line", "marks"),
    [
        ("time,message,State", "{t},{a},{m}", ["Came", "Went"]),
        ("time,message,Active", "{t},{a},{m}", ["Y", "N"]),
        ("time,message,StateAfter", "{t},{a},{m}", ["1", "2", "3"]),
        ("time,message,eventtype", "{t},{a},{m}", ["0", "1", "2"]),
        ("aika,viesti,tila", "{t},{a},{m}", ["tuli", "poistui"]),
        ("time,message", "{t},{a} {m}", ["ALM", "RTN", "ACK"]),
        ("time,message", "{t},{a} {m}", ["ALM", "ALM RECOVERED"]),
        ("time,message", "{t},{a}{m}", ["", " - cleared"]),
        ("time,message", "{t},{a} ({m})", ["on", "off"]),
        ("time,message", "{t},{m}: {a}", ["Raised", "Cleared"]),
        ("time,message", "{t},{a} {m}", ["tuli", "poistui"]),
    ],
)
def test_columns_and_words_tell_raise_from_clear(tmp_path, header, line, marks):
    dataset = read_text(tmp_path, journal(header, line, marks))
    alarms = dataset.model_data().alarms
    assert sorted(alarms.names) == sorted(NAMES)
    assert alarms.event.tolist() == [RAISE, CLEAR, ACKNOWLEDGE][: len(marks)] * 16
    assert lasting(dataset) == [20] * 16
    assert "tells when its 4 alarms end" in said(dataset)


def test_end_times_are_on_the_clock_of_the_starts(tmp_path):
    dataset = read_text(
        tmp_path,
        "Detected,Acknowledged,Reset,message\n"
        "2024-03-13T08:00:00+02:00,2024-03-13 08:00:30,2024-03-13 08:01:00,Pump trip\n"
        "2024-03-13T08:10:00+02:00,,,Login\n"
        "2024-03-13T09:00:00+02:00,2024-03-13 09:00:10,,Pump trip\n",
    )
    assert dataset.alarms.event.tolist() == [RAISE, PLAIN, RAISE]
    assert dataset.alarms.alarm.tolist() == [0, -1, 0]
    assert lasting(dataset) == [60, np.inf]


def test_words_found_in_the_commonest_types_hold_for_all(tmp_path):
    texts = [f"TT{n} {mark}" for n in range(700) for mark in ("ALM", "RTN")]
    alarms = read_text(tmp_path, log_with(texts), templates=False).alarms
    assert (len(alarms.names), alarms.event.tolist()) == (700, [RAISE, CLEAR] * 700)


def test_a_log_that_does_not_tell_has_no_alarms(tmp_path):
    texts = [*NAMES * 9, "Watchdog OK", "Lamp on", "Lamp off"]
    assert read_text(tmp_path, log_with(texts)).model_data().alarms is None


def test_the_understanding_can_be_corrected_and_is_kept(tmp_path):
    text = journal("time,message,State", "{t},{a},{m}", ["A", "B"])
    swapped = read_text(tmp_path, text, raised=("B",), cleared=("A",))
    assert swapped.alarms.event.tolist() == [CLEAR, RAISE] * 16
    assert read_text(tmp_path, text, swapped.recipe).alarms.event.tolist() == [CLEAR, RAISE] * 16
    without = read_text(tmp_path, text, alarms="none")
    assert without.alarms is None
    assert read_text(tmp_path, text, without.recipe).alarms is None
    with pytest.raises(ReadError, match="No two messages differ"):
        read_text(tmp_path, log_with(NAMES), alarms="text")


def test_lines_fed_one_by_one_get_the_same_events(tmp_path):
    text = journal("time,message", "{t},{a}{m}", ["", " cleared"])
    whole = read_text(tmp_path, text)
    log = GrowingLog("log.csv", recipe=whole.recipe)
    pieces = [log.feed(line.encode()) for line in text.splitlines(keepends=True)]
    table = pd.concat([piece.table for piece in pieces if piece])
    assert table["event"].tolist() == whole.table["event"].tolist()
    assert table["alarm"].tolist() == whole.table["alarm"].tolist()
    joined = replace(whole, table=table.astype({"unit": "category"}).reset_index(drop=True))
    assert lasting(joined) == [20] * 16


def test_a_stored_dataset_keeps_its_alarms(tmp_path):
    text = "start,end,message\n2024-03-13 08:00,2024-03-13 08:01,Jam\n2024-03-13 09:00,,Jam\n"
    store = Store(tmp_path / "workspace")
    key = store.save_dataset(read_text(tmp_path, text), [tmp_path / "log.csv"])
    assert lasting(store.load_dataset(key)) == [60, np.inf]


def test_many_lines_without_an_alarm_do_not_end_the_understanding(tmp_path):
    text = journal("time,message", "{t},{a} {m}", ["ALM", "RTN"])
    log = GrowingLog("log.csv", recipe=read_text(tmp_path, text).recipe)
    log.feed(b"time,message\n" + b"2024-03-12 08:00:00,Login\n" * 200)
    assert lasting(log.feed(text.partition("\n")[2].encode())) == [20] * 16


def naive_clear_times(unit, time, alarm, event):
    ends = np.full(len(time), np.nan)
    for key in set(zip(unit, alarm, strict=True)):
        own, waiting, stands = (unit == key[0]) & (alarm == key[1]), [], False
        for moment in np.unique(time[own]):
            raises = list(np.flatnonzero(own & (time == moment) & (event == RAISE)))
            clears = int((own & (time == moment) & (event == CLEAR)).sum())
            stands = stands if len(raises) == clears else len(raises) > clears
            waiting += raises
            if clears:
                ends[waiting] = moment
                waiting = raises[-1:] if stands else []
        ends[waiting] = np.inf
    return ends


@pytest.mark.parametrize("seed", range(20))
def test_pairing_agrees_with_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    unit, time = np.divmod(np.sort(rng.integers(60, size=120)), 20)
    rows = unit, time.astype(float), rng.integers(3, size=120), rng.integers(4, size=120)
    np.testing.assert_array_equal(clear_times(*rows), naive_clear_times(*rows))


@pytest.mark.parametrize("tie", [[RAISE, CLEAR], [CLEAR, RAISE]])
def test_the_order_within_a_moment_does_not_matter(tie):
    event = np.array([*tie, RAISE, *tie, CLEAR])
    zeros = np.zeros(6, int)
    ends = clear_times(zeros, np.array([0.0, 0, 5, 7, 7, 9]), zeros, event)
    assert ends[event == RAISE].tolist() == [0, 7, 9]
