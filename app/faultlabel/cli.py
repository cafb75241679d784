"""The `faultlabel` command: picks a subcommand, and turns errors into one plain message."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module
from importlib.metadata import version

import lazy_loader

COMMANDS = {
    "serve": "start the dashboard and its worker (the default)",
    "worker": "run the fits that a dashboard queues",
    "read": "print files as faultlabel reads them",
    "fit": "find the states in files and write the export",
    "apply": "label files with a dictionary",
    "export": "write the export of a run in a workspace",
    "user": "add, list and remove accounts",
    "backup": "save a workspace as one file",
    "restore": "make a workspace from a backup",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    owns_process = argv is None
    if owns_process:
        _use_utf8()
    with _starting_quickly() if owns_process else nullcontext():
        arguments = _parser(words[0]).parse_args(words)
        from faultlabel.errors import PLAIN_ERRORS
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except PLAIN_ERRORS as error:
        return _fail(str(error))
    except BrokenPipeError:  # as in `faultlabel read log.csv | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}.")
    except MemoryError:
        return _fail("There is not enough memory for this. Try a part of the data.")
    except KeyboardInterrupt:
        return 130
    return 0


def _use_utf8() -> None:
    """In pipes and files, where Windows would use a code page that lacks most letters. A terminal
    keeps its encoding, and shows an escape for a letter that it lacks."""
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8",
                errors="surrogateescape" if stream is sys.stdin else "backslashreplace",
            )


@contextmanager
def _starting_quickly() -> Iterator[None]:
    """Around the imports, whose many objects are not garbage and need never be searched for it."""
    # OpenBLAS's idle threads otherwise spin for 0.1 s after each product, on a core that fits need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")  # 2**20 cycles
    gc.disable()
    yield
    for name in ("f2py", "testing"):  # scipy copies every name of numpy, and never uses these
        unloaded = lazy_loader.load(f"numpy.{name}", suppress_warning=True)
        setattr(import_module("numpy"), name, unloaded)
    gc.freeze()
    gc.set_threshold(200_000, 50, 50)  # more than numba and scipy add later
    gc.enable()
    atexit.register(gc.freeze)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="faultlabel", description="Find, name and export the recurring states of a machine."
    )
    parser.add_argument("--version", action="version", version=version("faultlabel"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:  # importing every command would slow each of them
            module = import_module(f"faultlabel.commands.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def _fail(message: str) -> int:
    print(f"faultlabel: {message}", file=sys.stderr)
    return 2
