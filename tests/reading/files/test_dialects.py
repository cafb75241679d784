"""Random logs, written in random dialects by the standard library, read back equal."""

import csv
import gzip
import io
import random
from datetime import datetime, timedelta

import pytest

from faultlabel.reading import ReadError
from tests.reading.samples import CLEAN, events, in_file_order, read_text

WORDS = ["Pump", "trip", "Öl", "Lüfter", "7", "a,b", "x;y", "p|q", '2"', "=1", "#3", "NA", "it's"]
HEADERS = [
    ("timestamp", "unit", "message"),
    ("Zeit", "Anlage", "Meldung"),
    ("Date Time", "Turbine ID", "Event Text"),
    ("HORODATAGE", "MACHINE", "LIBELLÉ"),
]
TIME_FORMS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%d.%m.%Y %H:%M:%S,%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d %b %Y %H:%M:%S.%f",
    "epoch",
]


def random_events(rng):
    def message():
        words = [rng.choice(WORDS[:4]), *rng.choices(WORDS, k=rng.randint(0, 4))]
        return rng.choice([" ", " ", " ", "\n"]).join(words)

    # The first day is past the 12th, or the file could not tell day from month.
    moment = datetime(rng.randint(1995, 2030), rng.randint(1, 12), rng.randint(13, 27))
    messages, log = [message() for _ in range(8)], []
    for _ in range(rng.choice([1, 2, 5, 40])):
        log.append((moment, f"WT{rng.randint(1, 3)}", rng.choice(messages)))
        moment += timedelta(
            milliseconds=rng.choice([0, rng.randrange(10**3), rng.randrange(10**9)])
        )
    return rng.choice([log, log[::-1], rng.sample(log, len(log))])


def in_random_dialect(rng, log):
    def stamp(moment):
        epoch = (moment - datetime(1970, 1, 1)) // timedelta(milliseconds=1)
        return epoch if form == "epoch" else moment.strftime(form)

    form, order, text = rng.choice(TIME_FORMS), rng.sample(range(3), 3), io.StringIO()
    line_end, indexed = rng.choice(["\n", "\r\n"]), rng.random() < 0.3
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=line_end
    )
    text.write(rng.choice(["", "Alarm history\n\n", "# exported 2024-01-01 10:00\n"]))
    rows = [rng.choice(HEADERS), *((stamp(moment), *rest) for moment, *rest in log)]
    for number, row in enumerate(rows):
        writer.writerow([number or ""] * indexed + [row[i] for i in order])
        text.write(line_end * (rng.random() < 0.1))
    text.write(rng.choice(["", "End of report"]))
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if rng.random() < 0.2 else data


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(80))
def test_random_logs_in_random_dialects(tmp_path, seed):
    rng = random.Random(seed)
    log = random_events(rng)
    dataset = read_text(tmp_path, in_random_dialect(rng, log))
    assert events(dataset) == [(str(moment), *rest) for moment, *rest in log]
    assert in_file_order(dataset, "row") == list(range(1, len(log) + 1))
    in_order = sorted(range(len(log)), key=lambda i: (log[i][1], log[i][0], i))
    assert dataset.table["row"].tolist() == [i + 1 for i in in_order]


SOUND = [
    CLEAN,
    "cycle;a;b\n1;1,5;2\n2;2,5;3\n3;;4\n",
    "Mar  9 08:00:01 plc pumpd[4]: Oil 5 bar\n  more\nMar  9 08:00:02 plc pumpd[5]: Stop\n",
    '{"ts": 1710403200.5, "msg": "Start"}\n{"ts": 1710403201, "msg": "Stop"}\n',
    "name,1990,1991,1992\nA,1,2,3\nB,4,5,6\n",
    "Date;Time;Tag;Value\n13/02/24;10:00;A;1.5\n14/02/24;10:00;B;2.5\n",
]


def damaged(rng):
    data = bytearray(rng.choice(SOUND).encode())
    for _ in range(rng.randint(1, 6)):
        start = rng.randrange(len(data) + 1)
        filling = rng.choices(b'\n\n,;" \t09-:/.#e\xff\x00', k=rng.randint(0, 4))
        data[start : start + rng.choice([0, 1, 3, 20])] = filling
    return bytes(data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_damaged_files_give_a_sound_dataset_or_a_plain_error(tmp_path, seed):
    try:
        dataset = read_text(tmp_path, damaged(random.Random(seed)))
    except ReadError as error:
        assert str(error).endswith(".")
    else:
        assert len(dataset.model_data()) == len(dataset)
