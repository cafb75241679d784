"""`faultlabel worker`: run the fits that a dashboard queues."""

import argparse
import logging
import time

from faultlabel.commands.workspace_option import add_workspace_option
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
    queue = Queue(config.workspace, config.broker)
    with until_stopped(), Worker(queue, config.workers).working():
        log.info("Waiting for jobs of %s, %d at a time.", config.workspace, config.workers)
        while True:
            time.sleep(3600)  # unlike waiting on an event, Windows lets Ctrl+C end this
    log.info("The worker has stopped.")
