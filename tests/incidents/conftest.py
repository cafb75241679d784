import pytest

from faultlabel_models.incidents.simulate import simulate
from tests.incidents.journals import BACKEND, as_log


@pytest.fixture(scope="session")
def journal():
    return simulate(seed=3)


@pytest.fixture(scope="session")
def log(journal):
    return as_log(journal)


@pytest.fixture(scope="session")
def fitted(log):
    return BACKEND.fit(log)
