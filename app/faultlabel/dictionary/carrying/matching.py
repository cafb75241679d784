"""Which state of an earlier run each state of a new run is, by composition and by overlap."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models.arrays import Bools, Floats, Ints

_ENOUGH_ROWS = 30  # in common, for the overlap of a state to count; or half of its rows
_PURE = 0.75  # of a new state's common rows lie in the old states of one name
_TRACE = 0.25  # with less than this, no name is even offered
_MOST = 0.6  # of an old state's common rows lie in its main heir
_SWALLOWED = 0.05  # of a new state: from this size, an old state of another name casts doubt
_FAINT, _ALIKE, _SAME = 0.5, 0.75, 0.9  # similarity of compositions
_CLEAR_LEAD = 2.0  # without overlap, every other name must be this many times as far away


@dataclass(frozen=True)
class Match:
    state: int  # the old state, before merges
    similarity: float  # 0 to 1
    sure: bool
    main: bool  # no other new state has more of the old one


@dataclass(frozen=True)
class _OldStates:
    """Position p is about state p + 1."""

    group: Ints  # the same for states that have one name, or were merged
    named: Bools
    fault: Bools

    @classmethod
    def of(cls, old: Labelled) -> Self:
        merged = [old.edits.merged(state) for state in range(1, old.highest_state + 1)]
        labels = [old.label(state) for state in merged]
        names = [label.name or state for state, label in zip(merged, labels, strict=True)]
        return cls(
            np.array([names.index(name) for name in names]),
            np.array([bool(label.name) for label in labels]),
            np.array([label.kind == "fault" for label in labels]),
        )


def match_states(old: Labelled, new: Labelled, twin: Ints) -> dict[int, Match]:
    """By new state; one that resembles no old state is left out. `twin` is from `shared_rows`.

    Old states are compared as they were before merges, since a model will find them apart again.
    """
    parts = replace(old, edits=replace(old.edits, merges={}))
    size, olds = old.highest_state, _OldStates.of(old)
    profiles = parts.segment_profiles.pooled(parts.segments.state - 1, size)
    similarity = new.state_profiles.similarity(profiles)  # (new, old)
    new_states = np.maximum(new.row_states, 0)
    old_states = np.maximum(parts.row_states[twin], 0)

    def overlap(chosen: Bools) -> Ints:
        """(new, 1 + old): rows in common. Column 0 has those that were unknown."""
        cells = new_states[chosen] * (size + 1) + old_states[chosen]
        counts = np.bincount(cells, minlength=(len(similarity) + 1) * (size + 1))
        return counts.reshape(-1, size + 1)[1:]

    corrected = np.append(parts.segment_table["expert"], False)[parts.row_segments[twin]]
    common, uncorrected = overlap(twin >= 0), overlap((twin >= 0) & ~corrected)
    rows = np.bincount(new_states, minlength=len(similarity) + 1)[1:]
    matches = {}
    for position in np.flatnonzero(rows).tolist():
        if common[position].sum() < min(_ENOUGH_ROWS, rows[position] / 2):
            match = _by_composition(position, similarity, olds.group)
        elif uncorrected[position].sum() > common[position].sum() / 2:
            # Corrections will be laid over the new run, so they are no reason for doubt.
            match = _by_overlap(position, uncorrected, similarity, olds)
        else:
            match = _by_overlap(position, common, similarity, olds)
        if match:
            matches[position + 1] = match
    return matches


def _by_overlap(new: int, counts: Ints, similarity: Floats, olds: _OldStates) -> Match | None:
    overlap = counts[:, 1:]
    share = overlap[new] / counts[new].sum()
    share_of_group = np.bincount(olds.group, share)
    kin = olds.group == share_of_group.argmax()
    old = int(np.argmax(share * kin))
    purity, alike = share_of_group.max(), similarity[new, old]
    if purity < _TRACE:
        return None
    inherited = overlap[new] / np.maximum(overlap.sum(axis=0), 1)
    # However rare a fault is, its rows must not quietly get the name of something else.
    noticeable = (share >= _SWALLOWED) | olds.fault
    swallowed = olds.named & ~kin & (inherited > 0.5) & noticeable
    # A small piece of an old state may be something that was overlooked, unless it looks the same.
    whole = inherited[old] >= _MOST or alike >= _SAME
    return Match(
        old + 1,
        float(np.sqrt(purity * max(alike, inherited[old]))),
        sure=bool(purity >= _PURE and whole and not swallowed.any()),
        main=bool(overlap[:, old].argmax() == new),
    )


def _by_composition(new: int, similarity: Floats, group: Ints) -> Match | None:
    old = int(similarity[new].argmax())
    alike = float(similarity[new, old])
    if alike < _FAINT:
        return None
    rival = similarity[new, group != group[old]].max(initial=0)
    main = bool(similarity[:, old].argmax() == new)
    clear = 1 - rival > _CLEAR_LEAD * (1 - alike)
    return Match(old + 1, alike, bool(clear and alike >= (_ALIKE if main else _SAME)), main)
