"""Names to offer for states that have none. Nothing is stored until one is accepted."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np
import scipy

from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.profiles import MessageProfiles, SensorProfiles, membership
from faultlabel.reading.signals import Signals
from faultlabel.workspace.edits import Label
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.summary import USUAL, traits

_CLOSE, _LEAD = 0.75, 0.05  # closeness to a named state, and its lead over any other name
_MOST_OF_ITS_OWN = 0.3  # how much more often each may have some message than the other has
_LEAST_FOR_SENSORS, _FARTHEST_SENSORS = 0.85, 0.5  # similarity, and squared distance
_TELLING = 4  # messages of a state that its name may be made of
_LENGTH = 44  # of one message in a name
_JOINED_LENGTH = 56
_UNIT = r"\s?(?:°[CF]?(?:/s)?|%|m/s[2²]?|(?:[kMm]?[WVA]|[kM]?Wh|RPM|rpm|Hz|bar|m?s|[Ss]ec)\b)"
# A masked number, or a zero that was too steady to be masked. Its unit goes with it, and so does
# a letter that only introduces it, as in "t: #°C".
_READING = re.compile(
    rf"(?:\b[a-z][:=])?[ :=/+-]*(?:#(?!\d)(?:{_UNIT})?|(?<![\w.])0(?:\.0+\b|(?:\.0+)?{_UNIT}))"
)
_CODE = re.compile(r"^\d+_(?=\D)")  # before the text of some exports' alarms


@dataclass(frozen=True)
class Suggestion:
    label: Label
    source: Literal["earlier run", "named state", "contents"]
    similarity: float = np.nan  # to the state that has the name
    state: int | None = None  # that one, if it is of this run


def suggestions(labelled: Labelled) -> dict[int, list[Suggestion]]:
    """By state, the best first: the name that an earlier run offers, or else that of a close
    state and one made from the state's own contents."""
    found = {
        state: [Suggestion(offer.label, "earlier run", offer.similarity)]
        for state, offer in labelled.edits.offers.items()
    }
    present = [int(state) for state in np.unique(labelled.segments.state) if state > 0]
    unnamed = [state for state in present if not (labelled.label(state).name or state in found)]
    if unnamed:
        close, made = _close_states(labelled, present), _made_names(labelled, present)
        for state in unnamed:
            found[state] = [close[state]] if state in close else []
            if state in made:
                found[state].append(Suggestion(Label(made[state]), "contents"))
    return found


def readable(message: str) -> str:
    """A message type or alarm without its masked readings, and short."""
    pieces = _READING.split(_CODE.sub("", message))
    # What ends in a reading is most often a subject and then a list of its readings.
    listing = len(pieces) > 1 and not pieces[-1].strip() and len(pieces[0].split()) > 1
    text = pieces[0] if listing else " ".join(pieces)
    text = re.sub(r"[(\[][\s,;:/.-]*[)\]]", " ", text)
    text = re.sub(r"(?:\s*([,;:]))+(?=\s|$)", r"\1", " ".join(text.split()))
    if len(text) > _LENGTH:
        text = text[: _LENGTH + 1].rsplit(" ", 1)[0][:_LENGTH] + "…"
        text = re.sub(r"[ ,;:/=-]+…", "…", text)
    text = text.strip(" ,;:/=-")
    return f"Code {text}" if text.isdigit() else text


def _close_states(labelled: Labelled, present: list[int]) -> dict[int, Suggestion]:
    named = [state for state in present if labelled.label(state).name]
    if (matching := labelled.known_matching) and matching.complete:  # it would have said so
        told = {event.name for event in matching.known.events}
        named = [state for state in named if labelled.label(state).name not in told]
    if not named:
        return {}
    profiles, names = labelled.state_profiles, np.array([labelled.title(s) for s in named])
    similarity = profiles.similarity(profiles.take([state - 1 for state in named]))
    closeness, close = _closeness(labelled, np.array(named) - 1, similarity), {}
    for state in present:
        alike = closeness[state - 1]
        best = int(alike.argmax())
        if alike[best] >= max(_CLOSE, alike[names != names[best]].max(initial=0) + _LEAD):
            label, shown = labelled.label(named[best]), float(similarity[state - 1, best])
            close[state] = Suggestion(
                Label(label.name, label.kind), "named state", shown, named[best]
            )
    return close


def _closeness(labelled: Labelled, named: Ints, similarity: Floats) -> Floats:
    """(highest_state, named) by the states' mean points, as the learner has them.

    Two faults can share most of their alarms. But then each has some that the other lacks,
    whereas one fault in two states is mostly the same with and without some extra.
    """
    states = labelled.row_states[labelled.result.hotspots] - 1
    members = membership(states, labelled.highest_state)
    centres = scipy.sparse.diags_array(1 / np.maximum(members.sum(axis=1), 1)) @ members
    centres = centres @ labelled.learner.points.vectors
    products, squares = (centres @ centres[named].T).toarray(), (centres**2).sum(axis=1)
    if labelled.dataset.kind == "sensors":
        near = squares[:, None] + squares[named] - 2 * products < _FARTHEST_SENSORS
        return np.where(near & (similarity >= _LEAST_FOR_SENSORS), similarity, 0)
    reach = _reach(labelled)
    extra = np.array(
        [[(reach - own).max(axis=1), (own - reach).max(axis=1)] for own in reach[named]]
    )
    cosines = products / np.sqrt(np.outer(squares, squares[named]) + 1e-12)
    return np.where(extra.min(axis=1).T < _MOST_OF_ITS_OWN, cosines, 0)


