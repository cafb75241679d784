"""The real runner and worker, with tasks that do what a test's script says instead of fitting.

python scripted.py ROOT          is the runner
python scripted.py ROOT worker   is a worker with one slot
"""

import ctypes
import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from faultlabel_models import Backend, ModelError, Result, Segments

RUNNER = (sys.executable, __file__)


def task(script="finish", **details):
    return {"kind": "fit", "dataset": "0" * 24, "model": "emm", "script": script, **details}


def small_result(**parameters):
    return Result(
        model="emm",
        states=1,
        segments=Segments(np.array([0]), np.array([500]), np.array([1])),
        hotspots=np.array([1]),
        probabilities=np.ones((500, 1), np.float32),
        composition=pd.DataFrame({"state": [1], "feature": "a", "value": 1.0}),
        summaries=["a"],
        parameters=parameters,
    )


def _wait_at(gate):
    """Says that this process has arrived, then waits for the test to open the gate."""
    Path(f"{gate}.{os.getpid()}").touch()
    while not Path(gate).exists():
        time.sleep(0.02)


def arrivals(gate):
    return {int(path.suffix[1:]) for path in gate.parent.glob(f"{gate.name}.*")}


def ended(queue, key):
    """The job's status once it is no longer under way."""
    from tests.servers import wait_for  # the runner has no need of it, nor a path to it

    wait_for(lambda: queue.status(key).state not in ("queued", "running"), "the job to end")
    return queue.status(key)


def execute(task, store, progress, trials=None):
    print("a library's chatter")
    progress(0.25, "Scripted step")
    answers = None
    match task["script"]:
        case "wait":
            _wait_at(task["gate"])
        case "kernel":  # in C, with no call of progress, as numba's kernels are
            Path(f"{task['gate']}.{os.getpid()}").touch()
            ctypes.CDLL(None).sleep(600)
        case "refuse" if not Path(task.get("gate", "/no/gate")).exists():
            raise ModelError("There are too few rows. Use more.")
        case "bug":
            raise ZeroDivisionError("division by zero")
        case "memory":
            raise MemoryError
        case "crash":
            Path(f"{task['gate']}.{os.getpid()}").touch()
            os._exit(1)
        case "trials":
            if "gate" in task:
                _wait_at(task["gate"])
            answers = trials(task["requests"], progress, "Trying")
    return small_result(pid=os.getpid(), answers=answers)


def trial(backend, data, request):
    if "gate" in request:
        _wait_at(request["gate"])
    return {"square": request["n"] ** 2, "pid": os.getpid()}


def _run():
    from faultlabel import jobs
    from faultlabel.jobs import runner_main
    from faultlabel_models import trials

    jobs.tasks = SimpleNamespace(execute=execute, task_data=lambda task, store: None)
    Backend.trial = trial
    trials.core_count = lambda: 1  # so that trials are left for others on any machine
    runner_main.main()


def _work():
    from faultlabel.jobs.queue import Queue
    from faultlabel.jobs.worker import Worker
    from faultlabel.service import start_logging, until_stopped

    start_logging()
    if os.environ.get("FAULTLABEL_BROKER"):
        from faultlabel.jobs import redis_board

        redis_board.LEASE_SECONDS = 5  # less waiting for a killed worker to be missed
    with until_stopped(), Worker(Queue(Path(sys.argv[1])), 1, RUNNER).working():
        time.sleep(3600)


if __name__ == "__main__":
    _work() if sys.argv[2:] == ["worker"] else _run()
