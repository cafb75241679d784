import itertools
import json

import numpy as np
import pytest

from faultlabel_models import ModelError, SensorTable
from faultlabel_models.common import sensors
from faultlabel_models.common.kmeans import k_means, nearest
from faultlabel_models.common.stored import FloatArray, GappyArray, Stored
from faultlabel_models.common.summary import summary, traits
from faultlabel_models.common.viterbi import cheapest_path


@pytest.mark.parametrize("seed", range(10))
def test_the_path_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    costs, penalties = rng.normal(size=(3, 7)).astype(np.float32), rng.choice([0, 0.4, 1.5], 7)
    paths = np.array(list(itertools.product(range(3), repeat=7)))
    totals = costs[paths, np.arange(7)].sum(axis=1) + (np.diff(paths) != 0) @ penalties[1:]
    for given in (costs, np.split(costs, [1, 4], axis=1)):
        path, total = cheapest_path(given, penalties)
        assert path.tolist() == paths[totals.argmin()].tolist()
        assert total == pytest.approx(totals.min(), abs=1e-5)


def test_a_huge_cost_does_not_blur_the_path_after_it():
    costs = np.array([[1e60, 3, 3, 0], [np.inf, 0, 0, 3]])
    assert cheapest_path(costs, np.ones(4))[0].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("seed", range(5))
def test_k_means_finds_the_best_of_all_partitions(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(8, 2))

    def scatter(labels):
        parts = [values[labels == label] for label in np.unique(labels)]
        return sum(((part - part.mean(axis=0)) ** 2).sum() for part in parts)

    best = min(map(scatter, np.array(list(itertools.product(range(2), repeat=8)))))
    assert scatter(nearest(values, k_means(values, 2, rng, 20))) == pytest.approx(best)


def test_a_row_with_gaps_is_nearest_by_what_it_has():
    assert nearest(np.array([[np.nan, 1.0]]), np.array([[0, 5.0], [90, 0]])).tolist() == [1]


def test_constant_and_empty_sensors_are_left_out():
    values = np.array([[1, 5, np.nan], [2, 5, np.nan]])
    table = SensorTable(np.zeros(2, int), np.arange(2.0), values, ("flow", "stuck", "dead"))
    assert sensors.changing_sensors(table) == ["flow"]
    assert sensors.left_out_notes(table, ["flow"])[0].endswith(": stuck, dead.")
    with pytest.raises(ModelError, match="No sensor changes"):
        sensors.changing_sensors(table.take(np.array([0])))


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_glitches_do_not_set_the_scale(unit):
    clean = np.random.default_rng(0).normal(7, 2, 1000)
    found = sensors.centre_and_scale(unit * np.append(clean, [-9999, np.nan, np.inf]))
    np.testing.assert_allclose(found, [unit * clean.mean(), unit * clean.std()])


def test_a_summary_names_what_stands_out_most():
    assert summary(traits("abcd", np.array([0.2, -2, np.nan, 4]))) == "d very high, b low"
    assert summary(traits("ab", np.array([0.1, 1]), levels=["3", "4"])) == "b high (4)"
    assert summary(traits("ab", np.array([0.1, -0.3]))) == "near the usual levels"


class Tables(Stored):
    whole: FloatArray
    gappy: GappyArray


def test_arrays_come_back_from_json_as_they_were():
    stored = {"whole": [[0.1, 2.0]], "gappy": [None, 3.0]}
    tables = Tables.read(stored)
    assert tables.whole.shape == (1, 2) and np.isnan(tables.gappy[0])
    assert json.dumps(tables.to_json()) == json.dumps(stored)


@pytest.mark.parametrize("whole", [[1, None], [[1], [2, 3]], {"a": 1}, "text", None])
def test_a_damaged_array_is_named(whole):
    with pytest.raises(ModelError, match=r"damaged \(whole"):
        Tables.read({"whole": whole, "gappy": []})
