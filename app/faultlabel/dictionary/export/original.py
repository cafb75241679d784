"""labelled.csv: the input's own cells, skipped rows too, with state and label appended."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import ALL_TIME, TimeRange
from faultlabel.dictionary.labelled import Labelled
from faultlabel.errors import UserError
from faultlabel.reading import ReadOptions, read_original
from faultlabel.reading.recipe import recipe_from
from faultlabel.spreadsheet import format_times
from faultlabel_models.arrays import Ints

_NONE = 0  # in place of a state, for a row that has none


def labelled_table(
    labelled: Labelled, sources: Sequence[Path], within: TimeRange = ALL_TIME
) -> pd.DataFrame:
    """An input with a column for each time gets a state and a label column for each."""
    dataset, inside = labelled.dataset, labelled.row_segments >= 0
    original = read_original(sources, dataset.recipe)
    positions = original.index.get_indexer(pd.Index(dataset.table["row"][inside]))
    if (positions < 0).any():
        raise UserError("The input has changed since it was read. Read it again, then export.")
    kept = original.index.isin(dataset.table["row"][within.holds(dataset.elapsed)])
    original = original.reset_index(drop=True)

    moment, suffixes = np.zeros(len(positions), np.intp), [""]
    if not dataset.table["row"].is_unique:
        moment, times = pd.factorize(dataset.table["time"][inside], sort=True)
        suffixes = [f" {time}" for time in format_times(pd.Series(times), dataset.utc)]
    states = np.full((len(suffixes), len(original)), _NONE)
    states[moment, positions] = labelled.row_states[inside]
    if (options := recipe_from(dataset.recipe).options).tag:
        states[0] = _spread_over_tags(states[0], original, options)
        kept = _spread_over_tags(kept.astype(np.int64), original, options) != _NONE

    taken, prefix = {str(name).casefold() for name in original.columns}, ""
    while {f"{prefix}state", f"{prefix}label"} & taken:
        prefix += "faultlabel_"
    added: dict[str, object] = {}
    for suffix, state in zip(suffixes, states, strict=True):
        labels = labelled.label_names(state)
        labels[state == _NONE] = None
        added[f"{prefix}state{suffix}"] = pd.arrays.IntegerArray(state, state == _NONE)
        added[f"{prefix}label{suffix}"] = labels
    table = pd.concat([original, pd.DataFrame(added)], axis=1)
    return table[kept] if within else table


def _spread_over_tags(states: Ints, original: pd.DataFrame, options: ReadOptions) -> Ints:
    """Where each input row holds one sensor's value, the rows of a unit and time are one reading,
    which is known by the first of them."""
    keys = [name for name in (options.unit, options.time, options.time_of_day) if name in original]
    if not keys:
        return states
    known = pd.Series(states).where(states != _NONE)
    spread = known.groupby([original[name] for name in keys]).ffill()
    return spread.fillna(_NONE).to_numpy(np.int64)
