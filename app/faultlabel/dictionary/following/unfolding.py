"""What the segment that each unit is in seems to be so far, and what else it may be."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.export.tables import followed_segments_table
from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import UNKNOWN

RIVALS = ["rival_1", "rival_2"]
UNFOLDING_COLUMNS = ["status", *(f"{r}{end}" for r in RIVALS for end in ("", "_probability"))]
_LEAST_RIVAL = 0.01


def open_segments_table(labelled: Labelled) -> pd.DataFrame:
    """Each unit's last segment but for chatter, in the columns of `--follow --unfolding`.

    States of one name count as one, so the likeliest label need not be the likeliest state's.
    """
    table, result = followed_segments_table(labelled), labelled.result
    if (incidents := result.tables.get("incidents")) is not None:
        bursts = result.segments.start[incidents["chatter"].to_numpy()]
        table = table[~np.isin(labelled.segments.start, bursts)]
    last = table.drop_duplicates("unit", keep="last")
    rows = [
        {**row, "segment": None, "status": "open", **_ranked(labelled, row["segment"] - 1)}
        for row in last.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=[*table, *UNFOLDING_COLUMNS])


def _ranked(labelled: Labelled, segment: int) -> dict[str, object]:
    """The likeliest label with its likeliest state, and its rivals. An unknown segment stays so."""
    segments = labelled.segments
    if labelled.probabilities is None or segments.state[segment] == UNKNOWN:
        return {}
    chances = labelled.probabilities[segments.start[segment] : segments.stop[segment]].mean(axis=0)
    by_state = pd.Series({state: float(chances[state - 1]) for state in labelled.states})
    groups = by_state.groupby([labelled.title(state) for state in labelled.states])
    by_label = groups.sum().clip(upper=1).sort_values(ascending=False, kind="stable").round(4)
    state = int(groups.idxmax()[by_label.index[0]])
    cells = {"state": state, "label": labelled.label(state).name, "probability": by_label.iloc[0]}
    for column, (title, chance) in zip(RIVALS, by_label.iloc[1:].items(), strict=False):
        if chance >= _LEAST_RIVAL:
            cells |= {column: title, f"{column}_probability": chance}
    return cells
