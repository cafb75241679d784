"""The starts of the search as trials, and the choice among their answers."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.arrays import Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.ticc.calibration import Calibration
from faultlabel_models.ticc.em import Clustering
from faultlabel_models.ticc.parameters import Frame
from faultlabel_models.ticc.readings import Readings
from faultlabel_models.ticc.sample import take_stretches
from faultlabel_models.ticc.search import first_labels, merge_down, search_windows
from faultlabel_models.ticc.settings import Settings

MOST_STATES = 12
LEAST_GAIN = 0.02  # in log likelihood, for each row of the table: less is not worth a name


def requests(
    frame: Frame, stretches: list[list[int]], segment_rows: float, settings: Settings, seed: int
) -> list[Json]:
    # With a beta of the user's, states may die out as they do in the paper.
    insist = settings.states is not None and settings.switch_penalty is None
    shared = {
        "frame": frame.to_json(),
        "stretches": stretches,
        "segment_rows": segment_rows,
        "states": settings.states,
        "insist": insist,
        "seed": seed,
    }
    return [{**shared, "start": start} for start in range(settings.starts)]


def trial(data: SensorTable, request: Json) -> Json:
    """One start: the objective and labels at each number of states that is asked for."""
    frame, start = Frame.from_json(request["frame"]), request["start"]
    readings = Readings.of(take_stretches(data, request["stretches"]), frame.scaling)
    windows = search_windows(frame.windows(readings))
    most = request["states"] or MOST_STATES
    rng = np.random.default_rng([request["seed"], start])
    first = most + min(most + 2, 6) + int(rng.integers(3))
    # Starts take turns at stretches about as long as a segment, longer, and shorter.
    rows = request["segment_rows"] * (1, 3, 1 / 3)[start % 3] * rng.uniform(0.6, 1.2)
    labels = first_labels(windows, first, round(rows / windows.stride), rng)
    clustering = Clustering(windows, labels, frame.switch_penalty)
    found = []
    for settled in merge_down(clustering, most, most if request["insist"] else 1):
        found.append({"objective": settled.objective(), "labels": settled.labels.tolist()})
        if request["states"]:
            break
    return {"found": found}


@dataclass(frozen=True)
class Choice:
    labels: Ints  # of the search's windows
    scores: dict[int, float]  # by number of states; higher is better
    agreeing_starts: int


def choose(answers: list[Json], calibration: Calibration, states: int | None, rows: int) -> Choice:
    """Akaike's criterion, with the evidence counted once, and a least gain for each state."""
    sensors, window = len(calibration.noise), calibration.window
    parameters = sensors + sensors * (sensors + 1) // 2 + (window - 1) * sensors**2
    price = 0 if states else parameters + LEAST_GAIN * rows * window / calibration.overcount
    candidates = []
    for answer in answers:
        for found in answer["found"]:
            count = max(found["labels"]) + 1
            score = -found["objective"] / calibration.overcount - price * count
            candidates.append((count, score, np.array(found["labels"])))
    scores: dict[int, float] = {}
    for count, score, _ in sorted(candidates, key=lambda candidate: candidate[:2]):
        scores[count] = score
    best, _, labels = max(candidates, key=lambda candidate: (candidate[0] == states, candidate[1]))
    agreeing = sum(_agree(labels, other) for count, _, other in candidates if count == best)
    return Choice(labels, scores, agreeing)


def _agree(labels: Ints, other: Ints) -> bool:
    shared = np.zeros((labels.max() + 1, other.max() + 1))
    np.add.at(shared, (labels, other), 1)
    return bool(min(shared.max(axis=0).sum(), shared.max(axis=1).sum()) >= 0.9 * len(labels))
