"""`faultlabel worker`: run the fits that a dashboard queues."""

import argparse
import logging
import time
from pathlib import Path

from faultlabel.commands.workspace_option import add_workspace_option, is_workspace
from faultlabel.config import Config
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.worker import Worker
from faultlabel.service import start_logging, until_stopped

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workspace_option(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help=f"fits at a time (default: {Config.workers})"
    )


def run(arguments: argparse.Namespace) -> None:
    config = Config.from_environment(
        only=["workspace", "workers", "broker"],
        workspace=arguments.workspace,
        workers=arguments.workers,
    )
    start_logging()
    with until_stopped():
        _wait_for_workspace(config.workspace)
        with Worker(Queue(config.workspace, config.broker), config.workers).working():
            log.info("Waiting for jobs of %s, %d at a time.", config.workspace, config.workers)
            while True:
                time.sleep(3600)  # unlike waiting on an event, Windows lets Ctrl+C end this
    log.info("The worker has stopped.")


def _wait_for_workspace(root: Path) -> None:
    """It is no error: the web process that makes it, or its mount, may start after the worker."""
    if not is_workspace(root):
        log.warning(
            "There is no workspace in %s, so no job is taken until there is. Start the dashboard "
            "on it, mount its shared storage, or name another folder with --workspace.",
            root,
        )
    while not is_workspace(root):
        time.sleep(0.5)
