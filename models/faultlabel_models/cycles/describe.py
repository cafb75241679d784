"""What the cyclic sensors do in each state, in numbers and in words."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools
from faultlabel_models.common.summary import traits
from faultlabel_models.cycles.shapes import Cycles, Shape
from faultlabel_models.result import COMPOSITION_COLUMNS

USUAL_CYCLE = "usual cycle"
CLEAR_PERIOD, CLEAR_SWING = 0.05, 0.2  # in the log of the ratio to the commonest state's
BEYOND_CHANCE = 2.5  # times the squared distance that noise would give


def composition(cycles: Cycles) -> pd.DataFrame:
    rows = []
    for state, shape in enumerate(cycles.states, start=1):
        for at, sensor in enumerate(cycles.sensors):
            measures = {
                "level against all": (shape.level[at] - sensor.centre) / sensor.scale,
                "spread against all": shape.spread[at] / sensor.scale,
                "rows in a cycle": shape.period[at],
            }
            rows.append((state, sensor.name, shape.level[at], shape.low[at], shape.high[at]))
            rows += [(state, f"{sensor.name}: {k}", v, np.nan, np.nan) for k, v in measures.items()]
    return pd.DataFrame(rows, columns=COMPOSITION_COLUMNS).dropna(subset="value")


def phrases(cycles: Cycles) -> list[list[str]]:
    """For each state, how its cycles differ from those of the commonest state, if they do."""
    usual, names = max(cycles.states, key=lambda shape: shape.rows), cycles.names
    scale, noise = np.array([(sensor.scale, sensor.noise) for sensor in cycles.sensors]).T
    found = []
    for shape in cycles.states:
        slower = np.log(shape.period / usual.period)
        wider = np.log((shape.spread / scale + 1e-3) / (usual.spread / scale + 1e-3))
        still = shape.spread < usual.spread / 5
        words = [f"{name} hardly cycles" for name in np.array(names)[still]]
        slower, wider = np.where(still, 0, np.tanh([slower, wider]))
        words += traits(names, slower, ("cycles faster", "cycles slower"), least=CLEAR_PERIOD)
        words += traits(names, wider, ("swings less", "swings more"), least=CLEAR_SWING)
        words += traits(names, (shape.level - usual.level) / scale)
        apart = ((shape.mean - usual.mean) ** 2).sum(axis=1) / noise
        if not words and apart.max() > BEYOND_CHANCE * cycles.span / max(shape.rows, 1):
            at = int(apart.argmax())
            words = _extremes(names[at], shape, usual, at) or [f"{names[at]} has another shape"]
        found.append(words)
    return found


def _extremes(name: str, shape: Shape, usual: Shape, at: int) -> list[str]:
    moves = np.array([shape.high[at] - usual.high[at], shape.low[at] - usual.low[at]])
    moves /= usual.spread[at] or np.inf
    peaks = traits([name], moves[:1], ("peaks lower", "peaks higher"), least=CLEAR_SWING)
    return peaks + traits([name], moves[1:], ("dips deeper", "dips less"), least=CLEAR_SWING)


def notes(cycles: Cycles, unseen: Bools) -> list[str]:
    """`unseen` (rows,) marks those that are far from any point."""
    sensors = ", ".join(f"{one.name} (every {one.period:.0f} rows)" for one in cycles.sensors)
    found = [
        f"Treated as repeating a cycle: {sensors}. States are told apart by the cycle's shape. "
        "The setting “Cyclic sensors” overrules this."
    ]
    if drifting := [one.name for one in cycles.sensors if one.gains[-1] == 0]:
        found.append(
            f"Treated as drifting too, so the level does not count: {', '.join(drifting)}."
        )
    if unseen.any():
        found.append(f"Rows with too few readings in a row to show a cycle: {unseen.sum():,}.")
    return found
