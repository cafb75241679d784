"""What every backend's result must satisfy."""

import json

import numpy as np

from faultlabel_models.result import COMPOSITION_COLUMNS, UNKNOWN


def check_result(result, data, *, fitted=True):
    segments = result.segments
    assert (segments.start < segments.stop).all()
    assert (segments.stop[:-1] <= segments.start[1:]).all()
    assert (data.unit[segments.start] == data.unit[segments.stop - 1]).all()
    assert set(segments.state) <= {UNKNOWN, *range(1, result.states + 1)}
    assert ((segments.start <= result.hotspots) & (result.hotspots < segments.stop)).all()
    assert list(result.composition.columns) == COMPOSITION_COLUMNS
    assert set(result.composition.state) == set(range(1, result.states + 1))
    assert len(result.summaries) == result.states
    if result.probabilities is not None:
        assert result.probabilities.shape == (len(data), result.states)
        assert np.isfinite(result.probabilities).all()
        assert (result.probabilities.sum(axis=1) <= 1.001).all()
    json.dumps([result.parameters, result.diagnostics], allow_nan=False)
    if fitted:
        states = segments.row_states(len(data))
        rows = np.bincount(states[states > 0], minlength=result.states + 1)[1:]
        assert (np.diff(rows) <= 0).all(), "states are numbered commonest first"
