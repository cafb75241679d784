"""Many answers at once, as known events give them, as edits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultlabel.dictionary.labelled import Labelled, exact_correction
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

    homes = [edits.merged(_commonest(model[item.start : item.stop])) for item in answers]
    for (state, name), _ in _votes(labelled, answers, homes).most_common():
        own = labels.get(state, Label())
        if not own.name and state != UNKNOWN and name != "unknown":
            labels[state] = replace(own, name=spelt[name].name, kind=own.kind or spelt[name].kind)

    named = {labels[state].name.casefold(): state for state in sorted(labels, reverse=True)}
    named.setdefault("unknown", UNKNOWN)  # as an export calls it
    corrections = []
    for answer, state in zip(answers, homes, strict=True):
        name = answer.label.name.casefold()
        if labels.get(state, Label()).name.casefold() != name:
            if name not in named:
                named[name], labels[free] = free, Label(spelt[name].name, spelt[name].kind)
                free += 1
            state = named[name]
        correction = exact_correction(labelled.dataset, answer.start, answer.stop, state)
        corrections.append(replace(correction, origin="known" if answer.teaches else "lone"))
    offers = {s: offer for s, offer in edits.offers.items() if not labels.get(s, Label()).name}
    return replace(
        edits, labels=labels, offers=offers, corrections=(*corrections, *edits.corrections)
    )


def _votes(
    labelled: Labelled, answers: Sequence[Answer], homes: list[int]
) -> Counter[tuple[int, str]]:
    """A state and a name for each of the model's segments that has the name in most of its rows,
    in the order of the answers. `homes` has the state that holds most of each answer."""
    model, owner = labelled.result.segments, np.full(len(labelled.dataset), -1)
    for at, answer in enumerate(answers):
        owner[answer.start : answer.stop] = at if answer.names else -1
    names, name = np.unique([item.label.name.casefold() for item in answers], return_inverse=True)
    segment = model.row_segments(len(owner)).astype(np.int64)
    rows = np.flatnonzero((owner >= 0) & (segment >= 0))
    cells = segment[rows] * len(names) + name[owner[rows]]
    _, firsts, held = np.unique(cells, return_index=True, return_counts=True)
    rows = rows[firsts[2 * held >= (model.stop - model.start)[segment[rows[firsts]]]]]
    rows = rows[np.argsort(owner[rows], kind="stable")]
    states = np.array([labelled.edits.merged(s) for s in model.state.tolist()], int)
    votes = list(
        zip(states[segment[rows]].tolist(), names[name[owner[rows]]].tolist(), strict=True)
    )
    own = {vote for vote, row in zip(votes, rows, strict=True) if vote[0] == homes[owner[row]]}
    counts, sizes = Counter(votes), Counter(states.tolist())
    # A long stretch also holds segments that only happened meanwhile.
    return Counter({v: n for v, n in counts.items() if v in own or 2 * n >= sizes[v[0]]})


def _commonest(states: Ints) -> int:
    counts = np.bincount(states[states > 0])
    return int(counts.argmax()) if len(counts) else UNKNOWN
