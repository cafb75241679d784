"""Lengths of time in plain words."""

import math
import re

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset

_COUNTERS = ("cycle", "year", "month", "week", "day", "hour", "minute", "second", "row", "frame")
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600}
_SECONDS |= {"hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}
_AMOUNT = r"\s*(\d{1,9}(?:\.\d+|,\d\d?)?)\s*([^\W\d]*)\s*"


def parse_duration(text: str, dataset: Dataset) -> float:
    """In the unit of `Dataset.elapsed`, from such as "1 h 30 min", or "20" on a counter."""
    total, parts = 0.0, re.findall(_AMOUNT, text.lower())
    for number, unit in parts:
        amount, scale = float(number.replace(",", ".")), 1.0
        if dataset.has_dates and amount:
            scale = _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"), math.nan)
        elif unit.removesuffix("s") not in ("", _counter_noun(dataset.time_name)) and amount:
            scale = math.nan
        total += amount * scale
    if math.isnan(total) or not parts or re.sub(_AMOUNT, "", text):
        examples = "30 min, 8 h or 2 d" if dataset.has_dates else format_duration(20, dataset)
        raise UserError(f"“{text}” is no length of time. Write it like {examples}.")
    return total


def format_duration(amount: float, dataset: Dataset) -> str:
    """Such as "3 h 20 min" or "45 cycles". `amount` is in the unit of `Dataset.elapsed`."""
    if not math.isfinite(amount):
        return "–"
    if amount < 0:
        return f"−{format_duration(-amount, dataset)}"
    return _clock_time(amount) if dataset.has_dates else _counted(amount, dataset.time_name)


def _clock_time(seconds: float) -> str:
    if 0 < seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    if seconds < 59.5:
        return f"{seconds:.2g} s"
    if seconds >= 99.5 * 86_400:
        return f"{seconds / 86_400:,.0f} d"
    if round(seconds) < 3_600:
        return _two_units(round(seconds), 60, "min", "s")
    if round(seconds / 60) < 24 * 60:
        return _two_units(round(seconds / 60), 60, "h", "min")
    return _two_units(round(seconds / 3_600), 24, "d", "h")


def _two_units(amount: int, ratio: int, large: str, small: str) -> str:
    whole, rest = divmod(amount, ratio)
    return f"{whole} {large} {rest} {small}" if rest else f"{whole} {large}"


def _counter_noun(time_name: str) -> str:
    return next((word for word in _COUNTERS if word in time_name.casefold()), "step")


def _counted(amount: float, time_name: str) -> str:
    noun = _counter_noun(time_name)
    number = f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"
