"""What each column holds, judged by its values, and how users' names find columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from faultlabel.reading.cells.arrow import Text, clean, factorize, join, text_of, trimmed
from faultlabel.reading.cells.numbers import is_switch, plain_numbers
from faultlabel.reading.cells.table import Table
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.header import CellKind, cell_kind
from faultlabel.reading.notes import quote, quoted
from faultlabel.reading.options import flag
from faultlabel.reading.vocabulary import UNSPACED, fold
from faultlabel_models.arrays import Floats, Ints

_SAMPLE_CELLS = 200_000  # of all columns together
_FAULTY_READING = re.compile(
    r"(?i)#[\w/]+[!?]?|[-+]?inf(inity)?|bad.*|no data|i/o timeout|comm fail|shutdown|error|\*+"
)


class Column:
    def __init__(self, name: str, position: int, text: Text, sample_size: int) -> None:
        self.name, self.position, self.text = name, position, text
        self._sample_size = sample_size
        spread = self._spread(text)
        self.filled = sum(map(bool, spread)) / max(len(spread), 1)
        if self.filled < 0.2:  # a sample could miss all its values
            spread = self._spread(text.filter(pc.not_equal(text, "")))
        self.sample = [cell for cell in spread if cell]

    def _spread(self, text: Text) -> list[str]:
        # Not evenly spaced, or it could meet the same unit or tag every time.
        picks = np.arange(len(text))
        if len(text) > self._sample_size:
            picks = np.unique(np.random.default_rng(0).integers(len(text), size=self._sample_size))
        return list(clean(text.take(picks)).to_pylist())

    @cached_property
    def kind(self) -> CellKind:
        kinds: Counter[CellKind] = Counter()
        for cell, times in Counter(self.sample).items():
            kind = "number" if is_switch(cell) else cell_kind(cell)
            kinds["empty" if kind == "text" and _FAULTY_READING.fullmatch(cell) else kind] += times
        if not kinds["number"] and not kinds["date"] and not kinds["clock"]:
            return "text" if any(cell_kind(cell) == "text" for cell in self.sample) else "empty"
        del kinds["empty"]
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"))

    @cached_property
    def codes(self) -> Ints:
        return factorize(trimmed(self.text))[0]

    @cached_property
    def distinct(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    @cached_property
    def variety(self) -> int:
        """Distinct values in the sample: cheaper than `distinct`."""
        return len(set(self.sample))

    @cached_property
    def is_whole(self) -> bool:
        whole = sum(re.fullmatch(r"-?\d+([.,]0)?", cell) is not None for cell in self.sample)
        return self.kind == "number" and whole >= 0.95 * len(self.sample)

    @cached_property
    def words(self) -> float:
        """In an average cell. Where no blanks are written, a word has about two letters."""
        text = " ".join(self.sample)
        return len(re.findall(rf"{UNSPACED}{{1,2}}|\w\S*", text)) / max(len(self.sample), 1)

    @cached_property
    def first_numbers(self) -> Floats:
        return _numbers(self.text[:2000])

    @cached_property
    def typical(self) -> float:
        numbers = _numbers(text_of(self.sample))
        return float(np.median(numbers)) if len(numbers) else np.nan

    def joined(self, other: "Column") -> "Column":
        return Column(self.name, self.position, join([self.text, other.text]), self._sample_size)

    def pairs(self, other: "Column") -> int:
        """How many distinct pairs of values the two columns hold."""
        return len(pd.unique(self.codes.astype(np.int64) * other.distinct + other.codes))


def _numbers(text: Text) -> Floats:
    values = plain_numbers(text)
    return values[~np.isnan(values)]


class Columns:
    """The columns of a table, and which of them have no role yet."""

    def __init__(self, table: Table) -> None:
        self.table = table
        size = min(1000, max(50, _SAMPLE_CELLS // len(table.columns)))
        self.all = {
            name: Column(name, position, text, size)
            for position, (name, text) in enumerate(table.columns.items())
        }
        self._taken: set[str] = set()

    @property
    def free(self) -> list[Column]:
        return [column for column in self.all.values() if column.name not in self._taken]

    def take(self, columns: Iterable[Column | None]) -> None:
        self._taken.update(column.name for column in columns if column)

    def find(self, name: str) -> Column | None:
        return self.all.get(find_name(name, list(self.all)) or "")

    def named(self, names: Sequence[str], option: str) -> list[Column]:
        """The columns that an option names. A number counts columns from 1."""
        known = list(self.all)
        places = {str(place): name for place, name in enumerate(known, 1)}
        found = resolve([n if self.find(n) else places.get(n, n) for n in names], known, option)
        return [self.all[name] for name in found]


def find_name(name: str, known: Sequence[str]) -> str | None:
    """The same name, or else one that differs only in case, accents or blanks."""
    if name in known:
        return name
    wanted = fold("".join(name.split()))
    return next((other for other in known if fold("".join(other.split())) == wanted), None)


def resolve(names: Sequence[str], known: Sequence[str], option: str) -> list[str]:
    """Names that the command line split at their own commas are put together again."""
    found, start = [], 0
    while start < len(names):
        for end in range(start + 1, min(start + 5, len(names)) + 1):
            if name := find_name(",".join(names[start:end]), known):
                found.append(name)
                start = end
                break
        else:
            raise ReadError(
                f"There is no column {quote(names[start])} ({flag(option)}). "
                f"The columns are {quoted(known, 40)}."
            )
    return list(dict.fromkeys(found))
