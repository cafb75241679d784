"""A finished run as the pages see it: its labelled data, and each state's name and colour."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.naming import Suggestion, suggestions
from faultlabel.dictionary.analysis.review import Item, review_queue
from faultlabel.dictionary.analysis.similarity import typical_segments
from faultlabel.dictionary.analysis.transitions import transition_table
from faultlabel.dictionary.colours import palette_colour
from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.dataset import Dataset
from faultlabel.web.sources.other_columns import Clue, clues
from faultlabel.workspace.catalog import DatasetInfo, Run
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints

EXAMPLES = 8
REVIEW_LENGTH = 200


def numbered_name(state: int, label: str) -> str:
    """Always with the number, so that colour is never the only cue."""
    if state == UNKNOWN:
        return "Unknown"
    return f"{state} {label}" if label else f"State {state}"


@dataclass(frozen=True)
class OpenRun:
    """One revision of a run. It never changes, so what is worked out from it is kept."""

    run: Run
    info: DatasetInfo
    labelled: Labelled
    other_columns: pd.DataFrame
    _examples: dict[int, list[int]] = field(default_factory=dict)

    @property
    def dataset(self) -> Dataset:
        return self.labelled.dataset

    @cached_property
    def listed_states(self) -> list[int]:
        """The states in the order of the list on the screen, UNKNOWN last."""
        return [int(state) for state in self.labelled.state_table.index]

    def name(self, state: int) -> str:
        state = self.labelled.edits.merged(state)
        return numbered_name(state, self.labelled.label(state).name)

    def colour(self, state: int) -> str:
        return palette_colour(self.labelled.colours[self.labelled.edits.merged(state)])

    def examples(self, state: int) -> list[int]:
        """The state's most typical segments."""
        if state not in self._examples:
            typical = typical_segments(self.labelled, state, EXAMPLES)
            self._examples[state] = [int(segment) for segment in typical]
        return self._examples[state]

    @cached_property
    def review_items(self) -> list[Item]:
        return review_queue(self.labelled, REVIEW_LENGTH)

    @cached_property
    def suggestions(self) -> dict[int, list[Suggestion]]:
        return suggestions(self.labelled)

    @cached_property
    def transitions(self) -> pd.DataFrame:
        return transition_table(self.labelled.segments, self.dataset.model_data())

    @cached_property
    def clues(self) -> dict[int, list[Clue]]:
        return clues(self.other_columns, self.labelled.row_states)

    @cached_property
    def longest_lane_name(self) -> int:
        sensors = self.dataset.sensors
        names = self.dataset.table["type"].cat.categories if sensors is None else sensors.columns
        return max(map(len, names))

    def unit_segments(self, unit: int) -> slice:
        first, stop = np.searchsorted(
            self.labelled.segments.start, self.dataset.unit_bounds[unit : unit + 2]
        )
        return slice(int(first), int(stop))

    @cached_property
    def type_homes(self) -> Ints:
        """(types,): the state that each message type belongs to."""
        labelled = self.labelled
        counts, codes = labelled.type_counts.copy(), self.dataset.table["type"].cat.codes.to_numpy()
        counts[:, labelled.muted_types] = 0
        chatter = labelled.heard_rows & labelled.muted_types[codes]
        np.add.at(counts, (np.maximum(labelled.row_states[chatter], 0), codes[chatter]), 1)
        # Between counts, which give every type to the big states, and shares, which give
        # stray messages to the small ones.
        homes = (counts / np.sqrt(counts.sum(axis=1, keepdims=True) + 1)).argmax(axis=0)
        return np.where(homes == 0, UNKNOWN, homes)

    def telling_sensors(self, count: int) -> list[str]:
        """The sensors whose level differs most between the states, in the table's order."""
        if self.dataset.sensors is None:
            return []
        chosen = np.sort(np.argsort(-self._separation, kind="stable")[:count])
        return list(self.dataset.sensors.columns[chosen])

    @cached_property
    def _separation(self) -> Floats:
        """(sensors,): the share of each one's variance that the states explain; -1 if flat."""
        assert self.dataset.sensors is not None
        sample = slice(None, None, len(self.dataset) // 20_000 + 1)
        values = self.dataset.sensors.iloc[sample]
        means = values.groupby(self.labelled.row_states[sample]).transform("mean")
        return (means.var() / values.var()).fillna(-1).to_numpy()
