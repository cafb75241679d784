"""Tables with known states, and the scores of a ticc fit on them."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.stats import entropy, hypergeom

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
        yield _skab([path])


def joined_skab() -> Case:
    """The files follow each other in time, in the order of their numbers."""
    paths = sorted((SENSORS / "skab").glob("*.csv"), key=lambda path: int(path.stem))
    return _skab(paths)


def _skab(paths: list[Path]) -> Case:
    table = pd.concat(pd.read_csv(path, sep=";", parse_dates=["datetime"]) for path in paths)
    time = (table["datetime"] - table["datetime"].min()).dt.total_seconds().to_numpy()
    sensors = table.drop(columns=["datetime", "anomaly", "changepoint"])
    data = SensorTable(np.zeros(len(time), np.int32), time, sensors.to_numpy(), tuple(sensors))
    return Case(data, table["anomaly"].to_numpy(int) + 1)


def cycle_cases(benchmark: str) -> dict[str, Case]:
    """The series of "tssb" or "ucr_seg" by name."""
    cases = {}
    for path in sorted((SENSORS / "cycles" / benchmark).glob("*.csv.gz")):
        table = pd.read_csv(path)
        data = table_of(table[["value"]].to_numpy(np.float64))
        cases[path.name.removesuffix(".csv.gz")] = Case(data, table["label"].to_numpy() + 1)
    return cases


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


def named_f1(truth: Ints, found: Ints) -> float:
    """Macro-F1 when each state is named by its commonest class."""
    counts = pd.crosstab(found, truth)
    named = counts.idxmax(axis=1)[found].to_numpy()
    classes = [(truth == name, named == name) for name in counts.columns]
    return float(np.mean([2 * (a & b).sum() / (a.sum() + b.sum()) for a, b in classes]))


def covering(truth: Ints, found: Ints) -> float:
    """Each true segment's best Jaccard overlap with a found one, weighted by its length."""
    segments = (np.cumsum(np.diff(states, prepend=states[0]) != 0) for states in (truth, found))
    shared = pd.crosstab(*segments).to_numpy()
    lengths = shared.sum(axis=1)
    overlap = shared / (lengths[:, None] + shared.sum(axis=0) - shared)
    return float(lengths @ overlap.max(axis=1) / len(truth))


def adjusted_mutual_information(truth: Ints, found: Ints) -> float:
    """Against the mean of the two entropies, as scikit-learn has it."""
    counts, rows = pd.crosstab(truth, found).to_numpy(), len(truth)
    if counts.size == 1:
        return 1.0
    sizes = counts.sum(axis=1), counts.sum(axis=0)
    entropies = entropy(sizes[0]) + entropy(sizes[1])
    chance = 0.0
    for one, other in product(*sizes):
        shared = np.arange(max(one + other - rows, 1), min(one, other) + 1)
        chances = np.exp(hypergeom.logpmf(shared, rows, one, other))
        chance += chances @ (shared / rows * np.log(rows * shared / (one * other)))
    return float((entropies - entropy(counts.ravel()) - chance) / (entropies / 2 - chance))
