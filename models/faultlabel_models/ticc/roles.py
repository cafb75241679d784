"""How each sensor is treated: as plain, drifting or cyclic, by the settings or else by the data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Ints
from faultlabel_models.common.sensors import changing_sensors, left_out_notes
from faultlabel_models.cycles.filters import POINTS_PER_CYCLE, Grid, seen_points
from faultlabel_models.cycles.rhythm import cyclic_sensors, rhythm_of, runs_of
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.ticc.drift import drifting_sensors
from faultlabel_models.ticc.readings import linked_rows
from faultlabel_models.ticc.settings import NONE, Settings


@dataclass(frozen=True)
class Roles:
    plain: list[str]  # all that change and are not cyclic
    periods: dict[str, float]  # of the cyclic ones, in rows
    drifting: list[str]  # of either kind
    notes: list[str]

    @classmethod
    def of(cls, data: SensorTable, settings: Settings) -> Self:
        names = changing_sensors(data)
        notes, periods = left_out_notes(data, names), _periods(data, names, settings)
        if len(periods) == len(names) and settings.about_windows:
            setting = settings.about_windows[0]
            if settings.cyclic is not None or settings.cycle_rows is not None:
                raise ModelError(f"Every sensor is cyclic, so {setting} has no effect. Remove it.")
            notes.append(
                f"The readings repeat a cycle. To find states by its shape, leave {setting} empty."
            )
            periods = {}
        if settings.drifting is not None:
            drifting = [name for name in _named(settings.drifting, data) if name in names]
        else:
            drifting = drifting_sensors(data, names)
            if (
                len(drifting) == len(names) and not periods
            ):  # then the drift is all there is to tell
                drifting = []
        return cls([name for name in names if name not in periods], periods, drifting, notes)


def _periods(data: SensorTable, names: list[str], settings: Settings) -> dict[str, float]:
    """Of the cyclic sensors. Unasked, there are none if few rows would show whole cycles."""
    linked = linked_rows(data)
    if not (periods := _sought_periods(data, names, runs_of(linked), settings)):
        return {}
    grid = Grid.over(longest := max(periods.values()), len(data))
    seen = np.all([seen_points(data.column(name), linked, grid) for name in periods], axis=0)
    enough = seen.sum() >= 3 * POINTS_PER_CYCLE
    if settings.cyclic is None and settings.cycle_rows is None:
        return periods if enough and seen.mean() >= 1 / 3 else {}
    if not enough:
        raise ModelError(
            f"A cycle of {longest:.0f} rows needs at least {5 * grid.span:.0f} rows in a row, "
            f"with readings of {', '.join(periods)}. Set a shorter cycle, or cyclic to none."
        )
    return periods


def _sought_periods(
    data: SensorTable, names: list[str], runs: Ints, settings: Settings
) -> dict[str, float]:
    rows = settings.cycle_rows
    if settings.cyclic is None:
        periods = cyclic_sensors({name: data.column(name) for name in names}, runs)
        if rows and not periods and len(names) > 1:
            raise ModelError("No sensor was found to repeat a cycle. Name those that do in cyclic.")
        return dict.fromkeys(periods or names, rows) if rows else periods
    chosen = [name for name in _named(settings.cyclic, data) if name in names]
    found = {name: rows or rhythm_of(data.column(name), runs, faint=True).period for name in chosen}
    if found and not any(found.values()):
        raise ModelError(
            f"No repeating cycle was found in {', '.join(found)}. Give its length in cycle_rows."
        )
    return {name: period or max(found.values()) for name, period in found.items()}


def _named(text: str, data: SensorTable) -> list[str]:
    """The sensors in a list with commas. A name may itself hold commas."""
    known = {tuple(map(str.strip, name.split(","))): name for name in data.sensor_names}
    words, names = tuple(map(str.strip, text.split(","))), []
    while words and text.strip().lower() != NONE:
        size = next((size for size in range(len(words), 0, -1) if words[:size] in known), 0)
        if size:
            names.append(known[words[:size]])
        elif words[0]:
            raise ModelError(
                f"There is no sensor {words[0]!r}. The table has: {', '.join(data.sensor_names)}."
            )
        words = words[size or 1 :]
    return list(dict.fromkeys(names))
