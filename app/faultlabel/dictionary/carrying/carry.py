"""Carrying what experts said about one run over to another."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from faultlabel.dictionary.carrying.constraints import constraints_for, corrections_for, pinned_rows
from faultlabel.dictionary.carrying.matching import Match, match_states
from faultlabel.dictionary.carrying.overlap import shared_rows
from faultlabel.dictionary.colours import complete_colours
from faultlabel.dictionary.labelled import Labelled
from faultlabel.workspace.edits import Correction, Edits, Known, Label, Offer
from faultlabel_models import UNKNOWN

_HELD = 0.9  # of the rows corrected to one state must have ended up together


def carry_edits(old: Labelled, new: Labelled, *, held: bool = False) -> Edits:
    """The edits that a refit starts with. `held`: it was fitted under the old corrections."""
    twin = shared_rows(old.dataset, new.dataset)
    matches = match_states(old, new, twin)
    corrections = corrections_for(old, new.dataset, twin)
    if held:
        matches |= _held_matches(constraints_for(old, new.dataset, twin), new, matches, old.edits)
    heirs: dict[int, list[int]] = {}  # by old state after merges; the first is its successor
    for state, match in sorted(matches.items(), key=lambda item: (not item[1].main, item[0])):
        heirs.setdefault(old.edits.merged(match.state), []).append(state)

    labels: dict[int, Label] = {}
    offers: dict[int, Offer] = {}
    merges: dict[int, int] = {}
    colours, successors = {}, {UNKNOWN: UNKNOWN}
    for source, states in heirs.items():
        label = old.label(source)
        sure = [state for state in states if matches[state].sure]
        if sure and source in old.edits.merges.values():
            merges |= dict.fromkeys(sure[1:], sure[0])
        if label != Label():
            labels |= {state: label for state in sure if state not in merges}
            offers |= {s: Offer(label, matches[s].similarity) for s in states if s not in sure}
        elif source in old.edits.offers:
            offers[states[0]] = old.edits.offers[source]
        first = (sure or states)[0]
        if sure or matches[first].main:
            colours[first] = old.colours[source]
        if sure or (matches[first].main and label == Label()):
            successors[source] = first

    own = new.result.states
    for source in dict.fromkeys(item.state for item in corrections):
        if source not in successors:
            successors[source] = own = own + 1
            if old.label(source) != Label():
                labels[own] = old.label(source)
            if old.colours[source] not in colours.values():
                colours[own] = old.colours[source]
    colours = complete_colours(range(1, own + 1), colours, old.colours.values())
    return Edits(
        labels=labels,
        merges=merges,
        colours={state: colour for state, colour in colours.items() if colour != state},
        offers=offers,
        corrections=tuple(replace(item, state=successors[item.state]) for item in corrections),
        learns=old.edits.learns,
        known=_carried_known(old.edits, labels) if (twin >= 0).any() else None,
    )


def offer_forgotten_labels(ancestor: Labelled, new: Labelled, edits: Edits) -> Edits:
    """Add offers of names that a run in between had no state for, such as one of fewer states."""
    known = {
        label.name for label in (*edits.labels.values(), *(o.label for o in edits.offers.values()))
    }
    taken = {*edits.labels, *edits.offers, *edits.merges}
    offers = dict(edits.offers)
    twin = shared_rows(ancestor.dataset, new.dataset)
    for state, match in match_states(ancestor, new, twin).items():
        label = ancestor.label(ancestor.edits.merged(match.state))
        free = state not in taken or (match.sure and state in edits.offers)
        if free and label.name and label.name not in known:
            offers[state] = Offer(label, match.similarity)
    return replace(edits, offers=offers)


def extend_edits(old: Labelled, new: Labelled, split: Sequence[int] = (), marked: int = 0) -> Edits:
    """The edits after a refit within some segments, which keeps the states' numbers.

    `split` holds the model's states that were divided anew; the first keeps the label. The model
    has taken on the first `marked` of the experts' own states, and its new ones follow those.
    """
    edits, added = old.edits, range(old.result.states + marked + 1, new.result.states + 1)
    # A new state's number can be taken past a marked state that the model has not taken on.
    displaced = [state for state in added if state in (*old.states, *edits.merges)]
    highest = max(old.highest_state, new.result.states)
    renumbered = dict(zip(displaced, count(highest + 1)))

    def moved(state: int) -> int:
        return renumbered.get(state, state)

    parts = split[1:]
    offers = {moved(state): offer for state, offer in edits.offers.items() if state not in parts}
    if split:
        source = edits.merged(split[0])
        alike = new.state_profiles.similarity(old.state_profiles)[:, source - 1]
        for piece in (*parts, *added):
            label = edits.labels.get(piece) if piece in parts else None
            if (label := label or old.label(source)).name:
                offers[piece] = Offer(label, float(alike[piece - 1]))
    colours = {
        moved(state): old.colours[state]
        for state in (*old.states, *edits.merges)
        if state not in parts
    }
    colours = complete_colours(range(1, highest + len(displaced) + 1), colours)
    labels = {moved(s): label for s, label in edits.labels.items() if s not in parts}
    known = edits.known
    if known:
        named = {moved(s): label for s, label in known.named.items() if s not in parts}
        known = replace(known, named=named)
    return Edits(
        labels=labels,
        merges={moved(s): moved(edits.merged(s)) for s in edits.merges if s not in parts},
        colours={state: colour for state, colour in colours.items() if colour != state},
        offers=offers,
        corrections=tuple(
            replace(item, state=moved(edits.merged(item.state))) for item in edits.corrections
        ),
        learns=edits.learns,
        # Lessons name states by number, so they hold only where no number has moved.
        lessons=None if renumbered else edits.lessons,
        known=known,
    )


def _carried_known(old: Edits, labels: Mapping[int, Label]) -> Known | None:
    """The known events, with the new numbers of the states that they had named."""
    if old.known is None:
        return None
    given = {old.label(state): label for state, label in old.known.named.items()}
    return replace(old.known, named={s: given[now] for s, now in labels.items() if now in given})


def describe_carrying(old: Labelled, edits: Edits, source: str) -> str:
    """One sentence for the history."""
    carried = {label.name for label in edits.labels.values()} - {""}
    offered = {offer.label.name for offer in edits.offers.values()} - carried - {""}
    missing = sorted({old.label(state).name for state in old.states} - carried - offered - {""})
    parts = [f"Carried {_some(len(carried), 'name')}"]
    if edits.corrections:
        parts[0] += f" and {_some(len(edits.corrections), 'correction')}"
    parts[0] += f" over from “{source}”"
    if offered:
        parts.append(f"offered {len(offered)} more")
    if missing:
        parts.append(f"no state matches {', '.join(f'“{name}”' for name in missing)}")
    return "; ".join(parts)


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _held_matches(
    corrections: Collection[Correction], new: Labelled, matches: dict[int, Match], old: Edits
) -> dict[int, Match]:
    """The new state that holds the rows corrected to an old state is that state."""
    pinned = pinned_rows(new.dataset, corrections)
    rows = np.flatnonzero((pinned > 0) & (new.row_states > 0) & new.heard_rows)
    held = {}
    for source in np.unique(pinned[rows]).tolist():
        counts = np.bincount(new.row_states[rows[pinned[rows] == source]])
        state = int(counts.argmax())
        found = matches.get(state)
        # A state that plainly is another one does not take a name from a few stray rows.
        contradicted = found and found.sure and old.merged(found.state) != source
        if counts[state] >= _HELD * counts.sum() and not contradicted:
            held[state] = Match(source, 1.0, sure=True, main=True)
    return held
