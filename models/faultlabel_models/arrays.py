"""Short names for the types that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Json: TypeAlias = dict[str, Any]
"""Strict JSON: no NaN, no infinity, no numpy values."""
