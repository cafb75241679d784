"""How far to trust a fit, in plain words."""

import numpy as np

from faultlabel_models.arrays import Floats, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.dynmix.densities import densities
from faultlabel_models.dynmix.em import Fit
from faultlabel_models.dynmix.fleet import Fleet
from faultlabel_models.dynmix.gibbs import split_r_hat
from faultlabel_models.dynmix.search import MOST_GROUPS
from faultlabel_models.dynmix.spacing import spaced

_SURE_MEMBERSHIP = 0.8
_RARE_SHARE = 0.02
_SETTLED_R_HAT = 1.1
_MOST_TRACE_POINTS = 500


def diagnose(
    data: SensorTable, fleet: Fleet, fit: Fit, scores: dict[int, float], trace: Floats | None
) -> Json:
    weights = fit.memberships.weights
    group, count = weights.argmax(axis=1), weights.shape[1]
    rows = np.bincount(group, minlength=count)
    sureness = np.bincount(group, weights.max(axis=1), minlength=count) / np.maximum(rows, 1)
    found: Json = {
        "uncertain_states": (np.flatnonzero(sureness < _SURE_MEMBERSHIP) + 1).tolist(),
        "rare_states": (np.flatnonzero(rows < _RARE_SHARE * len(fleet)) + 1).tolist(),
        "notes": _notes(data, fleet, fit),
        "log_likelihood": fit.log_likelihood,
        "iterations": fit.iterations,
        "converged": fit.converged,
    }
    if len(scores) > 1:
        found["state_search"] = [{"states": k, "score": score} for k, score in scores.items()]
    if trace is not None:
        kept = spaced(len(trace), _MOST_TRACE_POINTS)
        found["trace"] = {"draw": (kept + 1).tolist(), "log_density": trace[kept].tolist()}
        found["r_hat"] = split_r_hat(trace)
    return {"verdict": _verdict(found, count), **found}


def _verdict(found: Json, count: int) -> str:
    if found.get("r_hat", 1) > _SETTLED_R_HAT:
        return "The sampler had not settled: ask for more draws or fewer states."
    if not found["converged"]:
        return "The groups were still moving when the fit stopped: try fewer states."
    if count == 1:
        return "All units were put in one group."
    if count == MOST_GROUPS and "state_search" in found:
        return (
            f"The search ended at its limit of {count} groups, so the units may differ by degrees "
            "and not in kind: set the number of states to what is useful."
        )
    if found["uncertain_states"]:
        return "Some groups overlap or have no members, so check their units before naming them."
    return "The fit settled, and most units clearly belong to one group at a time."


def _notes(data: SensorTable, fleet: Fleet, fit: Fit) -> list[str]:
    notes = []
    used = {sensor.name for sensor in fleet.sensors}
    if unused := [name for name in data.sensor_names if name not in used]:
        notes.append(f"Left out, as they are empty or never change: {', '.join(unused)}.")
    if silent := len(data.unit_bounds()) - 1 - fleet.units:
        notes.append(f"Units with no readings, and so in no group: {silent}.")
    if np.abs(fleet.time - fleet.step_times[fleet.step]).max() > 0.01 * fleet.interval:
        notes.append(
            "The units' clocks do not line up, so each reading counts at the nearest of "
            f"{fleet.steps:,} common time steps."
        )
    if fleet.units > 1 and len(fleet) < 1.5 * fleet.steps:
        notes.append(
            "The units hardly overlap in time, so they can seldom be compared. "
            "Use a time that they share, such as hours in service."
        )
    fits = densities(fleet, fit.groups.paths, fit.groups.variances)
    if strays := int((fits.ordinary < 0.5).sum()):
        notes.append(f"Rows far from every group, which did not shape the paths: {strays:,}.")
    return notes
