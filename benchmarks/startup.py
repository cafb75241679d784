"""A small `faultlabel fit`, beside the time that Python takes to load pandas and numba."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.measure import print_table, run_parts
from faultlabel.resources import resource_folder

ROUNDS = 9


def fit() -> None:
    """The commands take turns, so that a busy spell slows all alike. Medians over the rounds."""
    log = str(resource_folder("data") / "ship_drive_log.csv")
    command = ["-m", "faultlabel", "fit", log, "--out", "export"]
    commands = {
        '`python -c "import pandas, numba"`': ["-c", "import pandas, numba"],
        "`faultlabel fit --states 8`": [*command, "--states", "8"],
        "`faultlabel fit`": command,
    }
    rounds = [[_run(words) for words in commands.values()] for _ in range(1 + ROUNDS)]
    rounds = rounds[1:]  # the first fills the caches
    medians = [
        [statistics.median(times) for times in zip(*runs, strict=True)]
        for runs in zip(*rounds, strict=True)
    ]
    rows = [
        [name, wall, wall / medians[0][0], cpu]
        for name, (wall, cpu) in zip(commands, medians, strict=True)
    ]
    print_table(["command", "seconds", "times the imports", "CPU seconds"], rows)


def _run(words: list[str]) -> tuple[float, float]:
    """Wall and CPU seconds."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        start, spent = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(
            [sys.executable, *words], cwd=folder, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - start, sum(os.times()[2:4]) - spent


if __name__ == "__main__":
    run_parts(fit=fit)
