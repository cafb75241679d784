"""The time axis that the fleet's figures share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultlabel.reading.dataset import Dataset
from faultlabel.web.ui.style import plain
from faultlabel_models.arrays import Floats


def on_axis(dataset: Dataset, elapsed: Floats) -> NDArray[Any]:
    """Positions on the axis for values of `dataset.elapsed`."""
    if not dataset.has_dates:
        return elapsed
    origin = dataset.table["time"].to_numpy()[dataset.elapsed.argmin()].astype("datetime64[ms]")
    times: NDArray[Any] = origin + np.round(1000 * elapsed).astype("timedelta64[ms]")
    return times


def time_axis(dataset: Dataset) -> dict[str, Any]:
    if dataset.has_dates:
        return {"type": "date", "title": {"text": "UTC" if dataset.utc else None}}
    return {"title": {"text": plain(dataset.time_name)}, "exponentformat": "none"}
