"""The reading options that `read`, `fit` and `apply` share."""

import argparse
import sys
from pathlib import Path

from faultlabel.reading import Dataset, ReadError, ReadOptions, read
from faultlabel.reading.files.layout import LAYOUTS
from faultlabel.reading.related.linking import sensor_files
from faultlabel_models.arrays import Json


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """The command adds its own positional argument `files`."""
    add = parser.add_argument_group("reading options (all are inferred if left out)").add_argument
    switch = argparse.BooleanOptionalAction
    add("--time", metavar="COL", help="the time column, or DATE,TIME for two")
    add("--no-time", dest="time", action="store_const", const="", help="rows are in time order")
    add("--time-of-day", metavar="COL", help="the time of day, where --time holds only the date")
    add("--message", metavar="COL[,COL]", type=_names, help="the columns that form the message")
    add("--unit", metavar="COL", help="the column that names the machine")
    add("--no-unit", dest="unit", action="store_const", const="", help="all rows are one machine's")
    add("--unit-from-file", action=switch, help="each file is a machine, named after the file")
    add("--sensors", metavar="COL,...", type=_names, help="the sensor columns")
    add("--tag", metavar="COL", help="the column that names the sensor, if each row has one value")
    add("--no-tag", dest="tag", action="store_const", const="", help="no column names sensors")
    add("--ignore", metavar="COL,...", type=_names, help="columns to leave out")
    add("--kind", choices=["log", "sensors"], help="a message log or a sensor table")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/03")
    add("--year", type=int, help="the year of the first row, where dates have none")
    add("--time-zone", metavar="ZONE", help="of times without an offset, such as Europe/Oslo")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="E", help="such as utf-8, cp1252 or cp1251")
    add("--separator", metavar="S", help="one character, tab, space, or none for a text log")
    add("--layout", choices=list(LAYOUTS), help="how a text file is laid out")
    add(
        "--pattern",
        metavar="REGEX",
        help="reads text by the groups (?P<time>...), (?P<message>...) and (?P<unit>...)",
    )
    add("--drop-overlap", action=switch, help="leave out the rows that an earlier file has too")
    add("--header", action=switch, help="whether a row names the columns")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the table of a database")
    add("--templates", action=switch, help="whether to mask readings in message texts")
    add("--codes", metavar="FILE", type=Path, help="a table of message codes and their texts")
    add(
        "--alarms",
        metavar="COL|text|none",
        help="what tells when alarms end: a column of states or of end times, or the text",
    )
    add("--raised", metavar="V,...", type=_names, help="the values or words that raise an alarm")
    add("--cleared", metavar="V,...", type=_names, help="the values or words that clear an alarm")


def options_from(arguments: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{name: getattr(arguments, name) for name in ReadOptions.model_fields})


def read_files(arguments: argparse.Namespace, recipe: Json | None = None) -> Dataset:
    """Read `arguments.files`, and tell the user what was guessed and skipped."""
    try:
        dataset = read(arguments.files, options_from(arguments), recipe=recipe)
    except ReadError as error:
        if not (tables := sensor_files(arguments.files)):
            raise
        raise ReadError(
            f"{error} {tables[0].name} looks like a sensor table: fit, apply and export "
            "join one to a log with --link FILE."
        ) from None
    for guess in dataset.guesses:
        print(guess, file=sys.stderr)
    for warning in dataset.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return dataset


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(",")) if text else ()
