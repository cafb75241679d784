"""A result with its experts' edits laid over it: what every page shows and every export writes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.colours import complete_colours
from faultlabel.dictionary.known.matching import Matching
from faultlabel.dictionary.learning.features import points_of
from faultlabel.dictionary.learning.learner import Learner
from faultlabel.dictionary.occurrences.downtime import Standing
from faultlabel.dictionary.occurrences.joining import occurrence_numbers
from faultlabel.dictionary.profiles import Profiles, profiles_of, with_shapes
from faultlabel.reading.dataset import Dataset
from faultlabel.workspace.edits import Correction, Edits, Label
from faultlabel_models import UNKNOWN, Result, Segments, get_backend
from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.data import RAISE


def correction_rows(dataset: Dataset, correction: Correction) -> tuple[int, int]:
    """The first row that a correction covers and the one after its last; equal if none."""
    if correction.unit not in dataset.unit_names:
        return 0, 0
    unit = dataset.unit_names.index(correction.unit)
    first, stop = dataset.unit_bounds[unit : unit + 2]
    time = dataset.ticks[first:stop]
    start = int(first + np.searchsorted(time, correction.start, side="left")) + correction.before
    stop = int(first + np.searchsorted(time, correction.end, side="right")) - correction.after
    return (start, stop) if start < stop else (0, 0)


def correction_of(dataset: Dataset, start: int, stop: int, state: int) -> Correction:
    """The correction that gives the rows from `start` to `stop` (exclusive) to a state, and any
    others at their times."""
    time, unit = dataset.ticks, dataset.unit_names[dataset.unit_codes[start]]
    return Correction(unit, time[start].item(), time[stop - 1].item(), state)


def exact_correction(dataset: Dataset, start: int, stop: int, state: int) -> Correction:
    """The same, but for those rows alone."""
    whole = correction_of(dataset, start, stop, state)
    first, after = correction_rows(dataset, whole)
    return replace(whole, before=int(start - first), after=int(after - stop))


@dataclass(frozen=True)
class Labelled:
    """States keep their numbers through merges and corrections, so the numbers may have gaps."""

    dataset: Dataset
    result: Result
    edits: Edits = field(default_factory=Edits)
    memo: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """Slow work on the dataset and result alone, which other edits of them may share."""

    @cached_property
    def highest_state(self) -> int:
        return max([self.result.states, *self.edits.mentioned_states, *self.edits.merges])

    @cached_property
    def states(self) -> list[int]:
        """The states in use: the model's that were not merged away, and the experts' own."""
        known = {*range(1, self.result.states + 1), *self.edits.mentioned_states}
        return sorted(known - {*self.edits.merges})

    @cached_property
    def modelled_states(self) -> list[int]:
        """Those of `states` that the model can recognise, and so give a probability."""
        return sorted({self.edits.merged(state) for state in range(1, self.result.states + 1)})

    @cached_property
    def colours(self) -> dict[int, int]:
        """Each state's palette number, merged ones included. No two states share one."""
        numbers = range(1, self.highest_state + 1)
        return complete_colours(numbers, self.edits.colours) | {UNKNOWN: UNKNOWN}

    def label(self, state: int) -> Label:
        return Label("unknown") if state == UNKNOWN else self.edits.label(state)

    def title(self, state: int) -> str:
        """Its name, or "State 3" if it has none."""
        return self.label(state).name or f"State {state}"

    def label_names(self, states: Ints) -> "pd.Categorical[str]":
        """The name of each of these states."""
        numbers = [UNKNOWN, *range(1, self.highest_state + 1)]
        names = pd.Categorical([self.label(number).name for number in numbers])
        return names.take(np.maximum(states, 0))

    @cached_property
    def _merged(self) -> Ints:
        """What each state counts as, with UNKNOWN last."""
        return np.array([*map(self.edits.merged, range(self.highest_state + 1)), UNKNOWN])

    @cached_property
    def _owners(self) -> Segments:
        """The model's segments, with each correction cut out of those beneath it. `state` is the
        position among the model's segments and then the corrections."""
        model = self.result.segments
        if not self.edits.corrections:
            return Segments(model.start, model.stop, np.arange(len(model)))
        owner = model.row_segments(len(self.dataset))
        for number, correction in enumerate(self.edits.corrections, len(model)):
            owner[slice(*correction_rows(self.dataset, correction))] = number
        pieces = Segments.from_row_states(owner, self.dataset.unit_codes)
        return Segments(*(column[pieces.state >= 0] for column in vars(pieces).values()))

    @cached_property
    def _answered(self) -> Ints:
        """For each of the model's segments, the state that experts gave most of it, or 0."""
        model, owners = self.result.segments, self._owners
        answered, own = np.zeros(len(model), int), owners.state >= len(model)
        if not (own.any() and self.edits.learns):
            return answered
        states = self._merged[[c.state * (c.origin != "lone") for c in self.edits.corrections]]
        start, stop, state = (
            owners.start[own],
            owners.stop[own],
            states[owners.state[own] - len(model)],
        )
        # A correction that holds most of a segment holds its middle row.
        at = np.searchsorted(start, (model.start + model.stop) // 2, side="right") - 1
        shared = np.minimum(stop[at], model.stop) - np.maximum(start[at], model.start)
        return np.where((at >= 0) & (shared >= 0.8 * (model.stop - model.start)), state[at], 0)

    @cached_property
    def known_matching(self) -> Matching | None:
        states, known = self._merged[self.result.segments.state], self.edits.known
        return Matching(self.dataset, self.result, states, known) if known else None

    @property
    def teaches(self) -> bool:
        """Whether there are answers, here or in a dictionary, for other segments to follow."""
        taught = self.edits.lessons and len(self.result.segments)
        return bool(taught or self._answered.any())

    @cached_property
    def learner(self) -> Learner:
        scales = (self.edits.lessons or {}).get("scales", {})
        made = self.memo.get("points")
        if not (made and made[0] is self.dataset and made[1] is self.result and made[2] == scales):
            points = points_of(self.dataset, self.result, self.heard_rows, scales)
            made = self.memo["points"] = self.dataset, self.result, scales, points
        model = self.result.segments
        rows, own = model.stop - model.start, self._merged[model.state]
        return Learner(made[3][0], made[3][1], rows, own, self._answered, self.edits)

    @cached_property
    def _corrected(self) -> tuple[Segments, Bools, Bools]:
        """The segments, those that an expert set, and those that followed an answer."""
        owners, model = self._owners, self.result.segments
        own = self._merged[model.state]
        learnt = (
            np.where(self.learner.followers, self.learner.opinion.state, own)
            if self.teaches
            else own
        )
        corrected = self._merged[[item.state for item in self.edits.corrections]]
        state = np.append(learnt, corrected)[owners.state]
        followed = np.append(learnt != own, np.zeros(len(corrected), bool))[owners.state]
        return Segments(owners.start, owners.stop, state), owners.state >= len(model), followed

    @cached_property
    def share_right(self) -> float | None:
        """An estimate for the rows in segments, chatter aside; None until answers can tell."""
        if not (self.teaches and self.learner.judged):
            return None
        learner = self.learner
        named = self.label_names(learner.opinion.state) != ""
        chances = np.where(learner.answered != 0, 1, learner.opinion.sureness * named)
        chatter = self.result.tables.get("incidents", {"chatter": False})["chatter"]
        return float(np.average(chances, weights=learner.rows * np.where(chatter, 1e-9, 1)))

    @property
    def segments(self) -> Segments:
        return self._corrected[0]

    @cached_property
    def row_segments(self) -> Ints:
        """(rows,) positions among `segments`; -1 for a muted row outside them."""
        return self.segments.row_segments(len(self.dataset))

    @cached_property
    def row_states(self) -> Ints:
        return np.append(self.segments.state, UNKNOWN)[self.row_segments]

    @cached_property
    def probabilities(self) -> Floats | None:
        """(rows, highest_state): the model's, added up over merged states."""
        model = self.result.probabilities
        if model is None or (not self.edits.merges and self.highest_state == self.result.states):
            return model
        pooled = np.zeros((len(model), self.highest_state), np.float32)
        pooled[:, : self.result.states] = model
        for state in sorted(s for s in self.edits.merges if s <= self.result.states):
            pooled[:, self.edits.merged(state) - 1] += model[:, state - 1]
            pooled[:, state - 1] = 0
        return pooled

    @cached_property
    def row_probability(self) -> Floats:
        """The model's probability of each row's state; NaN if it has none to give. Once answers
        can tell, it is no higher than the chance that they give to the state's label."""
        states, model = self.row_states, self.result.probabilities
        own = np.full(len(states), np.nan, np.float32)
        if model is not None:
            own = model[np.arange(len(states)), np.clip(states, 1, self.result.states) - 1]
            own[(states < 1) | (states > self.result.states)] = np.nan
            for state in filter(lambda s: s <= self.result.states, self.edits.merges):
                rows = np.flatnonzero(states == self.edits.merged(state))
                own[rows] = np.nan_to_num(own[rows]) + model[rows, state - 1]
        if self.teaches:
            owners, (segments, expert, followed) = self._owners, self._corrected
            learnt = np.append(self.learner.opinion.sureness, np.nan).astype(np.float32)
            learnt = learnt[np.where(expert | (segments.state == UNKNOWN), -1, owners.state)]
            learnt[~followed & (not self.learner.judged)] = np.nan
            own[np.append(followed, False)[self.row_segments]] = np.nan
            own = np.fmin(own, np.append(learnt, np.float32("nan"))[self.row_segments])
        return own

    @cached_property
    def type_counts(self) -> Ints:
        """(highest_state + 1, types): a log's messages in each state; the first row holds those
        that are UNKNOWN or in no segment."""
        types = self.dataset.table["type"].cat
        width, states = len(types.categories), np.maximum(self.row_states, 0)
        cells = states.astype(np.int64) * width + types.codes.to_numpy()
        return np.bincount(cells, minlength=(self.highest_state + 1) * width).reshape(-1, width)

    @cached_property
    def muted_types(self) -> Bools:
        """(types,): those of a log that the model overlooked."""
        names = self.dataset.table["type"].cat.categories
        muted: Bools = names.isin(self.result.parameters.get("mute", ()))
        return muted

    @cached_property
    def heard_rows(self) -> Bools:
        """(rows,): those that the model went by. Where it put the others means nothing."""
        if self.dataset.kind != "log":
            return np.ones(len(self.dataset), bool)
        types, result = self.dataset.table["type"].cat, self.result
        heard: Bools = ~self.muted_types[types.codes.to_numpy()]
        if "incidents" in result.tables:  # a burst of chatter is made of muted types
            bursts = np.append(result.tables["incidents"]["chatter"], False)
            chatter = types.categories.isin(result.parameters["chatter"])[types.codes.to_numpy()]
            heard |= chatter & bursts[result.segments.row_segments(len(heard))]
        return heard

    @cached_property
    def segment_profiles(self) -> Profiles:
        """What the heard rows of each of `segments` are made of."""
        profiles = profiles_of(self.dataset, self.segments, self.heard_rows)
        return with_shapes(profiles, self.segments, self.result)

    @cached_property
    def state_profiles(self) -> Profiles:
        """What the rows of each state are made of: state s is at position s - 1."""
        return self.segment_profiles.pooled(self.segments.state - 1, self.highest_state)

    @cached_property
    def segment_table(self) -> pd.DataFrame:
        """A row for each of `segments`, by position: unit (a code), start and end (times),
        duration (in the unit of `Dataset.elapsed`), rows, state, probability, expert,
        learnt and hotspot (a row)."""
        segments, dataset = self.segments, self.dataset
        time, last = dataset.table["time"].to_numpy(), segments.stop - 1
        rows = segments.stop - segments.start
        inside = self.row_probability[self.row_segments >= 0].astype(np.float64)
        hotspots = np.append(self.result.hotspots, len(dataset))
        hotspot = hotspots[np.searchsorted(hotspots, segments.start)]
        return pd.DataFrame(
            {
                "unit": dataset.unit_codes[segments.start],
                "start": time[segments.start],
                "end": time[last],
                "duration": self._ends[last] - dataset.elapsed[segments.start],
                "rows": rows,
                "state": segments.state,
                "probability": np.add.reduceat(inside, np.cumsum(rows) - rows) / rows,
                "expert": self._corrected[1],
                "learnt": self._corrected[2],
                "hotspot": np.where(hotspot <= last, hotspot, (segments.start + last) // 2),
            }
        )

    @cached_property
    def segment_titles(self) -> "pd.Categorical[str]":
        """The `title` of each of `segments`. The categories are those of `state_table`."""
        states = self.state_table.index
        titles = [self.title(state) for state in states]
        distinct = pd.Categorical(titles, categories=list(dict.fromkeys(titles)))
        return distinct.take(states.get_indexer(pd.Index(self.segments.state)))

    @cached_property
    def segment_occurrences(self) -> Ints:
        """The occurrence, from 0, that each of `segments` is part of: those of one title in one
        unit are joined across short gaps."""
        segments, table = self.segments, self.segment_table
        begin, end = self.dataset.elapsed[segments.start], self._ends[segments.stop - 1]
        if self.dataset.kind == "log":  # only a correction cuts a log where there is no gap
            model = self.result.segments
            begun = np.searchsorted(model.start, segments.start)
            touches = segments.start < np.append(0, model.stop)[begun]
        else:
            touches = begin - np.roll(end, 1) < np.roll(table["duration"] / table["rows"], 1)
        columns = {"unit": table["unit"], "label": self.segment_titles.codes, "touches": touches}
        columns["resumes"] = np.zeros(len(segments), bool)
        if (incidents := self.result.tables.get("incidents")) is not None:
            resuming = self.result.segments.start[incidents["resumes"].to_numpy()]
            columns["resumes"] = np.isin(segments.start, resuming)
        return occurrence_numbers(
            pd.DataFrame({**columns, "begin": begin, "end": end}),
            self.observed,
            bridge=not get_backend(self.result.model).whole_incidents,
        )

    @cached_property
    def standing(self) -> Standing | None:
        """The alarms raised in segments, but for muted ones; None if alarms have no ends."""
        dataset, alarms, occurrence = self.dataset, self.dataset.alarms, self.segment_occurrences
        if alarms is None:
            return None
        muted = self.muted_types[dataset.table["type"].cat.codes.to_numpy()]
        rows = np.flatnonzero((alarms.event == RAISE) & ~muted & (self.row_segments >= 0))
        segment, last_row = self.row_segments[rows], np.zeros(len(occurrence), np.int64)
        np.maximum.at(last_row, occurrence, self.segments.stop - 1)
        raises = {
            "segment": segment,
            "unit": dataset.unit_codes[rows],
            "begin": dataset.elapsed[rows],
            "over": dataset.elapsed[last_row[occurrence[segment]]],
        }
        return Standing.of(pd.DataFrame(raises), alarms.take(rows))

    @cached_property
    def observed(self) -> Floats:
        """(units,): the time from each unit's first row to the end of its last."""
        bounds = self.dataset.unit_bounds
        present, spans = np.diff(bounds) > 0, np.zeros(len(bounds) - 1)
        first, last = bounds[:-1][present], bounds[1:][present] - 1
        spans[present] = self._ends[last] - self.dataset.elapsed[first]
        return spans

    @cached_property
    def _ends(self) -> Floats:
        """When each row ends: a message at once, a sensor reading after the usual step."""
        elapsed = self.dataset.elapsed
        if self.dataset.kind == "log":
            return elapsed
        steps = np.diff(elapsed)[np.diff(self.dataset.unit_codes) == 0]
        steps = steps[steps > 0]
        return elapsed + (float(np.median(steps)) if len(steps) else 0.0)

    @cached_property
    def state_table(self) -> pd.DataFrame:
        """Indexed by state: label, kind, note, segments, rows, share (of all rows), duration
        (in all), summary. UNKNOWN comes last, if any segment is unknown."""
        groups = self.segment_table.groupby("state")
        states = self.states + ([UNKNOWN] if UNKNOWN in groups.groups else [])
        totals = groups.agg(
            segments=("rows", "size"), rows=("rows", "sum"), duration=("duration", "sum")
        ).reindex(states, fill_value=0)
        labels = [self.label(state) for state in states]
        summaries = dict(enumerate(self.result.summaries, 1)) | {UNKNOWN: "fits no state"}
        return pd.DataFrame(
            {
                "label": [label.name for label in labels],
                "kind": [label.kind for label in labels],
                "note": [label.note for label in labels],
                "segments": totals["segments"],
                "rows": totals["rows"],
                "share": totals["rows"] / len(self.dataset),
                "duration": totals["duration"],
                "summary": [summaries.get(state, "marked on the timeline") for state in states],
            },
            index=totals.index,
        )

    @cached_property
    def composition(self) -> pd.DataFrame:
        """The model's. Merged states give their mean, weighted by rows, with no interval."""
        table = self.result.composition
        if not self.edits.merges:
            return table
        model_rows = pd.Series(self.result.segments.row_states(len(self.dataset))).value_counts()
        weight = table["state"].map(model_rows).fillna(0) + 1e-9
        table = table.assign(
            state=table["state"].map(self.edits.merged),
            weight=weight,
            value=table["value"] * weight,
        )
        groups = table.groupby(["state", "feature"], sort=False, observed=True)
        single = groups.size() == 1
        pooled = pd.DataFrame(
            {
                "value": groups["value"].sum(min_count=1) / groups["weight"].sum(),
                "low": groups["low"].first().where(single),
                "high": groups["high"].first().where(single),
            }
        )
        return pooled.reset_index().sort_values("state", kind="stable", ignore_index=True)
