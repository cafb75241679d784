"""The queue's records and its estimate of the time left, with no worker running."""

import pickle
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from faultlabel.jobs.queue import JobStatus, Queue, task_key
from faultlabel.jobs.time_left import TimeLeft
from faultlabel_models import BACKENDS
from faultlabel_models.progress import COMPILING
from tests.operations.scripted import small_result, task


@pytest.fixture
def queue(tmp_path):
    return Queue(tmp_path)


def test_a_key_depends_on_the_task_and_its_models_version(monkeypatch):
    key = task_key(task(seed=1, settings={"a": 1, "b": 2}))
    assert key == task_key(task(settings={"b": 2, "a": 1}, seed=1))
    assert key != task_key(task(seed=2, settings={"a": 1, "b": 2}))
    monkeypatch.setitem(BACKENDS, "emm", replace(BACKENDS["emm"], version=99))
    assert key != task_key(task(seed=1, settings={"a": 1, "b": 2}))


def test_a_job_waits_in_order_and_says_that_no_worker_runs(queue):
    assert queue.status(task_key(task())).state == "missing"
    keys = [queue.submit(task(number=n)) for n in (0, 1, 2, 0)]
    reopened = Queue(queue.store.root)
    assert reopened.waiting() == keys[:3]
    status = reopened.status(keys[2])
    assert (status.state, status.ahead, status.worker_alive) == ("queued", 2, False)


def test_a_stored_result_answers_at_once(queue):
    queue.store.save_result(task_key(task()), small_result())
    key = queue.submit(task())
    queue.cancel(key)
    assert queue.status(key) == JobStatus("done", share=1.0)
    assert queue.waiting() == []


def test_a_cancelled_job_stays_so_until_it_is_asked_for_again(queue):
    key = queue.submit(task())
    queue.cancel(key)
    assert (queue.status(key).state, queue.waiting()) == ("cancelled", [])
    assert queue.status(queue.submit(task())).state == "queued"


def overwrite(path):
    path.write_bytes(b"rubbish" * 999)


def zero_the_tables(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096].ljust(len(content), b"\0"))


def change(statement, *values):
    def harm(path):
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute(statement, values)

    return harm


@pytest.mark.parametrize(
    "harm",
    [
        overwrite,
        zero_the_tables,
        change("UPDATE Cache SET value = '{\"state'"),
        change("UPDATE Cache SET value = replace(value, 'finish', 'finisi')"),
        change("UPDATE Cache SET value = CAST(x'ff' AS TEXT)"),
        lambda path: shutil.rmtree(path.parents[1]),
    ],
)
def test_a_damaged_cache_starts_afresh(queue, harm):
    key = queue.submit(task())
    queue.board._open[1].close()
    harm(*queue.store.root.glob("queue/*/cache.db"))
    other = Queue(queue.store.root)
    assert other.status(key).state == "missing"
    other.submit(task())
    assert queue.status(key).state == "queued", "every process finds the new cache"


def test_a_pickle_in_the_cache_is_never_loaded(queue, tmp_path, caplog):
    class Mark:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    key = queue.submit(task())
    change("UPDATE Cache SET mode = 4, value = ?", pickle.dumps(Mark()))(
        *tmp_path.glob("queue/*/cache.db")
    )
    assert queue.status(key).state == "missing"
    assert "cache was damaged" in caplog.text
    assert not (tmp_path / "unpickled").exists()


def test_a_token_is_held_only_while_its_holder_lives(queue, tmp_path):
    with queue.board.holding("living"):
        dead = tmp_path / "locks" / "dead.1000.lock"
        dead.touch()
        assert Queue(tmp_path).board.held() == {"living"}
        assert not dead.exists()
    assert queue.board.held() == set()


def after_reports(*reports):
    time_left = TimeLeft()
    for now, share, step in reports:
        time_left.report(share, step, now)
    return time_left


def test_time_left_follows_a_steady_pace_and_counts_down():
    time_left = after_reports((0, 0, "Loading"), (30, 0.1, "Fitting"), (32, 0.2, "Fitting"))
    assert time_left.seconds_left(32) == pytest.approx(16)
    assert time_left.seconds_left(33) == pytest.approx(15)
    assert time_left.seconds_left(99) is None, "an overdue estimate is withdrawn"


def test_time_left_is_not_misled_by_compilation():
    reports = [(0, 0.1, "Fitting"), (2, 0.2, "Fitting"), (2, 0.2, COMPILING)]
    assert after_reports(*reports).seconds_left(20) is None
    time_left = after_reports(*reports, (62, 0.2, "Fitting"), (64, 0.3, "Fitting"))
    assert time_left.seconds_left(64) == pytest.approx(14)


def test_there_is_no_estimate_from_too_little_and_the_bar_never_goes_back():
    time_left = after_reports((0, 0.1, "Fitting"), (0.1, 0.5, "Fitting"), (0.2, 0.3, "Fitting"))
    assert (time_left.seconds_left(0.2), time_left.share) == (None, 0.5)
