"""Scores of new sequences, pruning, and settings without effect."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel.cli import main
from faultlabel.dictionary.analysis.usualness import has_scores, period_scores
from faultlabel.dictionary.refit import group_unknown
from faultlabel.web.backends import emm
from faultlabel_models import ModelError
from faultlabel_models.emm import EMM, score
from faultlabel_models.emm.simulate import pump
from faultlabel_models.progress import no_progress
from tests.emm.samples import BACKEND, scene, table

EXACT = {"threshold": 1, "centroids": False}


def applied(parameters, data):
    return scene(data, BACKEND.predict(data, parameters))


def rounds(order, count, seed):
    stays = np.random.default_rng(seed).integers(8, 20, count * len(order))
    return np.repeat(np.tile(order, count), stays) * 10.0


def test_the_scores_are_those_of_the_paper():
    random = np.random.default_rng(0)
    old, new = rounds([0, 1, 2, 1, 3], 9, 1), 10.0 * random.integers(4, size=30)
    model, parameters = EMM(1.0), BACKEND.fit(table(old), EXACT).parameters
    model.update(old[:, None])
    for values, methods in [
        (new, ["supported_transitions", "log_loss", "sum_transitions"]),
        (np.insert(new, 9, 99), ["supported_transitions", "sum_transitions"]),
    ]:
        (ours,) = period_scores(applied(parameters, table(values)).labelled).to_dict("records")
        for method in methods:
            assert ours[method] == pytest.approx(score(model, values[:, None], method))


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (np.where(np.arange(1000) < 300, 77, rounds([0, 1, 2], 50, 3)[:1000]), "30% of it fits no"),
        (rounds([2, 1, 0], 50, 3), "as it usually never does"),
        (rounds([0, 1, 2], 200, 3)[::4], "change more often"),
        (np.full(1000, 30.0), "more time in rare states"),
        (np.where(np.arange(1000) < 300, np.nan, rounds([0, 1, 2], 50, 3)[:1000]), None),
    ],
)
def test_only_the_odd_period_is_unlike_the_usual(odd, reason):
    parameters = BACKEND.fit(table(rounds([0, 1, 2] * 20 + [3], 12, 1)), EXACT).parameters
    new = rounds([0, 1, 2], 200, 2)[:6000]
    new[2000:3000] = odd[:1000]
    card = emm.run_cards(applied(parameters, table(new)))[0]
    if reason is None:
        assert card.caption.startswith("No period is unlike")
    else:
        (line,) = card.table.to_dict("records")
        assert (line["When"], line["target"]) == ("time 2000 to 3000", "timeline:2000")
        assert reason in line["Why"]


def test_pruned_changes_count_as_never_seen():
    data = table(rounds([0, 1, 2] * 30 + [1, 0, 2] * 3, 1, 1))
    kept, pruned = (BACKEND.fit(data, EXACT | {"prune_transitions": count}) for count in (0, 4))
    assert "dropped: 9 of" in pruned.diagnostics["notes"][0]
    assert [np.count_nonzero(emm._chain(scene(data, own)).counts) for own in (kept, pruned)] == [
        9,
        6,
    ]
    backwards = table(rounds([1, 0, 2], 1, 2)[:39])
    seen = [period_scores(applied(own.parameters, backwards).labelled) for own in (kept, pruned)]
    assert seen[0].supported_transitions.min() == 1 > seen[1].supported_transitions.min()


def test_many_rare_states_can_be_dropped_as_suggested():
    data = table(np.append(rounds([0, 1], 30, 1), 100 + 10 * np.arange(6)))
    suggested = BACKEND.fit(data, EXACT).diagnostics["suggestion"]["settings"]
    result = BACKEND.fit(data, EXACT | suggested)
    assert result.states == 2 and "suggestion" not in result.diagnostics
    assert "dropped: 6 of 8" in result.diagnostics["notes"][0]


def test_a_model_without_the_usual_has_no_scores_and_a_damaged_one_is_named():
    data = table(rounds([0, 1], 5, 1))
    parameters = BACKEND.fit(data, EXACT).parameters
    assert not has_scores(applied(parameters | {"usual": None}, data).labelled)
    assert period_scores(applied(parameters, data.take(np.arange(1))).labelled).empty
    parameters["usual"]["counts"][0][0] = 9
    with pytest.raises(ModelError, match="damaged"):
        BACKEND.predict(data, parameters)


@pytest.mark.slow
def test_the_command_names_the_unusual_month(tmp_path, capsys):
    for name, seed in (("old", 1), ("new", 2)):
        data, _ = pump(24 * 365, seed=seed)
        frame = pd.DataFrame(data.values, pd.date_range("2024", periods=len(data), freq="h"))
        if name == "new":
            frame.loc["2024-03-10":"2024-03-20", 4] += 30
        frame.add_prefix("s").round(2).to_csv(tmp_path / f"{name}.csv", index_label="time")
    usual, out = str(tmp_path / "usual"), tmp_path / "out"
    assert main(["fit", str(tmp_path / "old.csv"), "--model", "emm", "--out", usual]) == 0
    assert main(["apply", usual, str(tmp_path / "new.csv"), "--out", str(out)]) == 0
    assert "The unit is unlike the usual in March 2024: 36% of it fits" in capsys.readouterr().err
    scores = pd.read_csv(out / "scores.csv")
    assert len(scores) == 12 and scores.start[scores.unusualness > 1].tolist() == [scores.start[2]]
    assert (scores.start[2], scores.end[2]) == ("2024-03-01T00:00:00", "2024-03-31T23:00:00")


def test_unknown_segments_are_grouped_without_the_fits_number_of_states():
    settings, data = EXACT | {"states": 2, "recluster": "single"}, table(rounds([0, 1], 5, 1))
    new = replace(data, values=data.values + 50)
    unknown = BACKEND.predict(new, BACKEND.fit(data, settings).parameters)
    assert group_unknown(new, unknown, np.zeros(0, int), settings, 1, no_progress).states == 4
