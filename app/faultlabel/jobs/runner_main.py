"""The process that does the sums: JSON lines in, JSON lines out.

An order is {"key", "task", "claim"} for a job, or {"task", "request"} for a trial. Replies are
any number of {"share", "step"}, then {"answer"} or {"error"}.
"""

import gc
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from faultlabel.service import take_stdin

_REPORT_SECONDS = 0.1


class _Replies:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lock = threading.Lock()
        self._step, self._reported_at = "", 0.0

    def send(self, reply: dict[str, Any]) -> None:
        with self._lock:
            self._pipe.write(json.dumps(reply).encode() + b"\n")
            self._pipe.flush()

    def conclude(self, reply: dict[str, Any]) -> None:
        self._step = ""  # the next order's first report must not pass for a repeat
        self.send(reply)

    def progress(self, share: float, step: str) -> None:
        now = time.monotonic()
        if step != self._step or now - self._reported_at >= _REPORT_SECONDS:
            self._step, self._reported_at = step, now
            self.send({"share": float(share), "step": step})


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the parent's to handle
    if hasattr(os, "nice"):
        os.nice(5)  # the dashboard comes first
    # The pipes move aside, so that nothing a library prints or reads can touch them.
    pipe, replies = take_stdin(), _Replies(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)
    orders: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, orders), daemon=True).start()

    gc.disable()  # imports make many objects, and no garbage
    from faultlabel.jobs.orders import Orders  # slow, so only now that the parent is watched

    gc.freeze()
    gc.enable()
    executor = Orders(Path(sys.argv[1]))
    while True:
        replies.conclude(executor.carry_out(json.loads(orders.get()), replies.progress))


def _listen(pipe: IO[bytes], orders: SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent ends, so no orphan is left."""
    for line in pipe:
        orders.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
