import pandas as pd
import pytest

from faultlabel_models import get_backend
from faultlabel_models.messages.ship import ship_compositions
from faultlabel_models.messages.simulate import simulate


@pytest.fixture(scope="session")
def backend():
    return get_backend("messages")


@pytest.fixture(scope="session")
def four_states():
    return pd.DataFrame(ship_compositions().loc[[1, 2, 6, 7]])


@pytest.fixture(scope="session")
def simulated(four_states):
    return simulate(150, compositions=four_states, shares=(0.5, 0.25, 0.19, 0.06), seed=5)


@pytest.fixture(scope="session")
def fitted(backend, simulated):
    return backend.fit(simulated[0], {"max_states": 7, "effort": 0.5})
