"""The parameters of a fit: cluster centres, each of which stands for a state."""

from typing import Self

import numpy as np
from pydantic import (
    ConfigDict,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import Stored
from faultlabel_models.emm import kernels
from faultlabel_models.emm.describe import Profile
from faultlabel_models.emm.measures import check_comparable, distances
from faultlabel_models.emm.points import Encoding, Points
from faultlabel_models.emm.settings import Measure
from faultlabel_models.progress import Progress
from faultlabel_models.result import UNKNOWN

REACH = 1.5  # in thresholds: where the paper's weighted matching trusts a point by half


class Codebook(Stored):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    encoding: Encoding
    measure: Measure
    threshold: PositiveFloat
    smoothing: NonNegativeFloat
    fading: NonNegativeFloat
    rare_share: NonNegativeFloat
    centres: list[list[float | None]]
    counts: list[NonNegativeFloat]  # of each centre
    owners: list[PositiveInt]  # each centre's state
    profiles: list[Profile]  # of each state

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not len(self.centres) == len(self.counts) == len(self.owners) > 0:
            raise ValueError("each centre needs one count and one state")
        if any(len(centre) != self.encoding.columns for centre in self.centres):
            raise ValueError("the centres do not match the features")
        if max(self.owners) > len(self.profiles):
            raise ValueError("a centre belongs to a state that is not there")
        return self

    def centre_table(self) -> Floats:
        return np.array(self.centres, np.float64)


def as_lists(centres: Floats) -> list[list[float | None]]:
    """With None for a missing value, as JSON needs."""
    return [[None if value != value else value for value in row] for row in centres.tolist()]


def label_points(
    points: Points,
    centres: Floats,
    owners: Ints,
    measure: Measure,
    *,
    threshold: float,
    smoothing: float,
    reach: float,
    progress: Progress,
) -> Ints:
    """Each point's state, or UNKNOWN where a stretch lies over `reach` thresholds from them all.

    Without smoothing, that is the owner of the nearest centre.
    """
    owners = owners.astype(np.int64)
    paths = np.zeros(owners.max() + 1), np.zeros(owners.max() + 1, np.int64)
    best = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    for offset, block in points.blocks(np.arange(len(points)), most=1024):
        progress(offset / len(points), "Labelling")
        check_comparable(block, measure)
        apart = distances(block, centres, measure)
        prices = reach * threshold, smoothing * threshold**2
        kernels.advance_paths(apart, owners, *prices, points.restarts, offset, *paths, *best)
    path = kernels.trace_path(*best)
    return np.where(path == 0, UNKNOWN, path)
