"""Compiling kernels with numba. Only code that fits or predicts imports this."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, runtime
from numba.cpython import hashing  # noqa: F401  (defines symbols that cached code may link to)

from faultlabel_models.progress import COMPILING, Progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Leaves out "nnan" and "ninf": kernels rely on NaN for missing values and on -inf for log 0.
_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba's own first loads its whole compiler and scipy.linalg. Cached code needs only the
    runtime, and a kernel that must be compiled loads the rest itself."""

    def load_overload(self, sig: object, target_context: object) -> object:
        runtime.rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # no folder for the cache is writable
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL, so that threads can share it."""
    return _compile(function)


def fast_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return _compile(function, fastmath=_FASTMATH)


class _CompileReporter(event.Listener):  # type: ignore[misc]
    """Passes progress on, but names compilation as the step for as long as it lasts."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._latest = (0.0, "Starting")
        self._depth = 0
        self._lock = threading.Lock()

    def report(self, share: float, step: str) -> None:
        self._latest = (share, step)
        self._progress(share, COMPILING if self._depth else step)

    def on_start(self, _: object) -> None:
        self._nest(+1)

    def on_end(self, _: object) -> None:
        self._nest(-1)

    def _nest(self, change: int) -> None:
        with self._lock:
            self._depth += change
            outermost = self._depth == max(change, 0)
        if outermost:
            self.report(*self._latest)


@contextmanager
def reporting_compilation(progress: Progress) -> Iterator[Progress]:
    reporter = _CompileReporter(progress)
    with event.install_listener("numba:compile", reporter):
        yield reporter.report
