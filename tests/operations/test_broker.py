"""The same jobs on Celery, with a real Redis and two workers."""

import json
from contextlib import ExitStack

import psutil
import pytest

from faultlabel.errors import UserError
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.shared_trials import TRIALS
from tests.operations.scripted import RUNNER, arrivals, ended, task
from tests.servers import Process, is_alive, wait_for

pytestmark = pytest.mark.slow

redis = pytest.importorskip("redis", reason="needs the celery extra")


def with_dataset(queue):
    queue.store.folder("datasets", task()["dataset"]).mkdir()
    return queue


@pytest.fixture(scope="module")
def queue(tmp_path_factory, broker):
    return with_dataset(Queue(tmp_path_factory.mktemp("shared storage"), broker.url))


@pytest.fixture(scope="module")
def _workers(queue):
    command = [*RUNNER, queue.store.root, "worker"]
    with ExitStack() as stack:
        yield [stack.enter_context(Process(command, FAULTLABEL_BROKER=queue.broker)) for _ in "ab"]


@pytest.fixture
def workers(_workers):
    for worker in _workers:
        if not worker.running:
            worker.start()
    wait_for(lambda: all(worker.children() for worker in _workers), "both workers")
    return _workers


def worker_of(workers, runner):
    return next(worker for worker in workers if worker.popen.pid == psutil.Process(runner).ppid())


def parameters(queue, key):
    assert ended(queue, key).state == "done"
    return queue.store.load_result(key).parameters


def with_trials(gate, count):
    return task("trials", requests=[{"n": n, "gate": str(gate)} for n in range(count)])


def test_messages_are_json_and_hold_only_a_key(tmp_path, broker):
    other = with_dataset(Queue(tmp_path, broker.url.replace("/0", "/1")))
    key = other.submit(task())
    message = json.loads(redis.Redis.from_url(other.broker).lindex("faultlabel", 0))
    assert message["content-type"] == "application/json"
    assert key in message["headers"]["argsrepr"]
    assert other.status(key).worker_alive is False


def test_trials_spread_over_the_workers(queue, workers, gate):
    key = queue.submit(with_trials(gate, 6))
    wait_for(lambda: len(arrivals(gate)) == 2, "both workers to take a trial")
    gate.touch()
    answers = parameters(queue, key)["answers"]
    assert [answer["square"] for answer in answers] == [0, 1, 4, 9, 16, 25]
    assert {answer["pid"] for answer in answers} == arrivals(gate)
    wait_for(lambda: not queue.board.records(TRIALS), "the trials to be cleared")


def test_fits_that_fill_every_worker_do_their_own_trials(queue, workers, gate):
    requests = [{"n": n} for n in range(4)]
    keys = [queue.submit(task("trials", requests=requests, gate=str(gate), n=n)) for n in range(3)]
    wait_for(lambda: len(arrivals(gate)) == 2, "both workers to be busy")
    gate.touch()
    for key in keys:
        assert [answer["square"] for answer in parameters(queue, key)["answers"]] == [0, 1, 4, 9]


def test_cancel_stops_a_fit_and_its_remote_trials(queue, workers, gate):
    key = queue.submit(with_trials(gate, 4))
    wait_for(lambda: len(arrivals(gate)) == 2)
    runners = [psutil.Process(pid) for pid in arrivals(gate)]
    queue.cancel(key)
    wait_for(lambda: not any(map(is_alive, runners)), "both runners to be stopped")
    assert queue.status(key).state == "cancelled"


def test_a_failure_gives_its_cause(queue, workers):
    assert ended(queue, queue.submit(task("refuse"))).error == "There are too few rows. Use more."


def test_the_other_worker_finishes_the_job_of_one_that_is_killed(queue, workers, gate):
    key = queue.submit(task("wait", gate=str(gate)))
    (first,) = wait_for(lambda: arrivals(gate))
    (orphan,) = worker_of(workers, first).kill()
    wait_for(lambda: not is_alive(orphan))
    gate.touch()
    assert {parameters(queue, key)["pid"]} == arrivals(gate) - {first}


def test_a_fit_takes_back_the_trial_of_a_worker_that_is_killed(queue, workers, gate):
    requests = [{"n": 2, "gate": f"{gate}-own"}, {"n": 3, "gate": str(gate)}]
    key = queue.submit(task("trials", requests=requests))
    (helper,) = wait_for(lambda: arrivals(gate))
    (orphan,) = worker_of(workers, helper).kill()
    wait_for(lambda: not is_alive(orphan))
    gate.touch()
    gate.with_name("gate-own").touch()
    fit = parameters(queue, key)
    assert fit["answers"] == [{"square": 4, "pid": fit["pid"]}, {"square": 9, "pid": fit["pid"]}]


def test_a_job_outlasts_a_restart_of_redis(queue, workers, broker, gate):
    key = queue.submit(task("wait", gate=str(gate)))
    wait_for(lambda: arrivals(gate))
    broker.kill()
    assert "Check that Redis is running" in queue.status(key).error
    broker.start()
    wait_for(lambda: queue.status(key).state == "running")
    gate.touch()
    assert parameters(queue, key)["pid"] in arrivals(gate)
    assert parameters(queue, queue.submit(task(after="the restart")))


def test_workers_open_no_sqlite_file_and_stop_cleanly(queue, workers):
    assert parameters(queue, queue.submit(task()))
    assert [worker.stop() for worker in workers] == [0, 0]
    assert not [*queue.store.root.rglob("*.sqlite*"), *queue.store.root.rglob("*.db*")]


def test_a_worker_leaves_a_job_whose_data_it_cannot_see(tmp_path, broker):
    url = broker.url.replace("/0", "/2")
    web, elsewhere = with_dataset(Queue(tmp_path / "web", url)), Queue(tmp_path / "other", url)
    key = web.submit(task())
    with Process([*RUNNER, elsewhere.store.root, "worker"], FAULTLABEL_BROKER=url) as worker:
        wait_for(lambda: key in worker.log)
        assert "is left to other workers" in worker.log
        assert web.status(key).state == "queued"
        assert "Import its file again" in elsewhere.status(key).error, "nobody could run it"
        with_dataset(elsewhere)  # as when a mount comes back
        assert ended(elsewhere, key).state == "done"


def test_a_broker_that_refuses_is_named_without_its_password(tmp_path, broker):
    queue = Queue(tmp_path, broker.url.replace("//", "//someone:hunter2@"))
    with pytest.raises(UserError, match="broker could not be used") as caught:
        queue.submit(task())
    assert "hunter2" not in str(caught.value)
