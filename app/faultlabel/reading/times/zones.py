"""Local times in a named zone to UTC, across daylight-saving changes."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from faultlabel.reading.cells.arrow import groups
from faultlabel.reading.errors import ReadError
from faultlabel.reading.notes import quote
from faultlabel.reading.times.time_formats import DAY
from faultlabel_models.arrays import Ints


def to_utc(local: Ints, zone_name: str, units: Ints) -> Ints:
    """Nanoseconds, in file order: that order tells which pass of a repeated hour a row is in."""
    try:
        zone = ZoneInfo(zone_name)
    except (KeyError, ValueError, OSError):
        raise ReadError(
            f"{quote(zone_name)} is not a time zone. Give one such as Europe/Oslo (--time-zone)."
        ) from None
    index = pd.DatetimeIndex(local.view("M8[ns]"))
    first, second = (
        index.tz_localize(zone, np.full(len(local), summer), pd.Timedelta(hours=1))
        .tz_convert(None)
        .to_numpy("M8[ns]")
        .view(np.int64)
        for summer in (True, False)
    )
    utc: Ints = np.minimum(first, second)
    repeated = np.flatnonzero(first != second)
    moves = np.sign(np.diff(local))
    way = -1 if (moves < 0).sum() > (moves > 0).sum() else 1  # newest first
    nights = np.unique(
        local[repeated] // DAY * (units.max() + 1) + units[repeated], return_inverse=True
    )
    for _, members in groups(nights[1]):
        rows = repeated[members][::way]
        steps = np.diff(local[rows])
        turns = np.flatnonzero(steps <= 0 if len(rows) == 2 else steps < 0)
        if len(turns):
            later = rows[turns[steps[turns].argmin()] + 1 :]
            utc[later] = np.maximum(first, second)[later]
    return utc
