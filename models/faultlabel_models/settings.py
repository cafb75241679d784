"""The base of every backend's settings. The form and `--set` are generated from the fields."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from faultlabel_models.errors import ModelError

BASIC: dict[str, Any] = {"basic": True}
"""As a field's `json_schema_extra`: the form shows it outside "Advanced settings"."""


class BaseSettings(BaseModel):
    """Fields have a `title` and a `description` in plain words. None means "from the data"."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    states: int | None = Field(
        default=None,
        ge=1,
        le=100,
        title="Number of states",
        description="Leave empty to let the data decide.",
        json_schema_extra=BASIC,
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Settings from typed or text values; "auto" or "" asks for the default."""
        unknown = [name for name in values if name not in cls.model_fields]
        if unknown:
            raise ModelError(
                f"This model has no setting {unknown[0]!r}. It has: {', '.join(cls.model_fields)}."
            )
        given = {
            name: value
            for name, value in values.items()
            if not (isinstance(value, str) and value in ("auto", ""))
        }
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problem = error.errors()[0]
            reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
            if not problem["loc"]:
                raise ModelError(f"{reason}.") from None
            raise ModelError(
                f"The setting {problem['loc'][0]} cannot be {problem['input']!r}: "
                f"{reason[0].lower()}{reason[1:]}."
            ) from None
