"""Which state of an earlier run each state of a new run is, by composition and by overlap."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models.arrays import Bools, Floats, Ints

_ENOUGH_ROWS = 30  # in common, for the overlap of a state to count; or half of its rows
_PURE = 0.75  # of a new state's common rows lie in the old states of one name
_TRACE = 0.25  # with less than this purity or resemblance, no name is even offered
_MOST = 0.6  # of an old state's common rows lie in its main heir
_SWALLOWED = 0.05  # of a new state: from this size, an old state of another name casts doubt
_FAINT, _ALIKE, _SAME = 0.5, 0.75, 0.9  # similarity of compositions
_RESEMBLES = 2 / 3  # of the states as wholes; a pure main heir on the same rows just reaches it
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
    Nor does it count what followed a correction, since that will follow it again.
    """
    parts = replace(old, edits=replace(old.edits, merges={}, learns=False))
    size, olds = old.highest_state, _OldStates.of(old)
    new_profiles, old_profiles = new.state_profiles, parts.state_profiles
    similarity = new_profiles.similarity(old_profiles)  # (new, old)
    to_groups = new_profiles.similarity(old_profiles.pooled(olds.group, size))
    new_states, new_heard = np.maximum(new.row_states, 0), new.heard_rows
    old_states, old_heard = np.maximum(parts.row_states, 0), old.heard_rows

    def overlap(chosen: Bools) -> Ints:
        """(new, 1 + old): rows in common. Column 0 has those that were unknown."""
        cells = new_states[chosen] * (size + 1) + old_states[twin[chosen]]
        counts = np.bincount(cells, minlength=(len(similarity) + 1) * (size + 1))
        return counts.reshape(-1, size + 1)[1:]

    shared = (twin >= 0) & new_heard & old_heard[twin]
    corrected = np.append(parts.segment_table["expert"], False)[parts.row_segments[twin]]
    common, uncorrected = overlap(shared), overlap(shared & ~corrected)
    rows = np.bincount(new_states[new_heard], minlength=len(similarity) + 1)[1:]
    old_rows = np.bincount(old_states[old_heard], minlength=size + 1)[1:]
    old_coverage = common[:, 1:].sum(axis=0) / np.maximum(old_rows, 1)
    matches = {}
    for position in np.flatnonzero(rows).tolist():
        in_common = common[position].sum()
        if in_common < min(_ENOUGH_ROWS, rows[position] / 2):
            match = _by_composition(position, similarity, olds.group)
        else:
            # Corrections will be laid over the new run, so they are no reason for doubt.
            counts = uncorrected if uncorrected[position].sum() > in_common / 2 else common
            coverage = old_coverage * in_common / rows[position]
            looks = similarity[position], to_groups[position]
            match = _by_overlap(position, counts, coverage, *looks, olds)
        if match:
            matches[position + 1] = match
    return matches


def _by_overlap(
    new: int,
    counts: Ints,
    coverage: Floats,
    similarity: Floats,
    to_groups: Floats,
    olds: _OldStates,
) -> Match | None:
    """By old state, `coverage` is the share of its rows that `counts` could see, times that of
    the new state's. `similarity` is to each old state, and `to_groups` to each group of them."""
    overlap = counts[:, 1:]
    share = overlap[new] / counts[new].sum()
    share_of_group = np.bincount(olds.group, share)
    kin = olds.group == share_of_group.argmax()
    old = int(np.argmax(share * kin))
    purity, alike = share_of_group.max(), similarity[old]
    inherited = overlap[new] / np.maximum(overlap.sum(axis=0), 1)
    # However rare a fault is, its rows must not quietly get the name of something else.
    noticeable = (share >= _SWALLOWED) | olds.fault
    swallowed = olds.named & ~kin & (inherited > 0.5) & noticeable
    # A small piece of an old state may be something that was overlooked, unless it looks the same.
    whole = inherited[old] >= _MOST or alike >= _SAME
    # The rows in common may be a small part of either state. Being the same rows is a way of
    # looking alike that also holds if the types were read from another column.
    same_rows = np.sqrt((share * inherited * coverage)[kin].sum())
    resemblance = max(alike, to_groups[olds.group[old]], same_rows)
    if min(purity, resemblance) < _TRACE:
        return None
    return Match(
        old + 1,
        float(min(np.sqrt(purity * max(alike, inherited[old])), resemblance)),
        sure=bool(purity >= _PURE and whole and resemblance >= _RESEMBLES and not swallowed.any()),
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
