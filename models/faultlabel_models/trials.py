"""Independent fits, such as those of a search for K, that may run anywhere."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeAlias

from faultlabel_models.arrays import Json
from faultlabel_models.progress import Progress

Trials: TypeAlias = Callable[[Sequence[Json], Progress, str], list[Json]]
"""Takes requests for a backend's `trial`, a progress callback and the name of the step.
Gives the answers in the same order."""


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_threads(trial: Callable[[Json], Json]) -> Trials:
    """Run trials on this machine's cores."""

    def run(requests: Sequence[Json], progress: Progress, step: str) -> list[Json]:
        pool = ThreadPoolExecutor(core_count())
        try:
            futures = [pool.submit(trial, request) for request in requests]
            while waiting := wait(futures, timeout=0.25).not_done:
                progress(1 - len(waiting) / len(futures), step)
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)

    return run
