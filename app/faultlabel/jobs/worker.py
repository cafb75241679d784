"""Taking jobs from the queue and seeing them through."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from queue import LifoQueue

from faultlabel.jobs.board import QueueError
from faultlabel.jobs.queue import JOBS, WORKER_TOKEN, Queue, failed, requeued
from faultlabel.jobs.runner import COMMAND, Runner
from faultlabel.jobs.shared_trials import TRIALS
from faultlabel.jobs.time_left import TimeLeft
from faultlabel_models.arrays import Json

log = logging.getLogger(__name__)
_POLL_SECONDS = 0.15
_BROKER_POLL_SECONDS = 2.0
_REPORT_SECONDS = 0.25
_RETRY_SECONDS = 3.0


class Worker:
    """Runs up to `slots` jobs at a time, each in a process of its own."""

    def __init__(self, queue: Queue, slots: int, command: Sequence[str] = COMMAND) -> None:
        self._queue, self._board, self._slots = queue, queue.board, slots
        self._stopping = threading.Event()
        self._declined: set[str] = set()  # jobs that the log has told of
        self._idle: LifoQueue[Runner] = LifoQueue()  # the one used last is the warmest
        for _ in range(slots):
            self._idle.put(Runner(queue.store.root, queue.broker, command))

    @contextmanager
    def working(self) -> Iterator[None]:
        """Work in the background. At the end, unfinished jobs go back to the queue."""
        with ExitStack() as stack:
            stack.enter_context(self._board.holding(WORKER_TOKEN + secrets.token_hex(8)))
            with self._runner() as runner:
                runner.warm_up()
            if self._queue.broker:
                from faultlabel.jobs.broker import consuming

                handlers = {JOBS: self._run_job, TRIALS: self._run_trial}
                stack.enter_context(consuming(self._queue.broker, self._slots, handlers))
                self._repeat(self._mend_announcements, _BROKER_POLL_SECONDS)
            else:
                for _ in range(self._slots):
                    self._repeat(self._run_waiting_jobs, _POLL_SECONDS)
            stack.callback(self._stop)
            yield

    def _stop(self) -> None:
        self._stopping.set()
        runners = [self._idle.get() for _ in range(self._slots)]
        for runner in runners:
            runner.kill()
            self._idle.put(runner)

    def _repeat(self, action: Callable[[], None], pause: float) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                try:
                    action()
                except Exception as error:  # a worker must outlast a full disk or a lost broker
                    log.error("%s", error, exc_info=not isinstance(error, QueueError))
                    self._stopping.wait(_RETRY_SECONDS)
                self._stopping.wait(pause)

        threading.Thread(target=loop, name="worker", daemon=True).start()

    def _run_waiting_jobs(self) -> None:
        while not self._stopping.is_set() and (waiting := self._queue.waiting()):
            self._run_job(waiting[0])

    def _mend_announcements(self) -> None:
        """An announcement dies with the worker that took it, and trials outlive their fit."""
        for key in [*filter(self._has_data, self._queue.waiting())][: self._idle.qsize()]:
            self._board.announce(JOBS, key)
        trials = self._board.records(TRIALS)
        held = self._board.held()
        for key, trial in trials.items():
            if trial["owner"] not in held:
                self._board.update(TRIALS, key, lambda _: None)

    def _has_data(self, key: str) -> bool:
        if not self._queue.lacks_data(self._board.read(JOBS, key)):
            return True
        if key not in self._declined:
            self._declined.add(key)
            log.warning(
                "Job %s is left to other workers, as its dataset is not in %s. Check that this "
                "is the dashboard's workspace, and that it is mounted.",
                key,
                self._queue.store.root,
            )
        return False

    def _run_job(self, key: str) -> None:
        """A claim that is let go with its job still running counts as a death: see Queue."""
        if not self._has_data(key):
            return
        claim, time_left = secrets.token_hex(8), TimeLeft()

        def take(job: Json | None) -> Json | None:
            if job is None or job["state"] != "queued" or self._stopping.is_set():
                return job
            if self._queue.store.has_result(key):
                return None
            return {**job, "state": "running", "claim": claim, "progress": _progress(time_left)}

        with self._board.holding(claim):
            job = self._board.update(JOBS, key, take)
            if job is None or job.get("claim") != claim:
                return
            log.info("Job %s started (%s, %s).", key, job["task"]["kind"], job["task"]["model"])
            order = {"key": key, "task": job["task"], "claim": claim}
            with self._runner() as runner:
                wanted = partial(self._publish, key, job, time_left)
                self._conclude(key, job, self._follow(runner, order, time_left, wanted))

    def _conclude(self, key: str, job: Json, reply: Json) -> None:
        if "answer" in reply:
            successor, outcome = None, "is done."
        elif "error" in reply:
            successor, outcome = failed(reply["error"]), f"failed: {reply['error']}"
        elif self._stopping.is_set():
            successor, outcome = requeued(job), "is back in the queue."
        else:
            log.info("Job %s was cancelled, or its process died.", key)
            return
        self._board.update(JOBS, key, lambda now: successor if _is_ours(now, job) else now)
        log.info("Job %s %s", key, outcome)

    def _publish(self, key: str, job: Json, time_left: TimeLeft) -> bool:
        """Publish progress; tells whether the job is still wanted from this worker."""
        record = {**job, "progress": _progress(time_left)}
        return record == self._board.update(
            JOBS, key, lambda now: record if _is_ours(now, job) else now
        )

    def _run_trial(self, key: str) -> None:
        """A trial that fails here is left to its fit, which then meets the error itself."""
        claim = secrets.token_hex(8)
        with self._board.holding(claim):
            trial = self._board.update(TRIALS, key, lambda old: old and {"claim": claim, **old})
            if trial is None or trial["claim"] != claim:
                return
            job = self._board.read(JOBS, trial["job"])
            if job is None or job.get("claim") != trial["owner"]:
                return
            log.info("Trial %s of job %s started.", key, trial["job"])
            order = {"task": job["task"], "request": trial["request"]}
            with self._runner() as runner:
                reply = self._follow(
                    runner, order, TimeLeft(), lambda: trial["owner"] in self._board.held()
                )
            if "answer" in reply:
                self._board.update(TRIALS, key, lambda old: old and {**old, **reply})

    def _follow(
        self, runner: Runner, order: Json, time_left: TimeLeft, wanted: Callable[[], bool]
    ) -> Json:
        """The last reply to an order; {} if it was called off or its process died."""
        asked_at = time.monotonic()
        for reply in runner.replies(order):
            now = time.monotonic()
            if "answer" in reply or "error" in reply:
                return reply
            if reply:
                time_left.report(reply["share"], reply["step"], now)
            if self._stopping.is_set():
                break
            if now - asked_at >= _REPORT_SECONDS:
                asked_at = now
                with suppress(QueueError):  # no reason to give up the work
                    if not wanted():
                        break
        runner.kill()
        if not self._stopping.is_set():
            runner.warm_up()
        return {}

    @contextmanager
    def _runner(self) -> Iterator[Runner]:
        runner = self._idle.get()
        try:
            yield runner
        except BaseException:
            runner.kill()  # its replies must not be taken for the next order's
            raise
        finally:
            self._idle.put(runner)


def _progress(time_left: TimeLeft) -> Json:
    left = time_left.seconds_left(time.monotonic())
    return {"share": time_left.share, "step": time_left.step, "seconds_left": left}


def _is_ours(record: Json | None, job: Json) -> bool:
    """A record that has vanished, with a damaged cache or a restarted broker, still is."""
    return record is None or record.get("claim") == job["claim"]
