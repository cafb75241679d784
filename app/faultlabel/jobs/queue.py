"""Asking for a job, following it and calling it off."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from faultlabel.config import Config
from faultlabel.errors import UserError
from faultlabel.jobs.board import Board, QueueError
from faultlabel.jobs.disk_board import DiskBoard
from faultlabel.workspace.store import DAMAGED_DATASET, Store, fingerprint
from faultlabel_models import get_backend
from faultlabel_models.arrays import Json

JOBS = "jobs"
"""The board's table of jobs. A record has `state` and `since` (when it was submitted, or ended).
While queued or running it has `task` and `stops` (how often its process died); while running,
`claim` (a token that its worker holds) and `progress`; when failed, `error`. A job that is done
has no record: its result says so."""

WORKER_TOKEN = "worker-"
MOST_STOPS = 3
_KEEP_ENDED_SECONDS = 90 * 24 * 3600


@dataclass(frozen=True)
class JobStatus:
    state: Literal["queued", "running", "done", "failed", "cancelled", "missing"]
    share: float = 0.0
    step: str = ""
    seconds_left: float | None = None
    error: str = ""
    ahead: int = 0  # jobs that run, or will, before this queued one
    worker_alive: bool = True  # False: it is queued, and nobody is there to run it


def task_key(task: Json) -> str:
    """The name of a task's job, and of its result in the store."""
    return fingerprint([task, get_backend(task["model"]).version])


class Queue:
    """Safe to share between threads. `broker` defaults to FAULTLABEL_BROKER."""

    def __init__(self, root: Path, broker: str | None = None) -> None:
        self.store = Store(root)
        self.broker = broker or Config.from_environment(only=["broker"]).broker
        self.board = _redis_board(self.broker) if self.broker else DiskBoard(root)

    def submit(self, task: Json) -> str:
        """Have a task done, unless it is done or under way. Gives its key."""
        key = task_key(task)
        if not self.store.has_result(key):
            fresh = {"state": "queued", "since": time.time(), "task": task, "stops": 0}
            self.board.update(JOBS, key, lambda job: job if _is_active(job) else fresh)
            self.board.announce(JOBS, key)
        return key

    def status(self, key: str) -> JobStatus:
        if self.store.has_result(key):
            return JobStatus("done", share=1.0)
        try:
            return self._unfinished_status(key)
        except QueueError as error:
            return JobStatus("failed", error=str(error))

    def cancel(self, key: str) -> None:
        cancelled = {"state": "cancelled", "since": time.time()}
        self.board.update(JOBS, key, lambda job: cancelled if _is_active(job) else job)

    def has_worker(self) -> bool:
        return any(token.startswith(WORKER_TOKEN) for token in self.board.held())

    def lacks_data(self, job: Json | None) -> bool:
        """Whether a queued job's dataset is not in this folder. Only a broker can bring the job
        of another workspace, or of one whose shared storage has gone."""
        if not (self.broker and job and _is_queued(job)):
            return False
        return not self.store.folder("datasets", job["task"]["dataset"]).is_dir()

    def waiting(self) -> list[str]:
        """The queued jobs, oldest first, with those whose worker has died."""
        jobs = {key: self._checked(key, job) for key, job in self.board.records(JOBS).items()}
        queued = {key: job["since"] for key, job in jobs.items() if job and _is_queued(job)}
        return sorted(queued, key=queued.__getitem__)

    def _unfinished_status(self, key: str) -> JobStatus:
        job = self._checked(key, self.board.read(JOBS, key))
        if job is None:  # it may have finished this instant
            return JobStatus("done", 1.0) if self.store.has_result(key) else JobStatus("missing")
        if job["state"] == "running":
            return JobStatus("running", **job["progress"])
        if not _is_queued(job):
            return JobStatus(job["state"], error=job.get("error", ""))
        if self.lacks_data(job):  # every worker would leave it
            return JobStatus("failed", error=DAMAGED_DATASET)
        ahead = sum(
            other["state"] == "running" or (_is_queued(other) and other["since"] < job["since"])
            for other_key, other in self.board.records(JOBS).items()
            if other_key != key
        )
        return JobStatus(
            "queued", step="Waiting for a worker", ahead=ahead, worker_alive=self.has_worker()
        )

    def _checked(self, key: str, job: Json | None) -> Json | None:
        """The record as it should be: tried again if its worker died, dropped if long ended."""
        if job is None:
            return None
        if job["state"] == "running" and job["claim"] not in self.board.held():
            successor = None if self.store.has_result(key) else _after_stop(job)
        elif not _is_active(job) and time.time() - job["since"] > _KEEP_ENDED_SECONDS:
            successor = None
        else:
            return job
        return self.board.update(JOBS, key, lambda now: successor if now == job else now)


def requeued(job: Json) -> Json:
    """The job back in the queue, in its old place."""
    return {"state": "queued", "since": job["since"], "task": job["task"], "stops": job["stops"]}


def failed(error: str) -> Json:
    return {"state": "failed", "since": time.time(), "error": error}


def _after_stop(job: Json) -> Json:
    if job["stops"] + 1 < MOST_STOPS:
        return {**requeued(job), "stops": job["stops"] + 1}
    return failed(
        f"The process that did this work was stopped {MOST_STOPS} times before it finished. The "
        "usual cause is too little memory: try a part of the data, or a larger machine. The "
        "worker's log may say more."
    )


def _is_active(job: Json | None) -> bool:
    return job is not None and job["state"] in ("queued", "running")


def _is_queued(job: Json) -> bool:
    return bool(job["state"] == "queued")


def _redis_board(url: str) -> Board:
    try:
        from faultlabel.jobs.redis_board import RedisBoard
    except ImportError as error:
        raise UserError(
            "FAULTLABEL_BROKER is set, but Celery is not installed. Install faultlabel with its "
            'extra: pip install ".[celery]".'
        ) from error
    return RedisBoard(url)
