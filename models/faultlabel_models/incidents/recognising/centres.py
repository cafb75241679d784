"""A typical incident as it is stored, and how far from it another may lie."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.sparse import csr_array

from faultlabel_models.arrays import Floats
from faultlabel_models.common.stored import FloatArray, IntArray, Stored, rounded
from faultlabel_models.incidents.describing import Vectors

LEAST_LIMIT, _MOST_LIMIT = 0.15, 1.0  # squared distances. Past 1, hardly a signal is shared


class Centre(Stored):
    """A typical incident of a state, as a sparse vector."""

    state: int = Field(ge=1)
    incidents: int = Field(ge=1)  # that it is the mean of
    features: IntArray
    values: Annotated[FloatArray, rounded(5)]


def sparse_centres(centres: Sequence[Centre], features: int) -> Vectors:
    return csr_array(
        (
            np.concatenate([[], *(centre.values for centre in centres)]),
            np.concatenate([np.zeros(0, int), *(centre.features for centre in centres)]),
            np.cumsum([0, *(len(centre.values) for centre in centres)]),
        ),
        shape=(len(centres), features),
    )


def limit_for(own: Floats) -> float:
    """The squared distance past which an incident is unknown, from those of the known ones."""
    return round(min(LEAST_LIMIT + 1.5 * float(np.quantile(own, 0.95)), _MOST_LIMIT), 4)
