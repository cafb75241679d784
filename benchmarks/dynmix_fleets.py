"""Fleets and scores for the dynmix benchmark and tests."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from faultlabel.reading.dataset import Dataset
from faultlabel_models import UNKNOWN, Result
from faultlabel_models.arrays import Ints
from faultlabel_models.data import Data

GAPMINDER_SETTINGS = {"states": 2, "log_sensors": "gdpPercap"}
_EU_WITHOUT_MALTA = (
    "AUT BEL BGR CYP CZE DEU DNK ESP EST FIN FRA GBR GRC HRV HUN IRL ITA LTU LUX LVA NLD POL PRT "
    "ROU SVK SVN SWE"
)


def dataset_of(frame: pd.DataFrame) -> Dataset:
    """From a table whose columns are the unit, the time and the sensors."""
    frame = frame.set_axis(["unit", "time", *frame.columns[2:]], axis=1)
    frame = frame.sort_values(["unit", "time"], ignore_index=True)
    table = frame[["unit", "time"]].astype({"unit": "category"}).assign(row=frame.index + 1)
    return Dataset(table, frame.iloc[:, 2:].astype(float))


def gapminder(path: Path) -> Dataset:
    return dataset_of(pd.read_csv(path)[["country", "year", "lifeExp", "gdpPercap"]])


def renewables(path: Path) -> Dataset:
    table = pd.read_csv(path)
    table = table[table["Country Code"].isin(_EU_WITHOUT_MALTA.split())]
    long = table.melt("Country Name", [str(year) for year in range(1990, 2016)], "year")
    return dataset_of(long.astype({"year": int}))


def switch_scenario(simulator: Path, seed: int) -> tuple[Data, Ints]:
    """The data and truth of `simulate.py switch`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runpy.run_path(str(simulator))["switch"](folder, seed)
        truth = pd.read_csv(folder / "truth.csv")["state"].to_numpy()
        return dataset_of(pd.read_csv(folder / "input.csv")).model_data(), truth


def row_states(result: Result) -> Ints:
    return result.segments.row_states(result.segments.stop[-1])


def error(result: Result, truth: Ints) -> float:
    """The share of wrong rows after the best one-to-one matching. Unknown rows are wrong."""
    table = pd.crosstab(truth, row_states(result)).drop(columns=UNKNOWN, errors="ignore")
    counts = table.to_numpy()
    return float(1 - counts[linear_sum_assignment(-counts)].sum() / len(truth))


def true_switches(data: Data, truth: Ints) -> Ints:
    return np.flatnonzero((np.diff(truth) != 0) & (np.diff(data.unit) == 0)) + 1


def switch_times(result: Result, dataset: Dataset) -> dict[str, list[Any]]:
    """For each unit that switches, when it does."""
    switches = dataset.table.iloc[result.tables["switches"]["row"]]
    return {str(unit): rows["time"].tolist() for unit, rows in switches.groupby("unit")}
