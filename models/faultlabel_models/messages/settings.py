"""Settings of the messages model. The web process imports this, so it must not import numba."""

from faultlabel_models.backend import Backend
from faultlabel_models.data import MessageLog
from faultlabel_models.settings import BaseSettings


class Settings(BaseSettings):
    pass


BACKEND = Backend(
    name="messages",
    title="Message episodes",
    description="Cuts a log into episodes and groups those with similar messages.",
    accepts=(MessageLog,),
    settings=Settings,
)
