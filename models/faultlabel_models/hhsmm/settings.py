"""Settings of the hhsmm model. The web process imports this, so it must not import numba."""

from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BaseSettings


class Settings(BaseSettings):
    pass


BACKEND = Backend(
    name="hhsmm",
    title="Wear stages",
    description="Finds stages with typical levels and durations, and the life that is left.",
    accepts=(SensorTable,),
    settings=Settings,
)
