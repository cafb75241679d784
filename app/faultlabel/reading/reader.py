"""Files to a dataset."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import ReadError
from faultlabel.reading.options import ReadOptions
from faultlabel_models.arrays import Json
from faultlabel_models.progress import Progress, no_progress

Paths = str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Preview:
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    sheets: tuple[str, ...]
    signature: str


def _load(source: Any) -> pd.DataFrame:
    return pd.read_csv(source, dtype=str, keep_default_na=False, sep=None, engine="python")


def read_original(paths: Paths, recipe: Json) -> pd.DataFrame:
    files = [paths] if isinstance(paths, str | Path) else paths
    frame = pd.concat([_load(path) for path in files])
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def peek(paths: Paths, options: ReadOptions | None = None) -> Preview:
    frame = read_original(paths, {})
    signature = hashlib.sha256(repr(list(frame)).encode()).hexdigest()
    return Preview(tuple(frame), tuple(map(tuple, frame.head(20).to_numpy())), (), signature)


def read(
    paths: Paths,
    options: ReadOptions | None = None,
    *,
    recipe: Json | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    return build(read_original(paths, {}), options or ReadOptions())


def build(frame: pd.DataFrame, options: ReadOptions) -> Dataset:
    def first(*words: str) -> str:
        return next((c for c in frame for w in words if w in str(c).lower()), "")

    time = options.time or first("time", "date", "cycle", "year")
    unit = options.unit or first("unit", "turbine", "country")
    rest = [c for c in frame if c not in (time, unit, *(options.ignore or ()))]
    numbers = frame[rest].apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all")
    message = options.message or (first("message", "code", "text", "remark"),)
    try:
        counter = pd.to_numeric(frame[time], errors="coerce") if time else frame.index.to_series()
        times = counter
        if counter.isna().any():
            times = pd.to_datetime(frame[time], utc=True).dt.tz_convert(None).dt.as_unit("ns")
    except ValueError as error:
        raise ReadError(f"The times cannot be read: {error}") from None
    table = pd.DataFrame({"row": frame.index, "unit": frame[unit] if unit else "", "time": times})
    table["unit"] = table["unit"].astype("category")
    if message[0]:
        table["message"] = table["type"] = frame[message[0]].astype("category")
    order = np.lexsort((table["time"], table["unit"].cat.codes))
    names = options.sensors or tuple(numbers)
    sensors = numbers[list(names)].iloc[order].reset_index(drop=True).astype(float)
    chosen = {"kind": "log", "message": message} if message[0] else {"sensors": names}
    resolved = options.model_copy(update={"kind": "sensors", "time": time, "unit": unit, **chosen})
    return Dataset(
        table.iloc[order].reset_index(drop=True),
        None if message[0] else sensors,
        time_name=time or "row",
        recipe={"options": resolved.model_dump(mode="json")},
    )
