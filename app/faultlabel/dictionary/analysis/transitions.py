"""What leads to a state, and what follows it: the Markov layer over any run's segments.

No transition crosses from one unit to another, or touches an unknown segment.
"""

import numpy as np
import pandas as pd

from faultlabel_models import UNKNOWN, Segments
from faultlabel_models.arrays import Ints
from faultlabel_models.data import Data
from faultlabel_models.emm.core.markov import MarkovChain

_EXAMPLES = 3  # of one kind of surprise, so that it leaves room for the others


def transition_counts(segments: Segments, data: Data, states: int) -> Ints:
    """(states, states): how often the column's state comes right after the row's."""
    chain = _chain(segments, data)
    chain.add_states(np.arange(1, states + 1))
    return chain.counts[:states, :states].astype(np.int64)


def transition_table(segments: Segments, data: Data) -> pd.DataFrame:
    """A row for each pair of states that occurs, sorted by from_state and to_state.

    probability  the share of from_state's transitions that go to to_state
    lift         count over the count by chance: see `MarkovChain.chance_counts`
    lead_time    median from the start of one segment to that of the next, in data.time's unit
    """
    chain = _chain(segments, data)
    pairs = _occurrences(segments, data, chain).groupby(["from_state", "to_state"], as_index=False)
    table = pairs.agg(
        count=("count", "first"),
        probability=("probability", "first"),
        lead_time=("lead_time", "median"),
    )
    cells = chain.positions(table.from_state.to_numpy()), chain.positions(table.to_state.to_numpy())
    table.insert(4, "lift", chain.counts[cells] / chain.chance_counts()[cells])
    return table


def surprising_transitions(segments: Segments, data: Data, limit: int) -> pd.DataFrame:
    """The least probable transitions first; `segment` is the position of the later segment.

    A state's usual next step is no surprise, and a pair of states gives its latest three at most.
    """
    found = _occurrences(segments, data, _chain(segments, data))
    found = found[found["count"] < found.groupby("from_state")["count"].transform("max")]
    found = found.sort_values(["probability", "count", "time"], ascending=[True, True, False])
    found = found.groupby(["from_state", "to_state"]).head(_EXAMPLES).head(limit)
    return found.drop(columns=["time", "lead_time"]).reset_index(drop=True)


def _chain(segments: Segments, data: Data) -> MarkovChain:
    new_units = np.flatnonzero(np.diff(data.unit[segments.start])) + 1
    chain = MarkovChain()
    chain.update(np.insert(segments.state.astype(np.int64), new_units, UNKNOWN))
    return chain


def _occurrences(segments: Segments, data: Data, chain: MarkovChain) -> pd.DataFrame:
    """A row for each single transition."""
    state, time = segments.state.astype(np.int64), data.time[segments.start]
    known = state != UNKNOWN
    later = 1 + np.flatnonzero(known[:-1] & known[1:] & (np.diff(data.unit[segments.start]) == 0))
    cells = chain.positions(state[later - 1]), chain.positions(state[later])
    return pd.DataFrame(
        {
            "segment": later,
            "from_state": state[later - 1],
            "to_state": state[later],
            "count": chain.counts[cells].astype(np.int64),
            "probability": chain.transition_matrix()[cells],
            "time": time[later],
            "lead_time": time[later] - time[later - 1],
        }
    )
