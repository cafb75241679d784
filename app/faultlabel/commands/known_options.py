"""The options of `fit` that bring in known events."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import get_args

from faultlabel.commands.exporting import say
from faultlabel.commands.reading_options import options_from
from faultlabel.dictionary.durations import parse_duration
from faultlabel.dictionary.known.events import (
    column_events,
    known_sentences,
    line_up_sentences,
    listed_events,
    with_events,
    with_known,
)
from faultlabel.dictionary.labelled import Labelled
from faultlabel.errors import UserError
from faultlabel.reading import Dataset, read
from faultlabel.reading.columns.profile import resolve
from faultlabel.reading.related.events import Role, read_events
from faultlabel.workspace.edits import Known

_STATES_LISTED = 6


def add_known_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("known events, which count as answers").add_argument
    add(
        "--known",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="work orders, failures or the like: unit,start,end,label, with no end for a moment",
    )
    for role in ("label", "start", "end"):
        add(f"--known-{role}", metavar="COL", help=f"the column of that file with each {role}")
    add("--known-sheet", metavar="NAME", help="the sheet, if that file is a workbook")
    add("--known-column", metavar="COL", help="a column of the data itself that has labels")
    add("--known-reach", metavar="TIME", help="how long before a moment to look, such as 8h")
    add(
        "--known-complete",
        action=argparse.BooleanOptionalAction,
        help="whether nothing happened where the file has no moment",
    )


def without_known_column(arguments: argparse.Namespace, dataset: Dataset) -> Dataset:
    """The model must not see the answers, and the next file will not have them."""
    if not arguments.known_column:
        return dataset
    (name,) = resolve([arguments.known_column], dataset.recipe["columns"], "known_column")
    used, options = dataset.recipe["options"], options_from(arguments)
    if name not in (used["sensors"] or used["message"]) or options.sensors or options.message:
        return dataset
    say(f"The model does not see “{name}”, as it has the labels.")
    ignore = (*(options.ignore or ()), name)
    return read(arguments.files, options.model_copy(update={"ignore": ignore}))


def read_known(arguments: argparse.Namespace, dataset: Dataset) -> Known:
    """Before the fit, so that a mistake costs no time."""
    options = {role: getattr(arguments, f"known_{role}") for role in get_args(Role)}
    chosen = {role: name for role, name in options.items() if name is not None}
    if not arguments.known and (chosen or arguments.known_reach or arguments.known_complete):
        raise UserError("That option is about a file of known events. Give it with --known FILE.")
    reach = parse_duration(arguments.known_reach, dataset) if arguments.known_reach else None
    known = Known(reach=reach, complete=arguments.known_complete)
    for path in arguments.known:
        found = read_events(path, dataset, chosen)
        for sentence in (*found.notes.guesses, *(f"Warning: {w}" for w in found.notes.warnings)):
            say(sentence)
        known = with_events(known, listed_events(found))
    return known


def taught(arguments: argparse.Namespace, labelled: Labelled, known: Known) -> Labelled:
    if arguments.known_column:
        known = with_events(known, column_events(labelled, arguments.files, arguments.known_column))
    if not known.events:
        return labelled
    labelled = replace(labelled, edits=with_known(labelled, known))
    say(" ".join(known_sentences(labelled)))
    assert labelled.known_matching is not None
    for state in labelled.known_matching.line_up["state"].unique()[:_STATES_LISTED].tolist():
        say(f"Of the segments of state {state}, {line_up_sentences(labelled, state)[0]}")
    return labelled
