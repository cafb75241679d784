"""The message model: accuracy beside two baselines, real logs, and speed."""

import tempfile
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans, vq
from scipy.special import comb

from benchmarks.gap_hmm import fit_gap_hmm
from benchmarks.measure import LOGS, present, print_table, python_run, run_parts, seconds
from benchmarks.ship_logs import SCENARIOS, ship
from faultlabel.reading import read
from faultlabel_models import MessageLog, Result, Segments, get_backend
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages import losses
from faultlabel_models.messages.simulate import Truth, simulate
from faultlabel_models.result import COMPOSITION_COLUMNS

MODEL = get_backend("messages")
SEEDS = range(1, 11)
LOSSES = ("F_V", "F_B", "ShE", "worst_recall", "overconfidence")
SILENCE = 600  # seconds: the baselines take a longer wait for an idle spell
MESSAGES_A_SEGMENT = 13.3
UNIT_SECONDS = 20 * 365 * 86_400  # a million messages take one ship centuries, so they make a fleet


def accuracy() -> None:
    """Means over the seeds at K = 8."""
    rows = []
    for scenario in SCENARIOS:
        logs = [_ship_log(scenario, seed) for seed in SEEDS]
        for name, fit in FITS.items():
            table = pd.DataFrame([losses(fit(log), truth) for log, truth in logs])
            rows.append([scenario, name, *table[list(LOSSES)].mean()])
    print_table(["scenario", "fit", *LOSSES], rows)


def auto() -> None:
    chosen = {
        scenario: [MODEL.fit(_ship_log(scenario, seed)[0]).states for seed in SEEDS]
        for scenario in ("2", "sparse")
    }
    rows = [[scenario, states.count(8), states] for scenario, states in chosen.items()]
    print_table(["scenario", "seeds of 10 where auto finds 8", "states"], rows)


def turbines() -> None:
    """Three seeds, at the number of states that `auto` picks for the first."""
    rows = []
    for name in ("turbine_status", "turbine_events", "wind_farm"):
        if not present(path := LOGS / f"{name}.csv"):
            continue
        log = read(path).model_data()
        first = MODEL.fit(log)
        others = [MODEL.fit(log, {"states": first.states}, seed=seed) for seed in (2, 3)]
        states = [result.segments.row_states(len(log)) for result in (first, *others)]
        least = min(adjusted_rand(*pair) for pair in combinations(states, 2))
        rows.append([name, first.states, len(first.segments), least, first.diagnostics["verdict"]])
    print_table(["log", "states", "segments", "least adjusted Rand index", "verdict"], rows)


def tempering() -> None:
    """Whether the paper's tempering step pays for its time."""
    log, truth = simulate()
    fit_eight(log)
    rows = []
    for every in (0, 5):
        start = time.process_time()
        result = MODEL.fit(log, {"states": 8, "tempering": every})
        spent, tally = time.process_time() - start, result.diagnostics["sampler"]
        steps = [tally.get(f"tempering_{name}", 0) for name in ("steps", "accepted")]
        rows.append([every or "never", *steps, losses(result, truth)["F_V"], spent])
    print_table(["sweeps between steps", "steps", "accepted", "F_V", "CPU seconds"], rows)


def speed() -> None:
    """In the library, on the simulated ship log of 7,500 messages."""
    log, truth = simulate()
    marks: dict[str, float] = {}
    fit_eight(log)
    result = MODEL.fit(
        log,
        {"states": 8},
        progress=lambda _, step: marks.setdefault(step.split()[0], time.perf_counter()),
    )
    moves = result.diagnostics["sampler"]["moves"] / (marks["Summing"] - marks["Sampling"])
    rows = [
        [name, seconds(lambda fit=fit: fit(log)), losses(fit(log), truth)["F_V"]]
        for name, fit in FITS.items()
    ]
    print_table(["fit at K = 8", "seconds", "F_V"], rows)
    million = simulate(round(1e6 / MESSAGES_A_SEGMENT), seed=2)[0]
    predicting = seconds(lambda: MODEL.predict(million, result.parameters))
    print_table(
        ["breakpoint moves a second, all cores", f"seconds to predict {len(million):,} messages"],
        [[f"{moves:,.0f}", predicting]],
    )


