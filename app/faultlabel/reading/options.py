"""What a user can say about a file. Whatever is left out is inferred."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

POINTING = "point out the time and the message (--pattern)"  # the way out of many refusals


class ReadOptions(BaseModel):
    """None means "infer it". For `time`, `unit` and `tag`, "" means "there is no such column"."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["log", "sensors"] | None = None
    time: str | None = None
    time_of_day: str | None = None  # a second column, where `time` holds only the date
    message: tuple[str, ...] | None = None
    unit: str | None = None
    unit_from_file: bool | None = None
    sensors: tuple[str, ...] | None = None
    tag: str | None = None  # a column that names the sensor of each row's single value
    ignore: tuple[str, ...] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    year: int | None = None  # of the first row, where dates have none
    time_zone: str | None = None  # of times without an offset, such as "Europe/Oslo"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    separator: str | None = None  # one character, "tab", "space", or "none" for a text log
    header: bool | None = None  # whether a row names the columns
    sheet: str | None = None
    templates: bool | None = None
    codes: Path | None = None  # a table of codes and their texts
    # What tells when alarms end: a column of states or of end times, "text", or "none".
    alarms: str | None = None
    raised: tuple[str, ...] | None = None  # the values or words that mean so
    cleared: tuple[str, ...] | None = None
    layout: Literal["table", "lines", "records", "pairs"] | None = None  # of a text file
    pattern: str | None = None  # a regular expression with the groups time, message and unit
    drop_overlap: bool | None = None  # leave out the rows that an earlier file has too


def flag(option: str) -> str:
    """The command line's name for a field of ReadOptions."""
    return "--" + option.replace("_", "-")
