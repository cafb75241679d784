"""alarms.csv: each raise of an alarm, with its end and the state that it fell in."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import RAISE


def alarms_table(labelled: Labelled) -> pd.DataFrame:
    """By unit and start. An alarm that never cleared has no end and no duration."""
    dataset, alarms = labelled.dataset, labelled.dataset.alarms
    if alarms is None:
        raise UserError("This log does not tell when its alarms end.")
    rows = np.flatnonzero(alarms.event == RAISE)
    raises = dataset.table.iloc[rows].reset_index(drop=True)
    ends = np.where(np.isfinite(alarms.end[rows]), alarms.end[rows], np.nan)
    segment, states = labelled.row_segments[rows], labelled.row_states[rows]
    outside = segment < 0
    labels = labelled.label_names(states)
    labels[outside] = None
    return pd.DataFrame(
        {
            "unit": raises["unit"],
            "alarm": pd.Categorical.from_codes(alarms.alarm[rows], pd.Index(alarms.names)),
            "start": raises["time"],
            "end": _end_times(dataset, rows, ends),
            "duration": np.round(ends - dataset.elapsed[rows], 6),
            "segment": pd.arrays.IntegerArray(segment.astype(np.int64) + 1, outside),
            "state": pd.arrays.IntegerArray(states.astype(np.int64), outside),
            "label": labels,
        }
    )


def _end_times(dataset: Dataset, rows: Ints, ends: Floats) -> pd.Series:
    """As the log has them: seconds would not give back the last digits."""
    if "ended" in dataset.table:
        return dataset.table["ended"].iloc[rows].reset_index(drop=True)
    times = dataset.table["time"].set_axis(dataset.elapsed)
    return times[~times.index.duplicated()].reindex(ends).reset_index(drop=True)
