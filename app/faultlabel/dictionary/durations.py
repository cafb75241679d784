"""Lengths of time in plain words."""

import math

from faultlabel.reading.dataset import Dataset

_COUNTERS = ("cycle", "year", "month", "week", "day", "hour", "minute", "second", "row", "frame")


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


def _counted(amount: float, time_name: str) -> str:
    noun = next((word for word in _COUNTERS if word in time_name.casefold()), "step")
    number = f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"
