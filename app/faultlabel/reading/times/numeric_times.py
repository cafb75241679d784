"""Times written as numbers: since 1970, as Excel's days, or as a plain counter."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from faultlabel.reading import vocabulary
from faultlabel.reading.cells.arrow import Text, matches
from faultlabel.reading.cells.numbers import parse_numbers, plain_numbers
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.times.time_formats import DAY, SECOND
from faultlabel_models.arrays import Bools, Floats, Ints

COUNTER, PACKED = "a counter", "dates without separators"


@dataclass(frozen=True)
class Scale:
    low: float  # the range in which it is assumed
    high: float
    step: int  # nanoseconds in one
    at_1970: int = 0
    utc: bool = True


SCALES = {
    "Excel day numbers": Scale(25_569, 73_051, DAY, 25_569, utc=False),
    "seconds since 1970": Scale(3e8, 4.2e9, SECOND),
    "Excel day numbers times a million": Scale(3e10, 7e10, DAY // 10**6, 25_569 * 10**6, utc=False),
    "milliseconds since 1970": Scale(3e11, 4.2e12, 10**6),
    "microseconds since 1970": Scale(3e14, 4.2e15, 1000),
    "Windows file times": Scale(1.2e17, 1.6e17, 100, 116_444_736 * 10**9),
    ".NET ticks": Scale(6.25e17, 6.6e17, 100, 621_355_968 * 10**9, utc=False),
    "nanoseconds since 1970": Scale(3e17, 4.2e18, 1),
}


def scale_of(column: Column) -> str:
    """A key of SCALES, or PACKED, or COUNTER."""
    value, name = column.typical, column.name
    if column.is_whole and any(1.9 < value / 10**digits < 2.1 for digits in (7, 11, 13, 16)):
        return PACKED
    scale = next((key for key, s in SCALES.items() if s.low <= value < s.high), COUNTER)
    if scale == "Excel day numbers":  # small enough to be seconds or cycles
        is_date = vocabulary.DATE.within(name) or "stamp" in name.lower()
        in_seconds = vocabulary.words_of(name)[-1:] in (("s",), ("ms",), ("h",))
        counts = column.is_whole or in_seconds or vocabulary.COUNTER.within(name)
        starts_low = column.first_numbers.min(initial=value) < SCALES[scale].low
        if starts_low or (counts and not is_date):
            return COUNTER
    return scale


def counter(text: Text) -> tuple[Ints | Floats, Bools]:
    values = plain_numbers(text)
    valid = ~np.isnan(values)
    values = np.where(valid, values, 0)
    is_whole = (values == np.round(values)).all() and (np.abs(values) < 2**53).all()
    return (values.astype(np.int64) if is_whole else values), valid


def since_1970(text: Text, scale: Scale) -> tuple[Ints, Bools]:
    """In nanoseconds. The whole part never passes through a float, which would round it."""
    whole, fraction, valid = _split(text)
    in_range = (whole >= max(scale.low / 2, scale.at_1970)) & (whole < scale.high)
    valid &= in_range | (whole == scale.at_1970)  # as a clock that was reset shows
    part = fraction * scale.step
    if not scale.utc and scale.step > 100:  # a day's fraction hits a second only nearly
        longest = pc.max(pc.binary_length(text)).as_py() or 0
        rough = scale.step == DAY and longest < len("45000.12345678")
        grain = SECOND if rough else 10**6
        part = np.round(part / grain) * grain
    start = np.where(valid, whole - scale.at_1970, 0)
    return start * scale.step + np.round(part).astype(np.int64), valid


def _split(text: Text) -> tuple[Ints, Floats, Bools]:
    try:
        whole = text.cast(pa.int64()).to_numpy()
        return whole, np.zeros(len(whole)), np.ones(len(whole), bool)
    except pa.ArrowInvalid:
        text = pc.replace_substring(text, ",", ".")
    exact = matches(text, r"^[0-8]?\d{1,18}(\.\d*)?$")
    parts = pc.split_pattern(pc.if_else(exact, text, "0"), ".")
    whole = pc.list_element(parts, 0).cast(pa.int64()).to_numpy()
    decimals = pc.replace_substring_regex(pc.if_else(exact, text, "0"), r"^\d+", "0")
    fraction = decimals.cast(pa.float64()).to_numpy()
    if not exact.all():  # such as 1.7e9
        others = parse_numbers(pc.if_else(exact, "", text), ".").values
        readable = (others >= 0) & (others < 9e18)
        others = np.where(readable, others, 0)
        whole, fraction = whole + others.astype(np.int64), fraction + others % 1
        exact = exact | readable
    return whole, fraction, exact
