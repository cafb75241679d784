"""Settings of the ticc model. The web process imports this, so it must not import numba."""

from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BaseSettings


class Settings(BaseSettings):
    pass


BACKEND = Backend(
    name="ticc",
    title="Operating modes",
    description="Finds modes in which the sensors behave and move together alike.",
    accepts=(SensorTable,),
    settings=Settings,
)
