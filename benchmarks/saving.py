"""How long saving a label takes through the Procfile's gunicorn, signed in, while a fit runs.

    python -m benchmarks.saving [latency]

The aim is 100 ms at the 95th percentile with twenty clients. The baseline is /health under the
same load: the same path through the server, with nothing written. Clients, server and worker
share this machine's cores.
"""

import io
import random
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import print_table, run_parts
from faultlabel.config import Config
from faultlabel.jobs.queue import Queue
from faultlabel.web.pages.examples import start_example
from faultlabel.web.services import Services
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Run
from tests.servers import Client, Deployment, wait_for

CLIENTS = 20
SECONDS = 8
PASSWORD = "a password"


def latency() -> None:
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        services, queue = Services(Config(Path(folder))), Queue(Path(folder))
        run = start_example(services, "messages", "benchmark")
        names = [f"client {number}" for number in range(CLIENTS)]
        for name in names:
            Accounts(services.workspace.database).add(name, PASSWORD)
        with Deployment(folder) as deployment:
            clients = [Client(deployment).sign_in(name, PASSWORD) for name in names]
            wait_for(lambda: services.runs.status(run).state == "done", "the first fit", 900)
            with _fitting(queue, run):
                rows = _measure_all(clients, run, queue.store.load_result(run.result).states)
        saves = sum(row[3] for row in rows if row[0] == "save a label")
        written = len(services.workspace.journal.history(run.id, 10**9))
    header = ["request", "clients", "pause", "requests", "median ms", "95% ms", "99% ms", "max ms"]
    print_table(header, rows)
    print(f"Acknowledged saves: {saves}. In the history: {written}.")


def _measure_all(clients: list[Any], run: Run, states: int) -> list[list[Any]]:
    numbers = count()

    def save(client: Any) -> Any:
        number = next(numbers)
        return client.name_state(run.id, number % states + 1, f"name {number}")

    def health(client: Any) -> Any:
        return client.get("/health")

    cases = [
        ("save a label", save, 1, 0.0),
        ("save a label", save, CLIENTS, 0.5),
        ("save a label", save, CLIENTS, 0.0),
        ("/health", health, CLIENTS, 0.0),
    ]
    rows = []
    for name, request, size, pause in cases:
        times = _measure(clients[:size], request, pause)
        pauses = f"0 to {pause} s" if pause else "none"
        rows.append([name, size, pauses, len(times), *np.percentile(times, [50, 95, 99, 100])])
    return rows


def _measure(clients: list[Any], request: Callable[[Any], Any], pause: float) -> list[float]:
    """Milliseconds for each request, of clients that wait up to `pause` between two."""
    end = time.monotonic() + SECONDS

    def repeat(number: int) -> list[float]:
        chance, times = random.Random(number), []
        while time.monotonic() < end:
            time.sleep(chance.uniform(0, pause))
            start = time.perf_counter()
            request(clients[number]).raise_for_status()
            times.append(1000 * (time.perf_counter() - start))
        return times

    with ThreadPoolExecutor(len(clients)) as pool:
        return [value for times in pool.map(repeat, range(len(clients))) for value in times]


@contextmanager
def _fitting(queue: Queue, run: Run) -> Iterator[None]:
    """Keep one fit of the run's task going, with one seed after another."""
    finished = threading.Event()

    def keep_going() -> None:
        for seed in count(2):
            key = queue.submit({**run.task, "seed": seed})
            while queue.status(key).state in ("queued", "running"):
                if finished.wait(0.1):
                    return

    with ThreadPoolExecutor(1) as pool:
        fits = pool.submit(keep_going)
        try:
            yield
        finally:
            finished.set()
        fits.result()


if __name__ == "__main__":
    run_parts(latency=latency)
