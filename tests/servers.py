"""Real faultlabel processes on a loopback port, for tests and benchmarks."""

import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import requests

PROCFILE = Path(__file__).resolve().parents[1] / "Procfile"
FAULTLABEL = [sys.executable, "-m", "faultlabel"]
PATIENCE = 120  # seconds; only a failing test waits that long


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what="the condition", seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.03)
    return value


def clean_environment(**variables):
    """Ours, without the settings of whoever runs the tests."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("FAULTLABEL_") and name not in ("PORT", "WEB_CONCURRENCY")
    }
    return {**inherited, **{name: str(value) for name, value in variables.items()}}


def procfile_command(name):
    lines = dict(line.split(": ", 1) for line in PROCFILE.read_text().splitlines())
    return [sys.executable, "-m", *shlex.split(lines[name])]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _launch(command, environment, log):
    with log.open("ab") as file:
        return subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )


class Process:
    """A command that can be stopped, killed and started again. `log` is all it has printed."""

    def __init__(self, command, launch=_launch, **variables):
        self._launch = launch
        self.command = [str(word) for word in command]
        self.environment = clean_environment(**variables)
        self.popen = None
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log"
        self._log.touch()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        for child in self.kill():
            with suppress(psutil.NoSuchProcess):
                child.kill()
        print(self.log[-3000:])  # pytest shows it if the test failed

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    def children(self):
        return psutil.Process(self.popen.pid).children(recursive=True) if self.running else []

    def start(self):
        self.popen = self._launch(self.command, self.environment, self._log)
        return self

    def stop(self):
        """Ask it to end; gives its exit code."""
        self.popen.terminate()
        return self.popen.wait(PATIENCE)

    def kill(self):
        """kill -9 of the process alone; gives the children that it had."""
        children = self.children()
        if self.running:
            self.popen.kill()
            self.popen.wait()
        return children

    def restart(self):
        self.stop()
        return self.start()


class Server(Process):
    """`with Server(workspace, "--no-example") as server:` serves at `server.url`, on the same
    port after a restart. Keywords are environment variables."""

    def __init__(self, workspace, *flags, **variables):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__(
            self._command(flags), FAULTLABEL_WORKSPACE=workspace, PORT=self.port, **variables
        )

    def start(self):
        super().start()
        wait_for(self.health, "the server to answer")
        return self

    def health(self):
        assert self.running, f"The server has ended:\n{self.log}"
        with suppress(requests.ConnectionError), Client(self) as client:
            return client.get("/health").json()
        return None

    def _command(self, flags):
        return [*FAULTLABEL, "serve", "--no-browser", *flags]


class Deployment(Server):
    """The Procfile: gunicorn, and beside it `deployment.worker` for the whole `with` block."""

    def __init__(self, workspace, *flags, **variables):
        super().__init__(workspace, *flags, **variables)
        variables["FAULTLABEL_WORKSPACE"] = workspace
        self.worker = Process(procfile_command("worker"), **variables)

    def __enter__(self):
        self.worker.start()
        return super().__enter__()

    def __exit__(self, *_):
        self.worker.__exit__()
        super().__exit__()

    def _command(self, flags):
        return [*procfile_command("web"), *flags]


class Client(requests.Session):
    """Talks to a `Server`, by paths."""

    def __init__(self, server):
        super().__init__()
        self.trust_env = False  # no proxy
        self._url = server.url

    def request(self, method, url, **options):
        return super().request(method, self._url + url, **{"timeout": PATIENCE, **options})

    def sign_in(self, name, password):
        form = {"name": name, "password": password}
        assert self.post("/login", data=form, allow_redirects=False).status_code == 303
        return self

    def name_state(self, run, state, name, seen=None):
        body = {"fields": {"name": name}} | ({} if seen is None else {"seen": {"name": seen}})
        return self.put(f"/api/runs/{run}/states/{state}/label", json=body)

    def names(self, run):
        labels = self.get(f"/api/runs/{run}").json()["labels"]
        return {int(state): label["name"] for state, label in labels.items()}
