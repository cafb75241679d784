"""From groups and memberships to the shared result type."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.dynmix.em import Fit
from faultlabel_models.dynmix.fleet import Fleet, stand_ins
from faultlabel_models.dynmix.groups import Groups
from faultlabel_models.dynmix.parameters import KnownGroup, Parameters
from faultlabel_models.dynmix.spacing import spaced
from faultlabel_models.result import COMPOSITION_COLUMNS, UNKNOWN, Result, Segments, surest_rows

NO_GROUP = -1
_MOST_TABLE_STEPS = 1500
_BAND = 1.96
_NOTABLE_OFFSET = 0.5  # in the members' standard deviations


def cut_segments(data: SensorTable, fleet: Fleet, group_of_row: Ints) -> Segments:
    """From the 0-based groups of the fleet's rows. A row with no reading joins its neighbour."""
    states = np.where(group_of_row == NO_GROUP, UNKNOWN, group_of_row + 1)
    source = stand_ins(data.unit, fleet.rows)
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
    states, source = segments.row_states(len(data)), stand_ins(data.unit, fleet.rows)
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
        parameters=known.model_dump(mode="json"),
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
    words = [
        f"{'high' if sizes[at] > 0 else 'low'} {known.sensors[at].name}"
        for at in np.argsort(-np.abs(sizes), kind="stable")[:2]
        if abs(sizes[at]) > _NOTABLE_OFFSET
    ]
    summary = ", ".join(words) or "near the fleet's mean"
    several_shapes = len({other.shape for other in known.groups}) > 1
    return f"{summary}; {group.shape} path" if several_shapes else summary
