"""What a column's name and values say about its use."""

import re

import numpy as np
import pandas as pd

from faultlabel.reading import vocabulary as words
from faultlabel.reading.cells.numbers import is_switch
from faultlabel.reading.columns.profile import Column
from faultlabel_models.arrays import Floats, Ints

FEW_VALUES = 10


def name_rank(column: Column) -> int:
    """3: a message's text; 2: an event or a code; 1: a tag; -1: something else."""
    name = column.name
    if words.REMARK.within(name) or words.NOT_A_MESSAGE.within(name) or words.UNIT.name(name):
        return -1
    if words.MESSAGE.name(name) and words.words_of(name)[-1] not in ("id", "number", "no", "nr"):
        return 3
    if words.MESSAGE.within(name) and column.kind == "text" and column.words > 1.2:
        return 3
    if any(kind.within(name) for kind in (words.MESSAGE, words.EVENT, words.CODE)):
        return 2
    return int(words.TAG.name(name))


def repeats(column: Column) -> bool:
    return len(column.sample) < 30 or column.variety < 0.9 * len(column.sample)


def has_transitions(column: Column) -> bool:
    def known(cell: str) -> bool:
        parts = words.words_of(cell)
        return all(p in words.TRANSITION_VALUES for p in parts) if parts else cell in "+-"

    values = set(column.sample)
    return 1 < len(values) <= FEW_VALUES and sum(map(known, values)) >= 0.75 * len(values)


def is_measurement(column: Column) -> bool:
    if words.NOT_THE_START.within(column.name) or words.is_time_name(column.name):
        return False
    if column.is_whole:
        many = column.variety > min(FEW_VALUES, len(column.sample) / 2)
        return many and not name_rank(column) and not words.INDEX.within(column.name)
    return not all(map(is_switch, column.sample))


def is_answer(column: Column) -> bool:
    """Labels that came with the data would give a model the answer."""
    few = column.variety <= FEW_VALUES or "rul" in words.words_of(column.name)
    return words.ANSWER.within(column.name) and column.is_whole and few


def is_prose(column: Column) -> bool:
    """Several words, but not just a heading with a number, such as "Record 17"."""
    if column.kind != "text" or column.words <= 1.5:
        return False
    is_unique = column.variety == len(column.sample) > 4
    return not is_unique or len({cell.rstrip("0123456789]):") for cell in column.sample}) > 1


def has_tags(column: Column) -> bool:
    """Single words of letters and digits, such as TT101, E-17 or Line1/Pump."""
    tags = sum(bool(re.fullmatch(r"(?=.*[^\W\d])\S*[\d_]\S*", cell)) for cell in column.sample)
    return column.kind == "text" and tags > 0.8 * len(column.sample)


def lingers(column: Column, units: Ints) -> bool:
    """A status stays the same from one sample to the next; a log's message seldom does."""
    codes = column.codes[np.argsort(units, kind="stable")] if units.any() else column.codes
    stays = np.diff(codes) == 0
    return column.filled < 0.5 or bool(stays.sum() > 0.6 * len(stays))


def is_steady(times: Ints | Floats) -> bool:
    """Whether rows come at regular intervals."""
    steps = np.diff(np.unique(times[:5000]))
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    return bool((np.abs(steps - usual) <= usual / 10).mean() > 0.7)


def combined(first: Ints, second: Ints) -> Ints:
    """A code from 0 for each distinct pair."""
    return pd.factorize(first.astype(np.int64) * (int(second.max()) + 1) + second)[0]
