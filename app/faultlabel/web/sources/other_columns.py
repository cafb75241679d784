"""A log's columns that the model does not see, such as an alarm's class. They help to name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.errors import UserError
from faultlabel.reading import Dataset, read_original
from faultlabel_models.arrays import Ints

_MOST_BYTES = 200_000_000  # reading more again would hold the screen up
_MOST_COLUMNS, _MOST_VALUES = 12, 60
_LEAST_SHARE, _LEAST_LIFT = 0.2, 1.5


@dataclass(frozen=True)
class Clue:
    """A value that is much commoner in one state than in the whole log."""

    column: str
    value: str
    share: float  # of the state's rows
    overall: float


def other_columns(dataset: Dataset, sources: Sequence[Path]) -> pd.DataFrame:
    """Row for row with the dataset, as categories of text. Constant columns are left out."""
    options, none = dataset.recipe["options"], pd.DataFrame(index=dataset.table.index)
    used = {options["time"], options["time_of_day"], options["unit"]}
    used |= {*(options["message"] or ()), *(options["ignore"] or ())}
    wanted = [name for name in dataset.recipe["columns"] if name not in used]
    try:
        size = sum(path.stat().st_size for path in sources)
        if dataset.kind != "log" or not wanted or size > _MOST_BYTES:
            return none
        original = read_original(sources, dataset.recipe)
    except (UserError, OSError):  # only an aid: the screen works without it
        return none
    table = original.reindex(index=dataset.table["row"].to_numpy(), columns=wanted).fillna("")
    table = table.astype("category").reset_index(drop=True)
    sizes = table.nunique()
    return table[sizes[sizes > 1].nsmallest(_MOST_COLUMNS).index]


def clues(table: pd.DataFrame, row_states: Ints) -> dict[int, list[Clue]]:
    """For each state that has any, the most telling first."""
    found: dict[int, list[Clue]] = {}
    position, states = pd.factorize(row_states)
    for name, column in table.items():
        values = column.cat.categories
        if len(values) > _MOST_VALUES:
            continue
        cells = position * len(values) + column.cat.codes.to_numpy()
        counts = np.bincount(cells, minlength=len(states) * len(values)).reshape(len(states), -1)
        share, overall = counts / counts.sum(axis=1, keepdims=True), counts.sum(axis=0) / len(cells)
        telling = (share >= _LEAST_SHARE) & (share >= _LEAST_LIFT * overall) & (counts > 2)
        for state, value in np.argwhere(telling & (values != "")):
            clue = Clue(str(name), values[value], share[state, value], overall[value])
            found.setdefault(int(states[state]), []).append(clue)
    for own in found.values():
        own.sort(key=lambda clue: -clue.share * np.log(clue.share / clue.overall))
    return found
