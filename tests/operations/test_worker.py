"""The queue with real workers and runner processes, on scripted tasks."""

import psutil
import pytest

from faultlabel.jobs.queue import MOST_STOPS, Queue
from faultlabel.jobs.worker import Worker
from tests.operations.scripted import RUNNER, arrivals, ended, task
from tests.servers import Process, is_alive, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def queue(tmp_path_factory):
    queue = Queue(tmp_path_factory.mktemp("workspace"))
    with Worker(queue, 2, RUNNER).working():
        yield queue


def pid_that_did(queue, key):
    assert ended(queue, key).state == "done"
    return queue.store.load_result(key).parameters["pid"]


def test_one_warm_process_does_job_after_job(queue):
    pids = {pid_that_did(queue, queue.submit(task(number=n))) for n in range(3)}
    assert len(pids) == 1
    assert pids != {psutil.Process().pid}


def test_progress_shows_and_a_second_request_joins_the_job(queue, gate):
    key = queue.submit(task("wait", gate=str(gate)))
    wait_for(lambda: queue.status(key).share == 0.25)
    assert queue.submit(task("wait", gate=str(gate))) == key
    assert (queue.status(key).state, queue.status(key).step) == ("running", "Scripted step")
    gate.touch()
    assert {pid_that_did(queue, key)} == arrivals(gate)


def test_no_more_jobs_run_than_there_are_slots(queue, gate):
    keys = [queue.submit(task("wait", gate=str(gate), number=n)) for n in range(4)]
    wait_for(lambda: len(arrivals(gate)) == 2)
    assert [(s.state, s.ahead, s.worker_alive) for s in map(queue.status, keys)] == [
        ("running", 0, True),
        ("running", 0, True),
        ("queued", 2, True),
        ("queued", 3, True),
    ]
    gate.touch()
    assert len({pid_that_did(queue, key) for key in keys}) == 2


def test_a_failure_gives_its_cause_and_can_be_retried(queue, gate):
    key = queue.submit(task("refuse", gate=str(gate)))
    assert ended(queue, key).error == "There are too few rows. Use more."
    gate.touch()
    assert ended(queue, queue.submit(task("refuse", gate=str(gate)))).state == "done"


@pytest.mark.parametrize(
    ("script", "words"), [("bug", "ZeroDivisionError: division"), ("memory", "not enough memory")]
)
def test_unforeseen_failures_are_put_in_words(queue, script, words):
    status = ended(queue, queue.submit(task(script)))
    assert status.state == "failed"
    assert words in status.error
    assert "Traceback" not in status.error


def test_a_damaged_cache_does_not_stop_a_running_job(queue, gate):
    key = queue.submit(task("wait", gate=str(gate)))
    wait_for(lambda: arrivals(gate))
    for path in queue.store.root.glob("queue/*/cache.db*"):
        path.unlink()
        path.write_bytes(b"not a database" * 500)
    Queue(queue.store.root).status(key)  # a process that opens it now finds the damage
    wait_for(lambda: queue.status(key).state == "running")
    gate.touch()
    assert {pid_that_did(queue, key)} == arrivals(gate)


def test_cancel_works_inside_a_kernel(queue, gate):
    key = queue.submit(task("kernel", gate=str(gate)))
    runner = psutil.Process(*wait_for(lambda: arrivals(gate)))
    queue.cancel(key)
    wait_for(lambda: not is_alive(runner), "the kernel to be stopped", seconds=60)
    assert queue.status(key).state == "cancelled"
    assert pid_that_did(queue, queue.submit(task(after="cancel"))) != runner.pid


def test_a_job_that_kills_its_process_is_given_up(queue, gate):
    status = ended(queue, queue.submit(task("crash", gate=str(gate))))
    assert status.state == "failed"
    assert "memory" in status.error
    assert len(arrivals(gate)) == MOST_STOPS


def test_a_job_outlives_its_worker_and_the_runner_does_not(tmp_path, gate):
    queue = Queue(tmp_path / "workspace")
    key = queue.submit(task("kernel", gate=str(gate)))
    with Process([*RUNNER, queue.store.root, "worker"]) as worker:
        wait_for(lambda: len(arrivals(gate)) == 1)
        (runner,) = worker.kill()
        wait_for(lambda: not is_alive(runner), "the orphan to end", seconds=60)
        assert (queue.status(key).state, queue.status(key).worker_alive) == ("queued", False)

        worker.start()
        wait_for(lambda: len(arrivals(gate)) == 2)
        (runner,) = worker.children()
        assert worker.stop() == 0
        assert not is_alive(runner)
    record = queue.board.read("jobs", key)
    assert (record["state"], record["stops"]) == ("queued", 1), (
        "a clean stop is not held against it"
    )
