"""Settings of the ticc model. The web process imports this, so it must not import numba."""

import json
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BASIC, BaseSettings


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
    def _one_sparsity(self) -> Self:
        if self.sparsity is not None and self.sparsity_matrix is not None:
            raise ValueError("Set sparsity or sparsity_matrix, not both")
        return self


BACKEND = Backend(
    name="ticc",
    title="Operating modes",
    description="Finds modes in which the sensors behave and move together alike.",
    accepts=(SensorTable,),
    settings=Settings,
    version=2,
)
