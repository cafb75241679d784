"""Rows that an earlier file has too, as when next month's export starts within this month's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints


def earlier_twins(files: Ints, keys: Sequence[Ints | Floats]) -> Ints:
    """For each row, the first row of an earlier file with the same `keys`, or -1.

    Rows are in file order. Equal rows pair off one by one, so a file's own duplicates stay.
    """
    table = pd.DataFrame(dict(enumerate(keys)))
    same = table.groupby(list(table), sort=False, dropna=False).ngroup()
    copy = same.groupby([files, same], sort=False).cumcount()
    rows = np.arange(len(files))
    first = pd.Series(rows).groupby([same, copy], sort=False).transform("first").to_numpy()
    return np.where(first < rows, first, -1)
