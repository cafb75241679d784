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
        settings = cls._read(values)
        settings.refuse_idle()
        return settings

    @classmethod
    def in_effect(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values` without those that would be refused for having no effect: for settings that an
        earlier release stored, or that the product itself has just changed."""
        idle = cls._read(values).unmet_needs()
        return {name: value for name, value in values.items() if name not in idle}

    def unmet_needs(self) -> dict[str, str]:
        """The settings that have no effect in this mode, and what each needs."""
        return {}

    def refuse_idle(self) -> None:
        """Raises a ModelError if a setting with no effect is not at its default."""
        for name, need in self.unmet_needs().items():
            if getattr(self, name) != type(self).model_fields[name].default:
                title = type(self).model_fields[name].title
                raise ModelError(
                    f"The setting {name} (“{title}”) has no effect here: it needs {need}."
                )

    @classmethod
    def _read(cls, values: Mapping[str, Any]) -> Self:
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
