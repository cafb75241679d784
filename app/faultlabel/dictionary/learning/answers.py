"""Many answers at once, as known events give them, as edits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultlabel.dictionary.labelled import Labelled, correction_of
from faultlabel.workspace.edits import Edits, Label
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Ints


@dataclass(frozen=True)
class Answer:
    """The rows from `start` to `stop` (exclusive) of one unit have this label."""

    start: int
    stop: int
    label: Label
    teaches: bool = True  # like segments follow it
    names: bool = True  # it may name the state that it is in


def with_answers(labelled: Labelled, answers: Sequence[Answer], *, unused: int = 0) -> Edits:
    """The edits with a correction for each answer. What an expert set holds over them.

    A state without a name takes the one that most of its answered segments have. Other rows go to
    a state of their name, or to a new one, numbered from `unused` on at least.
    """
    edits, model = labelled.edits, labelled.result.segments.row_states(len(labelled.dataset))
    labels, free = dict(edits.labels), max(unused, labelled.highest_state + 1)
    spelt = {label.name.casefold(): label for label in reversed(labels.values()) if label.name}
    for answer in answers:
        first = spelt.setdefault(answer.label.name.casefold(), answer.label)
        spelt[first.name.casefold()] = replace(first, kind=first.kind or answer.label.kind)

    for (state, name), _ in _votes(labelled, answers).most_common():
        own = labels.get(state, Label())
        if not own.name and state != UNKNOWN and name != "unknown":
            labels[state] = replace(own, name=spelt[name].name, kind=own.kind or spelt[name].kind)

    named = {labels[state].name.casefold(): state for state in sorted(labels, reverse=True)}
    named.setdefault("unknown", UNKNOWN)  # as an export calls it
    corrections = []
    for answer in answers:
        name = answer.label.name.casefold()
        state = edits.merged(_commonest(model[answer.start : answer.stop]))
        if labels.get(state, Label()).name.casefold() != name:
            if name not in named:
                named[name], labels[free] = free, Label(spelt[name].name, spelt[name].kind)
                free += 1
            state = named[name]
        correction = correction_of(labelled.dataset, answer.start, answer.stop, state)
        corrections.append(replace(correction, origin="known" if answer.teaches else "lone"))
    offers = {s: offer for s, offer in edits.offers.items() if not labels.get(s, Label()).name}
    return replace(
        edits, labels=labels, offers=offers, corrections=(*corrections, *edits.corrections)
    )


def _votes(labelled: Labelled, answers: Sequence[Answer]) -> Counter[tuple[int, str]]:
    """A state and a name for each of the model's segments that has the name in most of its rows,
    in the order of the answers."""
    model, owner = labelled.result.segments, np.full(len(labelled.dataset), -1)
    for at, answer in enumerate(answers):
        owner[answer.start : answer.stop] = at if answer.names else -1
    names, name = np.unique([item.label.name.casefold() for item in answers], return_inverse=True)
    segment = model.row_segments(len(owner)).astype(np.int64)
    rows = np.flatnonzero((owner >= 0) & (segment >= 0))
    cells = segment[rows] * len(names) + name[owner[rows]]
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    rows = rows[firsts[2 * counts >= (model.stop - model.start)[segment[rows[firsts]]]]]
    return Counter(
        (labelled.edits.merged(int(model.state[segment[row]])), str(names[name[owner[row]]]))
        for row in rows[np.argsort(owner[rows], kind="stable")]
    )


def _commonest(states: Ints) -> int:
    counts = np.bincount(states[states > 0])
    return int(counts.argmax()) if len(counts) else UNKNOWN
