"""Starting a faultlabel command without the wait for its imports, for tests that do so often.

It is a process of its own, with files, locks and sockets of its own, as after a real start.
"""

import multiprocessing
import os
import subprocess
import sys
import traceback

import psutil

from faultlabel.cli import main
from faultlabel.jobs import runner_main
from tests.servers import FAULTLABEL, is_alive

_PRELOADED = [
    "faultlabel.commands.serve",
    "faultlabel.web.app",
    "faultlabel.jobs.orders",
    "faultlabel_models.emm.model",
]


class Forked:
    """A `launch` for tests.servers.Process: the part of Popen that it uses."""

    def __init__(self, command, environment, log):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_PRELOADED)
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


class _ForkedRunner:
    """A worker's first runner, forked before the worker has a thread, a lock or a database."""

    def __init__(self, root):
        (orders, to_runner), (from_runner, replies) = os.pipe(), os.pipe()
        if not (pid := os.fork()):
            try:
                os.dup2(orders, 0)
                os.dup2(replies, 1)
                os.closerange(3, 1024)
                sys.argv[1:] = [root]
                runner_main.main()
            finally:
                traceback.print_exc()
                os._exit(1)
        os.close(orders)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_runner, "wb"), os.fdopen(from_runner, "rb")
        self._process = psutil.Process(pid)
        self.kill, self.wait = self._process.kill, self._process.wait

    def poll(self):
        return None if is_alive(self._process) else 1


def _fork_the_first_runner(root):
    runner, popen = _ForkedRunner(root), subprocess.Popen

    def once(*_, **__):
        subprocess.Popen = popen
        return runner

    subprocess.Popen = once


def _run(words, environment, log):
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    if words[0] == "worker":
        _fork_the_first_runner(words[words.index("--workspace") + 1])
    sys.exit(main(words))
