"""A worker's hold on the process that does its sums."""

import json
import os
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from faultlabel.service import PYTHON
from faultlabel_models.arrays import Json

COMMAND = (*PYTHON, "-m", "faultlabel.jobs.runner_main")
_TICK_SECONDS = 0.2


class Runner:
    """The process stays between orders, with its libraries and kernels loaded. It can be killed
    at any moment, which is how a job is cancelled even inside a kernel."""

    def __init__(self, root: Path, broker: str | None, command: Sequence[str] = COMMAND) -> None:
        self._command = [*command, str(root)]
        self._environment = {**os.environ, "FAULTLABEL_BROKER": broker or ""}
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: SimpleQueue[Json | None] = SimpleQueue()

    def warm_up(self) -> IO[bytes]:
        """Start the process unless it runs; gives the pipe for its orders."""
        if self._process is None or self._process.poll() is not None:
            self.kill()
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self._environment
            )
            self._replies = SimpleQueue()
            pipe = (self._process.stdout, self._replies)
            threading.Thread(target=_pass_on, args=pipe, daemon=True).start()
        assert self._process.stdin is not None
        return self._process.stdin

    def replies(self, order: Json) -> Iterator[Json]:
        """What the process says to an order, with {} for each moment of silence.

        They end when it dies. See runner_main for their form.
        """
        orders = self.warm_up()
        with suppress(OSError):  # it has died, which the replies will show
            orders.write(json.dumps(order).encode() + b"\n")
            orders.flush()
        while True:
            try:
                reply = self._replies.get(timeout=_TICK_SECONDS)
            except Empty:
                reply = {}
            if reply is None:
                return
            yield reply

    def kill(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            if process.stdin is not None:
                with suppress(OSError):
                    process.stdin.close()


def _pass_on(pipe: IO[bytes], replies: SimpleQueue[Json | None]) -> None:
    with pipe:
        for line in pipe:
            with suppress(ValueError):  # a line cut short by death, or a start-up script's print
                replies.put(json.loads(line))
    replies.put(None)
