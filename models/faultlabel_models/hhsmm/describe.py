"""States and fits in plain words and numbers."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools, Floats, Json
from faultlabel_models.common.sensors import left_out_notes
from faultlabel_models.common.summary import NO_ROWS, summary, traits
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.core.sequences import Sequences, filled
from faultlabel_models.hhsmm.preparing.preparation import Preparation, row_time
from faultlabel_models.result import COMPOSITION_COLUMNS


def profile(readings: Floats, steps: Floats, everywhere: Floats, sensors: list[str]) -> Json:
    """A state's `levels` (mean, 2.5% and 97.5% of each sensor's readings) and its `traits`.

    `steps` are its prepared values, and `everywhere` those of all states.
    """
    levels: list[list[float] | None] = []
    for column in readings.T:
        seen = column[np.isfinite(column)]
        level = [seen.mean(), *np.quantile(seen, [0.025, 0.975])] if len(seen) else None
        levels.append(level and [float(value) for value in level])
    if not len(steps):
        return {"levels": levels, "traits": NO_ROWS}
    whole = filled(everywhere[:: len(everywhere) // 20_000 + 1])
    shift = (filled(steps).mean(axis=0) - whole.mean(axis=0)) / (whole.std(axis=0) + 1e-9)
    shift[np.isnan(steps).all(axis=0)] = 0
    return {"levels": levels, "traits": summary(traits(sensors, shift))}


def composition(profiles: list[Json], sensors: list[str]) -> pd.DataFrame:
    rows = [
        (state, sensor, *(level or [np.nan] * 3))
        for state, described in enumerate(profiles, 1)
        for sensor, level in zip(sensors, described["levels"], strict=True)
    ]
    return pd.DataFrame(rows, columns=COMPOSITION_COLUMNS)


def summaries(profiles: list[Json]) -> list[str]:
    stages = sum("stage" in described for described in profiles)
    return [
        f"stage {described['stage']} of {stages}: {described['traits']}"
        if "stage" in described
        else described["traits"]
        for described in profiles
    ]


def fit_notes(
    data: SensorTable, preparation: Preparation, steps: Sequences, wears: bool
) -> list[str]:
    notes = left_out_notes(data, preparation.sensors)
    if wears and (glitches := preparation.glitches(data)):
        notes.append(f"Readings far outside their sensor's range were ignored: {glitches:,}.")
    if len(preparation.centres) > 1:
        notes.append(
            f"The effect of {len(preparation.centres)} operating conditions was taken out."
        )
    if preparation.stride > 1:
        notes.append(f"Lives are long, so every {preparation.stride:,} rows were averaged.")
    if preparation.baseline:
        rows = preparation.baseline * preparation.stride
        notes.append(f"Each unit is measured against its own first {rows:,} rows.")
    if steps.failed.all():
        notes.append("Every unit is taken to have failed at its last row.")
    elif steps.failed.any():
        notes.append(
            f"{_units(~steps.failed)} far less worn at the end than the rest, and taken to be "
            "still running. If every unit failed, set failure=last_row."
        )
    return notes


def new_data_notes(data: SensorTable, preparation: Preparation, wears: bool) -> list[str]:
    """Warnings that a table is unlike the training data in ways that the states cannot show."""
    notes = []
    empty = ~np.isfinite(data.columns(preparation.sensors)).any(axis=0)
    if empty.any():
        names = ", ".join(np.array(preparation.sensors)[empty])
        notes.append(f"These sensors are empty, so the states rest on the others: {names}.")
    ratio = (row_time(data) or preparation.row_time) / preparation.row_time
    if not 2 / 3 < ratio < 3 / 2:
        notes.append(
            f"Rows are {ratio:.3g} times as far apart as in training. The model counts rows, so "
            f"{'the remaining life' if wears else 'durations'} will be off: resample the table."
        )
    if preparation.baseline and (worn := preparation.worn_at_start(data)).any():
        notes.append(
            f"{_units(worn)} already worn in the first rows, which serve as the baseline. Their "
            "remaining life will be too long: give each unit's rows from when it was new."
        )
    return notes


def verdict(diagnostics: Json, sureness: float, wears: bool) -> str:
    if not diagnostics["converged"]:
        return "The fit was still improving when it stopped: allow more iterations."
    if held_out := diagnostics.get("held_out"):
        return (
            f"The remaining life was checked on {held_out['units']} units, each left out of a "
            f"fit: {held_out['coverage']:.0%} of the true values lay in the 95% interval"
            f"{', which was then widened to match' if held_out['coverage'] < 0.945 else ''}."
        )
    if wears:
        return (
            "Too few units ran to failure to check the remaining life: treat it as a rough guide."
        )
    if sureness < 0.85:
        return f"The states overlap: the model is on average {sureness:.0%} sure of a row's state."
    return (
        f"The states are well apart: the model is on average {sureness:.0%} sure of a row's state. "
        "That does not make them right: look at a few examples of each."
    )


def _units(chosen: Bools) -> str:
    return f"{chosen.sum()} of {len(chosen)} units {'is' if chosen.sum() == 1 else 'are'}"
