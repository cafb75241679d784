"""Which columns of a log form the message: all that it takes to tell one alarm from another."""

import re

import numpy as np

from faultlabel.reading import vocabulary as words
from faultlabel.reading.alarms.marks import meaning, tell_raise_from_clear
from faultlabel.reading.cells.arrow import clean, factorize
from faultlabel.reading.cells.numbers import is_switch
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.columns.time_and_unit import is_index
from faultlabel.reading.columns.traits import (
    FEW_VALUES,
    combined,
    has_tags,
    has_transitions,
    is_prose,
    lingers,
    name_rank,
    repeats,
)
from faultlabel.reading.messages.templates import to_types
from faultlabel_models.arrays import Ints
from faultlabel_models.data import ACKNOWLEDGE

_JUDGED_ROWS = 5000
_MOST_COLUMNS = 4


def guess_message(free: list[Column], units: Ints) -> list[Column]:
    """Tags and codes, then the text, then what tells raise from clear."""
    main = main_message(free)
    if main is None:
        return []
    others = [column for column in free if column is not main and column.variety > 1]
    chosen = [*[column for column in others if _says_more(column, main)][:1], main]
    for column in sorted(others, key=lambda column: (-name_rank(column), -column.variety)):
        is_open = column not in chosen and len(chosen) < _MOST_COLUMNS
        if is_open and _could_identify(column, main, units) and _divides(column, chosen, units):
            chosen.insert(-1, column)
    rest = [column for column in others if column not in chosen]
    condition = next((c for c in rest if _is_condition(c, chosen)), None)
    condition = condition or next((c for c in rest if _takes_turns(c, chosen, units)), None)
    return [*chosen, condition] if condition else chosen


def main_message(free: list[Column]) -> Column | None:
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
    codes = [c for c in candidates if name_rank(c) == 2 and c.filled > 0.9 and repeats(c)]
    code = max(codes, key=lambda column: column.variety, default=None)
    # A text that hardly varies, such as "see manual", says less than the code beside it.
    if code and code.variety > 3 * best.variety and code.pairs(best) < 1.2 * code.distinct:
        return code
    return best


def _message_merit(column: Column) -> tuple[float, ...]:
    rank = name_rank(column)
    is_text = column.kind == "text"
    exact = words.words_of(column.name) == ("message",)
    return (
        exact,
        rank >= 0 and column.filled > 0.3 and (column.variety > 1 or rank == 3),
        rank == 3,
        is_prose(column) and rank >= 0 and not has_transitions(column),
        rank if repeats(column) or is_text else -1,
        is_text,
        column.variety * column.filled * min(column.words, 4),
        column.position,
    )


def _says_more(column: Column, main: Column) -> bool:
    """Whether a tag or code tells apart what the text does not, as under "High alarm"."""
    if main.kind != "text" or name_rank(main) == 1 or not repeats(column):
        return False
    if name_rank(column) == 2 and words.CODE.within(column.name):
        return column.filled > main.filled + 0.02
    is_tag = name_rank(column) == 1 and column.kind == "text"
    is_plain = words.words_of(main.name) == ("message",)
    if not is_tag or is_plain:
        return False
    if repeats(main):
        return column.pairs(main) > 1.5 * main.distinct
    return column.variety > 1.5 * len({re.sub(r"[-\d.,]+", "", cell) for cell in main.sample})


def _could_identify(column: Column, main: Column, units: Ints) -> bool:
    """Whether it is a tag, a device or a code, by its name or by its values."""
    rank, name = name_rank(column), column.name
    is_device = words.UNIT.name(name) and bool(units.any())  # a part of the unit that was chosen
    if (rank < 0 and not is_device) or column.filled < 0.5 or not repeats(column):
        return False
    if has_transitions(column) or words.CONDITION.within(name) or words.MODEL.within(name):
        return False
    if column.is_whole:
        is_numbered = rank == 2 and (words.CODE.name(name) or words.EVENT.name(name))
        sizes = set(map(len, column.sample))
        is_strange = not is_prose(main) and len(sizes) == 1 and min(sizes) > 2
        fits = is_numbered or (is_strange and not words.VALUE.within(name))
    else:
        is_strange = words.is_unnamed(name) or not name.isascii()
        # A single word beside a sentence is more often a priority or a user than a device.
        is_detail = rank > 0 or (is_strange and (is_prose(column) or not is_prose(main)))
        fits = column.kind == "text" and (has_tags(column) or is_device or is_detail)
        fits &= not all(re.fullmatch(words.LEVEL, cell) for cell in column.sample)
    return fits and not lingers(column, units)


def _divides(column: Column, chosen: list[Column], units: Ints) -> bool:
    """Whether it makes many more types, which still recur."""
    before = combined(_types(chosen), units[:_JUDGED_ROWS])
    after = combined(before, _types([column]))
    return bool(1.5 * (before.max() + 1) <= after.max() + 1 <= 0.75 * len(after))


def _takes_turns(column: Column, chosen: list[Column], units: Ints) -> bool:
    """Whether, for one alarm, its commonest value hardly ever comes twice running."""
    if column.variety > 5 or column.filled < 0.9 or name_rank(column) < 0:
        return False
    series = combined(_types(chosen), units[:_JUDGED_ROWS])
    order = np.argsort(series, kind="stable")
    codes = factorize(clean(column.text[:_JUDGED_ROWS]))[0][order]
    is_commonest = codes == np.bincount(codes).argmax()
    followed = is_commonest[:-1] & (np.diff(series[order]) == 0)
    again, chance = (followed & is_commonest[1:]).sum(), is_commonest.mean()
    return bool(
        chance > 0.25 and followed.sum() * chance >= 4 and again <= followed.sum() * chance / 4
    )


def _types(columns: list[Column]) -> Ints:
    """Of the first rows, with readings masked."""
    found: Ints = np.zeros(min(len(columns[0].text), _JUDGED_ROWS), np.int64)
    for column in columns:
        codes, texts = factorize(clean(column.text[:_JUDGED_ROWS]))
        found = combined(found, to_types(texts, np.bincount(codes), None)[0][codes])
    return found


def _has_raise_and_clear(column: Column) -> bool:
    is_about_acknowledging = meaning(column.name) == ACKNOWLEDGE
    return tell_raise_from_clear(set(column.sample)) and not is_about_acknowledging


def _is_condition(column: Column, chosen: list[Column]) -> bool:
    """Whether it tells raise from clear."""
    if column.variety > FEW_VALUES or column.filled < 0.9:
        return False
    named = words.CONDITION.within(column.name) or words.EVENT.within(column.name)
    is_bit = set(column.sample) == {"0", "1"} or all(map(is_switch, column.sample))
    only_tag = name_rank(chosen[-1]) == 1
    tells = (
        words.TRANSITION.name(column.name)
        or (named and (is_bit or only_tag))
        or (column.kind == "text" and has_transitions(column))
        or (words.CONDITION.within(column.name) and _has_raise_and_clear(column))
    )
    return tells and any(not repeats(c) or column.pairs(c) > 1.2 * c.distinct for c in chosen)
