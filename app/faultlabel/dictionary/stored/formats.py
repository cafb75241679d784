"""The format version of model.json, and the way from older versions to today's."""

from collections.abc import Callable

from faultlabel.errors import UserError
from faultlabel_models.arrays import Json

# MIGRATIONS[v - 1] takes the content from format v to v + 1. Never edit a released one: append.
# A backend that changes the meaning of its parameters needs one too.
MIGRATIONS: list[Callable[[Json], Json]] = [lambda content: {**content, "lessons": None}]


class DictionaryError(UserError):
    """A dictionary cannot be read or used."""


def format_version() -> int:
    return len(MIGRATIONS) + 1


def upgraded(content: object) -> Json:
    """The content of a model.json of any released format, in today's."""
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(content, dict) or type(version) is not int or version < 1:
        raise DictionaryError(
            "This model.json is not from faultlabel: it has no valid format_version. "
            "Use the one that was exported with states.csv."
        )
    if version > format_version():
        raise DictionaryError(
            f"This model.json has format version {version}, from a newer faultlabel; this one "
            f"reads up to version {format_version()}. Upgrade faultlabel."
        )
    for migrate in MIGRATIONS[version - 1 :]:
        content = migrate(content)
    return {**content, "format_version": format_version()}
