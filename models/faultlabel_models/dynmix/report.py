"""From groups and memberships to the shared result type, and how far to trust it."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.common.convergence import r_hat
from faultlabel_models.common.sensors import left_out_notes
from faultlabel_models.common.summary import summary, traits
from faultlabel_models.data import SensorTable
from faultlabel_models.dynmix.fitting.em import Fit
from faultlabel_models.dynmix.fitting.search import MOST_GROUPS
from faultlabel_models.dynmix.fleet import Fleet, nearest_kept
from faultlabel_models.dynmix.mixture.densities import densities
from faultlabel_models.dynmix.mixture.dirichlet import DISCOUNTS
from faultlabel_models.dynmix.mixture.groups import Groups
from faultlabel_models.dynmix.parameters import KnownGroup, Parameters
from faultlabel_models.dynmix.spacing import spaced
from faultlabel_models.result import COMPOSITION_COLUMNS, UNKNOWN, Result, Segments, surest_rows

NO_GROUP = -1
_MOST_TABLE_STEPS = 1500
_BAND = 1.96
_SURE_MEMBERSHIP = 0.8
_RARE_SHARE = 0.02
_SETTLED_R_HAT = 1.1
_MOST_TRACE_POINTS = 500


def cut_segments(data: SensorTable, fleet: Fleet, group_of_row: Ints) -> Segments:
    """From the 0-based groups of the fleet's rows. A row with no reading joins its neighbour."""
    states = np.where(group_of_row == NO_GROUP, UNKNOWN, group_of_row + 1)
    source = nearest_kept(data.unit, fleet.rows)
    return Segments.from_row_states(np.append(states, UNKNOWN)[source], data.unit)


def build_result(
    data: SensorTable,
    fleet: Fleet,
    segments: Segments,
    fit: Fit,
    known: Parameters,
    diagnostics: Json,
) -> Result:
    groups, memberships = fit.groups, fit.memberships
    states, source = segments.row_states(len(data)), nearest_kept(data.unit, fleet.rows)
    probabilities = memberships.weights.astype(np.float32)[source]
    probabilities[(states == UNKNOWN) | (source < 0)] = 0
    sureness = probabilities[np.arange(len(data)), np.maximum(states - 1, 0)]
    has_reading = np.zeros(len(data), dtype=bool)
    has_reading[fleet.rows] = True
    hotspots = surest_rows(segments, np.where(has_reading, sureness, -1))
    tables = {
        "switches": _switches(data, segments, sureness[hotspots]),
        "paths": _paths(fleet, groups),
    }
    if memberships.discounts is not None:
        first_rows = fleet.rows[fleet.bounds[:-1]]
        tables["discounts"] = pd.DataFrame({"row": first_rows, "discount": memberships.discounts})
        if known.unit_discount is None:
            chances = pd.DataFrame(memberships.discount_chances, columns=DISCOUNTS)
            tables["discounts"] = tables["discounts"].join(chances.add_prefix("p_"))
    composition = [
        (state, sensor.name, *profile)
        for state, group in enumerate(known.groups, 1)
        for sensor, profile in zip(known.sensors, group.profile, strict=True)
    ]
    return Result(
        model="dynmix",
        states=len(known.groups),
        segments=segments,
        hotspots=hotspots,
        probabilities=probabilities,
        composition=pd.DataFrame(composition, columns=COMPOSITION_COLUMNS),
        summaries=[_summary(group, known) for group in known.groups],
        parameters=known.to_json(),
        diagnostics=diagnostics,
        tables=tables,
    )


def _switches(data: SensorTable, segments: Segments, peaks: Floats) -> pd.DataFrame:
    """A switch is as sure as the unit's best membership before it times its best after it."""
    same_unit = np.diff(data.unit[segments.start]) == 0
    after = np.flatnonzero(same_unit & (np.diff(segments.state) != 0)) + 1
    peaks = np.where(segments.state == UNKNOWN, np.nan, peaks.astype(np.float64))
    return pd.DataFrame(
        {
            "row": segments.start[after],
            "from_state": segments.state[after - 1],
            "to_state": segments.state[after],
            "probability": peaks[after - 1] * peaks[after],
        }
    )


def _paths(fleet: Fleet, groups: Groups) -> pd.DataFrame:
    steps = spaced(fleet.steps, _MOST_TABLE_STEPS)
    row_at_step = np.empty(fleet.steps, dtype=np.int64)
    row_at_step[fleet.step] = fleet.rows
    count = len(groups.shapes)
    members = groups.members[..., steps].max(axis=1)
    parts = []
    for at, sensor in enumerate(fleet.sensors):
        path, errors = groups.paths[:, at, steps], groups.errors[:, at, steps]
        band = _BAND * np.sqrt(groups.variances[:, at, None])
        doubt = np.where(members > 0, _BAND * np.sqrt(errors), np.nan)
        shifts = {
            "mean": 0 * band,
            "low": -band,
            "high": band,
            "mean_low": -doubt,
            "mean_high": doubt,
        }
        columns = {
            "state": np.repeat(np.arange(1, count + 1), len(steps)),
            "sensor": sensor.name,
            "row": np.tile(row_at_step[steps], count),
            "members": members.ravel(),
            **{name: sensor.as_read(path + shift).ravel() for name, shift in shifts.items()},
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _summary(group: KnownGroup, known: Parameters) -> str:
    sizes = np.array(group.offsets) / np.sqrt(group.variances)
    words = summary(traits([sensor.name for sensor in known.sensors], sizes))
    several_shapes = len({other.shape for other in known.groups}) > 1
    return f"{words}; {group.shape} path" if several_shapes else words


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
        found["r_hat"] = r_hat(trace[None])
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
    return (
        "The fit settled, and most units clearly belong to one group at a time. "
        "That does not make the groups right: look at a few units of each."
    )


def _notes(data: SensorTable, fleet: Fleet, fit: Fit) -> list[str]:
    notes = left_out_notes(data, [sensor.name for sensor in fleet.sensors])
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
