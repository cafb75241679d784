"""Whether a table is a log or holds sensors."""

from faultlabel.reading import vocabulary as words
from faultlabel.reading.columns.message import main_message
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.columns.time_and_unit import is_index
from faultlabel.reading.columns.traits import (
    has_tags,
    is_measurement,
    is_prose,
    is_steady,
    lingers,
    name_rank,
    repeats,
)
from faultlabel.reading.dataset import Kind
from faultlabel.reading.errors import Ambiguous, Choice
from faultlabel.reading.notes import quote, quoted
from faultlabel.reading.times.parsing import Times
from faultlabel_models.arrays import Ints


def guess_kind(free: list[Column], times: Times, units: Ints) -> Kind:
    """A sensor table has no use for text. So where a column reads like messages, it is a log if
    the numbers are few, and else the user is asked."""
    numeric = [column for column in free if column.kind == "number" and not is_index(column)]
    steady = is_steady(times.values[times.valid])
    if _by_names_and_numbers(free, numeric, times.dated, steady, units) == "log":
        return "log"
    measured = [column for column in numeric if is_measurement(column)]
    sampled = len(measured) >= 2 and (steady or not times.dated)
    texts = [c for c in free if _reads_like_messages(c, steady or not times.dated, units)]
    # A handful of modes or products beside several sensors is no log.
    texts = [
        c
        for c in texts
        if c.variety > 5 or not (sampled or (len(measured) > 1 and not is_prose(c)))
    ]
    text = main_message([column for column in texts if column.variety > 1])
    if text is None:
        return "sensors"
    decimals = sum(bool((column.first_numbers % 1).any()) for column in measured)
    if is_prose(text) and times.dated and decimals <= (not steady):
        return "log"
    raise ask_kind(text, f"readings in {quoted([c.name for c in numeric], 3)}, and no text")


def ask_kind(text: Column, as_sensors: str) -> Ambiguous:
    examples = quoted(dict.fromkeys(text.sample), 2)
    return Ambiguous(
        "kind",
        f"Are the texts in {quote(text.name)} messages, or is this a table of readings?",
        [
            Choice("log", "A message log", f"messages such as {examples}"),
            Choice("sensors", "A sensor table", as_sensors),
        ],
    )


def _reads_like_messages(column: Column, at_intervals: bool, units: Ints) -> bool:
    if column.kind != "text" or name_rank(column) < 0:
        return False
    is_code = repeats(column) and (has_tags(column) or min(map(len, column.sample)) > 4)
    return (is_prose(column) or (is_code and not at_intervals)) and not lingers(column, units)


def _by_names_and_numbers(
    free: list[Column], numeric: list[Column], dated: bool, steady: bool, units: Ints
) -> Kind:
    message = main_message(free)
    if message is None:
        return "sensors" if numeric else "log"
    measured = sum(is_measurement(column) for column in numeric if column is not message)
    rank, sampled = name_rank(message), measured >= 2 and (steady or not dated)
    if rank >= 2 and (message.kind == "text" or rank == 3):
        return "sensors" if sampled and (rank == 2 or lingers(message, units)) else "log"
    if message.kind == "number" and not rank:
        recurs = message.variety <= len(message.sample) / 2 and not words.VALUE.name(message.name)
        alone = len(numeric) == 1 or (len(numeric) == 2 and not measured and message.variety > 2)
        return "log" if alone and recurs and dated and not steady else "sensors"
    if not measured:
        return "log" if len(numeric) <= 3 or not steady else "sensors"
    if steady or measured >= 3 or not dated:
        return "sensors"
    return "log" if rank > 0 or message.words > 1.2 else "sensors"
