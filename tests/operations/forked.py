"""Starting a faultlabel command without the wait for its imports, for tests that do so often.

It is a process of its own, with files, locks and sockets of its own, as after a real start.
"""

import multiprocessing
import os
import sys

from faultlabel.cli import main
from tests.servers import FAULTLABEL


class Forked:
    """A `launch` for tests.servers.Process: the part of Popen that it uses."""

    def __init__(self, command, environment, log):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["faultlabel.commands.serve", "faultlabel.web.app"])
        words = command[len(FAULTLABEL) :]
        self._process = context.Process(target=_run, args=(words, environment, log))
        self._process.start()
        self.pid = self._process.pid
        self.kill, self.terminate = self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds=None):
        self._process.join(seconds)
        return self.poll()


def _run(words, environment, log):
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.exit(main(words))
