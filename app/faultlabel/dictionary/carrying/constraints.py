"""Corrections as constraints on a refit: which rows must share a state, and which must not."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from faultlabel.dictionary.analysis.similarity import typical_segments
from faultlabel.dictionary.labelled import Labelled, correction_of, correction_rows
from faultlabel.reading.dataset import Dataset
from faultlabel.workspace.edits import Correction
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Ints

_ANCHORS = 3  # segments for each state
_CANDIDATES = 20


def corrections_for(old: Labelled, dataset: Dataset, twin: Ints) -> tuple[Correction, ...]:
    """Those that are about rows of the dataset, with their states as they are after merges.

    `twin` is from `shared_rows`.
    """
    return tuple(
        replace(correction, state=old.edits.merged(correction.state))
        for correction in old.edits.corrections
        if _is_shared(correction, dataset, twin)
    )


def constraints_for(old: Labelled, dataset: Dataset, twin: Ints) -> tuple[Correction, ...]:
    """The corrections, and a few typical segments of each state that they move rows to or from.

    A new fit does not know the old states, so "this belongs to state 3" must be put as "this
    shares a state with those".
    """
    corrections = corrections_for(old, dataset, twin)
    corrected = pinned_rows(old.dataset, corrections) > 0
    left = np.unique(old.result.segments.row_states(len(old.dataset))[corrected]).tolist()
    states = {*(item.state for item in corrections), *map(old.edits.merged, left)} - {UNKNOWN}
    anchors = (anchor for state in sorted(states) for anchor in _anchors(old, state))
    return (*(anchor for anchor in anchors if _is_shared(anchor, dataset, twin)), *corrections)


def pinned_rows(dataset: Dataset, corrections: Collection[Correction]) -> Ints:
    """(rows,): the state that each row was corrected to, or 0."""
    pinned = np.zeros(len(dataset), np.int32)
    for correction in corrections:
        pinned[slice(*correction_rows(dataset, correction))] = max(correction.state, 0)
    return pinned


def _anchors(old: Labelled, state: int) -> list[Correction]:
    """None that looks more like another state, such as one that an expert is carving out."""
    typical = typical_segments(old, state, _CANDIDATES)
    nearest = old.segment_profiles.take(typical).similarity(old.state_profiles).argmax(axis=1) + 1
    chosen = typical[(nearest == state) & ~old.segment_table["expert"].to_numpy()[typical]]
    return [
        correction_of(old.dataset, old.segments.start[at], old.segments.stop[at], state)
        for at in chosen[:_ANCHORS]
    ]


def _is_shared(correction: Correction, dataset: Dataset, twin: Ints) -> bool:
    return bool((twin[slice(*correction_rows(dataset, correction))] >= 0).any())
