"""A finished run as the pages see it: its labelled data, and each state's name and colour."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.courses import Course, sensor_course, sensor_spreads
from faultlabel.dictionary.analysis.naming import Suggestion, suggestions
from faultlabel.dictionary.analysis.overview import fault_states, segment_spans
from faultlabel.dictionary.analysis.review import Item, review_queue
from faultlabel.dictionary.analysis.similarity import typical_segments
from faultlabel.dictionary.analysis.transitions import transition_table
from faultlabel.dictionary.colours import palette_colour
from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.related.linking import Link
from faultlabel.reading.signals import Signals
from faultlabel.web.sources.other_columns import Clue, clues
from faultlabel.web.ui.wording import text_width
from faultlabel.workspace.catalog import DatasetInfo, Run
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Bools, Floats, Ints

REVIEW_LENGTH = 200
GROUPS = ("Faults", "To name", "Other names", "Normal", "Background")
_MOST_KEPT = 200
Made = TypeVar("Made")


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
    link: Link | None = None  # a log's sensors
    link_key: tuple[str, float] | None = None  # their dataset and offset
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    def kept(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gives, worked out once for each key."""
        made: Made | None = self._kept.get(key)
        if made is None:
            if len(self._kept) > _MOST_KEPT:
                self._kept.clear()
            made = self._kept[key] = make()
        return made

    @property
    def dataset(self) -> Dataset:
        return self.labelled.dataset

    @cached_property
    def listed_states(self) -> list[int]:
        """The states in the order of the list on the screen."""
        return sorted(self.groups, key=lambda state: GROUPS.index(self.groups[state]))

    @cached_property
    def groups(self) -> dict[int, str]:
        """Each state's heading in the list: one of GROUPS."""
        labelled, result = self.labelled, self.labelled.result
        chatter = set()
        if "incidents" in result.tables:
            chatter = set(result.segments.state[result.tables["incidents"]["chatter"].to_numpy()])

        def group(state: int) -> str:
            label = labelled.label(state)
            if state in self.faults:
                return "Faults"
            if state in chatter:
                return "Background"
            if state == UNKNOWN or not label.name:
                return "To name"
            return "Normal" if label.kind == "normal" else "Other names"

        return {int(state): group(int(state)) for state in labelled.state_table.index}

    @cached_property
    def faults(self) -> list[int]:
        return fault_states(self.labelled)

    @cached_property
    def fault_segments(self) -> Bools:
        return np.isin(self.labelled.segments.state, self.faults)

    def namesakes(self, state: int) -> Bools:
        """(segments,) those with this state's label."""
        return np.asarray(self.labelled.segment_titles == self.labelled.title(state))

    @cached_property
    def spans(self) -> tuple[Floats, Floats]:
        return segment_spans(self.labelled)

    def name(self, state: int) -> str:
        state = self.labelled.edits.merged(state)
        return numbered_name(state, self.labelled.label(state).name)

    def colour(self, state: int) -> str:
        return palette_colour(self.labelled.colours[self.labelled.edits.merged(state)])

    def ranked_segments(self, state: int) -> Ints:
        """All the state's segments, the most typical first."""
        count = len(self.labelled.segments)
        return self.kept(("typical", state), lambda: typical_segments(self.labelled, state, count))

    @cached_property
    def review_items(self) -> list[Item]:
        return review_queue(self.labelled, REVIEW_LENGTH)

    def offers(self, state: int) -> list[Suggestion]:
        """Names for the state, the best first."""
        edits = self.labelled.edits
        is_settled = edits.label(state).name and state not in edits.offers
        return [] if is_settled else self._suggestions.get(state, [])

    @cached_property
    def _suggestions(self) -> dict[int, list[Suggestion]]:
        return suggestions(self.labelled)

    @cached_property
    def transitions(self) -> pd.DataFrame:
        return transition_table(self.labelled.segments, self.dataset.model_data())

    @cached_property
    def clues(self) -> dict[int, list[Clue]]:
        return clues(self.other_columns, self.labelled.row_states)

    def unit_segments(self, unit: int) -> slice:
        first, stop = np.searchsorted(
            self.labelled.segments.start, self.dataset.unit_bounds[unit : unit + 2]
        )
        return slice(int(first), int(stop))

    @cached_property
    def signals(self) -> Signals:
        """A log's lanes."""
        return Signals.kept_in(self.labelled.memo, self.dataset)

    @cached_property
    def signal_counts(self) -> Ints:
        """(highest_state + 1, signals): the rows that the model heard in each state. The first
        row is for those that are UNKNOWN or in no segment."""
        labelled, size = self.labelled, len(self.signals.names)
        cells = np.maximum(labelled.row_states, 0).astype(np.int64) * size + self.signals.codes
        counts = np.bincount(
            cells[labelled.heard_rows], minlength=(labelled.highest_state + 1) * size
        )
        return counts.reshape(-1, size)

    @cached_property
    def signal_homes(self) -> Ints:
        """(signals,): the state that each belongs to."""
        # Between counts, which give every signal to the big states, and shares, which give
        # stray messages to the small ones.
        counts = self.signal_counts
        homes = (counts / np.sqrt(counts.sum(axis=1, keepdims=True) + 1)).argmax(axis=0)
        return np.where(homes == 0, UNKNOWN, homes)

    @cached_property
    def traces(self) -> Link | None:
        """The sensors to draw: a table's own, or those linked to a log."""
        return self.link if self.dataset.kind == "log" else Link(self.dataset, self.dataset)

    def course(self, state: int | None) -> Course:
        """Of the linked sensors, around a state's segments or around all."""
        link, states = self.link, self.labelled.segments.state
        assert link is not None
        own = np.arange(len(states)) if state is None else np.flatnonzero(states == state)
        spreads = self.kept("spreads", lambda: sensor_spreads(link))
        return self.kept(
            ("course", state), lambda: sensor_course(self.labelled, link, own, spreads)
        )

    @cached_property
    def telling_sensors(self) -> list[str]:
        """All, and first those that differ most between the states or, if they are linked, that
        move most as segments begin."""
        if self.traces is None:
            return []
        sensors = self.traces.sensors
        if self.link:
            ranked = np.append(self.course(None).order, np.arange(sensors.shape[1]))
            return list(sensors.columns[pd.unique(ranked)])
        sample = slice(None, None, len(self.dataset) // 20_000 + 1)
        values = sensors.iloc[sample]
        means = values.groupby(self.labelled.row_states[sample]).transform("mean")
        explained = (means.var() / values.var()).fillna(-1).to_numpy()
        return list(sensors.columns[np.argsort(-explained, kind="stable")])

    @cached_property
    def widest_name(self) -> float:
        """Of the lanes, in pixels."""
        names = [*self.telling_sensors, *(self.signals.names if self.dataset.kind == "log" else ())]
        return max(map(text_width, sorted(names, key=len)[-50:]))