def _reach(labelled: Labelled) -> Floats:
    """(highest_state, types) the share of each state's segments that have each type."""
    profiles, states = labelled.segment_profiles, labelled.segments.state
    assert isinstance(profiles, MessageProfiles)
    members = membership(states - 1, labelled.highest_state)
    reach: Floats = (members @ (profiles.counts > 0).astype(float)).toarray()
    reach /= np.maximum(members.sum(axis=1), 1)[:, None]
    return reach


def _made_names(labelled: Labelled, present: list[int]) -> dict[int, str]:
    """No two are alike, and none is in use. Named states claim theirs too, so that naming one
    state does not change what the others are offered."""
    profiles = labelled.state_profiles
    if isinstance(profiles, MessageProfiles):
        options = _from_messages(labelled, profiles, present)
    else:
        options = _from_sensors(profiles, present)
        if profiles.shapes is not None:  # only the model has words for a shape
            for state, text in enumerate(labelled.result.summaries, start=1):
                if state in options:
                    options[state] = [text[0].upper() + text[1:]]
    owners = {label.name.casefold(): state for state, label in labelled.edits.labels.items()}
    names = {}
    # A state with little to choose from goes first.
    for state in sorted(options, key=lambda state: len(options[state]) > 1):
        if own := options[state]:
            numbered = (f"{own[0]} ({number})" for number in range(2, len(owners) + 3))
            free = (n for n in chain(own, numbered) if owners.get(n.casefold(), state) == state)
            names[state] = next(free)
            owners[names[state].casefold()] = state
    return names


def _from_messages(
    labelled: Labelled, profiles: MessageProfiles, present: list[int]
) -> dict[int, list[str]]:
    """A message tells if most of the state's segments have it, and few of the others'. It tells
    more if they begin with it, as the first alarm is the nearest to the cause."""
    counts, reach = profiles.counts.toarray(), _reach(labelled)
    share = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    telling = reach * share**0.5 * (reach / np.maximum(reach.sum(axis=0), 1e-12)) ** 0.75
    telling *= 1 + _leading(labelled) / 2
    subjects, options = Signals.kept_in(labelled.memo, labelled.dataset).subjects, {}
    for state in present:
        own, weights = telling[state - 1], defaultdict[str, float](float)
        for at in np.argsort(-own, kind="stable")[: 3 * _TELLING]:
            if own[at] > 0.2 * own.max() and (text := readable(subjects[at])):
                plain = not _READING.search(subjects[at])  # such a one reads better
                weights[text] = max(weights[text], own[at] * (1 if plain else 0.75))
        options[state] = _names(sorted(weights, key=lambda text: -weights[text])[:_TELLING], " + ")
        if options[state] and reach[state - 1].max() < 0.3:
            options[state] = ["Miscellaneous"]
    return options


def _leading(labelled: Labelled) -> Floats:
    """(highest_state, types) the share of each state's segments that begin with each type."""
    segments, types = labelled.segments, labelled.dataset.table["type"].cat
    firsts, known = np.zeros((labelled.highest_state, len(types.categories))), segments.state > 0
    np.add.at(firsts, (segments.state[known] - 1, types.codes.to_numpy()[segments.start[known]]), 1)
    shares: Floats = firsts / np.maximum(firsts.sum(axis=1, keepdims=True), 1)
    return shares


def _from_sensors(profiles: SensorProfiles, present: list[int]) -> dict[int, list[str]]:
    """By the levels that stand out, and then by the spreads. The usual is the median row's state,
    since against a mean one state's high would make all others low."""
    mean, variance = profiles.moments(profiles.names)
    overall = profiles.pooled(np.zeros(len(mean), int), 1).moments(profiles.names)[1]
    levels, spreads = (
        scores
        - np.quantile(
            np.nan_to_num(scores), 0.5, axis=0, weights=profiles.count + 1e-9, method="inverted_cdf"
        )
        for scores in (mean / np.sqrt(overall), np.log(variance) / 2)
    )
    names, options = list(profiles.names), {}
    for state in present:
        phrases = traits(names, levels[state - 1])[:2]
        phrases += traits(names, spreads[state - 1], ("steady", "unsteady"))[:2]
        options[state] = _names(phrases, ", ") or [USUAL.capitalize()]
    return options


def _names(phrases: list[str], joint: str) -> list[str]:
    """The first phrase alone, then with each other one where that is short, then those alone."""
    joined = (f"{phrases[0]}{joint}{phrase}" for phrase in phrases[1:])
    return [*phrases[:1], *(name for name in joined if len(name) <= _JOINED_LENGTH), *phrases[1:]]
