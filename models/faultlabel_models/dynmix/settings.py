"""Settings of the dynmix model. The web process imports this, so it must not import numba."""

import csv
from typing import Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BASIC, BaseSettings

Mixture: TypeAlias = Literal["dynamic", "static", "independent"]
SHAPES = ("level", "trend", "seasonal", "trend+seasonal")


def listed(text: str) -> list[str]:
    """The names in a list with commas. A name with a comma of its own goes in double quotes."""
    lines = csv.reader(text.splitlines(), skipinitialspace=True)
    return [name.strip() for line in lines for name in line if name.strip()]


class Settings(BaseSettings):
    """Each field is a keyword argument, and describes itself. See docs/models/dynmix.md."""

    mixture: Mixture = Field(
        default="dynamic",
        title="Changes of group",
        description="Dynamic: a unit may change group, but one odd reading does not move it. "
        "Static: each unit stays in one group. Independent: each reading is judged alone.",
        json_schema_extra=BASIC,
    )
    log_sensors: str = Field(
        default="",
        title="Sensors on a log scale",
        description="Names, with commas between them, of sensors that vary by factors, "
        "such as a particle count. Their readings must be above zero.",
        json_schema_extra=BASIC,
    )
    shapes: str = Field(
        default="level",
        title="Shape of the groups' paths",
        description="level, trend, seasonal or trend+seasonal. Give one for all groups, "
        "or one for each group with commas between them.",
    )
    period: float | None = Field(
        default=None,
        ge=2,
        title="Length of a season",
        description="In readings: 24 for a daily cycle in hourly data. For seasonal shapes.",
    )
    path_discount: float | None = Field(
        default=None,
        ge=0.01,
        le=1,
        title="Stiffness of the paths",
        description="Near 1, a group's path changes slowly. Leave empty to let the data decide.",
    )
    unit_discount: float | None = Field(
        default=None,
        ge=0.01,
        le=1,
        title="Firmness of the units",
        description="Near 1, a unit is slow to change group. "
        "Leave empty to let the data decide for each unit.",
    )
    method: Literal["point", "gibbs"] = Field(
        default="point",
        title="Method",
        description="Point: the best single fit. Gibbs: an average over many plausible fits; "
        "slower.",
    )
    draws: int = Field(
        default=2000,
        ge=20,
        title="Gibbs draws",
        description="How many fits the Gibbs method averages.",
    )
    restarts: int = Field(
        default=6,
        ge=1,
        le=200,
        title="Starting points",
        description="How many starts are tried for each number of groups. The best is kept.",
    )

    @field_validator("shapes")
    @classmethod
    def _check_names(cls, text: str) -> str:
        if not listed(text) or not set(listed(text)) <= set(SHAPES):
            raise ValueError(f"Choose from {', '.join(SHAPES)}")
        return text

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if "seasonal" in self.shapes and self.period is None:
            raise ValueError("A seasonal shape needs period: the number of readings in a season")
        return self

    def unmet_needs(self) -> dict[str, str]:
        needs = {
            "draws": (self.method == "gibbs", "method=gibbs"),
            "unit_discount": (self.mixture == "dynamic", "mixture=dynamic"),
            "period": ("seasonal" in self.shapes, "a seasonal shape in shapes"),
        }
        return {name: need for name, (met, need) in needs.items() if not met}


BACKEND = Backend(
    name="dynmix",
    title="Fleet groups",
    description="Finds which units behave alike, and when one leaves its group. "
    "For the same sensors on several units over the same time.",
    accepts=(SensorTable,),
    settings=Settings,
    version=3,
    min_units=2,
)
