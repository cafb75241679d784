"""Carrying out a job or a trial, and putting its failure in plain words."""

import logging
import threading
from pathlib import Path

from faultlabel.errors import PLAIN_ERRORS
from faultlabel.jobs import tasks
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.shared_trials import SharedTrials
from faultlabel_models import get_backend
from faultlabel_models.arrays import Json
from faultlabel_models.data import Data
from faultlabel_models.progress import Progress

log = logging.getLogger(__name__)


class Orders:
    def __init__(self, root: Path) -> None:
        self._queue = Queue(root)
        self._latest: tuple[Json, Data] | None = None  # trials of one task come in a row
        self._loading = threading.Lock()

    def carry_out(self, order: Json, progress: Progress) -> Json:
        try:
            if "request" in order:
                return {"answer": self._trial(order["task"], order["request"])}
            self._job(order["key"], order["task"], order["claim"], progress)
        except Exception as error:
            return {"error": _in_plain_words(error)}
        return {"answer": None}

    def _job(self, key: str, task: Json, claim: str, progress: Progress) -> None:
        store, trials = self._queue.store, None
        if self._queue.broker:
            trials = SharedTrials(
                self._queue.board, key, claim, lambda request: self._trial(task, request)
            )
        store.save_result(key, tasks.execute(task, store, progress, trials))

    def _trial(self, task: Json, request: Json) -> Json:
        with self._loading:
            if self._latest is None or self._latest[0] != task:
                self._latest = task, tasks.task_data(task, self._queue.store)
            data = self._latest[1]
        return get_backend(task["model"]).trial(data, request)


def _in_plain_words(error: Exception) -> str:
    if isinstance(error, PLAIN_ERRORS):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Try a part of the data, or fewer states."
    log.error("A job failed.", exc_info=error)
    return (
        f"The model stopped on an unexpected error ({type(error).__name__}: {error}). Other "
        "settings may avoid it. The worker's log has the details."
    )
