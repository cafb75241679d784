"""Using a dictionary without the sampler: on another log, or on segments that are given."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import MessageLog
from faultlabel_models.messages.assembly import assemble, row_probabilities, row_segments
from faultlabel_models.messages.compositions import (
    improved_concentrations,
    posterior_mean,
    segment_counts,
)
from faultlabel_models.messages.dictionary import Dictionary
from faultlabel_models.messages.novelty import (
    NEW_STATE_SHARE,
    familiarity,
    known_ends,
    open_compositions,
)
from faultlabel_models.messages.search.hmm import consensus_cuts, smooth
from faultlabel_models.messages.timeline import Encoded, Timeline, encode
from faultlabel_models.progress import Progress
from faultlabel_models.result import UNKNOWN, Result, Segments

_CONCENTRATION_STEPS = 20


def predict(data: MessageLog, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Finding the segments")
    dictionary = Dictionary.read(parameters)
    encoded = _encode(data, dictionary)
    line, types = encoded.line, len(encoded.types)
    known, base = open_compositions(dictionary, types)
    shares = np.append(dictionary.shares, NEW_STATE_SHARE) / (1 + NEW_STATE_SHARE)
    fit = smooth(line, np.hstack([known, base]), shares, dictionary.rhythm)

    progress(0.5, "Looking for unknown segments")
    bounds = np.flatnonzero(consensus_cuts(fit.states, fit.breaks))
    state, familiar = _judged(line, bounds, fit.states, dictionary, types)
    ends = known_ends(line, bounds, state == UNKNOWN, fit.breaks, dictionary, types)
    if len(ends):
        bounds = np.union1d(bounds, ends)
        pieces = np.isin(bounds[:-1], ends) | np.isin(bounds[1:], ends)
        counts = segment_counts(line.type, line.first[bounds], types)[pieces]
        chances = softmax(counts @ np.log(known) + np.log(dictionary.shares), axis=1)
        by_piece = np.repeat(np.pad(chances, ((0, 0), (0, 1))), np.diff(bounds)[pieces], axis=0)
        fit.states[np.repeat(pieces, np.diff(bounds))], fit.breaks[ends] = by_piece, 1.0
        state, familiar = _judged(line, bounds, fit.states, dictionary, types)
    by_block = fit.states[:, :-1] * np.repeat(familiar.astype(np.float32), np.diff(bounds))[:, None]

    segments = row_segments(encoded, bounds, state)
    return assemble(
        encoded,
        dictionary,
        segments,
        row_probabilities(encoded, segments, by_block),
        _breakpoints(line, fit.breaks, dictionary),
        diagnostics={"notes": _unseen_notes(encoded, len(dictionary.types))},
    )


def _judged(
    line: Timeline, bounds: Ints, chances: Floats, dictionary: Dictionary, types: int
) -> tuple[Ints, Floats]:
    """Each segment's state, and its chance of being known. `chances` is (blocks, states + 1)."""
    familiar = familiarity(segment_counts(line.type, line.first[bounds], types), dictionary)
    state = chances[bounds[:-1]].argmax(axis=1) + 1
    state[(state > dictionary.states) | (familiar < 0.5)] = UNKNOWN
    return state, familiar


def estimate(data: MessageLog, segments: Segments, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Counting the messages of each state")
    old = Dictionary.read(parameters)
    encoded = _encode(data, old)
    old = old.widened(encoded.types, int(segments.state.max(initial=0)))
    segment = segments.row_segments(len(data))
    inside = segment[encoded.rows] >= 0
    bounds = np.searchsorted(segment[encoded.rows][inside], np.arange(len(segments) + 1))
    counts = segment_counts(encoded.line.type[inside], bounds, len(old.types))
    member = segments.state[:, None] == np.arange(1, old.states + 1)
    used = member.any(axis=0)
    dictionary = old.replace(
        by_state=np.where(used, counts.T @ member, old.counts).T,
        segments=np.where(used, member.sum(axis=0), old.segments),
    )

    concentrations = old.concentrations
    for _ in range(_CONCENTRATION_STEPS):
        concentrations = improved_concentrations(dictionary.counts, dictionary.base, concentrations)
    dictionary = dictionary.replace(
        concentrations=np.where(used, concentrations, old.concentrations)
    )

    compositions = posterior_mean(dictionary.counts, dictionary.prior)
    by_segment = softmax(counts @ np.log(compositions) + np.log(dictionary.shares), axis=1)
    by_segment[segments.state == UNKNOWN] = 0
    probabilities = np.vstack([by_segment, np.zeros(old.states)], dtype=np.float32)[segment]
    breaks = smooth(encoded.line, compositions, dictionary.shares, dictionary.rhythm).breaks
    breakpoints = _breakpoints(encoded.line, breaks, dictionary)
    return assemble(
        encoded, _without_unused_types(dictionary), segments, probabilities, breakpoints
    )


def _encode(data: MessageLog, dictionary: Dictionary) -> Encoded:
    free = replace(data, pinned=None)
    return encode(free, dictionary.mute, dictionary.types, dictionary.resolution)


def _without_unused_types(dictionary: Dictionary) -> Dictionary:
    """A type met only in unknown segments must still count as unseen."""
    used = dictionary.counts.sum(axis=1) > 0
    if not used.any():
        return dictionary
    types = [name for name, keep in zip(dictionary.types, used, strict=True) if keep]
    return dictionary.replace(types=types, by_state=dictionary.by_state[:, used])


def _breakpoints(line: Timeline, breaks: Floats, dictionary: Dictionary) -> Floats:
    idle = np.where(line.edge, 1.0, np.minimum(dictionary.idle_share[line.gap_class], 1))
    return np.column_stack([1 - breaks, breaks * (1 - idle), breaks * idle])


def _unseen_notes(encoded: Encoded, known_types: int) -> list[str]:
    new = encoded.types[known_types:]
    if not new:
        return []
    messages = np.count_nonzero(encoded.line.type >= known_types)
    return [
        f"The dictionary has never seen {len(new):,} of this log's message types, "
        f"such as {new[0]!r}. They make up {messages:,} of its messages."
    ]
