"""The states to come, Markov states by choice, and the suggestion that units wear out."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel.cli import main
from faultlabel.dictionary.export.tables import forecast_table
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.refit import split_states
from faultlabel.resources import resource_folder
from faultlabel.workspace.edits import Edits
from faultlabel_models import ModelError
from faultlabel_models.hhsmm import simulate_fleet
from faultlabel_models.hhsmm.simulate import example
from faultlabel_models.hhsmm.suitability import looks_like_wear
from faultlabel_models.progress import no_progress
from faultlabel_models.result import FAILED
from tests.hhsmm.test_backend import BACKEND, FOUR, cycling, states_of, table
from tests.hhsmm.test_curves import engines
from tests.hhsmm.test_panels import dataset_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted():
    return BACKEND.fit(simulate_fleet(20, 2, seed=3)[0], FOUR)


def markov_states(result):
    laws = result.parameters["states"]["model"]["sojourns"]
    return [state for state, law in enumerate(laws, 1) if law is None]


def test_the_forecast_comes_true_as_often_as_it_says(fitted):
    assert fitted.tables["forecast"].row.nunique() == 2
    lives, stages, left = simulate_fleet(150, seed=9)
    seen = np.flatnonzero(left > (lives.unit * 7) % 90)
    result = BACKEND.predict(lives.take(seen), fitted.parameters)
    forecast, life = result.tables["forecast"], result.tables["rul"]
    np.testing.assert_allclose(forecast.groupby(["row", "ahead"]).probability.sum(), 1, atol=0.003)
    state_of = np.argsort([profile["stage"] for profile in fitted.parameters["profiles"]]) + 1
    now, ahead = seen[forecast.row], forecast.ahead.to_numpy(int)
    later = state_of[stages[np.minimum(now + ahead, len(stages) - 1)]]
    came = np.where(ahead > left[now], FAILED, later) == forecast.state
    for _, group in forecast.groupby(pd.cut(forecast.probability, [0, 0.1, 0.5, 0.9, 1])):
        assert came[group.index].mean() == pytest.approx(group.probability.mean(), abs=0.1)
    failed = forecast.probability[forecast.state == FAILED]
    assert (
        failed[ahead[failed.index] < life.low.to_numpy()[forecast.row[failed.index]]] < 0.03
    ).all()
    assert (
        failed[ahead[failed.index] > life.high.to_numpy()[forecast.row[failed.index]] + 1] > 0.97
    ).all()


def test_free_states_are_foreseen_in_their_order():
    data, states = cycling([0, 1, 2])
    result = BACKEND.fit(data, {"states": 3})
    cut = np.flatnonzero(np.diff(states))[9] + 3  # three rows into a stay of the second state
    forecast = BACKEND.predict(data.take(np.arange(cut + 1)), result.parameters).tables["forecast"]
    likeliest = forecast.sort_values("probability").groupby("ahead").state.last()
    second, third = (states_of(result)[states == state][5] for state in (1, 2))
    assert likeliest[[20, 50]].tolist() == [second, third]


def test_merged_states_share_a_line_of_the_forecast(fitted):
    dataset = dataset_of(example()[:60])
    result = BACKEND.predict(replace(dataset.model_data(), time=np.arange(60.0)), fitted.parameters)
    apart, merged = (
        forecast_table(Labelled(dataset, result, edits))
        for edits in (Edits(), Edits(merges={3: 2}))
    )
    assert 3 not in merged.state.dropna().tolist()
    assert merged.probability[merged.state == 2].sum() == pytest.approx(
        apart.probability[apart.state.isin([2, 3])].sum(), abs=1e-4
    )


def test_each_state_can_be_made_markov():
    data, _ = cycling([0, 1, 2])
    free, chosen = (BACKEND.fit(data, {"states": 3, "markov": markov}) for markov in ("", "1, 3"))
    assert markov_states(free) == [] and markov_states(chosen) == [1, 3]
    assert np.mean(states_of(free) == states_of(chosen)) > 0.99
    assert split_states(data, chosen, [1], {"markov": [1, 3]}, 1, no_progress).states == 4
    stages = BACKEND.fit(simulate_fleet(4)[0], FOUR | {"markov": 2, "sojourn": "weibull"})
    (state,) = markov_states(stages)
    assert stages.summaries[state - 1].startswith("stage 2 of 4")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"markov": "4", "states": 3}, "beyond the 3"),
        ({"markov": "first"}, "markov cannot be"),
        ({"markov": "1", "sojourn": "geometric"}, "has no effect"),
    ],
)
def test_a_choice_of_markov_states_that_cannot_work_is_refused(settings, message):
    with pytest.raises(ModelError, match=message):
        BACKEND.settings.parse(settings)


@pytest.mark.parametrize("seed", range(5))
def test_only_runs_to_failure_look_like_wear(seed):
    assert looks_like_wear(simulate_fleet(10, 4, seed)[0])
    data, rows, _ = engines(8, seed)
    assert looks_like_wear(data)
    noise = np.random.default_rng(seed).normal(size=(len(data), 6))
    hours, warming = rows.age[:, None], 9 * (1 - np.exp(-rows.age[:, None] / 15))
    for values in (noise, noise.cumsum(axis=0), noise + hours, noise + warming):
        assert not looks_like_wear(table(values, data.unit))
    assert not looks_like_wear(data.take(rows.lengths[rows.unit] - rows.age <= 40))


def test_the_command_suggests_wear_and_then_tells_what_comes(tmp_path, capsys):
    source = str(resource_folder("data") / "wear_to_failure.csv")
    fit = ["fit", source, "--model", "hhsmm", "--states", "4", "--out", str(tmp_path)]
    assert main(fit) == 0
    assert "For that, give --set left_to_right=true." in capsys.readouterr().err
    assert main([*fit, "--set", "left_to_right=true", "--set", "markov=4"]) == 0
    said = capsys.readouterr().err
    assert "States that may end at any moment (Markov): 4." in said and "For that" not in said
    assert re.search(r"In \d+ d, unit P-1\d\d is most likely in stage \d: a chance of \d\d%", said)
    forecast = pd.read_csv(tmp_path / "forecast.csv")
    assert list(forecast) == ["unit", "time", "ahead", "state", "label", "probability"]
    assert forecast.unit.nunique() == 8
    assert (forecast.state.isna() == (forecast.label == "failed")).all()
