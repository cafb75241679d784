"""The hhsmm model: speed beside hmmlearn, remaining life, and states on simulated fleets.

python -m benchmarks.hhsmm [speed] [fit_time] [million] [life] [rules] [simulated]
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import SENSORS, present, print_table, run_parts, seconds
from faultlabel_models import UNKNOWN, Result, SensorTable, get_backend, hhsmm
from faultlabel_models.arrays import Floats

BACKEND = get_backend("hhsmm")
CMAPSS = SENSORS / "cmapss"
WEAR = {"left_to_right": True}
_CAP = 125  # cycles, as most papers have it
LIFE_COLUMNS = ["RMSE", "coverage of 95%", "mean width"]


def speed() -> None:
    """One EM iteration on FD001, with 5 states and full covariances, on one thread."""
    if not present(CMAPSS):
        return
    from hmmlearn.hmm import GaussianHMM
    from threadpoolctl import threadpool_limits

    table, iterations = _engines("FD001_train"), 20
    values = (table.values - table.values.mean(axis=0)) / table.values.std(axis=0)
    data = hhsmm.Sequences.of(np.split(values, table.unit_bounds()[1:-1]))
    path = hhsmm.hotelling_states(data, 5)
    markov = hhsmm.initial_model(data, path, ["geometric"] * 5)
    starts = {
        "faultlabel, all Markov": markov,
        "faultlabel, semi-Markov (gamma, left to right)": hhsmm.initial_model(
            data, path, ["gamma"] * 5, allowed=hhsmm.left_to_right(5, absorbing=True)
        ),
        "faultlabel, semi-Markov (gamma, any order)": hhsmm.initial_model(
            data, path, ["gamma"] * 5
        ),
    }

    def peer(implementation: str) -> None:
        model = GaussianHMM(
            5, "full", n_iter=iterations, tol=-np.inf, init_params="", implementation=implementation
        )
        model.startprob_, model.transmat_ = markov.initial, markov.transition
        model.means_, model.covars_ = markov.emission.means, markov.emission.covariances
        model.fit(data.values, data.lengths)

    fits = {"hmmlearn": partial(peer, "log"), "hmmlearn, scaling": partial(peer, "scaling")}
    for name, start in starts.items():
        hhsmm.fit_em(start, data, iterations=1)
        fits[name] = partial(hhsmm.fit_em, start, data, iterations=iterations, tolerance=-np.inf)
    with threadpool_limits(1):
        times = {name: seconds(work) / iterations for name, work in fits.items()}
    print_table(
        ["EM on FD001", "ms an iteration", "times faster than hmmlearn"],
        [[name, 1000 * time, times["hmmlearn"] / time] for name, time in times.items()],
    )


def fit_time() -> None:
    """What a user waits for, with the search for states and the calibration."""
    if not present(CMAPSS):
        return
    BACKEND.fit(hhsmm.simulate_fleet(6)[0], WEAR)
    train, test = _engines("FD001_train"), _engines("FD001_test")
    parameters = BACKEND.fit(train, WEAR).parameters
    print_table(
        ["FD001, left_to_right=true", "rows", "seconds"],
        [
            ["fit", len(train), seconds(lambda: BACKEND.fit(train, WEAR), repeats=1)],
            ["predict", len(test), seconds(lambda: BACKEND.predict(test, parameters))],
        ],
    )


def million() -> None:
    """CPU seconds on a million rows: FD001's training engines, 49 times over."""
    if not present(CMAPSS):
        return
    one = _engines("FD001_train")
    BACKEND.fit(one.take(one.unit <= 12), WEAR)
    rows, copy = np.tile(np.arange(len(one)), 49), np.repeat(np.arange(49), len(one))
    data = SensorTable(
        one.unit[rows] + 100 * copy, one.time[rows], one.values[rows], one.sensor_names
    )
    times = []
    for name, settings in (("free states", {}), ("units wear out", WEAR)):
        start = time.process_time()
        parameters = BACKEND.fit(data, settings | {"states": 5, "components": 1}).parameters
        fitted = time.process_time()
        BACKEND.predict(data, parameters)
        times.append([name, fitted - start, time.process_time() - fitted])
    print_table([f"{len(data):,} rows, 5 states", "fit", "predict"], times)


