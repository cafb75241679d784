"""The one result type: all that the timeline, labelling and export know of a model."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints, Json

UNKNOWN = -1
FAILED = 0  # in a forecast, in place of a state
COMPOSITION_COLUMNS = ["state", "feature", "value", "low", "high"]


@dataclass(frozen=True)
class Segments:
    """Segment s holds rows start[s] to stop[s] (exclusive) of one unit.

    Segments are in row order and never overlap. Only rows that the model set aside, such as
    muted ones, may lie in none.
    """

    start: Ints
    stop: Ints
    state: Ints  # from 1, or UNKNOWN

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def from_row_states(cls, state: Ints, sequence: Ints) -> Self:
        """Cut wherever the state or the sequence (such as the unit) changes."""
        cuts = np.flatnonzero((np.diff(state) != 0) | (np.diff(sequence) != 0)) + 1
        start = np.concatenate([[0], cuts]).astype(np.int64)
        return cls(start, np.append(start[1:], len(state)), state[start].astype(np.int32))

    def row_segments(self, rows: int) -> Ints:
        """(rows,): each row's position among the segments, or -1 if it lies in none."""
        edges = np.minimum(np.column_stack([self.start, self.stop]).ravel(), rows).astype(np.int64)
        owners = np.full(len(edges) + 1, -1)  # gaps and segments take turns
        owners[1::2] = np.arange(len(self))
        return np.repeat(owners, np.diff(edges, prepend=0, append=rows))

    def row_states(self, rows: int) -> Ints:
        """(rows,): each row's state, or UNKNOWN if it lies in no segment."""
        return np.append(self.state, UNKNOWN)[self.row_segments(rows)]


@dataclass(frozen=True)
class Result:
    """States count from 1 to `states`. `fit` numbers them by their rows, commonest first and
    chatter last; `predict` and `estimate` keep the numbers they are given."""

    model: str
    states: int
    segments: Segments
    hotspots: Ints  # (segments,) the surest row of each
    probabilities: Floats | None  # (rows, states) float32; None without a posterior
    composition: pd.DataFrame  # COMPOSITION_COLUMNS; low and high are NaN where there are none
    summaries: list[str]  # a few plain words for each state
    parameters: Json  # all that `predict` needs
    diagnostics: Json = field(default_factory=dict)
    """Keys that every page understands, each optional:
    verdict: one sentence on how far to trust the fit
    uncertain_states, rare_states: lists of state numbers
    state_search: [{"states": K, "score": evidence}], where higher is better
    background: [{"signal": name, "habit": why, "rows": count}], of what was set aside unasked
    merge_order, split_order: pairs of states to join and states to split, the best first
    notes: sentences on what the model did to the data, such as leaving a sensor out
    suggestion: {"why": sentences, "action": a few words, "settings": those to change for it}
    """
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """A model's own tables, of plain numeric or text columns. `row` is a position in the data.
    breaks: row (the first after the gap), p_0, p_1, p_2
    rul: row, rul, low, high
    forecast: row (a unit's last), ahead (a length of time), state (or FAILED), probability
    incidents: a row for each segment. `chatter` if it is a burst of that, `resumes` if it goes on
        from the burst before, `closing`: how long after its last row it is over, and
        `half_seen` if it was named by its beginning
    shapes: a row for each segment, if sensors are cyclic. Rows over 1 apart are unlike cycles
    hotspots: further columns for hotspots.csv, a row for each segment
    """


def commonest_first(row_states: Ints, states: int) -> Ints:
    """The 0-based states in order of their number of rows; unknown rows are negative."""
    return np.argsort(-np.bincount(row_states[row_states >= 0], minlength=states), kind="stable")


def surest_rows(segments: Segments, sureness: Floats) -> Ints:
    """The row of each segment where `sureness` (rows,) peaks; of equals, the most central."""
    segment = segments.row_segments(len(sureness))
    rows = np.flatnonzero(segment >= 0)
    segment = segment[rows]
    lengths = segments.stop - segments.start
    first = np.cumsum(lengths) - lengths
    value = np.nan_to_num(sureness[rows], nan=-np.inf)
    at_peak = value >= np.maximum.reduceat(value, first)[segment] - 1e-6
    off_centre = np.abs(2 * rows - (segments.start + segments.stop - 1)[segment])
    rank = np.where(at_peak, off_centre, 2 * len(sureness)) * len(sureness) + rows
    surest: Ints = np.minimum.reduceat(rank, first) % len(sureness)
    return surest
