"""A log and a sensor table of the same plant, on one clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset, Kind
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.notes import quoted
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.reader import peek, read
from faultlabel_models.arrays import Floats, Ints

SILENCE_STEPS = 10  # in a sensor table, a gap of more usual steps than this is a silence
_MOST_QUESTIONS = 4
_LONGEST_OFFSET = 100 * 365 * 86_400
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_AMOUNT = re.compile(
    r"(\d+(?:\.\d+)?) *(d(?:ays?)?|h(?:ours?)?|m(?:in(?:utes?)?)?|s(?:ec(?:onds?)?)?) *"
)


@dataclass(frozen=True)
class Link:
    """Units are matched by name, and a table without unit names serves them all. A table linked
    to itself gives its own readings. Times are those of the log's `Dataset.elapsed`."""

    log: Dataset
    table: Dataset
    offset: float = 0.0  # added to the table's clock: seconds, or steps of a counter

    def __post_init__(self) -> None:
        if self.table.sensors is None:
            raise UserError("Only a sensor table can be linked to a log, and this is a log.")
        if self.log.has_dates != self.table.has_dates:
            dated, other = ("log", "sensor table")[:: 1 if self.log.has_dates else -1]
            raise UserError(
                f"The {dated} has dates and the {other} has none, so they cannot be linked."
            )
        if (self.units < 0).all():
            own, theirs = (_unit_list(dataset) for dataset in (self.log, self.table))
            raise UserError(
                f"No unit is in both files: the log has {own}, and the sensors {theirs}."
            )

    @property
    def sensors(self) -> pd.DataFrame:
        assert self.table.sensors is not None
        return self.table.sensors

    @cached_property
    def units(self) -> Ints:
        """(log's units,) positions among the table's, or -1."""
        own, theirs = self.log.unit_names, self.table.unit_names
        if theirs == ("",) or (own == ("",) and len(theirs) == 1):
            return np.zeros(len(own), np.int64)
        exact = {name: at for at, name in enumerate(theirs)}
        loose: dict[str, int] = {}
        for at, name in enumerate(theirs):
            loose[_plain(name)] = -1 if _plain(name) in loose else at
        return np.array([exact.get(name, loose.get(_plain(name), -1)) for name in own])

    @cached_property
    def elapsed(self) -> Floats:
        """(table's rows,)"""
        if not self.log.has_dates:
            return self.table.elapsed + self.offset
        times = self.table.table["time"].to_numpy()
        seconds: Floats = (times - self.log.origin) / np.timedelta64(1, "s") + self.offset
        return seconds

    @cached_property
    def step(self) -> float:
        """The usual time from one reading to the next."""
        steps = np.diff(self.table.elapsed)[np.diff(self.table.unit_codes) == 0]
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0

    def rows(self, unit: int) -> slice:
        """The table's rows for a unit of the log."""
        at = self.units[unit]
        return slice(*self.table.unit_bounds[at : at + 2].tolist()) if at >= 0 else slice(0, 0)

    def nearest_rows(self, unit: int, times: Floats, reach: float = 0) -> Ints:
        """For each time the table's nearest row, or -1 if none is within a few steps or `reach`."""
        rows = self.rows(unit)
        own = self.elapsed[rows]
        if not len(own):
            return np.full(times.shape, -1)
        after = np.minimum(np.searchsorted(own, times), len(own) - 1)
        before = np.maximum(after - 1, 0)
        at = np.where(times - own[before] <= own[after] - times, before, after)
        near = np.abs(own[at] - times) <= max(SILENCE_STEPS / 2 * self.step, reach)
        return np.where(near, rows.start + at, -1)

    def readings(self, rows: Ints) -> Floats:
        """(*rows.shape, sensors), with NaN for the row -1."""
        values = self.sensors.iloc[rows.ravel()].to_numpy(np.float64).reshape(*rows.shape, -1)
        return np.where((rows >= 0)[..., None] & np.isfinite(values), values, np.nan)

    @cached_property
    def warnings(self) -> list[str]:
        log, said = self.log, []
        if lacking := [name for name, at in zip(log.unit_names, self.units, strict=True) if at < 0]:
            said.append(f"The sensor table has nothing for {quoted(lacking, 5)}.")
        first, last = log.elapsed.min(), log.elapsed.max()
        if not ((self.elapsed >= first - self.step) & (self.elapsed <= last + self.step)).any():
            said.append(
                f"No reading lies in the log's time: it runs from {_span(log)}, and the sensors "
                f"from {_span(self.table)}. Check how the dates were read, or give a clock offset."
            )
        if log.utc != self.table.utc and not self.offset:
            said.append(
                f"Only the {'log' if log.utc else 'sensor table'} names its time zone, and is "
                "shown in UTC. If the other keeps local time, give a clock offset."
            )
        return said


def parse_offset(text: str, log: Dataset) -> float:
    """Such as "-1 h", "2 min 30 s" or "+1:30". A bare number is seconds, or steps of a counter."""
    text = text.strip().lower().replace("−", "-")
    sign = -1 if text.startswith("-") else 1
    size = (text[1:] if text.startswith(("+", "-")) else text).strip() or "0"
    amount = np.inf
    if re.fullmatch(r"\d+(\.\d+)?", size):
        amount = float(size)
    elif log.has_dates and re.fullmatch(r"\d+(:[0-5]\d){1,2}", size):
        amount = sum(int(n) * s for n, s in zip(size.split(":"), (3600, 60, 1), strict=False))
    elif log.has_dates and not _AMOUNT.sub("", size):
        amount = sum(float(number) * _SECONDS[unit[0]] for number, unit in _AMOUNT.findall(size))
    if amount > _LONGEST_OFFSET:
        like = "-1 h, 90 s or 2 min 30 s" if log.has_dates else "-3 or 12"
        raise UserError(f"“{text}” is no clock offset. Write it as {like}.")
    return sign * amount


def sensor_files(paths: Sequence[Path]) -> list[Path]:
    """Those that are sensor tables, if the others are logs. Otherwise none."""
    groups: dict[str, list[Path]] = {}
    with suppress(ReadError):  # reading them together will say what is wrong
        for path in paths if len(paths) > 1 else ():
            groups.setdefault(peek(path).signature, []).append(path)
        if len(groups) > 1:
            tables = {p for own in groups.values() if _kind(own[0]) == "sensors" for p in own}
            return [path for path in paths if path in tables and len(tables) < len(paths)]
    return []


def _kind(path: Path) -> Kind:
    """Any answer to a question will do here: the user is asked when the file is imported."""
    answers: dict[str, object] = {}
    for _ in range(_MOST_QUESTIONS):
        try:
            return read(path, ReadOptions.model_validate(answers)).kind
        except Ambiguous as question:
            value, option = question.choices[0].value, question.option
            answers[option] = [value] if option in ("message", "sensors") else value
    raise ReadError(f"{path.name} leaves too much open.")


def _plain(name: str) -> str:
    """The same for "T-01" and "t1"."""
    return " ".join(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def _unit_list(dataset: Dataset) -> str:
    return quoted(dataset.unit_names, 4) if any(dataset.unit_names) else "no unit names"


def _span(dataset: Dataset) -> str:
    return f"{dataset.table['time'].min()} to {dataset.table['time'].max()}"
