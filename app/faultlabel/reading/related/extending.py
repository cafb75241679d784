"""Adding later exports to a dataset."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.reader import read
from faultlabel.reading.recipe import recipe_from

_FORM = ("encoding", "sheet", "separator", "header", "date_order", "decimal")


@dataclass(frozen=True)
class Extension:
    """A dataset with more files, and what they brought."""

    dataset: Dataset
    rows: int
    types: tuple[str, ...]  # that the dataset did not have, the commonest first
    units: tuple[str, ...]


def extend(
    old: Dataset, sources: Sequence[Path], files: Sequence[Path], options: ReadOptions
) -> Extension:
    """`old`, which was read from `sources`, with the rows of `files` that it lacks."""
    before = recipe_from(old.recipe).options
    if before.time == "" and not before.unit_from_file:
        raise ReadError(
            "This dataset has no times, so there is no telling which rows it has already. "
            "Import all its files together."
        )
    given = options.model_dump(exclude_none=True) | {"drop_overlap": True}
    # The next export may be saved differently. If the old files need their options, they hold.
    for afresh in (_FORM, _FORM[:2]):
        told = before.model_copy(update=dict.fromkeys(afresh) | given)
        try:
            new = read([*sources, *files], told, recipe=old.recipe)
        except ReadError as error:
            if isinstance(error, Ambiguous) or "separator" not in afresh:
                raise
            continue
        if _keeps_rows(old, new):
            return _what_is_new(old, new)
    raise ReadError(
        "Together with these files, the dataset's own rows would be read differently. Import "
        "them as a dataset of their own, and apply this one's names there."
    )


def _keeps_rows(old: Dataset, new: Dataset) -> bool:
    columns = [name for name in ("unit", "time", "type") if name in old.table]
    if new.kind != old.kind:
        return False
    kept = new.table[new.table["row"] <= old.table["row"].max()]
    ours, theirs = (table.sort_values("row", kind="stable") for table in (old.table, kept))
    return all(np.array_equal(ours[name].to_numpy(), theirs[name].to_numpy()) for name in columns)


def _what_is_new(old: Dataset, new: Dataset) -> Extension:
    types: tuple[str, ...] = ()
    if new.kind == "log":
        commonest = new.table["type"].value_counts().index.astype(str)
        types = tuple(commonest[~commonest.isin(old.table["type"].cat.categories)])
    units = tuple(name for name in new.unit_names if name not in old.unit_names)
    return Extension(new, len(new) - len(old), types, units)
