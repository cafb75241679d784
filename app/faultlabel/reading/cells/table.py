"""The input's own cells, as text, before any column has a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import Text, blank
from faultlabel_models.arrays import Ints, Json


@dataclass(frozen=True)
class Part:
    """The rows that one file gave."""

    name: str
    folder: str
    rows: int
    columns: tuple[str, ...]


@dataclass
class Table:
    """One row for each non-blank data row of the input."""

    columns: dict[str, Text]
    broken: dict[str, Ints] = field(default_factory=dict)  # why, and the rows' positions
    found: Json = field(default_factory=dict)  # encoding, separator and so on, as in ReadOptions
    line_fields: str | None = None  # text logs only: what stands between time and message
    before_time: str | None = None  # text logs only: the roles of the words before the time
    sheets: tuple[str, ...] = ()
    parts: tuple[Part, ...] = ()
    first_row: int = 1
    source_rows: Ints | None = None  # where one input row became several

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @property
    def name(self) -> str:
        return self.parts[0].name if len(self.parts) == 1 else "the input"

    @cached_property
    def rows(self) -> Ints:
        """The number of each row, as the user sees it."""
        if self.source_rows is not None:
            return self.source_rows
        return np.arange(self.first_row, self.first_row + len(self))

    @cached_property
    def part_codes(self) -> Ints:
        sizes = [part.rows for part in self.parts]
        return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


def stack(tables: Sequence[Table]) -> Table:
    """Several files as one table. Columns meet by name, in any case and order."""
    if len(tables) == 1:
        return tables[0]
    spellings: dict[str, str] = {}
    renamed = []
    for table in tables:
        own = {
            n: n if n in spellings.values() else spellings.get(n.lower(), n) for n in table.columns
        }
        spellings |= {name.lower(): name for name in own.values()}
        renamed.append({own[name]: text for name, text in table.columns.items()})
    names = dict.fromkeys(name for columns in renamed for name in columns)
    starts = np.cumsum([0, *map(len, tables)])
    limits.check_shape("The input", int(starts[-1]), len(names))
    pairs = list(zip(tables, renamed, strict=True))
    broken: dict[str, list[Ints]] = {}
    for table, start in zip(tables, starts, strict=False):
        for why, positions in table.broken.items():
            broken.setdefault(why, []).append(positions + start)
    return Table(
        {
            name: pa.concat_arrays([c[name] if name in c else blank(len(t)) for t, c in pairs])
            for name in names
        },
        {why: np.concatenate(positions) for why, positions in broken.items()},
        {k: v for k, v in tables[0].found.items() if all(t.found.get(k) == v for t in tables)},
        tables[0].line_fields,
        tables[0].before_time,
        parts=tuple(Part(t.parts[0].name, t.parts[0].folder, len(t), tuple(c)) for t, c in pairs),
    )
