"""Whether a table is a log or holds sensors, and which columns are the message or the sensors."""

import re

import numpy as np

from faultlabel.reading import vocabulary as words
from faultlabel.reading.cells.numbers import is_switch
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.columns.time_and_unit import is_index
from faultlabel.reading.dataset import Kind
from faultlabel.reading.times.parsing import Times

_FEW_VALUES = 10


def guess_kind(free: list[Column], times: Times) -> Kind:
    message = _main_message(free)
    numeric = [column for column in free if column.kind == "number" and not is_index(column)]
    if message is None:
        return "sensors" if numeric else "log"
    measured = sum(_is_measurement(column) for column in numeric if column is not message)
    steady = _is_steady(times)
    rank, sampled = _name_rank(message), measured >= 2 and (steady or not times.dated)
    if rank >= 2 and (message.kind == "text" or rank == 3):
        return "sensors" if sampled and (rank == 2 or _lingers(message)) else "log"
    if message.kind == "number" and not rank:
        repeats = message.variety <= len(message.sample) / 2 and not words.VALUE.name(message.name)
        alone = len(numeric) == 1 or (len(numeric) == 2 and not measured and message.variety > 2)
        return "log" if alone and repeats and times.dated and not steady else "sensors"
    if not measured:
        return "log" if len(numeric) <= 3 or not steady else "sensors"
    if steady or measured >= 3 or not times.dated:
        return "sensors"
    return "log" if rank > 0 or message.words > 1.2 else "sensors"


def guess_message(free: list[Column]) -> list[Column]:
    main = _main_message(free)
    if main is None:
        return []
    others = [column for column in free if column is not main and column.variety > 1]
    chosen = [main]
    for column in others:
        if _says_more(column, main):
            chosen.insert(0, column)
            break
    condition = next((c for c in others if c not in chosen and _is_condition(c, chosen)), None)
    return [*chosen, condition] if condition else chosen


def guess_tag(free: list[Column]) -> Column | None:
    """Historians export one value in each row, beside the name of its tag."""
    value = value_column(free)
    if value is None or any(map(_belongs_in_a_log, free)) or not _is_measurement(value):
        return None
    if sum(c.kind == "number" and _is_measurement(c) for c in free) > 2:
        return None
    is_named = words.VALUE.within(value.name)
    tags = [c for c in free if c is not value and (c.kind == "text" or (c.is_whole and is_named))]
    named = (c for c in tags if words.TAG.name(c.name) or c.name.lower() == "name")
    return next((c for c in named if c.variety > 1), None)


def value_column(free: list[Column]) -> Column | None:
    numeric = [column for column in free if column.kind == "number" and not is_index(column)]
    measured = [column for column in numeric if _is_measurement(column)]
    named = [column for column in numeric if words.VALUE.within(column.name)]
    return next((group[0] for group in (named, measured, numeric) if len(group) == 1), None)


def is_answer(column: Column) -> bool:
    """Labels that came with the data would give a model the answer."""
    few = column.variety <= _FEW_VALUES or "rul" in words.words_of(column.name)
    return words.ANSWER.within(column.name) and column.is_whole and few


def _belongs_in_a_log(column: Column) -> bool:
    """A tag's description does not: historians export that too."""
    describes = any(word.startswith("desc") for word in words.words_of(column.name))
    named = _name_rank(column) >= 2 and not describes
    return column.kind == "text" and (named or _has_transitions(column))


def _name_rank(column: Column) -> int:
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


def _main_message(free: list[Column]) -> Column | None:
    candidates = [
        column
        for column in free
        if column.kind == "text"
        or (column.is_whole and not is_index(column))
        or (column.kind != "empty" and words.MESSAGE.name(column.name))
    ]
    if not candidates:
        return None
    best = max(candidates, key=_message_merit)
    codes = [c for c in candidates if _name_rank(c) == 2 and c.filled > 0.9 and _repeats(c)]
    code = max(codes, key=lambda column: column.variety, default=None)
    # A text that hardly varies, such as "see manual", says less than the code beside it.
    if code and code.variety > 3 * best.variety and code.pairs(best) < 1.2 * code.distinct:
        return code
    return best


def _message_merit(column: Column) -> tuple[float, ...]:
    rank = _name_rank(column)
    is_text = column.kind == "text"
    is_prose = is_text and column.words > 1.5 and rank >= 0
    exact = words.words_of(column.name) == ("message",)
    return (
        exact,
        rank >= 0 and column.filled > 0.3 and (column.variety > 1 or rank == 3),
        rank == 3,
        is_prose and not _has_transitions(column),
        rank if _repeats(column) or is_text else -1,
        is_text,
        column.variety * column.filled * min(column.words, 4),
        column.position,
    )


def _repeats(column: Column) -> bool:
    return len(column.sample) < 30 or column.variety < 0.9 * len(column.sample)


def _says_more(column: Column, main: Column) -> bool:
    """Whether a tag or code tells apart what the text does not, as under "High alarm"."""
    if main.kind != "text" or _name_rank(main) == 1 or not _repeats(column):
        return False
    if _name_rank(column) == 2 and words.CODE.within(column.name):
        return column.filled > main.filled + 0.02
    is_tag = _name_rank(column) == 1 and column.kind == "text"
    is_plain = words.words_of(main.name) == ("message",)
    if not is_tag or is_plain:
        return False
    if _repeats(main):
        return column.pairs(main) > 1.5 * main.distinct
    return column.variety > 1.5 * len({re.sub(r"[-\d.,]+", "", cell) for cell in main.sample})


def _has_transitions(column: Column) -> bool:
    def known(cell: str) -> bool:
        parts = words.words_of(cell)
        return all(p in words.TRANSITION_VALUES for p in parts) if parts else cell in "+-"

    values = set(column.sample)
    return 1 < len(values) <= _FEW_VALUES and sum(map(known, values)) >= 0.75 * len(values)


def _is_condition(column: Column, chosen: list[Column]) -> bool:
    """Whether it tells raise from clear."""
    if column.variety > _FEW_VALUES or column.filled < 0.9:
        return False
    named = words.CONDITION.within(column.name) or words.EVENT.within(column.name)
    is_bit = set(column.sample) == {"0", "1"} or all(map(is_switch, column.sample))
    only_tag = _name_rank(chosen[-1]) == 1
    tells = (
        words.TRANSITION.name(column.name)
        or (named and (is_bit or only_tag))
        or (column.kind == "text" and _has_transitions(column))
    )
    return tells and any(not _repeats(c) or column.pairs(c) > 1.2 * c.distinct for c in chosen)


def _is_measurement(column: Column) -> bool:
    if words.NOT_THE_START.within(column.name) or words.is_time_name(column.name):
        return False
    if column.is_whole:
        many = column.variety > min(_FEW_VALUES, len(column.sample) / 2)
        return many and not _name_rank(column) and not words.INDEX.within(column.name)
    return not all(map(is_switch, column.sample))


def _lingers(column: Column) -> bool:
    """A status stays the same from one sample to the next; a log's message seldom does."""
    stays = np.diff(column.codes) == 0
    return column.filled < 0.5 or bool(stays.sum() > 0.6 * len(stays))


def _is_steady(times: Times) -> bool:
    """Whether rows come at regular intervals."""
    steps = np.diff(np.unique(times.values[times.valid][:5000]))
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    return bool((np.abs(steps - usual) <= usual / 10).mean() > 0.7)
