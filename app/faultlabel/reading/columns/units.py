"""The unit of every row: from a column, from the file's name, or none."""

import re

import numpy as np

from faultlabel.reading.cells.arrow import join, text_of
from faultlabel.reading.cells.categories import Categories
from faultlabel.reading.cells.table import Table
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.notes import Notes, count, row_list
from faultlabel_models.arrays import Ints

_NO_NAME = "(no unit)"


def read_units(
    table: Table, column: Column | None, from_file: bool, *, same_names: bool = False
) -> Categories:
    """With `same_names`, files of one name are exports of one unit."""
    files = _file_names(table, same_names) if from_file else None
    if column is None:
        return files or Categories(np.zeros(len(table), np.int32), text_of([""]))
    units = Categories.of(column.text)
    if files:
        return Categories.of(join([u.names.take(u.codes) for u in (files, units)], "/"))
    return units


def name_the_nameless(units: Categories, rows: Ints, notes: Notes) -> Categories:
    nameless = units.is_empty()
    if len(units.names) == 1 or not nameless.any():
        return units
    notes.warn(
        f'There is no unit in {count(int(nameless.sum()), "row")}, kept apart as "{_NO_NAME}": '
        f"{row_list(rows[nameless])}."
    )
    return units.renamed(text_of([name or _NO_NAME for name in units.names.to_pylist()]))


def _file_names(table: Table, same_names: bool) -> Categories:
    stems = [
        re.sub(r"(?i)(?<=.)(\.[a-z]\w{0,6})?(\.(gz|bz2|xz))?$", "", p.name, count=1)
        for p in table.parts
    ]
    if same_names:
        return Categories(table.part_codes, text_of(stems)).renamed(text_of(stems))
    full = [part.name for part in table.parts]
    in_folders = [f"{part.folder}/{stem}" for part, stem in zip(table.parts, stems, strict=True)]
    numbered = [f"{stem} ({number})" for number, stem in enumerate(stems, 1)]
    names = next(n for n in (stems, full, in_folders, numbered) if len(set(n)) == len(n))
    return Categories(table.part_codes, text_of(names))
