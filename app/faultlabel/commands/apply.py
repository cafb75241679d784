"""`faultlabel apply`: label files with a dictionary, or follow a growing log."""

import argparse
import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import pandas as pd

from faultlabel.commands.exporting import (
    add_export_options,
    export_scope,
    finish,
    progress_bar,
    say,
)
from faultlabel.commands.reading_options import add_reading_options, options_from, read_files
from faultlabel.dictionary.export.writing import Export, check_folder, check_labels_survive
from faultlabel.dictionary.following.follow import COLUMNS, Follower
from faultlabel.dictionary.following.resuming import resume_file
from faultlabel.dictionary.following.unfolding import UNFOLDING_COLUMNS
from faultlabel.dictionary.stored.files import MODEL_FILE, Dictionary, load_dictionary
from faultlabel.errors import UserError
from faultlabel.service import take_stdin
from faultlabel.spreadsheet import write_csv
from faultlabel_models import get_backend

_POLL_SECONDS = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("dictionary", type=Path, metavar="DICTIONARY", help="an export's folder or zip")
    add("files", nargs="+", type=Path, metavar="FILE")
    add_export_options(parser, required=False)
    add(
        "--follow",
        action="store_true",
        help="keep reading a growing message log, and print each segment as it closes",
    )
    add(
        "--unfolding",
        action="store_true",
        help="with --follow: also print what the open segment seems to be so far, and its rivals",
    )
    add("--until-stdin-closes", action="store_true", help=argparse.SUPPRESS)
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.out is None and not arguments.follow:
        raise UserError("Name a folder for the export with --out DIR, or give --follow.")
    if arguments.unfolding and not arguments.follow:
        raise UserError("--unfolding is for a growing log. Give --follow as well.")
    dictionary = load_dictionary(arguments.dictionary)
    if not dictionary.labels:
        say("Warning: no state of this dictionary has a label. Type them into its states.csv.")
    if arguments.out:
        check_folder(arguments.out, arguments.files)
    if arguments.follow:
        _follow(arguments, dictionary)
        return
    if not arguments.overwrite:
        check_labels_survive(arguments.out, dictionary)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(get_backend(dictionary.model).load)
        dataset = read_files(arguments, dictionary.recipe)
    scope = export_scope(arguments, dataset)
    with progress_bar() as progress:
        labelled = dictionary.apply(dataset, progress)
    finish(
        arguments, Export(labelled, dictionary.settings, dictionary.seed, arguments.files, **scope)
    )


def _follow(arguments: argparse.Namespace, dictionary: Dictionary) -> None:
    if len(arguments.files) > 1 or arguments.labelled or arguments.xlsx:
        raise UserError("--follow takes one file, and cannot write labelled.csv or a workbook.")
    if arguments.link or arguments.since or arguments.until:
        raise UserError("--link, --since and --until are for an export, not for --follow.")
    follower = Follower(arguments.files[0], dictionary, options_from(arguments), say)
    stop = threading.Event()
    if arguments.until_stdin_closes:
        threading.Thread(target=_wait_for_end, args=(take_stdin(), stop), daemon=True).start()
    header = _csv(pd.DataFrame(columns=COLUMNS), utc=False)
    printed = [*COLUMNS, *UNFOLDING_COLUMNS] if arguments.unfolding else COLUMNS
    with ExitStack() as stack:
        file: IO[bytes] | None = None
        if arguments.out:
            path = _segments_path(arguments.out, arguments.overwrite)
            if written := resume_file(path, header, say, afresh=arguments.overwrite):
                follower.go_on_after(written)
            file = stack.enter_context(path.open("ab"))
        _write(_csv(pd.DataFrame(columns=printed), utc=False), sys.stdout.buffer)
        while True:
            last_round = stop.is_set()
            if len(segments := follower.poll()):
                shown = segments.assign(status="closed").reindex(columns=printed)
                _write_rows(shown, follower.utc, sys.stdout.buffer)
                if file:
                    _write_rows(segments, follower.utc, file)
            if arguments.unfolding and len(segments := follower.unfolding()):
                _write_rows(segments, follower.utc, sys.stdout.buffer)
            if follower.caught_up:
                if last_round:
                    return
                stop.wait(_POLL_SECONDS)


def _segments_path(folder: Path, overwrite: bool) -> Path:
    if (folder / MODEL_FILE).exists() and not overwrite:
        raise UserError(
            f"{folder} holds an export, whose segments.csv would be replaced. "
            "Choose another folder, or give --overwrite."
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder / "segments.csv"


def _csv(table: pd.DataFrame, utc: bool) -> bytes:
    buffer = io.BytesIO()
    write_csv(table, buffer, utc=utc, bom=False)
    return buffer.getvalue()


def _write_rows(table: pd.DataFrame, utc: bool, stream: IO[bytes]) -> None:
    _write(_csv(table, utc).partition(b"\n")[2], stream)


def _write(lines: bytes, stream: IO[bytes]) -> None:
    stream.write(lines)
    stream.flush()


def _wait_for_end(pipe: IO[bytes], stop: threading.Event) -> None:
    try:
        while pipe.read(4096):
            pass
    finally:
        stop.set()
