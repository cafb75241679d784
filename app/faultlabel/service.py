"""What the long-running commands share: a log, child processes, and stopping cleanly."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

# For a child process. -P: files in the current folder must not stand in for modules.
PYTHON = (sys.executable, "-P")


def start_logging() -> None:
    """To stderr: our own news, and the warnings of libraries."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("faultlabel").setLevel(logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # warns of each short wait


def take_stdin() -> IO[bytes]:
    """Move standard input aside, for a thread to wait on. Left in its place, that wait would block
    SciPy's loading on Windows, whose Fortran library inspects standard input."""
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl+C or a request to terminate ends the block, and is no error."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield
