import json
import random
import string

import numpy as np
import pandas as pd
import pytest

from faultlabel.reading import ReadError, ReadOptions
from faultlabel.reading.cells.arrow import Shapes, text_of
from tests.reading.samples import (
    CLEAN,
    EVENTS,
    events,
    in_file_order,
    log_of,
    log_with,
    read_text,
    said,
    times,
    write,
)


def types(folder, messages, **options):
    return in_file_order(read_text(folder, log_with(messages), **options), "type")


def table(header, rows):
    lines = (f"2024-03-13 08:{i * i % 60:02}:{i:02},{row}\n" for i, row in enumerate(rows))
    return f"time,{header}\n" + "".join(lines)


@pytest.mark.parametrize("name", ["code", "Alarm No", "msimbo"])
def test_codes_stay_text(tmp_path, name):
    codes = ["007", "7", "120", "007", "7", "120"]
    dataset = read_text(tmp_path, table(name, codes))
    assert in_file_order(dataset, "message") == in_file_order(dataset, "type") == codes


@pytest.mark.parametrize(
    "messages",
    [
        ["Pump 1 trip", "Pump 2 trip"],
        [f"Pump {n} trip" for n in range(40)],
        [f"Alarm {n} raised" for n in range(100, 200)],
        [f"aux_signal_{n:02}" for n in range(80)],
        [f"TT{n} high" for n in range(101, 126)],
        [f"FIC-{n} deviation" for n in range(101, 126)],
        ["Pump 1A trip", "Pump 2A trip", "Undervoltage L1", "Undervoltage L2"],
        ["24 V supply failed", "400 V supply failed"],
        ["Drive fault 0x8001", "Drive fault 0x8002", "Error code: 17", "Error code: 23"],
        ["Zone 1.2 smoke", "Zone 1.3 smoke", "Input I0.3 on", "Input I0.4 on"],
        ["/plant/pump1/trip", "/plant/pump2/trip", "Lost 10.0.0.5", "Lost 10.0.0.6"],
        [f"Door {n} {how} by hand" for n in range(40) for how in ("opened", "closed")],
    ],
)
def test_numbers_that_name_something_are_kept(tmp_path, messages):
    assert types(tmp_path, messages) == messages


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        (["Oil temp: 65°C", "Oil temp:101°C", "Oil temp: -4°C"], "Oil temp: #°C"),
        (["Low pressure 1,5 bar", "Low pressure 2 bar"], "Low pressure # bar"),
        (["Level is 0.25", "Level is 1e-3"], "Level is #"),
        (["Speed 1450", "Speed 980"], "Speed #"),
        (["Bad word at 0x00ff12", "Bad word at 0x0a0b0c"], "Bad word at #"),
        (["Set at 2024-01-02 10:00:00", "Set at 2024-11-12 08:30:00"], "Set at # #"),
        ([f"Job {n * 37} done" for n in range(30)], "Job # done"),
    ],
)
def test_readings_are_masked_and_the_text_is_kept(tmp_path, messages, expected):
    dataset = read_text(tmp_path, log_with(messages))
    assert set(dataset.table["type"]) == {expected}
    assert in_file_order(dataset, "message") == messages
    assert types(tmp_path, messages, templates=False) == messages


def test_a_name_and_a_reading_in_one_message(tmp_path):
    messages = [f"Ofen {n % 2 + 1} zu heiß, {600 + n} °C" for n in range(50)]
    assert set(types(tmp_path, messages)) == {"Ofen 1 zu heiß, # °C", "Ofen 2 zu heiß, # °C"}


def logins(seed):
    rng = random.Random(seed)
    names = ("".join(rng.choices(string.ascii_lowercase, k=6)) for _ in range(80))
    return [f"Session for {name} was {rng.choice(['opened', 'closed'])}" for name in names]


def test_words_that_never_repeat_are_masked_but_not_those_that_do(tmp_path):
    first = read_text(tmp_path, log_with(logins(1)))
    assert set(first.table["type"]) == {"Session for # was opened", "Session for # was closed"}
    assert set(types(tmp_path, logins(2)[:3], recipe=first.recipe)) <= set(first.table["type"])


def test_several_columns_form_the_message(tmp_path):
    text = table("code,phase", ["12,a", "12,b", "13,"])
    dataset = read_text(tmp_path, text, message=("code", "phase"))
    assert in_file_order(dataset, "type") == ["12 | a", "12 | b", "13"]


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("text,state", ["Trip,came", "Hot,came", "Trip,went", "Hot,went"], ("text", "state")),
        ("code,active", ["5,1", "6,1", "5,0", "6,0"], ("code", "active")),
        ("tag,value", ["P1,1", "P2,1", "P1,0", "P2,0"], ("tag", "value")),
        (
            "tag,description",
            ["A,Too high", "B,Too high", "A,Too low", "B,Too low"],
            ("tag", "description"),
        ),
        ("code,description", [f"{n},see the manual" for n in range(8)], ("code",)),
        ("code,text", ["1,Pump trip", "2,", "3,Oil hot"], ("code", "text")),
        (
            "severity,operator,event",
            ["high,Ann Lee,Trip", "low,Bo Ek,Start", "low,Al Fox,Trip"],
            ("event",),
        ),
        (
            "AlarmState,TagName,Description,Value",
            ["UNACK_ALM,A,Tank high,9.5", "UNACK_ALM,B,Oil hot,80.5", "ACK_RTN,A,Tank high,7.1"],
            ("Description", "AlarmState"),
        ),
        (
            "Module,Text",
            [f"FIC-{n % 4},High alarm at {n}.5" for n in range(40)],
            ("Module", "Text"),
        ),
        ("message,value", ["Trip,1.5", "Start,2.5", "Trip,7.1"], ("message",)),
    ],
)
def test_the_message_columns_are_guessed(tmp_path, header, rows, expected):
    assert tuple(read_text(tmp_path, table(header, rows)).recipe["options"]["message"]) == expected


