"""Whole readings against each other, and the questions when none is clearly best."""

import pytest

from faultlabel.reading import Ambiguous
from tests.reading.samples import EVENTS, events, in_file_order, log_with, read_text, times

TEXTS = ["Pump trip", "Oil too hot", "Door open", "Belt slip", "Fan stop", "Low air", "No feed"]
STAMPS = [f"2024-03-13 08:{minute:02}:00" for minute in range(42)]


def asked(tmp_path, content):
    with pytest.raises(Ambiguous) as raised:
        read_text(tmp_path, content)
    return raised.value.option, [choice.value for choice in raised.value.choices]


def test_a_time_between_two_messages_is_asked_about(tmp_path):
    text = "".join(f"{message}\n{time}\n" for time, _, message in EVENTS)
    assert asked(tmp_path, text) == ("layout", ["lines", "records"])
    dataset = read_text(tmp_path, text, layout="records")
    assert events(dataset) == [(time, "", message) for time, _, message in EVENTS]
    assert events(read_text(tmp_path, text, dataset.recipe)) == events(dataset)


def test_a_message_below_a_line_of_details_is_asked_about(tmp_path):
    text = "".join(f"  {n} - [{t} speed 10]\n     {m}\n" for n, (t, _, m) in enumerate(EVENTS))
    assert asked(tmp_path, text) == ("layout", ["lines", "records"])
    dataset = read_text(tmp_path, text, layout="records")
    assert in_file_order(dataset, "message") == [message for *_, message in EVENTS]


def test_a_title_with_a_time_is_no_message(tmp_path):
    lines = (f"{n} {time} {message}\n" for n, (time, _, message) in enumerate(EVENTS))
    dataset = read_text(tmp_path, "Saved by the cell 2024-04-01 09:00:00\n\n" + "".join(lines))
    assert times(dataset) == [time for time, *_ in EVENTS]


def test_a_level_before_the_time_is_kept_unless_an_old_recipe_left_it_out(tmp_path):
    text = "".join(f"{level} {STAMPS[0]} Link down\n" for level in ("INFO", "ERROR") * 2)
    dataset = read_text(tmp_path, text)
    assert set(dataset.table["type"]) == {"INFO | Link down", "ERROR | Link down"}
    old = {
        "options": {"kind": "log", "time": "time", "message": ["message"], "unit": ""},
        "columns": ["prefix", "time", "message"],
        "line_fields": "",
    }
    assert set(read_text(tmp_path, text, old).table["type"]) == {"Link down"}


def test_text_beside_regular_readings_is_not_dropped_unasked(tmp_path):
    rows = (f"{t},{TEXTS[n % 7]},{n % 5}.{n},{n % 3}.{n}\n" for n, t in enumerate(STAMPS))
    assert asked(tmp_path, "hetki,syy,a,b\n" + "".join(rows)) == ("kind", ["log", "sensors"])


def test_a_column_that_may_name_sensors_or_machines_is_asked_about(tmp_path):
    rows = (f"{t},{tag},{n}.5\n" for t in STAMPS for tag, n in (("paine", 3), ("lämpö", 80)))
    text = "hetki,mikä,arvo\n" + "".join(rows)
    assert asked(tmp_path, text) == ("tag", ["mikä", ""])
    assert list(read_text(tmp_path, text, tag="mikä").sensors) == ["lämpö", "paine"]
    assert read_text(tmp_path, text, tag="").unit_names == ("lämpö", "paine")


def test_a_guess_that_would_skip_many_rows_is_asked_about(tmp_path):
    rows = (f"{t},{TEXTS[n % 7] * (n % 2)},{TEXTS[n % 7][:4]}\n" for n, t in enumerate(STAMPS))
    assert asked(tmp_path, "time,message,cause\n" + "".join(rows))[0] == "message"
    rows = (f"{t * (n % 2)},{TEXTS[n % 7]}\n" for n, t in enumerate(STAMPS))
    text = "time,message\n" + "".join(rows)
    assert asked(tmp_path, text) == ("time", ["time"])
    assert len(read_text(tmp_path, text, time="time")) == 21


def test_a_code_that_divides_the_alarms_of_a_device_joins_the_message(tmp_path):
    rows = (f"{t},{('Press', 'Saw')[n % 2]},{100 + n % 7}\n" for n, t in enumerate(STAMPS))
    dataset = read_text(tmp_path, "time,Source,Fault code\n" + "".join(rows))
    assert dataset.table["type"].nunique() == 14


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        ("cp949", ["모터 과부하", "센서 신호 없음", "도어 열림"]),
        ("cp950", ["馬達過載", "感測器無訊號", "安全門開啟"]),
        ("cp1251", ["Останов насоса", "Нет воды в котле"]),
    ],
)
def test_a_few_everyday_words_settle_the_encoding(tmp_path, encoding, texts):
    dataset = read_text(tmp_path, log_with(texts * 20).encode(encoding))
    assert set(dataset.table["message"]) == set(texts)


def test_machines_are_not_merged_under_the_name_of_their_plant(tmp_path):
    rows = (
        f"{t},7,{key},{n}.5,{n}.25,{n}.75\n" for n, t in enumerate(STAMPS) for key in ("x", "y")
    )
    dataset = read_text(tmp_path, "time,plant,source,dc,ac,yield\n" + "".join(rows))
    assert dataset.unit_names == ("x", "y")


def test_a_priority_without_a_name_does_not_split_the_types(tmp_path):
    rows = (
        f"{t},{('Low', 'High', 'Medium')[n * n // 5 % 3]},{TEXTS[n % 7]}\n"
        for n, t in enumerate(STAMPS * 2)
    )
    assert set(read_text(tmp_path, "".join(rows)).table["type"]) == set(TEXTS)


def test_named_codes_stay_one_message(tmp_path):
    text = "".join(f"{t} error={n % 3} axis={n % 2}\n" for n, t in enumerate(STAMPS))
    assert in_file_order(read_text(tmp_path, text), "message")[1] == "error=1 axis=1"


def test_a_machine_before_the_time_is_found_though_it_changes_late(tmp_path):
    lines = (f"saw-{n // 500} {STAMPS[n % 42]} {TEXTS[n % 7]}\n" for n in range(600))
    assert read_text(tmp_path, "".join(lines)).unit_names == ("saw-0", "saw-1")
