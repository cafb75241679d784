"""Axes that figures share: a dataset's time, and a list of names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultlabel.reading.dataset import Dataset
from faultlabel.web.ui.style import Theme, plain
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


def name_axis(names: Sequence[str], theme: Theme) -> dict[str, Any]:
    """A y axis with a name at 0, 1 and so on, from the top. Pass users' text through plain()."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": names,
        "tickfont": {"color": theme.text},
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "fixedrange": True,
    }
