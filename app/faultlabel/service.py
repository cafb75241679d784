"""What the long-running commands share: a log, and stopping cleanly."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def start_logging() -> None:
    """To stderr: our own news, and the warnings of libraries."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("faultlabel").setLevel(logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # warns of each short wait


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl+C or a request to terminate ends the block, and is no error."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        yield
