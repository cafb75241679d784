"""Settings of the dynmix model. The web process imports this, so it must not import numba."""

from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BaseSettings


class Settings(BaseSettings):
    pass


BACKEND = Backend(
    name="dynmix",
    title="Fleet groups",
    description="Finds which units behave alike, and when one leaves its group.",
    accepts=(SensorTable,),
    settings=Settings,
)
