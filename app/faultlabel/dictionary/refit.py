"""A refit within some segments: splitting a state, and grouping unknown segments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from faultlabel_models import UNKNOWN, ModelError, Result, Segments, get_backend
from faultlabel_models.arrays import Bools, Ints
from faultlabel_models.data import Data
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import commonest_first
from faultlabel_models.ticc.settings import settings_like

_FIT_SHARE = 0.9  # of the progress
_ABOUT_DATA = ("notes", "failure_rows")  # diagnostics that hold whatever the states are


def with_marked(result: Result, marked: Sequence[Sequence[int]]) -> Result:
    """`result` with the segments (start, stop, state) of states that experts marked cut in.

    A model numbers its states without gaps, so it must take these on before it can add one
    after them. Only the segments and the number of states change: `estimate` does the rest.
    """
    if not marked:
        return result
    model, (_, stops, states) = result.segments, np.transpose(marked)
    owner = model.row_segments(max(stops.max(), model.stop.max(initial=0)))
    for position, (start, stop, _) in enumerate(marked, len(model)):
        owner[start:stop] = position
    pieces = Segments.from_row_states(owner, owner)
    kept = pieces.state >= 0
    state = np.append(model.state, states)[pieces.state[kept]]
    segments = Segments(pieces.start[kept], pieces.stop[kept], state)
    return replace(result, states=int(states.max()), segments=segments)


def split_states(
    data: Data,
    result: Result,
    states: Sequence[int],
    settings: Mapping[str, Any],
    seed: int,
    progress: Progress,
) -> Result:
    """Divide the rows of `states` anew, in two at least. The largest part gets the first number."""
    chosen = np.isin(result.segments.state, states)
    numbers = [*states, result.states + 1][: max(2, len(states))]
    pieces = _fit_within(data, result, chosen, {**settings, "states": len(numbers)}, seed, progress)
    if len(np.unique(pieces.state[pieces.state > 0])) < 2:
        raise ModelError(
            "The segments of this state are too much alike to be split. "
            "Move single segments to another state instead."
        )
    renumbered = np.array([numbers[0], *numbers])[np.maximum(pieces.state, 0)]
    return _estimate(data, result, chosen, replace(pieces, state=renumbered), progress)


def group_unknown(
    data: Data,
    result: Result,
    settled: Ints,
    settings: Mapping[str, Any],
    seed: int,
    progress: Progress,
) -> Result:
    """Make new states of the unknown segments, but for those at the positions `settled`."""
    segments = result.segments
    chosen = segments.state == UNKNOWN
    chosen[settled] = False
    # Settings for wear would force each stretch through all new states, or erase its level.
    own = {} if result.model == "hhsmm" else {**settings, "states": None}
    try:
        pieces = _fit_within(data, result, chosen, own, seed, progress)
    except ModelError:  # too little to choose a number of states from
        pieces = Segments(segments.start[chosen], segments.stop[chosen], -segments.state[chosen])
    known = pieces.state > 0
    renumbered = pieces.state.copy()
    renumbered[known] = result.states + 1 + np.unique(pieces.state[known], return_inverse=True)[1]
    return _estimate(data, result, chosen, replace(pieces, state=renumbered), progress)


def _fit_within(
    data: Data,
    result: Result,
    chosen: Bools,
    settings: Mapping[str, Any],
    seed: int,
    progress: Progress,
) -> Segments:
    """The segments of a fit to the chosen segments alone, as rows of the whole."""
    backend = get_backend(result.model)
    if backend.whole_incidents:
        own = Segments(*(column[chosen] for column in vars(result.segments).values()))
        state = backend.regroup(data, own, result.parameters, settings["states"], seed=seed)
        order = commonest_first(np.repeat(state - 1, own.stop - own.start), state.max())
        return replace(own, state=np.argsort(order)[state - 1] + 1)
    segment = result.segments.row_segments(len(data))
    rows = np.flatnonzero(np.append(chosen, False)[segment])
    # Each stretch is a unit of its own, so that no segment or transition spans two.
    stretch = (np.cumsum(chosen) - 1)[segment[rows]].astype(np.int32)
    part = replace(data.take(rows), unit=stretch)
    if result.model == "ticc":  # these rows alone may be too few to show a cycle or a drift
        settings = {**settings, **settings_like(result.parameters)}
    fitting = part_of(progress, 0, _FIT_SHARE)
    # The setting markov names states of the whole.
    settings = {name: value for name, value in settings.items() if name != "markov"}
    settings = backend.settings.in_effect(settings)
    found = backend.fit(part, settings, seed=seed, progress=fitting).segments
    return Segments(rows[found.start], rows[found.stop - 1] + 1, found.state)


def _estimate(
    data: Data, result: Result, replaced: Bools, pieces: Segments, progress: Progress
) -> Result:
    start, stop, state = (
        np.concatenate([getattr(result.segments, name)[~replaced], getattr(pieces, name)])
        for name in ("start", "stop", "state")
    )
    order = np.argsort(start)
    segments = Segments(start[order], stop[order], state[order].astype(np.int32))
    new = get_backend(result.model).estimate(
        data, segments, result.parameters, progress=part_of(progress, _FIT_SHARE, 1)
    )
    inherited = {key: value for key, value in result.diagnostics.items() if key in _ABOUT_DATA}
    return replace(new, diagnostics=inherited | new.diagnostics)
