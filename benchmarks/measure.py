"""Timing and printing shared by the benchmarks."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
LOGS, SENSORS = SHARED / "data" / "logs", SHARED / "data" / "sensors"
SIMULATOR = SHARED / "tools" / "simulate.py"


def present(*paths: Path) -> bool:
    """Whether a part has its files. Names those that it lacks."""
    missing = [path for path in paths if not path.exists()]
    for path in missing:
        print(f"Skipped: there is no {path}. See “Data” in docs/benchmarks.md.\n")
    return not missing


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median wall time. Call `work` once before if it compiles."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def python_run(words: list[str], folder: str | None = None) -> tuple[float, int]:
    """Seconds, and the peak memory in MB. A small process starts it, as the peak is inherited."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", script, sys.executable, *words]
    environment, start = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}, time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) // 1024


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, ready for docs/benchmarks.md."""
    for row in [header, ["---"] * len(header), *rows]:
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()


def run_parts(**parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all of them."""
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    for name in parser.parse_args().parts or parts:
        if name not in parts:
            parser.error(f"there is no part {name!r}")
        parts[name]()