@pytest.mark.parametrize(
    "codes", ["7;Pump trip\n12;Oil hot\n", "Text,Code\nPump trip,007\nOil hot,12"]
)
def test_a_code_table_gives_names_and_travels_in_the_recipe(tmp_path, codes):
    log = table("code", ["007", "12", "99"])
    dataset = read_text(tmp_path, log, codes=write(tmp_path, codes, "codes.csv"))
    assert in_file_order(dataset, "type") == ["007 Pump trip", "12 Oil hot", "99"]
    assert in_file_order(dataset, "message") == ["007", "12", "99"]
    assert 'no text for 1 code: "99"' in said(dataset)
    assert "codes.csv" not in json.dumps(dataset.recipe)
    assert read_text(tmp_path, log, recipe=dataset.recipe).table.equals(dataset.table)


def test_a_recipe_gives_the_same_text_the_same_type(tmp_path):
    first = read_text(
        tmp_path, log_with([f"Job {n * 37} done" for n in range(30)] + ["Lane 4 jam"])
    )
    recipe = json.loads(json.dumps(first.recipe, allow_nan=False))
    lanes = [f"Lane {n} jam" for n in range(60)]
    later = types(tmp_path, ["Job 37 done", "Oil at 5.5 bar", *lanes], recipe=recipe)
    assert later == ["Job # done", "Oil at # bar", *lanes]
    assert types(tmp_path, ["Job 37 done"], recipe=recipe, templates=False) == ["Job 37 done"]


def test_a_recipe_remembers_choices_and_explicit_options_win(tmp_path):
    text = table("unit,code,text", ["T1,1,Pump trip", "T2,2,Oil hot"])
    recipe = read_text(tmp_path, text, message=("code",), unit="").recipe
    again = read_text(tmp_path, text, recipe=recipe)
    assert (again.unit_names, in_file_order(again, "type")) == (("",), ["1", "2"])
    other = read_text(tmp_path, text, recipe=recipe, message=("text",))
    assert in_file_order(other, "type") == ["Pump trip", "Oil hot"]


def test_what_does_not_fit_the_new_file_is_inferred_afresh(tmp_path):
    recipe = read_text(tmp_path, "Zeit;Meldung\n13/02/2024;Start\n").recipe
    renamed = read_text(tmp_path, CLEAN, recipe=recipe)
    assert events(renamed) == EVENTS
    assert 'was in "Meldung" before' in said(renamed)
    assert times(read_text(tmp_path, log_of(["03/02/2024"]), recipe=recipe))[0][:10] == "2024-02-03"
    american = read_text(tmp_path, log_of(["03/02/2024", "03/14/2024"]), recipe=recipe)
    assert times(american)[0][:10] == "2024-03-02"
    assert "before, they had the day first" in said(american)


def test_a_remembered_host_field_or_encoding_is_dropped_where_it_does_not_fit(tmp_path):
    recipe = read_text(tmp_path, "Mar  9 08:00:01 plc pumpd[4]: Ölstand\n".encode("cp1252")).recipe
    text = (
        "Низкое давление масла в редукторе, насос охлаждения остановлен по аварии, требуется сброс"
    )
    later = read_text(tmp_path, f"2024-03-09 08:00:01 {text}\n".encode("cp1251"), recipe=recipe)
    assert in_file_order(later, "message") == [text]


def test_a_damaged_recipe_is_refused(tmp_path):
    with pytest.raises(ReadError, match="damaged"):
        read_text(tmp_path, CLEAN, recipe={"templates": 5})


def test_options_survive_json():
    options = ReadOptions(time="", message=("a", "b"), date_order="dmy", codes="codes.csv")
    assert ReadOptions.model_validate_json(options.model_dump_json()) == options


@pytest.mark.parametrize("longest", [3, 8, 9])
def test_short_pieces_are_told_apart_as_their_texts_are(longest):
    rng = np.random.default_rng(longest)
    texts = ["".join(rng.choice(list("01"), 12)) for _ in range(300)]
    last = rng.integers(longest, 13, 300)
    first = last - rng.integers(1, longest + 1, 300)
    first[-1], last[-1] = 11, 12
    codes = Shapes(text_of(texts)).piece_codes(np.arange(300), first, last)
    pieces = [text[a:b] for text, a, b in zip(texts, first, last, strict=True)]
    assert codes.tolist() == pd.factorize(np.array(pieces))[0].tolist()
