"""Which state of an earlier run each state of a new run is, by composition and by overlap."""

from dataclasses import dataclass, replace

import numpy as np

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models.arrays import Bools, Floats, Ints

_ENOUGH_ROWS = 30  # in common, for the overlap of a state to count; or half of its rows
_PURE = 0.75  # of a new state's common rows lie in the old states of one name
_MOST = 0.6  # of an old state's common rows lie in its main heir
_SWALLOWED = 0.05  # of a new state: from this size, an old state of another name casts doubt
_FAINT, _ALIKE, _SAME = 0.5, 0.75, 0.9  # likeness of compositions
_CLEAR_LEAD = 2.0  # without overlap, every other name must be this many times as far away


@dataclass(frozen=True)
class Match:
    state: int  # the old state, before merges
    likeness: float  # 0 to 1
    sure: bool
    main: bool  # no other new state has more of the old one


def match_states(old: Labelled, new: Labelled, twin: Ints) -> dict[int, Match]:
    """By new state; one that resembles no old state is left out. `twin` is from `shared_rows`.

    Old states are compared as they were before merges, since a model will find them apart again.
    """
    parts = replace(old, edits=replace(old.edits, merges={})) if old.edits.merges else old
    size = old.highest_state
    parts_profiles = parts.segment_profiles.pooled(parts.segments.state - 1, size)
    likeness = new.state_profiles.likeness(parts_profiles)  # (new, old), as are the others
    old_states = np.append(parts.row_states, 0)[twin]
    common = (twin >= 0) & (new.row_states > 0)
    cells = (new.row_states[common] - 1) * (size + 1) + np.maximum(old_states[common], 0)
    counts = np.bincount(cells, minlength=len(likeness) * (size + 1)).reshape(-1, size + 1)
    common_rows, overlap = counts.sum(axis=1), counts[:, 1:]
    rows = np.bincount(np.maximum(new.row_states, 0), minlength=len(likeness) + 1)[1:]

    labels = [old.label(old.edits.merged(state)) for state in range(1, size + 1)]
    names = [label.name or old.edits.merged(state) for state, label in enumerate(labels, 1)]
    group = np.array([names.index(name) for name in names])
    named = np.array([bool(label.name) for label in labels])
    faults = np.array([label.kind == "fault" for label in labels])

    matches = {}
    for position in np.flatnonzero(rows).tolist():
        if common_rows[position] >= min(_ENOUGH_ROWS, rows[position] / 2):
            match = _by_overlap(position, overlap, common_rows, likeness, group, named, faults)
        else:
            match = _by_composition(position, likeness, group)
        if match:
            matches[position + 1] = match
    return matches


def _by_overlap(
    new: int,
    overlap: Ints,
    common_rows: Ints,
    likeness: Floats,
    group: Ints,
    named: Bools,
    faults: Bools,
) -> Match | None:
    share = overlap[new] / common_rows[new]
    share_of_group = np.bincount(group, share)
    kin = group == share_of_group.argmax()
    old = int(np.argmax(share * kin))
    purity, alike = share_of_group.max(), likeness[new, old]
    if purity < 0.25:
        return None
    inherited = overlap[new] / np.maximum(overlap.sum(axis=0), 1)
    # However rare a fault is, its rows must not quietly get the name of something else.
    noticeable = (share >= _SWALLOWED) | faults
    swallowed = named & ~kin & (inherited > 0.5) & noticeable
    # A small piece of an old state may be something that was overlooked, unless it looks the same.
    whole = inherited[old] >= _MOST or alike >= _SAME
    return Match(
        old + 1,
        float(np.sqrt(purity * max(alike, inherited[old]))),
        sure=bool(purity >= _PURE and whole and not swallowed.any()),
        main=bool(overlap[:, old].argmax() == new),
    )


def _by_composition(new: int, likeness: Floats, group: Ints) -> Match | None:
    old = int(likeness[new].argmax())
    alike = float(likeness[new, old])
    if alike < _FAINT:
        return None
    rival = likeness[new, group != group[old]].max(initial=0)
    main = bool(likeness[:, old].argmax() == new)
    clear = 1 - rival > _CLEAR_LEAD * (1 - alike)
    return Match(old + 1, alike, bool(clear and alike >= (_ALIKE if main else _SAME)), main)
