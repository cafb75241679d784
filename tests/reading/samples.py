"""Small files for the tests, and short ways to look at what was read."""

import pandas as pd

from faultlabel.reading import ReadOptions, read

EVENTS = [
    ("2024-03-13 08:00:00", "T1", "Pump 1 trip"),
    ("2024-03-13 08:00:07", "T2", "Température élevée"),
    ("2024-03-14 21:15:30", "T1", "Valve open"),
    ("2024-03-15 00:01:02", "T2", "Pump 1 trip"),
]
LINES = [",".join(event) for event in EVENTS]
CLEAN = "\n".join(["time,unit,message", *LINES, ""])


def write(folder, content, name="log.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_text(folder, content, recipe=None, **options):
    return read(write(folder, content), ReadOptions(**options), recipe=recipe)


def in_file_order(dataset, column):
    table = pd.concat([dataset.table, dataset.sensors], axis=1).sort_values("row", kind="stable")
    return table[column].tolist()


def times(dataset):
    return [str(time) for time in in_file_order(dataset, "time")]


def events(dataset):
    units, messages = in_file_order(dataset, "unit"), in_file_order(dataset, "message")
    return list(zip(times(dataset), units, messages, strict=True))


def log_of(cells, name="time"):
    """A log with these times."""
    return f"{name};message\n" + "".join(f"{cell};Pump trip\n" for cell in cells)


def log_with(messages):
    start = pd.Timestamp("2024-03-13")
    rows = (f"{start + pd.Timedelta(seconds=i * i)}\t{m}\n" for i, m in enumerate(messages))
    return "time\tmessage\n" + "".join(rows)


def said(dataset):
    return " ".join(dataset.guesses + dataset.warnings)
