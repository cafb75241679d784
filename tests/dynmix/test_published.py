"""The paper's two applications, and the switch scenario."""

import numpy as np
import pytest

from benchmarks import dynmix_fleets as fleets
from faultlabel_models.dynmix import BACKEND
from tests.shared import shared_file


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 6))
def test_the_switch_scenario(seed):
    data, truth = fleets.switch_scenario(shared_file("tools/simulate.py"), seed)
    result = BACKEND.fit(data, seed=seed)
    assert fleets.error(result, truth) <= 0.01
    found = result.tables["switches"]["row"]
    np.testing.assert_allclose(found, fleets.true_switches(data, truth), atol=3)


@pytest.mark.parametrize("method", ["point", "gibbs"])
def test_north_africa_and_turkey_join_europe(method):
    dataset = fleets.gapminder(shared_file("data/sensors/gapminder.csv"))
    draws = {"draws": 500} if method == "gibbs" else {}
    result = BACKEND.fit(
        dataset.model_data(), fleets.GAPMINDER_SETTINGS | {"method": method} | draws
    )
    switching = {"Algeria", "Egypt", "Libya", "Tunisia", "Turkey"}
    borderline = {"Albania", "Bosnia and Herzegovina", "Mauritius", "Morocco", "Reunion"}
    found = set(fleets.switch_times(result, dataset))
    if method == "gibbs":  # Egypt moves in its last two rows, and the posterior is near even
        egypt = result.probabilities[dataset.table["unit"] == "Egypt"]
        assert egypt[0, 0] > 0.9 and 0.35 < egypt[-1, 0] < 0.65
        found.add("Egypt")
    assert switching <= found <= switching | borderline
    germany = fleets.row_states(result)[dataset.table["unit"] == "Germany"]
    assert set(result.tables["switches"]["to_state"]) == set(germany)


def test_four_countries_move_to_more_renewable_energy():
    dataset = fleets.renewables(shared_file("data/sensors/renewables.csv"))
    found = fleets.switch_times(BACKEND.fit(dataset.model_data(), {"states": 2}), dataset)
    published = {"Denmark": 2003, "Estonia": 1995.5, "Lithuania": 1998, "Romania": 1997}
    assert found == {unit: [pytest.approx(year, abs=1)] for unit, year in published.items()}
