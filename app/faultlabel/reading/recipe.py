"""What is kept of one reading, so that another file can be read in the same way."""

from pydantic import BaseModel, ConfigDict, ValidationError

from faultlabel.reading.errors import ReadError
from faultlabel.reading.options import ReadOptions
from faultlabel_models.arrays import Json


class Templates(BaseModel):
    """How the texts of one message column become types."""

    model_config = ConfigDict(frozen=True)

    # For each wording: its text between the numbers, and whether each number is masked.
    wordings: tuple[tuple[tuple[str, ...], tuple[bool, ...]], ...] = ()
    # Types in which whole words are masked, as their words.
    phrases: tuple[tuple[str, ...], ...] = ()


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True)

    options: ReadOptions = ReadOptions()
    columns: tuple[str, ...] = ()  # all that the input had
    line_fields: str | None = None  # as in Table
    time_scale: str | None = None  # what the numbers in the time column count
    templates: tuple[Templates, ...] = ()  # one for each message column
    codes: dict[str, str] = {}


def recipe_from(stored: Json | None) -> Recipe:
    try:
        return Recipe.model_validate(stored or {})
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise ReadError(
            f"The stored way of reading is damaged at {place!r}. Export the dictionary again."
        ) from None
