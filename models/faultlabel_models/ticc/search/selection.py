"""The starts of the search as trials: the rows that they see, and the choice among them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.ticc.parameters import Windowing
from faultlabel_models.ticc.readings import Readings
from faultlabel_models.ticc.search.calibration import Calibration
from faultlabel_models.ticc.search.merging import initial_clustering, merge_down, search_windows
from faultlabel_models.ticc.settings import Settings

STRETCHES = 40
STRETCH_ROWS = 750
MOST_STATES = 12
LEAST_GAIN = 0.03  # in log likelihood, for each row of the table


def choose_stretches(readings: Readings, states: int) -> list[list[int]]:
    """The row ranges of a long table on which states are sought.

    Half are evenly spread, and half are the least like those, so that rare states are seen.
    """
    rows, wanted = len(readings.values), max(STRETCHES, 3 * states)
    if rows <= (wanted + 1) * STRETCH_ROWS:
        return [[0, rows]]
    edges = np.linspace(0, rows, rows // STRETCH_ROWS + 1).astype(int).tolist()
    features = np.array([_features(part) for part in np.split(readings.values, edges[1:-1])])
    features /= features.std(axis=0) + 1e-3
    evenly = np.linspace(0, len(features) - 1, wanted // 2).astype(int).tolist()
    chosen: list[int] = []
    nearest = np.full(len(features), np.inf)
    while len(chosen) < wanted:
        chosen.append(evenly.pop() if evenly else int(nearest.argmax()))
        nearest = np.minimum(nearest, ((features - features[chosen[-1]]) ** 2).sum(axis=1))
        nearest[chosen[-1]] = -1
    return [edges[stretch : stretch + 2] for stretch in sorted(chosen)]


def _features(values: Floats) -> Floats:
    spreads = np.concatenate([values.std(axis=0), np.abs(np.diff(values, axis=0)).mean(axis=0)])
    return np.concatenate([values.mean(axis=0), np.log(spreads + 1e-3)])


def requests(
    windowing: Windowing,
    stretches: list[list[int]],
    segment_rows: float,
    settings: Settings,
    seed: int,
) -> list[Json]:
    # With a beta of the user's, states may die out as they do in the paper.
    insist = settings.states is not None and settings.switch_penalty is None
    shared = {
        "windowing": windowing.to_json(),
        "stretches": stretches,
        "segment_rows": segment_rows,
        "states": settings.states,
        "insist": insist,
        "seed": seed,
    }
    return [{**shared, "start": start} for start in range(settings.starts)]


def run_start(data: SensorTable, request: Json) -> Json:
    """One start: the objective and labels at each number of states that is asked for."""
    windowing, start = Windowing.read(request["windowing"]), request["start"]
    readings = Readings.of(data, windowing.sensors, request["stretches"])
    windows = search_windows(windowing.windows(readings))
    most = request["states"] or MOST_STATES
    spare = most + 1 if request["states"] else 3 * most // 4
    rng = np.random.default_rng([request["seed"], start])
    # Starts take turns at stretches of several lengths, since no one length suits all data.
    rows = request["segment_rows"] * (0.5, 2, 0.2)[start % 3] * rng.uniform(0.6, 1.2)
    clustering = initial_clustering(windows, spare, rows, windowing.switch_penalty, rng)
    found = []
    for settled in merge_down(clustering, most, most if request["insist"] else 1):
        costs = {"fit": settled.fit_cost(), "switching": settled.switching_cost()}
        found.append({**costs, "labels": settled.labels.tolist()})
        if request["states"]:
            break
    return {"found": found}


@dataclass(frozen=True)
class Choice:
    labels: Ints  # of the search's windows
    scores: dict[int, float]  # by number of states; higher is better
    agreeing_starts: int


def choose(answers: list[Json], calibration: Calibration, settings: Settings, rows: int) -> Choice:
    """The best start; `rows` are those that the search saw."""
    candidates, states = [], settings.states
    for answer in answers:
        for found in answer["found"]:
            labels = np.array(found["labels"])
            if states:
                score = -(found["fit"] + found["switching"])
            elif settings.bic:
                score = _bic(labels, found["fit"], calibration, rows)
            else:
                score = _evidence(labels, found["fit"], found["switching"], calibration, rows)
            candidates.append((int(labels.max()) + 1, score, labels))
    scores = {count: score for count, score, _ in sorted(candidates, key=lambda one: one[:2])}
    best, _, labels = max(candidates, key=lambda one: (one[0] == states, one[1]))
    agreeing = sum(_agree(labels, other) for count, _, other in candidates if count == best)
    return Choice(labels, scores, agreeing)


def _parameters(calibration: Calibration) -> int:
    """Of one state: its levels, and the free entries of its block Toeplitz precision."""
    sensors = len(calibration.variance)
    return sensors + sensors * (sensors + 1) // 2 + (calibration.window - 1) * sensors**2


def _bic(labels: Ints, fit: float, calibration: Calibration, rows: int) -> float:
    """Minus half the Bayesian information criterion, with each row counted once."""
    price = (labels.max() + 1) * _parameters(calibration) / 2 * np.log(rows)
    return float(-fit / calibration.window - price)


def _evidence(
    labels: Ints, fit: float, switching: float, calibration: Calibration, rows: int
) -> float:
    """The log likelihood with each row counted once, less a price for each state.

    A state must gain what its parameters would gain by chance. On long tables every split does
    that, so a common state must also gain enough to deserve a name.
    """
    sensors, window = len(calibration.variance), calibration.window
    parameters = _parameters(calibration)
    sizes = np.bincount(labels) * rows / len(labels)
    by_chance = parameters / 2 * calibration.overcount / window * (1 + sensors * window / sizes)
    prices = np.maximum(by_chance, np.minimum(sizes, LEAST_GAIN * rows))
    if window == 1:  # labels may change at any row, and beta ignores which state comes next
        moves = _pairs(labels[:-1], labels[1:])
        chances = moves / np.maximum(moves.sum(axis=1, keepdims=True), 1)
        switching = -calibration.overcount * float(xlogy(moves, chances).sum())
    return float(-(fit + switching) / window - prices.sum())


def _pairs(one: Ints, other: Ints) -> Floats:
    """How often each label of one meets each label of the other."""
    counts = np.zeros((one.max(initial=0) + 1, other.max(initial=0) + 1))
    np.add.at(counts, (one, other), 1)
    return counts


def _agree(labels: Ints, other: Ints) -> bool:
    shared = _pairs(labels, other)
    return bool(min(shared.max(axis=0).sum(), shared.max(axis=1).sum()) >= 0.9 * len(labels))
