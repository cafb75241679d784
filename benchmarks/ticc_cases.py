"""Tables with known states, and the scores of a ticc fit on them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from benchmarks.measure import SENSORS
from faultlabel_models import Result, SensorTable
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.ticc import simulate
from faultlabel_models.ticc.parameters import Parameters

SEQUENCES = ((1, 2, 1), (1, 2, 3, 2, 1), (1, 2, 3, 4, 1, 2, 3, 4), (1, 2, 2, 1, 3, 3, 3, 1))


class Case(NamedTuple):
    data: SensorTable
    states: Ints  # from 1
    precisions: Floats | None = None


def table_of(values: Floats, unit: Ints | None = None) -> SensorTable:
    unit = np.zeros(len(values), np.int32) if unit is None else unit
    names = tuple(f"s{sensor + 1}" for sensor in range(values.shape[1]))
    return SensorTable(unit, np.arange(len(values), dtype=np.float64), values, names)


def paper_cases(seeds: tuple[int, ...] = (1, 2, 3)) -> Iterator[Case]:
    for sequence in SEQUENCES:
        for seed in seeds:
            data, truth = simulate(sequence, seed=seed)
            yield Case(data, truth.states, truth.precisions)


def mocap_cases() -> Iterator[Case]:
    for name, spans in pd.read_csv(SENSORS / "mocap" / "labels.csv").groupby("file"):
        states = np.repeat(spans["state"] + 1, spans["end_row_exclusive"] - spans["start_row"])
        yield Case(table_of(np.loadtxt(SENSORS / "mocap" / str(name))), np.asarray(states))


def skab_cases() -> Iterator[Case]:
    for path in sorted((SENSORS / "skab").glob("*.csv")):
        table = pd.read_csv(path, sep=";", parse_dates=["datetime"])
        time = (table["datetime"] - table["datetime"].min()).dt.total_seconds().to_numpy()
        sensors = table.drop(columns=["datetime", "anomaly", "changepoint"])
        data = SensorTable(np.zeros(len(time), np.int32), time, sensors.to_numpy(), tuple(sensors))
        yield Case(data, table["anomaly"].to_numpy(int) + 1)


def macro_f1(truth: Ints, found: Ints) -> float:
    """After the best one-to-one matching of states."""
    counts = pd.crosstab(truth, found).to_numpy()
    rows, columns = linear_sum_assignment(-counts)
    sizes = counts.sum(axis=1)[rows] + counts.sum(axis=0)[columns]
    return float((2 * counts[rows, columns] / sizes).sum() / len(counts))


def network_f1(truth: Ints, precisions: Floats, result: Result) -> float:
    """Of the off-diagonal entries that are not zero, averaged over the true states."""
    found, modes = (
        result.segments.row_states(len(truth)),
        Parameters.read(result.parameters).states,
    )
    scores = []
    for state, precision in enumerate(precisions, start=1):
        mode = modes[np.bincount(found[truth == state]).argmax() - 1]
        true, estimated = np.triu(precision, 1) != 0, np.triu(mode.precision, 1) != 0
        scores.append(2 * (true & estimated).sum() / (true.sum() + estimated.sum()))
    return float(np.mean(scores))