def command() -> None:
    """The whole `faultlabel fit`, with the compiled code cached."""
    fit_eight(simulate(50)[0])
    cases = [(7500, "8", "5 s"), (7500, "auto", "20 s"), (10**5, "8", ""), (10**6, "8", "120 s")]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size, states, target in cases:
            log, _ = simulate(round(size / MESSAGES_A_SEGMENT))
            path = Path(folder) / "log.csv"
            unit, elapsed = np.divmod(log.time.astype(int), UNIT_SECONDS)
            times = np.datetime64("2005-01-01T00:00:00") + elapsed
            table = {"unit": unit, "time": times, "message": np.array(log.type_names)[log.type]}
            pd.DataFrame(table).to_csv(path, index=False)
            out = f"{folder}/{size}-{states}"
            words = ["fit", str(path), "--out", out, "--states", states, "--unit", "unit"]
            rows.append([f"{len(log):,}", states, *_run(words), target])
    print_table(["messages", "states", "seconds", "peak MB", "target"], rows)


def fit_eight(log: MessageLog) -> Result:
    return MODEL.fit(log, {"states": 8})


def gaps_and_k_means(log: MessageLog, states: int = 8) -> Result:
    """The weak baseline: cut at silences, then cluster the segments' root frequencies."""
    cut = np.diff(log.time, prepend=-np.inf) > SILENCE
    segment = np.cumsum(cut) - 1
    counts = pd.crosstab(segment, log.type).to_numpy()
    points = np.sqrt(counts / counts.sum(axis=1, keepdims=True))
    state = vq(points, kmeans(points, states, seed=1)[0])[0]
    return _baseline_result(log, np.eye(states)[state[segment]], cut.astype(float))


def gap_hmm(log: MessageLog, states: int = 8) -> Result:
    fit = fit_gap_hmm(log, states)
    return _baseline_result(log, fit.states, fit.redrawn)


FITS: dict[str, Callable[[MessageLog], Result]] = {
    "faultlabel": fit_eight,
    "HMM with gaps": gap_hmm,
    "gaps, then k-means": gaps_and_k_means,
}


def _baseline_result(log: MessageLog, probabilities: Floats, cut: Floats) -> Result:
    """`cut` is the chance that a segment begins with each message."""
    states, waits = probabilities.shape[1], np.diff(log.time, prepend=log.time[0])
    segments = Segments.from_row_states(probabilities.argmax(axis=1) + 1, np.cumsum(cut > 0.5))
    counts = pd.DataFrame(probabilities, columns=range(1, states + 1))
    counts = counts.groupby(np.array(log.type_names)[log.type]).sum()
    composition = (counts / counts.sum()).rename_axis(index="feature").reset_index()
    composition = composition.melt("feature", var_name="state")
    gaps = np.flatnonzero(waits > 0)
    cut, idle = cut[gaps], waits[gaps] > SILENCE
    breaks = {"row": gaps, "p_0": 1 - cut, "p_1": cut * ~idle, "p_2": cut * idle}
    return Result(
        model="baseline",
        states=states,
        segments=segments,
        hotspots=segments.start,
        probabilities=probabilities,
        composition=composition.reindex(columns=COMPOSITION_COLUMNS),
        summaries=[],
        parameters={},
        tables={"breaks": pd.DataFrame(breaks)},
    )


def _ship_log(scenario: str, seed: int) -> tuple[MessageLog, Truth]:
    dataset, truth = ship(scenario, seed)
    log = dataset.model_data()
    assert isinstance(log, MessageLog)
    return log, truth


def adjusted_rand(one: Ints, other: Ints) -> float:
    table = pd.crosstab(one, other).to_numpy()
    rows, columns = (comb(table.sum(axis=axis), 2).sum() for axis in (1, 0))
    chance = rows * columns / comb(len(one), 2)
    return float((comb(table, 2).sum() - chance) / ((rows + columns) / 2 - chance))


def _run(words: list[str]) -> tuple[float, int]:
    return python_run(["-m", "faultlabel", *words])


if __name__ == "__main__":
    run_parts(
        accuracy=accuracy,
        auto=auto,
        turbines=turbines,
        tempering=tempering,
        speed=speed,
        command=command,
    )
