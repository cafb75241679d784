"""What the commands fit, apply and export share: their options, progress bar and summary."""

import argparse
import json
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from faultlabel.dictionary.analysis.discounts import discount_sentences
from faultlabel.dictionary.analysis.outlook import duration_sentences
from faultlabel.dictionary.analysis.overview import fault_states
from faultlabel.dictionary.analysis.periods import has_rows, time_range
from faultlabel.dictionary.analysis.usualness import usualness_sentences
from faultlabel.dictionary.export.writing import Export, check_folder
from faultlabel.dictionary.stored.files import STATES_FILE, WORKBOOK_FILE
from faultlabel.errors import UserError
from faultlabel.reading import Ambiguous, Dataset, ReadOptions, read
from faultlabel.reading.related.linking import Link, parse_offset
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Json
from faultlabel_models.incidents.background import background_sentences
from faultlabel_models.progress import Progress

_MODELS_OWN_WORDS = (duration_sentences, usualness_sentences, discount_sentences)
_STATES_LISTED = 20
_SECONDS_BETWEEN_LINES = 10


def add_export_options(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=required, metavar="DIR", help="the folder for the export")
    add(
        "--labelled",
        action="store_true",
        help="also write labelled.csv: the input's own columns, with state and label appended",
    )
    add(
        "--xlsx",
        action="store_true",
        help=f"also write {WORKBOOK_FILE}: the tables as one Excel workbook",
    )
    add(
        "--link",
        action="append",
        type=Path,
        metavar="FILE",
        help="a sensor table of the same plant: also write its rows, labelled, as training.csv",
    )
    add("--clock-offset", metavar="TIME", help="added to the sensors' clock: --clock-offset=-1h")
    add("--since", default="", metavar="DATE", help="export only from this date or counter value")
    add("--until", default="", metavar="DATE", help="export only up to and including this one")
    add("--overwrite", action="store_true", help="replace an export even if it holds labels")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. In a log file, a line now and then."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    form = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=form, leave=False, miniters=0, dynamic_ncols=True) as bar:
        lock = threading.Lock()

        def report(share: float, step: str) -> None:
            with lock:
                changed = step != bar.desc
                bar.set_description_str(step, refresh=changed)
                bar.update(max(min(share, 1.0) - bar.n, 0))

        yield report


def _progress_lines() -> Progress:
    last_time, last_step = 0.0, ""

    def report(share: float, step: str) -> None:
        nonlocal last_time, last_step
        pause = 1 if step != last_step else _SECONDS_BETWEEN_LINES
        if not last_step or time.monotonic() - last_time >= pause:
            last_time, last_step = time.monotonic(), step
            say(f"{share:4.0%} {step}")

    return report


def finish(arguments: argparse.Namespace, export: Export) -> None:
    """Write the export, and say what is in it. Without a title, it is named after its sources."""
    labelled, sources = export.labelled, export.sources
    names = ", ".join(path.name for path in sources[:3]) + ", …" * (len(sources) > 3)
    export = replace(
        export,
        sources=sources if arguments.labelled else (),
        title=export.title or names,
        workbook=arguments.xlsx,
        warn=say,
    )
    export.write_folder(arguments.out, overwrite=arguments.overwrite)
    table, diagnostics = labelled.state_table, labelled.result.diagnostics
    say(f"\n{'state':>5} {'share':>6} {'segments':>8}")
    for row in table.head(_STATES_LISTED).reset_index().to_dict("records"):
        about = row["label"] or row["summary"]
        say(f"{row['state']:>5} {row['share']:6.1%} {row['segments']:>8,}  {about[:76]}")
    if len(table) > _STATES_LISTED:
        say(f"and {len(table) - _STATES_LISTED} more")
    say("")
    for sentence in filter(None, [diagnostics.get("verdict"), *diagnostics.get("notes", ())]):
        say(sentence)
    for sentence in background_sentences(diagnostics.get("background", ())):
        say(sentence)
    for sentence in chain(*(tell(labelled) for tell in _MODELS_OWN_WORDS)):
        say(sentence)
    if suggested := diagnostics.get("suggestion"):
        flags = (f"--set {name}={json.dumps(to)}" for name, to in suggested["settings"].items())
        say(f"{suggested['why']} For that, give {' '.join(flags)}.")
    if UNKNOWN in table.index:
        say(f"{table['share'][UNKNOWN]:.1%} of the rows fit no state and are unknown.")
    if export.link and not fault_states(labelled):
        say("No state has the kind “fault” yet, so time_to_fault in training.csv is empty.")
    sheet = WORKBOOK_FILE if arguments.xlsx else STATES_FILE
    unnamed = "" in table["label"].tolist()
    say(f"Wrote {arguments.out}." + f" Name the states in its {sheet}." * unnamed)


def export_scope(arguments: argparse.Namespace, dataset: Dataset, link: Link | None = None) -> Json:
    """An `Export`'s link and time range. Ask before a fit, so that a mistake costs no time."""
    within = time_range(dataset, arguments.since, arguments.until)
    if not has_rows(dataset, within):
        raise UserError(f"The data has no rows in the time range ({within.words}).")
    check_folder(arguments.out, arguments.link or ())
    return {"link": _link(arguments, dataset, link), "within": within}


def _link(arguments: argparse.Namespace, log: Dataset, link: Link | None) -> Link | None:
    """The one that the options ask for, or else the one that the run has in its workspace."""
    if arguments.link:
        if log.kind != "log":
            raise UserError("--link adds sensors to a message log, and this is a sensor table.")
        try:
            table = read(arguments.link)
        except Ambiguous as question:
            order = getattr(arguments, "date_order", None)  # the log's answer serves both
            if question.option != "date_order" or order is None:
                raise
            table = read(arguments.link, ReadOptions(date_order=order))
        for sentence in (*table.guesses, *(f"Warning: {text}" for text in table.warnings)):
            say(f"{arguments.link[0].name}: {sentence}")
        link = Link(log, table)
    if arguments.clock_offset:
        if link is None:
            raise UserError("--clock-offset is for a sensor table. Name one with --link.")
        link = replace(link, offset=parse_offset(arguments.clock_offset, log))
    for warning in link.warnings if link else ():
        say(f"Warning: {warning}")
    return link


def say(text: str) -> None:
    """To stderr. Control characters from a log must not reach the terminal as commands."""
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    print(shown, file=sys.stderr, flush=True)
