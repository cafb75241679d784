"""Logs and sensor tables in random layouts, languages and column orders are never misread."""

import random
from dataclasses import dataclass

import pandas as pd
import pytest

from faultlabel.reading import Ambiguous, ReadOptions, read
from tests.reading.samples import in_file_order, write

# Names for time, unit, message, tag, value and three sensors; messages; a legacy encoding.
LANGUAGES = [
    (
        "Time,Machine,Message,Tag,Value,Speed,Torque,Flow",
        "Pump trip,Oil too hot,Door open,Belt slip",
        "cp1252",
    ),
    (
        "Zeit,Anlage,Meldung,Messstelle,Wert,Drehzahl,Moment,Fluss",
        "Pumpe gestört,Öl zu heiß,Tür offen,Band rutscht",
        "cp1252",
    ),
    (
        "Hetki,Kone,Kuvaus,Anturi,Arvo,Nopeus,Paine,Virtaus",
        "Pumppu seis,Öljy kuuma,Ovi auki,Hihna luistaa",
        "cp1252",
    ),
    (
        "Момент,Станок,Причина,Датчик,Число,Скорость,Нагрузка,Расход",
        "Останов насоса,Перегрев масла,Открыта дверь,Обрыв ленты",
        "cp1251",
    ),
    (
        "记录时刻,小车,原因,仪表,读数,转速,扭矩,流量",
        "电机过热,通讯中断,电池电量低,导航信号丢失",
        "gb18030",
    ),
    (
        "日時,ロボット,事象,計器,値,速度,トルク,流量",
        "モータ過負荷,センサ信号なし,ドア開放,ベルト異常",
        "cp932",
    ),
]
CLOCKS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]
START = pd.Timestamp("2024-03-14 08:00:00")
RECORDS = {
    "after": "{time} {message}\n",
    "before": "{message} {time}\n",
    "unit first": "{unit} [{time}] {message}\n",
    "below": "{message}\n{time}\n\n",
    "above": "{time}\n  {message}\n",
    "fields": "{names[0]}: {time}\n{names[1]}: {unit}\n{names[2]}: {message}\n\n",
}


@dataclass
class Case:
    content: bytes
    times: list
    units: int
    messages: list | None = None
    sensors: list | None = None  # each one's readings
    encoding: str = "utf-8"


def as_table(rng, columns):
    columns = rng.sample(list(columns.items()), len(columns))
    separator = rng.choice(",;\t|")
    rows = [*zip(*(cells for _, cells in columns), strict=True)]
    rows = [[name for name, _ in columns]] * (rng.random() < 0.75) + rows
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def random_log(rng, names, texts, clock):
    size = rng.randint(40, 120)
    times = [START + pd.Timedelta(seconds=s) for s in sorted(rng.sample(range(10**5), size))]
    messages, units = rng.choices(texts, k=size), rng.choices(["M01", "M02", "M03"], k=size)
    stamps = [time.strftime(clock) for time in times]
    if rng.random() < 0.4:
        form = rng.choice(list(RECORDS.values()))
        rows = zip(stamps, units, messages, strict=True)
        text = "".join(form.format(time=t, unit=u, message=m, names=names) for t, u, m in rows)
        return text, times, 3 if "unit" in form else 1, {"messages": messages}
    extras = {
        names[1]: units,
        names[4]: [round(rng.uniform(0, 99), 1) for _ in times],
        names[5]: [rng.randint(1, 900) for _ in times],
        "#": range(1, size + 1),
    }
    extras = {
        name.replace("#", "No"): cells for name, cells in extras.items() if rng.random() < 0.5
    }
    text = as_table(rng, {names[0]: stamps, names[2]: messages} | extras)
    return text, times, 3 if names[1] in extras else 1, {"messages": messages}


def random_sensors(rng, names, _, clock):
    units = rng.choice([[""], ["M01", "M02"]])
    keys = [(START + pd.Timedelta(minutes=n), u) for n in range(rng.randint(20, 50)) for u in units]
    sensors = {
        name: [round(rng.gauss(10**n, 1), 2) for _ in keys] for n, name in enumerate(names[5:], 1)
    }
    rows, columns = keys, sensors
    if rng.random() < 0.5:
        rows = [key for key in keys for _ in sensors]
        values = [v for moment in zip(*sensors.values(), strict=True) for v in moment]
        columns = {names[3]: list(sensors) * len(keys), names[4]: values}
    columns = columns | {names[0]: [time.strftime(clock) for time, _ in rows]}
    columns |= {names[1]: [unit for _, unit in rows]} if units[0] else {}
    truth = {"sensors": list(sensors.values())}
    return as_table(rng, columns), [time for time, _ in keys], len(units), truth


def random_case(seed):
    rng = random.Random(seed)
    names, texts, legacy = rng.choice(LANGUAGES)
    make = rng.choice([random_log, random_sensors])
    text, times, units, truth = make(rng, names.split(","), texts.split(","), rng.choice(CLOCKS))
    encoding = rng.choice(["utf-8", "utf-16", legacy])
    return Case(text.encode(encoding), times, units, encoding=encoding, **truth)


def is_right(dataset, case):
    if in_file_order(dataset, "time") != case.times or len(dataset.unit_names) != case.units:
        return False
    if case.messages:
        return dataset.kind == "log" and in_file_order(dataset, "message") == case.messages
    readings = [in_file_order(dataset, name) for name in getattr(dataset.sensors, "columns", ())]
    return sorted(readings) == sorted(case.sensors)


def some_answer_is_right(path, case, answers):
    try:
        return is_right(read(path, ReadOptions(**answers)), case)
    except Ambiguous as question:
        values = [choice.value for choice in question.choices]
        if question.option == "encoding":
            values = [value for value in values if value == case.encoding]
        assert question.option not in answers
        return any(some_answer_is_right(path, case, answers | {question.option: v}) for v in values)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_a_file_is_read_rightly_or_asked_about_with_the_right_answer_on_offer(tmp_path, seed):
    case = random_case(seed)
    assert some_answer_is_right(write(tmp_path, case.content), case, {})
