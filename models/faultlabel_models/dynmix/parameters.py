"""A fitted model: all that `predict` and `estimate` need, as JSON."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.stored import Stored
from faultlabel_models.dynmix.fleet import Fleet, Sensor
from faultlabel_models.dynmix.mixture.densities import PLAIN_MISFIT, misfits
from faultlabel_models.dynmix.mixture.groups import Groups
from faultlabel_models.dynmix.settings import Mixture
from faultlabel_models.dynmix.spacing import spaced

_MOST_PATH_VALUES = 200_000  # over all groups and sensors; longer paths are stored thinned
_FEWEST_PATH_STEPS = 500
_LEAST_LIMIT, _LIMIT_MARGIN = 2.3, 1.2

Discount = Annotated[float, Field(gt=0, le=1)]


class KnownGroup(Stored):
    """Lists have one entry for each sensor. All but `profile` is on the modelled scale."""

    shape: str
    times: list[float] = Field(min_length=1)
    path: list[list[float]]  # each as long as `times`
    variances: list[PositiveFloat]
    discounts: list[Discount]
    offsets: list[float]  # of the members from the fleet's mean at the same time
    limit: PositiveFloat  # the misfit above which a stretch is unknown
    profile: list[tuple[float, float, float]]  # the members' mean, 5% and 95% points

    def path_at(self, times: Floats) -> Floats:
        """(sensors, times), level before the first stored time and after the last."""
        return np.array([np.interp(times, self.times, values) for values in self.path])


class Parameters(Stored):
    sensors: list[Sensor] = Field(min_length=1)
    mixture: Mixture
    unit_discount: Discount | None
    path_discount: Discount | None
    season: PositiveFloat | None  # as a length of time
    groups: list[KnownGroup] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        for group in self.groups:
            lists = (group.path, group.variances, group.discounts, group.offsets, group.profile)
            if {len(entries) for entries in lists} != {len(self.sensors)}:
                raise ValueError("a group does not have one entry for each sensor")
            if {len(values) for values in group.path} != {len(group.times)}:
                raise ValueError("a path does not have one value for each time")
        return self

    @property
    def variances(self) -> Floats:
        return np.array([group.variances for group in self.groups])

    def paths_at(self, times: Floats) -> Floats:
        return np.array([group.path_at(times) for group in self.groups])


def known_groups(fleet: Fleet, groups: Groups, group_of_row: Ints) -> list[KnownGroup]:
    """`group_of_row` counts from 0, and is negative for a row in no group."""
    series = groups.variances.size
    kept = spaced(fleet.steps, max(_FEWEST_PATH_STEPS, _MOST_PATH_VALUES // series))
    misfit = misfits(fleet, groups.paths, groups.variances, np.maximum(group_of_row, 0))
    known = []
    for group, shape in enumerate(groups.shapes):
        inside = group_of_row == group
        usual = misfit[inside & (misfit < PLAIN_MISFIT)]
        widest = np.quantile(usual, 0.995) if len(usual) else 0.0
        known.append(
            KnownGroup(
                shape=shape,
                times=fleet.step_times[kept].tolist(),
                path=groups.paths[group][:, kept].tolist(),
                variances=groups.variances[group].tolist(),
                discounts=groups.discounts[group].tolist(),
                offsets=_offsets(fleet, groups, group).tolist(),
                limit=max(_LEAST_LIMIT, _LIMIT_MARGIN * widest),
                profile=_profile(fleet, inside, groups.paths[group]),
            )
        )
    return known


def _offsets(fleet: Fleet, groups: Groups, group: int) -> Floats:
    members = groups.members[group]
    total = (members * (groups.paths[group] - fleet.mean_path)).sum(axis=1)
    offsets: Floats = total / np.maximum(members.sum(axis=1), 1e-9)
    return offsets


def _profile(fleet: Fleet, inside: Bools, paths: Floats) -> list[tuple[float, float, float]]:
    profile = []
    for sensor, column, path in zip(fleet.sensors, fleet.values[inside].T, paths, strict=True):
        seen = column[~np.isnan(column)]
        values = seen if len(seen) else path
        mean, low, high = sensor.as_read(
            np.array([values.mean(), *np.quantile(values, [0.05, 0.95])])
        )
        profile.append((mean, low, high))
    return profile
