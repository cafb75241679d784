"""The ticc model with no options, on sensors that drift and on sensors that repeat a cycle.

python -m benchmarks.ticc_machines [drift|cycles|claspy|million]

claspy pins older packages than ours, so `claspy` runs it in the interpreter that the variable
CLASPY_PYTHON names. Times are processor time, on one thread.
"""

import json
import os
import subprocess
import time

import numpy as np

from benchmarks.measure import SENSORS, present, print_table, run_parts
from benchmarks.ticc_cases import (
    Case,
    adjusted_mutual_information,
    covering,
    cycle_cases,
    joined_skab,
    macro_f1,
    mocap_cases,
    named_f1,
    paper_cases,
    skab_cases,
    table_of,
)
from faultlabel_models import SensorTable, get_backend
from faultlabel_models.arrays import Ints, Json

TICC = get_backend("ticc")
BENCHMARKS = ("tssb", "ucr_seg")
SEEDS = (1, 2, 3)
OFF = {"drifting": "none", "cyclic": "none"}
PEER = """
import json, sys, time
import numpy as np
from claspy.state_detection import AgglomerativeCLaPDetection
series, answers = [np.array(one) for one in json.load(sys.stdin)], []
for values in [min(series, key=len), *series]:  # the first compiles
    start = time.process_time()
    states = AgglomerativeCLaPDetection(n_jobs=1).fit_predict(values)
    answers.append([time.process_time() - start, states.tolist()])
print(json.dumps(answers[1:]))
"""


def timed_fit(data: SensorTable, settings: Json | None = None, seed: int = 1) -> tuple[float, Ints]:
    start = time.process_time()
    result = TICC.fit(data, settings, seed=seed)
    return time.process_time() - start, result.segments.row_states(len(data))


def scores(case: Case, found: Ints) -> list[float]:
    return [covering(case.states, found), adjusted_mutual_information(case.states, found)]


def drift() -> None:
    if not present(SENSORS / "skab", SENSORS / "mocap"):
        return
    case, rows = joined_skab(), []
    for name, settings in (("no options", None), ("drifting=none", OFF)):
        for seed in SEEDS:
            found = timed_fit(case.data, settings, seed)[1]
            rows.append([name, seed, named_f1(case.states, found), len(np.unique(found))])
    print_table(["SKAB as one recording", "seed", "macro-F1", "states"], rows)
    rows = []
    for name, read in (("simulated", paper_cases), ("mocap", mocap_cases), ("SKAB", skab_cases)):
        fits = [(case, timed_fit(case.data)[1]) for case in read()]
        each = [[macro_f1(case.states, found), *scores(case, found)] for case, found in fits]
        rows.append([name, len(fits), *np.mean(each, axis=0)])
    print_table(["each file alone", "files", "macro-F1", "covering", "AMI"], rows)


def cycles() -> None:
    """Every third series was kept aside while the defaults were chosen."""
    if not present(SENSORS / "cycles"):
        return
    rows = []
    for benchmark in BENCHMARKS:
        cases = list(cycle_cases(benchmark).values())
        each = np.array([[scores(c, timed_fit(c.data, seed=s)[1]) for c in cases] for s in SEEDS])
        rows.append(
            [benchmark, len(cases), *each.mean(axis=(0, 1)), *each.mean(axis=1).min(axis=0)]
        )
        rows[-1] += [*each[:, 2::3].mean(axis=(0, 1))]
    header = ["no options", "series", "covering", "AMI", "worst seed", "", "kept aside", ""]
    print_table(header, rows)


def claspy() -> None:
    """Ten series, evenly spread over both benchmarks in the order of their names."""
    if not (python := os.environ.get("CLASPY_PYTHON")):
        print("Skipped: set CLASPY_PYTHON to a Python that has claspy.\n")
        return
    if not present(SENSORS / "cycles"):
        return
    every = [item for benchmark in BENCHMARKS for item in cycle_cases(benchmark).items()]
    chosen = [every[int((at + 0.5) * len(every) / 10)] for at in range(10)]
    series = json.dumps([case.data.values[:, 0].tolist() for _, case in chosen])
    threads = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    command, environment = [python, "-c", PEER], os.environ | threads
    answers = json.loads(subprocess.check_output(command, input=series, env=environment, text=True))
    timed_fit(chosen[0][1].data)
    figures = []
    for (_, case), (seconds, states) in zip(chosen, answers, strict=True):
        ours, found = timed_fit(case.data)
        figures.append([ours, *scores(case, found), seconds, *scores(case, np.array(states))])
    rows = [[name, *row] for (name, _), row in zip(chosen, figures, strict=True)]
    header = ["series", "ours (s)", "covering", "AMI", "claspy (s)", "covering", "AMI"]
    print_table(header, [*rows, ["mean", *np.mean(figures, axis=0)]])


def million() -> None:
    """Simulated tables of three states, beside the same fit with both treatments turned off."""
    rng, row = np.random.default_rng(1), np.arange(1_000_000)
    state, angle = row // 25_000 % 3, 2 * np.pi * row / 50
    plain = rng.normal(size=(len(row), 8)) + 2 * rng.normal(size=(3, 8))[state]
    cyclic = np.sin(angle[:, None] + [0, 1]) + 0.4 * np.sin(angle * (2 + state))[:, None]
    cyclic += 0.1 * rng.normal(size=cyclic.shape)
    tables = {
        "8 plain sensors": plain,
        "2 of them drifting": plain + np.outer(30 * row / len(row), np.arange(8) < 2),
        "1 cyclic": cyclic[:, :1],
        "2 cyclic and 4 plain": np.hstack([cyclic, plain[:, :4]]),
    }
    rows = []
    for name, values in tables.items():
        timed_fit(table_of(values[:3000]))
        (ours, found), (off, _) = (timed_fit(table_of(values), one) for one in (None, OFF))
        rows.append([name, ours, off, ours / off, macro_f1(state, found)])
    print_table(["a million rows", "seconds", "turned off", "ratio", "macro-F1"], rows)


if __name__ == "__main__":
    run_parts(drift=drift, cycles=cycles, claspy=claspy, million=million)
