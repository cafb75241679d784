"""The parameters of a fit: cluster centres, each of which stands for a state."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import GappyArray, Stored, check_shape
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.emm.core import kernels
from faultlabel_models.emm.core.measures import check_comparable, distances
from faultlabel_models.emm.describe import Profile
from faultlabel_models.emm.points import Encoding, Points
from faultlabel_models.emm.settings import Measure
from faultlabel_models.emm.usual import Usual
from faultlabel_models.progress import Progress
from faultlabel_models.result import UNKNOWN

REACH = 1.5  # in thresholds: where the paper's weighted matching trusts a point by half


class Codebook(Stored):
    encoding: Encoding
    measure: Measure
    threshold: PositiveFloat
    smoothing: NonNegativeFloat
    fading: NonNegativeFloat
    rare_share: NonNegativeFloat
    centres: GappyArray  # (centres, columns)
    counts: list[NonNegativeFloat]  # of each centre
    owners: list[PositiveInt]  # each centre's state
    profiles: list[Profile]  # of each state
    prune_transitions: NonNegativeInt = 0
    usual: Usual | None = None  # format 1 has none

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not len(self.counts) == len(self.owners) > 0:
            raise ValueError("each centre needs one count and one state")
        check_shape((len(self.owners), self.encoding.columns), self.centres)
        if max(self.owners) > len(self.profiles):
            raise ValueError("a centre belongs to a state that is not there")
        if self.usual and self.usual.counts[:, :2].max() > len(self.profiles):
            raise ValueError("a transition names a state that is not there")
        return self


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

    def costs() -> Iterator[Floats]:
        for offset, block in points.blocks(np.arange(len(points)), most=1024):
            progress(offset / len(points), "Labelling")
            check_comparable(block, measure)
            apart = distances(block, centres, measure)
            yield kernels.state_costs(apart, owners.astype(np.int64), reach * threshold).T

    path, _ = cheapest_path(costs(), np.where(points.restarts, 0, smoothing * threshold**2))
    return np.where(path == 0, UNKNOWN, path).astype(np.int64)
