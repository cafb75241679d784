"""The emm backend on simulated data: python -m benchmarks.emm [speed] [scale] [accuracy] [usual]"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from benchmarks.measure import print_table, run_parts, seconds
from faultlabel.dictionary.analysis.transitions import surprising_transitions, transition_table
from faultlabel_models import UNKNOWN, MessageLog, Segments, SensorTable, get_backend
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.emm import EMM
from faultlabel_models.emm.points import Encoding
from faultlabel_models.emm.simulate import pump
from faultlabel_models.emm.usual import Steps, Usual

BACKEND = get_backend("emm")
THRESHOLD = 2.4  # about 270 states in six standard normal sensors


def numpy_loop(points: Floats, threshold: float) -> Ints:
    """The baseline: the same rules and transition counts, one point at a time."""
    centres, counts = np.empty_like(points), np.zeros(len(points))
    transitions: dict[tuple[int, int], int] = {}
    found, size = np.empty(len(points), np.int64), 0
    for i, point in enumerate(points):
        distance = np.sqrt(((centres[:size] - point) ** 2).sum(axis=1))
        matches = np.flatnonzero(distance < threshold)
        best = int(distance.argmin()) if len(matches) else size
        if best == size:
            centres[best], size = point, size + 1
        else:
            moved = (centres[best] * counts[best] + point) / (counts[best] + 1)
            if (np.sqrt(((centres[matches] - moved) ** 2).sum(axis=1)) < threshold).sum() < 2:
                centres[best] = moved
        counts[best] += 1
        found[i] = best + 1
        if i:
            step = found[i - 1], found[i]
            transitions[step] = transitions.get(step, 0) + 1
    return found


def speed() -> None:
    points = np.random.default_rng(1).normal(size=(100_000, 6))
    table = SensorTable(np.zeros(len(points), int), np.arange(len(points)), points, tuple("abcdef"))
    fit = partial(BACKEND.fit, table, {"threshold": THRESHOLD})
    states = fit().states
    same = np.array_equal(EMM(THRESHOLD).update(points), numpy_loop(points, THRESHOLD))
    print(f"100,000 points of 6 sensors, {states} states; the same states as the baseline: {same}")
    print_table(
        ["what", "seconds", "target"],
        [
            ["EMM.update", seconds(lambda: EMM(THRESHOLD).update(points), 5), 0.3],
            ["the whole fit, with segments, composition and map", seconds(fit, 5), 0.3],
            ["plain numpy loop", seconds(lambda: numpy_loop(points, THRESHOLD), 1), ""],
        ],
    )


def scale() -> None:
    table, _ = pump(rows=100_000, units=10)
    random = np.random.default_rng(1)
    burst = np.arange(1_000_000) // 10
    log = MessageLog(
        np.zeros(len(burst), int),
        burst * 3600 + np.arange(len(burst)) % 10 * 2.0,
        8 * random.integers(12, size=len(burst))[burst] + random.geometric(0.4, len(burst)),
        tuple(f"message {number}" for number in range(200)),
    )
    rows = []
    for name, data in [("1,000,000 rows of 6 sensors", table), ("1,000,000 messages", log)]:
        result = BACKEND.fit(data)
        fit, predict = partial(BACKEND.fit, data), partial(BACKEND.predict, data, result.parameters)
        rows.append([name, result.states, seconds(fit, 1), seconds(predict, 1)])
    print_table(["default settings", "states", "fit, s", "predict, s"], rows)

    start = np.arange(0, len(log), 10)
    segments = Segments(start, start + 10, random.integers(1, 21, len(start)))
    print_table(
        ["100,000 segments of 20 states", "seconds"],
        [
            ["transition_table", seconds(lambda: transition_table(segments, log))],
            ["surprising_transitions", seconds(lambda: surprising_transitions(segments, log, 50))],
        ],
    )


def accuracy() -> None:
    """The pump's clogged inlet is state 4; a second fit never sees it."""
    rows = []
    for seed in range(1, 11):
        (first, truth), (second, second_truth) = pump(8000, seed=seed), pump(8000, seed=seed + 100)
        result = BACKEND.fit(first)
        found = result.segments.row_states(len(first))
        counts = pd.crosstab(truth, found)
        true, ours = linear_sum_assignment(counts, maximize=True)
        meaning = dict(zip(counts.columns[ours], counts.index[true], strict=True))
        applied = BACKEND.predict(second, result.parameters).segments.row_states(len(second))
        blind = BACKEND.fit(first.take(truth != 4)).parameters
        unknown = BACKEND.predict(second, blind).segments.row_states(len(second)) == UNKNOWN
        rows.append(
            [
                result.states == len(counts),
                np.mean(pd.Series(found).map(meaning) == truth),
                np.mean(pd.Series(applied).map(meaning) == second_truth),
                unknown[second_truth == 4].mean(),
                1 - unknown[second_truth != 4].mean(),
            ]
        )
    names = [
        "the right number of states",
        "rows right in the fit",
        "rows right in another table",
        "rows of an unseen state that are unknown",
        "other rows that are not unknown",
    ]
    print_table(
        ["simulated pump, 10 seeds", "mean", "worst"],
        list(zip(names, np.mean(rows, axis=0), np.min(rows, axis=0), strict=True)),
    )


def usual() -> None:
    """Weeks of a simulated pump that are called unlike the usual, after half a year's training."""
    week = 2016
    called: dict[str, int] = {}
    for seed in range(1, 11):
        parameters = BACKEND.fit(pump(26 * week, seed=seed)[0]).parameters
        table, truth = pump(20 * week, seed=seed + 100)
        first_day = np.arange(len(table)) % week < week // 7
        clogged = table.values.copy()
        for start in range(0, len(table), week):
            clogged[start : start + week // 2] = table.values[truth == 4][: week // 2]
        cases = {
            "as usual": table.values,
            "a bearing 15 °C hotter for a day": table.values
            + np.outer(first_day, 15 * np.eye(6)[4]),
            "the states in reverse order": table.values[::-1],
            "clogged for half the week": clogged,
        }
        for name, values in cases.items():
            new = replace(table, values=values)
            result = BACKEND.predict(new, parameters)
            points = Encoding.read(parameters["encoding"]).points(new)
            steps = Steps.of(new, points, result.segments.row_states(len(new)))
            starts = np.arange(0, len(steps.row), week)
            _, excess = Usual.read(parameters["usual"]).scores(steps, result.states, starts)
            called[name] = called.get(name, 0) + int((excess.max(axis=1) > 1).sum())
    print_table(["weeks", "called unlike the usual, of 200"], list(called.items()))


if __name__ == "__main__":
    run_parts(speed=speed, scale=scale, accuracy=accuracy, usual=usual)
