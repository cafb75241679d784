"""What a fit says of itself, and of what it did to the data."""

import numpy as np

from faultlabel_models.arrays import Json
from faultlabel_models.data import SensorTable
from faultlabel_models.ticc.em import Clustering
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.selection import MOST_STATES, Choice
from faultlabel_models.ticc.settings import Settings


def data_notes(data: SensorTable, scaling: Scaling, readings: Readings) -> list[str]:
    notes = []
    if gaps := np.count_nonzero(~readings.linked) - (len(data.unit_bounds()) - 1):
        notes.append(f"Segments end at long gaps in time, of which there are {gaps:,}.")
    missing = ~np.isfinite(data.columns(scaling.names))
    if bridged := np.count_nonzero(missing & readings.present):
        notes.append(f"Missing readings filled in from their neighbours: {bridged:,}.")
    if (lacking := (missing & ~readings.present).any(axis=0)).any():
        names = ", ".join(np.array(scaling.names)[lacking])
        notes.append(f"Where these have no readings, the other sensors decide: {names}.")
    if spikes := np.count_nonzero((~missing & ~readings.present).any(axis=1)):
        notes.append(f"Lone spikes that had no say in the states: {spikes:,}.")
    return notes


def fit_notes(data: SensorTable, scaling: Scaling, settings: Settings, states: int) -> list[str]:
    notes = []
    if unused := [name for name in data.sensor_names if name not in scaling.names]:
        notes.append(f"Left out, since they never change: {', '.join(unused)}.")
    if settings.states and states < settings.states:
        notes.append(f"The data hold up only {states} of the {settings.states} states asked for.")
    if not settings.states and states == MOST_STATES:
        notes.append(f"The search stops at {states} states. Set the number to get more.")
    return notes


def fit_diagnostics(
    clustering: Clustering, choice: Choice, settings: Settings, rare: list[int], forced: bool
) -> Json:
    """`forced` says that beta had to be lowered to keep the number of states asked for."""
    agreeing, starts = choice.agreeing_starts, settings.starts
    if forced:
        verdict = "Some of these states hardly differ. Try fewer."
    elif len(clustering.states) == 1 and settings.states is None:
        verdict = "The sensors behave alike throughout. To cut the data, set a number of states."
    elif not clustering.converged:
        verdict = "The segments were still shifting when the fit stopped, so their edges are rough."
    elif starts == 1:
        verdict = "The fit settled, but from a single start: another seed may do better."
    elif agreeing > 1:
        verdict = f"The fit settled, and {agreeing} of {starts} starts found these same states."
    else:
        verdict = f"Only the best of {starts} starts found these states: another seed may differ."
    diagnostics = {
        "verdict": verdict,
        "converged": clustering.converged,
        "objective": clustering.trace,
        "starts": starts,
        "agreeing_starts": agreeing,
        "rare_states": rare,
    }
    if settings.states is None:
        scores = choice.scores.items()
        diagnostics["state_search"] = [{"states": k, "score": score} for k, score in scores]
    return diagnostics
