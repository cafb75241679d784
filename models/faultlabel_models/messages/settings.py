"""Settings of the messages model. The web process imports this, so it must not import numba."""

import json
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from faultlabel_models.backend import Backend
from faultlabel_models.data import MessageLog
from faultlabel_models.settings import BASIC, BaseSettings

MOST_STATES = 100

Relabelling: TypeAlias = Literal["stephens", "pivot", "ecr1", "ecr2"]


def _names_from_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        names = json.loads(value, parse_int=str, parse_float=str)
    except ValueError:  # a name may well start with a bracket
        names = None
    if isinstance(names, list):
        return names
    return [name.strip() for name in value.split(",") if name.strip()]


TypeNames: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_names_from_text)]


class LogSettings(BaseSettings):
    """What the models of logs share."""

    mute: TypeNames = Field(
        default=(),
        title="Muted message types",
        description="Routine or chattering messages that the model should overlook. "
        "They stay on screen and in the export.",
        json_schema_extra=BASIC,
    )


class Settings(LogSettings):
    effort: float = Field(
        default=1.0,
        gt=0,
        le=1000,
        title="Effort",
        description="2 searches and samples twice as long. Raise it if states are uncertain.",
    )
    max_states: int = Field(
        default=16,
        ge=1,
        le=MOST_STATES,
        title="Most states",
        description="The limit when the data decide the number of states.",
    )
    paces: int = Field(
        default=2,
        ge=1,
        le=6,
        title="Paces",
        description="How many speeds of segment there are, such as sudden bursts and slow spells.",
    )
    persistence: bool = Field(
        default=True,
        title="States may persist",
        description="Learn how often a segment repeats the state of the one before, "
        "as when a fault keeps coming back.",
    )
    chains: int = Field(
        default=4,
        ge=2,
        le=32,
        title="Chains",
        description="Separate runs of the search and the sampler, which check each other.",
    )
    relabelling: Relabelling = Field(
        default="stephens",
        title="Relabelling method",
        description="How the states of the sampler's draws are matched with each other.",
    )
    tempering: int = Field(
        default=0,
        ge=0,
        title="Sweeps between tempering steps",
        description="0 leaves tempering out. It is slow, and helps only on very small logs.",
    )
    ladder: int = Field(
        default=30,
        ge=2,
        le=1000,
        title="Tempering ladder",
        description="With 30, a tempering step flattens the fit in 30 rungs, to the power 1/30.",
    )


BACKEND = Backend(
    name="messages",
    title="Message episodes",
    description="Cuts a log into episodes and groups those with similar messages.",
    accepts=(MessageLog,),
    settings=Settings,
    version=3,
)
