"""Settings of the emm model. The web process imports this, so it must not import numba."""

from faultlabel_models.backend import Backend
from faultlabel_models.data import MessageLog, SensorTable
from faultlabel_models.settings import BaseSettings


class Settings(BaseSettings):
    pass


BACKEND = Backend(
    name="emm",
    title="Quick states",
    description="Finds states in one pass, rare ones included, and how they follow each other.",
    accepts=(SensorTable, MessageLog),
    settings=Settings,
)
