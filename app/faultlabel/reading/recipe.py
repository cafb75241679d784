"""What is kept of one reading, so that another file can be read in the same way."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from faultlabel.reading.errors import ReadError
from faultlabel.reading.options import ReadOptions
from faultlabel_models.arrays import Json

_ADDED_FIELDS = {
    "alarms",
    "raised",
    "cleared",
    "layout",
    "pattern",
    "drop_overlap",
    "before_time",
    "mask_ids",
}


class Templates(BaseModel):
    """How the texts of one message column become types."""

    model_config = ConfigDict(frozen=True)

    # For each wording: its text between the numbers, and whether each number is masked.
    wordings: tuple[tuple[tuple[str, ...], tuple[bool, ...]], ...] = ()
    # Types in which whole words are masked, as their words.
    phrases: tuple[tuple[str, ...], ...] = ()
    mask_ids: bool | None = None  # such as req-68b1fa49, before the numbers are looked at


class AlarmRule(BaseModel):
    """How a log tells when its alarms end."""

    model_config = ConfigDict(frozen=True)

    source: Literal["state", "text", "end"]  # a column of states, words, or a column of times
    column: str = ""
    marks: dict[str, int] = {}  # values or words, and the event of each
    at_start: bool = False  # the words stand before the alarm's name
    general: bool = True  # the words count in any message, not only in those of `names`
    names: tuple[str, ...] = ()  # alarms that a row alone would not show to be one


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True)

    options: ReadOptions = ReadOptions()
    columns: tuple[str, ...] = ()  # all that the input had
    line_fields: str | None = None  # as in Table
    before_time: str | None = None  # the same
    time_scale: str | None = None  # what the numbers in the time column count
    templates: tuple[Templates, ...] = ()  # one for each message column
    codes: dict[str, str] = {}
    alarms: AlarmRule | None = None

    @property
    def leaves_out_prefix(self) -> bool:
        """As those of release 1.0 do with the text before the time. Their rows and types hold."""
        return "prefix" in self.columns and self.line_fields is not None and not self.before_time

    def stored(self) -> Json:
        """A dataset's key comes from this, so what format 1 lacked is left out while unused."""
        return _without_added(self.model_dump(mode="json"), used_too=False)

    def as_format_1(self) -> Json:
        """As that would have stored it, if it read the same rows."""
        return _without_added(self.model_dump(mode="json"), used_too=True)


def _without_added(stored: Json, *, used_too: bool) -> Json:
    for fields in (stored, stored["options"], *stored["templates"]):
        for name in _ADDED_FIELDS & fields.keys():
            if used_too or fields[name] is None:
                del fields[name]
    return stored


def recipe_from(stored: Json | None) -> Recipe:
    try:
        return Recipe.model_validate(stored or {})
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise ReadError(
            f"The stored way of reading is damaged at {place!r}. Export the dictionary again."
        ) from None