def life() -> None:
    """Remaining life at the last row of NASA's test engines, and on held-out training engines."""
    if not present(CMAPSS):
        return
    rows = []
    for name in ("FD001", "FD002"):
        train, test, truth = _problem(name)
        ages, lives = np.diff(test.unit_bounds()), np.diff(train.unit_bounds())
        rows.append([name, "mean life minus age", _rmse(lives.mean() - ages, truth), *[""] * 6])
        for seed in (1, 2, 3):
            fitted = BACKEND.fit(train, WEAR, seed=seed)
            result = BACKEND.predict(test, fitted.parameters)
            rul = result.tables["rul"]["rul"].to_numpy()[test.unit_bounds()[1:] - 1]
            capped = [_rmse(own, truth.clip(max=_CAP)) for own in (rul, rul.clip(max=_CAP))]
            held_out = [fitted.diagnostics["held_out"][key] for key in ("rmse", "stages_rmse")]
            scores = _life_scores(result, test, truth)
            rows.append([name, f"faultlabel, seed {seed}", *scores, *capped, *held_out])
    further = ["RMSE, truth capped", "both capped", "held-out RMSE", "the same by stages alone"]
    print_table(["data", "method", *LIFE_COLUMNS, *further], rows)


def rules() -> None:
    """The exact posterior beside the paper's four rules, each calibrated, on FD001."""
    if not present(CMAPSS):
        return
    train, test, truth = _problem("FD001")
    rows = []
    for rule in ("posterior", "smoothing_mean", "smoothing_max", "viterbi_mean", "viterbi_max"):
        parameters = BACKEND.fit(train, WEAR | {"rul": rule, "states": 5}).parameters
        rows.append([rule, *_life_scores(BACKEND.predict(test, parameters), test, truth)])
    print_table(["rule", *LIFE_COLUMNS], rows)


def simulated() -> None:
    """Simulated pumps with 4 stages: 16 failed and 8 running to fit, 200 running to test."""
    rows = []
    for seed in (1, 2, 3, 4, 5):
        fitted = BACKEND.fit(hhsmm.simulate_fleet(16, 8, seed)[0], WEAR)
        test, stages, truth = hhsmm.simulate_fleet(0, 200, seed + 100)
        result = BACKEND.predict(test, fitted.parameters)
        found = result.segments.row_states(len(test))
        foreign = test.time % 40 >= 30  # the flow meter reads 8 noise levels high for 10 days
        values = test.values + np.outer(foreign, [0, 0, 0, 13, 0])
        disturbed = BACKEND.predict(replace(test, values=values), fitted.parameters)
        rows.append(
            [
                seed,
                fitted.states,
                float(hhsmm.homogeneity(found, stages) @ np.bincount(stages) / len(stages)),
                float(np.mean(found == UNKNOWN)),
                float(np.mean(disturbed.segments.row_states(len(test))[foreign] == UNKNOWN)),
                *_life_scores(result, test, truth[test.unit_bounds()[1:] - 1]),
            ]
        )
    header = ["seed", "states", "rows right", "normal rows unknown", "foreign rows unknown"]
    print_table([*header, *LIFE_COLUMNS], rows)


def _engines(name: str) -> SensorTable:
    frame = pd.read_csv(CMAPSS / f"{name}.csv.gz")
    unit, cycle = frame.pop("unit").to_numpy(), frame.pop("cycle").to_numpy(float)
    return SensorTable(unit, cycle, frame.to_numpy(float), tuple(frame.columns))


def _problem(name: str) -> tuple[SensorTable, SensorTable, Floats]:
    truth = pd.read_csv(CMAPSS / f"{name}_rul.csv")["RUL"].to_numpy(float)
    return _engines(f"{name}_train"), _engines(f"{name}_test"), truth


def _rmse(estimate: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))


def _life_scores(result: Result, data: SensorTable, truth: Floats) -> list[float]:
    last = result.tables["rul"].iloc[data.unit_bounds()[1:] - 1]
    rul, low, high = last[["rul", "low", "high"]].to_numpy().T
    covered = (low <= truth) & (truth <= high)
    return [_rmse(rul, truth), float(covered.mean()), float(np.mean(high - low))]


if __name__ == "__main__":
    run_parts(
        speed=speed, fit_time=fit_time, million=million, life=life, rules=rules, simulated=simulated
    )
