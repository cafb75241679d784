"""The queue of what an expert can most usefully look at next."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from faultlabel.dictionary.analysis.similarity import typical_segments
from faultlabel.dictionary.labelled import Labelled, ticks
from faultlabel.workspace.store import fingerprint
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints

_SURE = 0.95
_FAULT_WEIGHT = 2.0  # a missed or a false fault costs more than another mistake
_WORTH_NAMING = 0.4  # the similarity from which a state is put forward for an unknown segment
_CANDIDATES = 20  # for each place in the queue, so many segments get a closer look
_MOST_COMPARED = 5_000  # segments, where the model has no probabilities to preselect by


@dataclass(frozen=True)
class Item:
    kind: Literal["name", "unknown", "uncertain"]
    state: int
    segment: int | None  # a position; for "name" the state's most typical
    reason: str
    other: int | None  # the likeliest other state, if there is one
    key: str  # the same for as long as it is the same question


def review_queue(labelled: Labelled, limit: int) -> list[Item]:
    """Unnamed states, the largest first; then unknown segments; then uncertain ones, by the rows
    that a look can be expected to put right. Segments that an expert has set are left out."""
    items = _unnamed_states(labelled, limit)
    for segments in (_unknown_segments, _uncertain_segments):
        if len(items) < limit:
            items += segments(labelled, limit - len(items))
    return items


def _unnamed_states(labelled: Labelled, limit: int) -> list[Item]:
    table = labelled.state_table
    unnamed = table[(table["label"] == "") & (table["rows"] > 0)]
    items = []
    for state, share in (
        unnamed["share"].sort_values(ascending=False, kind="stable")[:limit].items()
    ):
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        reason = f"It has no name, and holds {amount} of the {_row_noun(labelled)}s."
        assert isinstance(state, int)
        if (offer := labelled.edits.offers.get(state)) and offer.label.name:
            reason += f" It resembles “{offer.label.name}” of an earlier run."
        example = int(typical_segments(labelled, state, 1)[0])
        items.append(Item("name", state, example, reason, None, f"name:{state}"))
    return items


def _unknown_segments(labelled: Labelled, limit: int) -> list[Item]:
    """The largest first, but one of each sort before a second of any."""
    table = labelled.segment_table
    unknown = table[(table["state"] == UNKNOWN) & ~table["expert"]]
    candidates = unknown["rows"].nlargest(min(5 * limit, 1000)).index.to_numpy()
    if not len(candidates):
        return []
    profiles = labelled.segment_profiles.take(candidates)
    mutual, to_states = profiles.similarity(profiles), profiles.similarity(labelled.state_profiles)
    rows, shown = table["rows"].to_numpy()[candidates], np.zeros(len(candidates))
    items = []
    for _ in range(min(limit, len(candidates))):
        best = int(np.argmax(rows * (1.01 - shown)))
        shown = np.maximum(shown, mutual[best])
        shown[best] = np.inf
        nearest = int(to_states[best].argmax()) + 1
        other = nearest if to_states[best].max() >= _WORTH_NAMING else None
        size = f"{rows[best]:,} {_row_noun(labelled)}" + ("s fit" if rows[best] > 1 else " fits")
        reason = f"Its {size} no state."
        if other:
            reason += f" The nearest is {_called(labelled, other)}."
        segment = int(candidates[best])
        items.append(Item("unknown", UNKNOWN, segment, reason, other, _key(labelled, segment)))
    return items


def _uncertain_segments(labelled: Labelled, limit: int) -> list[Item]:
    table = labelled.segment_table
    table = table[(table["state"] > 0) & ~table["expert"]]
    has_posterior = labelled.probabilities is not None
    if has_posterior:
        doubt = (table["rows"] * (1 - table["probability"]))[table["probability"] < _SURE]
        candidates = doubt.nlargest(_CANDIDATES * limit).index.to_numpy()
    else:
        candidates = table["rows"].nlargest(_MOST_COMPARED).index.to_numpy()
    if not len(candidates):
        return []
    support = _support(labelled, candidates)
    state, each = labelled.segments.state[candidates], np.arange(len(candidates))
    numbers = range(1, labelled.highest_state + 1)
    # A doubt between two states of one name changes no label.
    name = np.unique([labelled.title(number) for number in numbers], return_inverse=True)[1]
    same_name = name[state - 1, None] == name
    other = np.where(same_name, -1, support).argmax(axis=1) + 1
    rival = np.where(same_name, 0, support).max(axis=1)
    if has_posterior:
        own = (support * same_name).sum(axis=1)
        chance = np.where(own < _SURE, 1 - own, 0)
    else:
        own = (support * same_name).max(axis=1)
        chance = rival - own
    fault = np.array([labelled.label(number).kind == "fault" for number in numbers])
    stakes = np.where(fault[state - 1] | fault[other - 1], _FAULT_WEIGHT, 1.0)
    gain = chance * stakes * table["rows"][candidates].to_numpy()

    items = []
    for at in each[np.argsort(-gain, kind="stable")][: min(limit, (gain > 0).sum())]:
        mine, theirs = _called(labelled, state[at]), _called(labelled, other[at])
        contested = rival[at] >= 0.01
        if not has_posterior:
            reason = f"It is {mine}, but looks more like {theirs}."
        elif contested:
            reason = f"It is {mine} by {own[at]:.0%}, but may be {theirs} ({rival[at]:.0%})."
        else:
            reason = f"It is {mine} by only {own[at]:.0%}, and fits no other state."
        segment, likeliest = int(candidates[at]), int(other[at]) if contested else None
        key = _key(labelled, segment)
        items.append(Item("uncertain", int(state[at]), segment, reason, likeliest, key))
    return items


def _support(labelled: Labelled, candidates: Ints) -> Floats:
    """(candidates, states): mean probabilities, or else similarity."""
    if labelled.probabilities is None:
        return labelled.segment_profiles.take(candidates).similarity(labelled.state_profiles)
    start, stop = labelled.segments.start[candidates], labelled.segments.stop[candidates]
    return np.array(
        [
            labelled.probabilities[first:end].mean(axis=0, dtype=np.float64)
            for first, end in zip(start, stop, strict=True)
        ]
    )


def _key(labelled: Labelled, segment: int) -> str:
    """By unit and time, since positions shift with every correction."""
    dataset, row = labelled.dataset, labelled.segments.start[segment]
    unit = dataset.unit_names[dataset.unit_codes[row]]
    return f"segment:{fingerprint([unit, ticks(dataset)[row].item()])}"


def _called(labelled: Labelled, state: int) -> str:
    name = labelled.label(state).name
    return f"“{name}”" if name else f"state {state}"


def _row_noun(labelled: Labelled) -> str:
    return "message" if labelled.dataset.kind == "log" else "row"
