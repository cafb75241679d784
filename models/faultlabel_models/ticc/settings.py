"""Settings of the ticc model. The web process imports this, so it must not import numba."""

import json
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from faultlabel_models.arrays import Json
from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BASIC, BaseSettings

NONE = "none"


class Settings(BaseSettings):
    """Each field is a keyword argument, and describes itself. See docs/models/ticc.md."""

    window: int | None = Field(
        default=None,
        ge=1,
        le=100,
        title="Window (rows)",
        description="How many consecutive rows are looked at together. Keep it well below the "
        "length of a segment. Leave empty to let the data decide.",
        json_schema_extra=BASIC,
    )
    drifting: str | None = Field(
        default=None,
        title="Drifting sensors",
        description="Sensors whose slow rise and fall should make no state, such as the room's "
        "temperature: their names with commas between, or none. Leave empty to let the data "
        "decide.",
    )
    cyclic: str | None = Field(
        default=None,
        title="Cyclic sensors",
        description="Sensors that repeat a shape, such as a press's force: their names with commas "
        "between, or none. Leave empty to let the data decide.",
    )
    cycle_rows: float | None = Field(
        default=None,
        ge=2,
        le=1e6,
        title="Length of a cycle (rows)",
        description="For the cyclic sensors. Leave empty to let the data decide.",
    )
    switch_penalty: float | None = Field(
        default=None,
        ge=0,
        le=1e12,
        title="Cost of changing state (beta)",
        description="Higher gives fewer and longer segments. Leave empty to let the data decide.",
    )
    sparsity: float | None = Field(
        default=None,
        ge=0,
        le=1000,
        title="Cost of a link between sensors (lambda)",
        description="Higher gives simpler networks; 0.01 to 0.2 is usual. Leave empty to keep the "
        "links that stand out from chance.",
    )
    sparsity_matrix: str | None = Field(
        default=None,
        title="Cost of each link (lambda as a matrix)",
        description="In place of one cost: a square matrix such as [[0, 0.1], [0.1, 0]], with a "
        "row for each sensor at each step of the window, oldest step first.",
    )
    starts: int = Field(
        default=6,
        ge=1,
        le=200,
        title="Starts",
        description="How often the search begins afresh. The best result is kept.",
    )
    bic: bool = Field(
        default=False,
        title="Choose the number of states by BIC",
        description="If that is left empty, use the criterion of the method's authors.",
    )

    @property
    def about_windows(self) -> list[str]:
        """The settings that were given and that mean nothing to a cyclic sensor."""
        names = ("window", "switch_penalty", "sparsity", "sparsity_matrix", "bic")
        return [
            name
            for name in names
            if getattr(self, name) is not type(self).model_fields[name].default
        ]

    @field_validator("drifting", "cyclic", mode="before")
    @classmethod
    def _names_as_text(cls, value: Any) -> Any:
        return ",".join(map(str, value)) or NONE if isinstance(value, list | tuple) else value

    @field_validator("sparsity_matrix", mode="before")
    @classmethod
    def _square_matrix_as_text(cls, value: Any) -> str | None:
        if value is None:
            return None
        try:
            matrix = np.array(json.loads(value) if isinstance(value, str) else value, dtype=float)
        except (ValueError, TypeError):
            raise ValueError("Write it as rows of numbers, like [[0, 0.1], [0.1, 0]]") from None
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError("It must have as many rows as columns")
        if not (np.isfinite(matrix) & (matrix >= 0)).all():
            raise ValueError("Its numbers must be 0 or more")
        return json.dumps(matrix.tolist())

    @model_validator(mode="after")
    def _no_conflict(self) -> Self:
        if self.sparsity is not None and self.sparsity_matrix is not None:
            raise ValueError("Set sparsity or sparsity_matrix, not both")
        if self.cycle_rows is not None and (self.cyclic or "").strip().lower() == NONE:
            raise ValueError("With no cyclic sensors, cycle_rows has no effect")
        return self


def settings_like(parameters: Json) -> Json:
    """Those that make a fit to some of the rows treat the sensors as this fit of all did."""
    cyclic = parameters.get("cycles", {}).get("sensors", [])
    drifting = list(parameters.get("sensors", {}).get("drifting", []))
    return {
        "drifting": drifting + [sensor["name"] for sensor in cyclic if sensor["gains"][-1] == 0],
        "cyclic": [sensor["name"] for sensor in cyclic],
        "cycle_rows": max((sensor["period"] for sensor in cyclic), default=None),
    }


BACKEND = Backend(
    name="ticc",
    title="Operating modes",
    description="Finds modes in which the sensors behave, move together and cycle alike.",
    accepts=(SensorTable,),
    settings=Settings,
    version=3,
)
