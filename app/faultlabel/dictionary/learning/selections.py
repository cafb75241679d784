"""Many stretches of rows that an expert picks at once, to give them one label."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.signals import Signals
from faultlabel_models import Segments
from faultlabel_models.arrays import Ints


def signal_counts(labelled: Labelled, state: int) -> "pd.Series[int]":
    """The state's rows for each alarm or other message type, the commonest first."""
    counts = _signals(labelled).iloc[_free_rows(labelled, state)].value_counts()
    return counts[counts > 0]


def stretches_of(labelled: Labelled, state: int, signals: list[str]) -> Segments:
    """The runs of these signals among the state's rows. Background does not interrupt one, and
    one that begins or ends its segment reaches to that edge."""
    rows, segments = _free_rows(labelled, state), labelled.segments
    chosen, segment = (
        _signals(labelled).iloc[rows].isin(signals).to_numpy(),
        labelled.row_segments[rows],
    )
    opens = np.diff(segment, prepend=-1) != 0
    first = opens | (chosen != np.roll(chosen, 1))
    start = np.where(opens, segments.start[segment], rows)[first & chosen]
    stop = np.where(np.roll(opens, -1), segments.stop[segment], rows + 1)[
        np.roll(first, -1) & chosen
    ]
    return Segments(start, stop, np.full(len(start), state))


def _free_rows(labelled: Labelled, state: int) -> Ints:
    """The state's heard rows, but for those that an expert has set."""
    free = (labelled.segments.state == state) & ~labelled.segment_table["expert"].to_numpy()
    return np.flatnonzero(np.append(free, False)[labelled.row_segments] & labelled.heard_rows)


def _signals(labelled: Labelled) -> "pd.Series[str]":
    """(rows,) an alarm's raises and clears go together."""
    signals = Signals.kept_in(labelled.memo, labelled.dataset)
    return pd.Series(pd.Categorical(signals.names).take(signals.codes))
