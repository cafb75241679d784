"""The messages model behind the backend interface."""

import numpy as np

from faultlabel_models.data import MessageLog
from faultlabel_models.messages.assembly import assemble, row_probabilities, row_segments
from faultlabel_models.messages.dictionary import Dictionary
from faultlabel_models.messages.hmm import consensus_cuts
from faultlabel_models.messages.labelling import estimate, predict
from faultlabel_models.messages.muting import check_mutes
from faultlabel_models.messages.search import Search
from faultlabel_models.messages.settings import Settings
from faultlabel_models.messages.timeline import GAP_CLASSES, encode
from faultlabel_models.progress import Progress
from faultlabel_models.result import Result, commonest_first
from faultlabel_models.trials import Trials

__all__ = ["estimate", "fit", "predict"]


def fit(
    data: MessageLog, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> Result:
    progress(0.0, "Searching for states")
    check_mutes(data, settings.mute)
    encoded = encode(data, settings.mute)
    line = encoded.line
    search = Search(line, np.bincount(line.type).astype(float), np.random.default_rng(seed))
    fewest = max(settings.states or 1, line.pinned_states)
    most = max(settings.states or settings.max_states, fewest)
    search.descend(settings.paces, most, fewest)
    scores = {states: search.best[states].evidence for states in range(fewest, most + 1)}
    sketch = search.best[max(scores, key=scores.__getitem__)]
    found = search.smoothed(sketch)
    bounds = np.flatnonzero(consensus_cuts(found.states, found.breaks))
    state = found.states[bounds[:-1]].argmax(axis=1)
    order = commonest_first(
        row_segments(encoded, bounds, state).row_states(len(data)), sketch.states
    )
    segments = row_segments(encoded, bounds, np.argsort(order)[state] + 1)
    dictionary = Dictionary(
        encoded.types, list(settings.mute), sketch.counts, sketch.segments, sketch.concentration,
        encoded.resolution, sketch.rhythm, np.ones(GAP_CLASSES),
    )  # fmt: skip
    return assemble(
        encoded,
        dictionary.reordered(order),
        segments,
        row_probabilities(encoded, segments, found.states[:, order]),
        np.column_stack([1 - found.breaks, 0 * found.breaks, found.breaks]),
        diagnostics={"state_search": [{"states": k, "score": s} for k, s in scores.items()]},
    )
