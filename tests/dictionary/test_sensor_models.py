"""Export, apply, split and grouping work the same for every sensor model."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import faultlabel
from faultlabel.dictionary.analysis.review import review_queue
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.refit import group_unknown, split_states, with_marked
from faultlabel_models import UNKNOWN, Segments, get_backend
from faultlabel_models.progress import no_progress
from tests.contract import check_result
from tests.dictionary.builders import sensors

STEPS = 40


def fleet(levels, seed):
    """A unit at each of these levels."""
    truth = np.repeat(levels, STEPS)
    values = truth[:, None] + np.random.default_rng(seed).normal(size=(len(truth), 2))
    units = np.repeat([f"unit {at:02}" for at in range(len(levels))], STEPS)
    return sensors(values, np.tile(np.arange(STEPS), len(levels)), units), truth


def tells_apart(result, truth):
    table = pd.crosstab(truth, result.segments.row_states(len(truth)))
    usual = table.idxmax(axis=1)
    return usual.is_unique and table.max(axis=1).sum() >= 0.95 * len(truth)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["ticc", "hhsmm", "dynmix", "emm"])
def test_a_sensor_model_through_the_whole_loop(model, tmp_path):
    run = faultlabel.fit(fleet([0, 0, 40] * 3, 1)[0], model, {"states": 2})
    faultlabel.write_export(run.with_label(1, "idle"), tmp_path)
    settings = run.dictionary.settings

    dataset, truth = fleet([0, 40, 60] * 3, 3)
    data = dataset.model_data()
    lumped = Segments.from_row_states(1 + (truth > 0), data.unit)
    base = get_backend(model).estimate(data, lumped, run.result.parameters)
    split = split_states(data, base, [2], settings, 1, no_progress)
    check_result(split, data, fitted=False)
    assert tells_apart(split, truth)
    marked = with_marked(base, [[3, 4, base.states + 1]])
    split = split_states(data, marked, [2], settings, 1, no_progress)
    check_result(split, data, fitted=False)
    assert (split.states, split.segments.row_states(4)[3]) == (base.states + 2, base.states + 1)

    other, truth = fleet([0, 40, -90] * 3, 2)
    applied = faultlabel.apply(faultlabel.load_dictionary(tmp_path), other)
    rows = applied.table("assignments")
    assert (rows.label[truth == 0] == "idle").mean() > 0.95
    assert (rows.state[truth == -90] == UNKNOWN).mean() > 0.95
    assert "unknown" in {item.kind for item in review_queue(Labelled(other, applied.result), 9)}

    nothing = np.array([], int)
    grouped = group_unknown(other.model_data(), applied.result, nothing, settings, 1, no_progress)
    learned = replace(run.dictionary, parameters=json.loads(json.dumps(grouped.parameters)))
    states = faultlabel.apply(learned, other).result.segments.row_states(len(truth))
    assert (states[truth == -90] > 2).mean() > 0.95
