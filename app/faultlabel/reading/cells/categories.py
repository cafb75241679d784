"""Columns of recurring text, such as units and messages, as codes and names."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from faultlabel.reading.cells.arrow import Text, clean, factorize, flags, matches, text_of
from faultlabel_models.arrays import Bools, Ints


@dataclass(frozen=True)
class Categories:
    codes: Ints  # for each row, a position in `names`
    names: Text

    @classmethod
    def of(cls, text: Text) -> Self:
        found = cls(*factorize(text))
        names = clean(found.names)
        # pandas writes whole numbers as 12.0 once a cell of their column is empty.
        if (
            re.fullmatch(r"(-?\d+\.0)?", names[0].as_py())
            and matches(names, r"^(-?\d+\.0)?$").all()
        ):
            names = pc.replace_substring(names, ".0", "")
        return found if names.equals(found.names) else found.renamed(names)

    def at(self, row: int) -> str:
        return str(self.names[int(self.codes[row])].as_py())

    def is_empty(self) -> Bools:
        return flags(pc.equal(self.names, ""))[self.codes]

    def renamed(self, names: Text) -> Self:
        """Categories that get the same name become one."""
        merged, distinct = factorize(names)
        return type(self)(merged[self.codes], distinct)

    def take(self, rows: Ints) -> Self:
        """Each row at most once. Names that no longer occur are dropped."""
        taken = type(self)(self.codes[rows], self.names)
        return taken if len(rows) == len(self.codes) else taken.without_unused()

    def without_unused(self) -> Self:
        used = np.bincount(self.codes, minlength=len(self.names)) > 0
        if used.all():
            return self
        return type(self)((np.cumsum(used) - 1)[self.codes], self.names.filter(used))

    def sorted(self) -> Self:
        """With the names in natural order: T2 before T10."""
        names = self.names.to_pylist()
        order = sorted(range(len(names)), key=lambda index: _natural(names[index]))
        return type(self)(np.argsort(order)[self.codes], text_of([names[i] for i in order]))

    def categorical(self) -> pd.Categorical:
        categories = pd.Index(pd.array(self.names, dtype="str"))
        # The public constructor would prove the names distinct again, which is slow.
        make_dtype = getattr(pd.CategoricalDtype, "_from_fastpath", pd.CategoricalDtype)
        dtype = make_dtype(categories, False)
        return pd.Categorical.from_codes(self.codes, dtype=dtype, validate=False)


def _natural(name: str) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(24), name), name
