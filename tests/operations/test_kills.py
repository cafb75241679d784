"""kill -9, twenty times each, of a real web process and a real worker."""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
import requests

from faultlabel.jobs import tasks
from faultlabel.jobs.queue import Queue
from faultlabel_models.progress import COMPILING, no_progress
from tests.operations.forked import Forked
from tests.operations.samples import add_example, add_run, fit_task
from tests.operations.scripted import ended
from tests.servers import FAULTLABEL, PATIENCE, Client, Process, Server, is_alive, wait_for

KILLS = 20
pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs fork")]


def test_no_acknowledged_label_is_lost(workspace, dataset):
    run, chance = add_run(workspace, dataset), random.Random(1)
    workspace.database.close()  # so that each new server must recover the file by itself
    acknowledged = {state: [] for state in (1, 2, 3, 4)}
    numbers = count(1)

    def label_until_it_dies(state):
        with suppress(requests.RequestException), Client(server) as client:
            for number in numbers:
                assert client.name_state(run.id, state, str(number)).status_code == 200
                acknowledged[state].append(number)

    server = Server(workspace.root, "--no-example", "--no-worker", launch=Forked)
    with ThreadPoolExecutor(4) as pool, server:
        for _ in range(KILLS):
            mark = next(numbers)
            clients = [pool.submit(label_until_it_dies, state) for state in acknowledged]
            wait_for(lambda mark=mark: all(max([0, *n]) > mark for n in acknowledged.values()))
            time.sleep(chance.uniform(0, 0.05))
            server.kill()
            for client in clients:
                client.result()
            names = Client(server.start()).names(run.id)
            # The write under way may have been committed without being acknowledged.
            assert all(int(names[state]) >= acknowledged[state][-1] for state in acknowledged)
        assert server.stop() == 0

    workspace.database.check()
    history = {change.summary.split("”")[0] for change in workspace.journal.history(run.id, 10**9)}
    for state, written in acknowledged.items():
        assert {f"Named state {state} “{number}" for number in written} <= history


def test_every_fit_finishes_or_says_why_not(workspace):
    queue, dataset, chance = Queue(workspace.root), add_example(workspace), random.Random(1)
    jobs, seeds = {}, count(1)

    def a_fit_is_under_way():
        while len(queue.waiting()) < 2:
            task = fit_task(dataset, next(seeds))
            jobs[queue.submit(task)] = task
        running = [status for status in map(queue.status, jobs) if status.state == "running"]
        return any(status.step not in ("Starting", COMPILING) for status in running)

    def until_a_result_is_half_written():
        before, deadline = set(workspace.root.glob("partial/*/*")), time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            a_fit_is_under_way()
            for _ in range(100):
                with suppress(FileNotFoundError):
                    if set(workspace.root.glob("partial/*/*")) - before:
                        return
                time.sleep(0.0005)
        raise AssertionError("No result was written.")

    command = [*FAULTLABEL, "worker", "--workspace", workspace.root, "--workers", 1]
    with Process(command, launch=Forked) as worker:
        for kill in range(KILLS):
            wait_for(a_fit_is_under_way, "a fit")
            (runner,) = worker.children()
            if kill % 4 == 0:
                until_a_result_is_half_written()
                runner.kill()
            else:
                if kill % 4 == 2:
                    until_a_result_is_half_written()  # and then a moment more
                time.sleep(chance.uniform(0, 0.1))
            for orphan in [runner, *worker.kill()]:
                wait_for(lambda orphan=orphan: not is_alive(orphan), "the orphan to end")
            for key in jobs:
                assert queue.status(key).state in ("done", "queued", "failed")
                if queue.status(key).state == "done":
                    workspace.store.load_result(key)
            worker.start()

        for key, task in jobs.items():
            if ended(queue, key).state == "failed":
                assert "was stopped 3 times" in queue.status(key).error
                queue.submit(task)
            assert ended(queue, key).state == "done"

    for key, task in jobs.items():
        served = workspace.store.load_result(key)
        undisturbed = tasks.execute(task, workspace.store, no_progress)
        np.testing.assert_equal(vars(served.segments), vars(undisturbed.segments))
        assert served.summaries == undisturbed.summaries
