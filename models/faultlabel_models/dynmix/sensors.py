"""Which sensors are modelled, and on what scale."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, PositiveFloat

from faultlabel_models.arrays import Floats
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError


class Sensor(BaseModel):
    """`span` and `least_variance` are on the modelled scale."""

    name: str
    log: bool
    span: PositiveFloat  # of the training readings
    least_variance: PositiveFloat  # else a group with a constant reading would fit infinitely well

    def as_read(self, modelled: Floats) -> Floats:
        return np.exp(np.minimum(modelled, 700)) if self.log else modelled


def choose_sensors(data: SensorTable, log_names: Sequence[str]) -> list[Sensor]:
    """The sensors that vary."""
    for name in log_names:
        if name not in data.sensor_names:
            raise ModelError(
                f"The setting log_sensors names {name!r}, which is not a sensor. "
                f"The sensors are: {', '.join(data.sensor_names)}."
            )
    sensors = []
    for name, column in zip(data.sensor_names, data.values.T, strict=True):
        modelled = _modelled(name, name in log_names, column)
        distinct = np.unique(modelled[~np.isnan(modelled)])
        if len(distinct) > 1:
            low, high = np.quantile(distinct, [0.25, 0.75])
            rounding = np.diff(distinct).min() ** 2 / 12
            sensors.append(
                Sensor(
                    name=name,
                    log=name in log_names,
                    span=distinct[-1] - distinct[0],
                    least_variance=max(rounding, (1e-4 * (high - low)) ** 2, 1e-200),
                )
            )
    if not sensors:
        raise ModelError(
            "No sensor varies, so there is nothing to group the units by. Choose other sensors."
        )
    return sensors


def modelled_values(data: SensorTable, sensors: Sequence[Sensor]) -> Floats:
    """(rows, sensors), matched by name."""
    columns = data.columns([sensor.name for sensor in sensors]).T
    pairs = zip(sensors, columns, strict=True)
    return np.column_stack([_modelled(sensor.name, sensor.log, read) for sensor, read in pairs])


def _modelled(name: str, log: bool, readings: Floats) -> Floats:
    readings = readings.astype(np.float64)
    if (np.abs(readings) > 1e100).any():
        raise ModelError(
            f"The sensor {name} has infinite or impossibly large readings. "
            "Empty those cells, or leave the sensor out."
        )
    if log and (readings <= 0).any():
        raise ModelError(
            f"The sensor {name} goes down to {np.nanmin(readings):g}, but a log scale needs "
            "readings above zero. Empty those cells, or fit without it in log_sensors."
        )
    return np.log(readings) if log else readings
