"""Many answers at once, such as known events or the results of a search, as edits."""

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
    """The rows from `start` to `stop` (exclusive) of one unit have this label. One without a name
    says that they are none of the others, and leaves them in their state."""

    start: int
    stop: int
    label: Label


def with_answers(
    labelled: Labelled, answers: Sequence[Answer], *, naming: bool = True, unused: int = 0
) -> Edits:
    """The edits with a correction for each answer. What an expert set before holds over them.

    With `naming`, a state without a name takes the one that most of its answers give. Other rows
    go to a state of their name, or to a new one, numbered from `unused` on at least.
    """
    edits, model = labelled.edits, labelled.result.segments.row_states(len(labelled.dataset))
    labels, free = dict(edits.labels), max(unused, labelled.highest_state + 1)
    homes = [edits.merged(_commonest(model[item.start : item.stop])) for item in answers]
    spelt = {label.name.casefold(): label for label in reversed(labels.values()) if label.name}
    for answer in answers:
        first = spelt.setdefault(answer.label.name.casefold(), answer.label)
        spelt[first.name.casefold()] = replace(first, kind=first.kind or answer.label.kind)

    votes = Counter(zip(homes, (item.label.name.casefold() for item in answers), strict=True))
    decided = {UNKNOWN}
    for (state, name), _ in votes.most_common() if naming else ():
        own = labels.get(state, Label())
        if name and not own.name and state not in decided:
            labels[state] = replace(own, name=spelt[name].name, kind=own.kind or spelt[name].kind)
        decided.add(state)

    named = {labels[state].name.casefold(): state for state in sorted(labels, reverse=True)}
    corrections = []
    for answer, state in zip(answers, homes, strict=True):
        name = answer.label.name.casefold()
        if name and labels.get(state, Label()).name.casefold() != name:
            if name not in named:
                named[name], labels[free] = free, Label(spelt[name].name, spelt[name].kind)
                free += 1
            state = named[name]
        corrections.append(correction_of(labelled.dataset, answer.start, answer.stop, state))
    set_before = np.append(labelled.segment_table["expert"], False)[labelled.row_segments]
    covered = any(set_before[answer.start : answer.stop].any() for answer in answers)
    again = edits.corrections if covered else ()  # the later of two corrections holds
    offers = {s: offer for s, offer in edits.offers.items() if not labels.get(s, Label()).name}
    return replace(
        edits, labels=labels, offers=offers, corrections=(*edits.corrections, *corrections, *again)
    )


def _commonest(states: Ints) -> int:
    counts = np.bincount(states[states > 0])
    return int(counts.argmax()) if len(counts) else UNKNOWN
