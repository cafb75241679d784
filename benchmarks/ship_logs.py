"""Simulated ship logs in three scenarios, from the reference simulator or else from our own."""

import runpy
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import SIMULATOR
from faultlabel.reading import Dataset, read
from faultlabel_models.messages.simulate import Timing, Truth, simulate

_EVEN_SHARES = (0.202, 0.130, 0.101, 0.129, 0.079, 0.145, 0.073, 0.138)
_BUSY = Timing(rates=tuple((shape, 5 * mean) for shape, mean in Timing().rates))
# Segments, the states' shares and the timing. "sparse" has the simulator's defaults.
SCENARIOS = {
    "1": (75, _EVEN_SHARES, _BUSY),
    "2": (150, _EVEN_SHARES, _BUSY),
    "sparse": (570, None, None),
}


def ship(scenario: str, seed: int, scale: int = 1) -> tuple[Dataset, Truth]:
    """`scale` times the scenario's length, read from a file as a user's log would be."""
    with tempfile.TemporaryDirectory() as name:
        write = _write_reference if SIMULATOR.exists() else _write_own
        truth = write(Path(name), scenario, seed, scale)
        return read(Path(name, "input.csv")), truth


def _write_reference(folder: Path, scenario: str, seed: int, scale: int) -> Truth:
    runpy.run_path(str(SIMULATOR))["ship"](folder, scenario, seed, scale)
    truth = pd.read_csv(folder / "truth.csv")
    columns = (truth[column].to_numpy() for column in ("state", "segment", "breaks_before"))
    return Truth(*columns, pd.read_csv(folder / "compositions.csv", index_col="state"))


def _write_own(folder: Path, scenario: str, seed: int, scale: int) -> Truth:
    segments, shares, timing = SCENARIOS[scenario]
    log, truth = simulate(scale * segments, shares=shares, timing=timing, seed=seed)
    time = pd.Timestamp("2021-01-04") + pd.to_timedelta(log.time, unit="s")
    table = pd.DataFrame({"timestamp": time, "message": np.array(log.type_names)[log.type]})
    table.to_csv(folder / "input.csv", index=False)
    return truth
