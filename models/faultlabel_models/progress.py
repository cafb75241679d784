"""Progress reports from a fit."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float, str], None]
"""Takes the share done and the step in plain words, from any thread. To cancel, it raises."""

COMPILING = "Compiling the model (first use only)"


def no_progress(share: float, step: str) -> None:
    """Ignore the report."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """Progress of a step that takes the whole from `start` to `stop`."""
    return lambda share, step: progress(start + share * (stop - start), step)
