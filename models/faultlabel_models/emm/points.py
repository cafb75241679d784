"""From data to the points that are clustered: a row of sensors, or a window's message counts.

The web process imports this, so it must not import numba.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.sensors import (
    centre_and_scale,
    changes,
    finite_columns,
    left_out_notes,
)
from faultlabel_models.common.stored import Stored
from faultlabel_models.data import Data, MessageLog, SensorTable
from faultlabel_models.emm.settings import Measure, Settings
from faultlabel_models.errors import ModelError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_TYPES = 1000


@dataclass(frozen=True)
class Points:
    values: "Floats | csr_array[Any]"  # sparse for a log; read them through `take`
    pseudocount: float
    bounds: Ints  # (points + 1,): point p stands for rows bounds[p] to bounds[p + 1]
    present: Bools  # false for a row with no values
    restarts: Bools  # at a new unit, after a silence, and where values stop or come back

    def __len__(self) -> int:
        return len(self.present)

    @property
    def are_windows(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def take(self, chosen: Ints) -> Floats:
        values = self.values[chosen]
        dense: Floats = values if isinstance(values, np.ndarray) else values.toarray()
        return dense + self.pseudocount

    def blocks(self, chosen: Ints, most: int = 50_000) -> Iterator[tuple[int, Floats]]:
        """The chosen points, a few at a time, each lot with its offset among them."""
        size = min(most, 1 + 500_000 // self.values.shape[1])
        for offset in range(0, len(chosen), size):
            yield offset, self.take(chosen[offset : offset + size])

    def sample(self, chosen: Ints, seed: int) -> Ints:
        most = min(20_000, 2_000_000 // self.values.shape[1])
        return np.sort(np.random.default_rng(seed).permutation(chosen)[:most])


class Encoding(Stored):
    """How data becomes points. A log has one more column, for all types not in `features`."""

    features: list[str]
    scales: list[PositiveFloat] | None = None  # sensors are divided by these
    window: PositiveFloat | None = None  # logs only
    pseudocount: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _one_scale_each(self) -> Self:
        if self.scales is not None and len(self.scales) != len(self.features):
            raise ValueError("there must be one scale for each sensor")
        return self

    @property
    def columns(self) -> int:
        return len(self.features) + (self.window is not None)

    def points(self, data: Data, cuts: Ints | None = None) -> Points:
        """`cuts` are rows of a log at which a window must open."""
        if isinstance(data, SensorTable) and self.window is None:
            return self._sensor_points(data)
        if isinstance(data, MessageLog) and self.window is not None:
            return self._window_points(data, self.window, cuts)
        kinds = ["sensor table", "message log"][:: 1 if self.window is None else -1]
        raise ModelError(f"These states come from a {kinds[0]}, so they cannot label a {kinds[1]}.")

    def type_columns(self, log: MessageLog) -> Ints:
        """(rows,): the column that counts each message."""
        column = {name: position for position, name in enumerate(self.features)}
        return np.array([column.get(name, len(column)) for name in log.type_names])[log.type]

    def _sensor_points(self, table: SensorTable) -> Points:
        values = finite_columns(table, self.features) / (self.scales or 1.0)
        present = ~np.isnan(values).all(axis=1)
        restarts = np.append(True, (np.diff(table.unit) != 0) | np.diff(present))
        return Points(values, self.pseudocount, np.arange(len(table) + 1), present, restarts)

    def _window_points(self, log: MessageLog, window: float, cuts: Ints | None) -> Points:
        from scipy.sparse import csr_array

        bounds = window_bounds(log, window, cuts)
        shape = len(bounds) - 1, self.columns
        counts = csr_array((np.ones(len(log)), self.type_columns(log), bounds.copy()), shape=shape)
        counts.sum_duplicates()
        breaks = np.append(True, (np.diff(log.unit) != 0) | (np.diff(log.time) >= window))
        return Points(
            counts, self.pseudocount, bounds, np.ones(shape[0], bool), breaks[bounds[:-1]]
        )


def window_bounds(log: Data, window: float, cuts: Ints | None = None) -> Ints:
    """The first row of each window, and the number of rows.

    A window opens at a message, not on a grid: that keeps short bursts whole, and gives the same
    windows whatever the origin of time.
    """
    edges = log.unit_bounds() if cuts is None else np.union1d(log.unit_bounds(), cuts)
    unit_and_time = log.unit + 1j * log.time  # complex numbers sort by their real part first
    closes = np.maximum(log.time + window, np.nextafter(log.time, np.inf))
    following = np.minimum(
        np.searchsorted(unit_and_time, log.unit + 1j * closes), np.repeat(edges[1:], np.diff(edges))
    )
    bounds = [0]
    while bounds[-1] < len(log):
        bounds.append(following.item(bounds[-1]))
    return np.array(bounds)


def choose_encoding(data: Data, settings: Settings, measure: Measure) -> tuple[Encoding, list[str]]:
    """With notes on what it does to the data."""
    if isinstance(data, SensorTable):
        encoding, notes = _sensor_encoding(data, settings, measure)
    else:
        encoding, notes = _log_encoding(data, settings)
    if measure != "Kullback":
        return encoding, notes
    pseudocount = settings.pseudocount
    if pseudocount is None and _are_counts_with_zeros(data):
        pseudocount = 1.0
        notes.append("1 was added to every count, because Kullback cannot compare zeros.")
    return encoding.replace(pseudocount=pseudocount or 0.0), notes


def commonest_types(log: MessageLog) -> list[str]:
    counts = np.bincount(log.type)
    return [log.type_names[at] for at in np.argsort(-counts, kind="stable") if counts[at]]


def _are_counts_with_zeros(data: Data) -> bool:
    if isinstance(data, MessageLog):
        return True
    values = data.values[~np.isnan(data.values)]
    return bool(values.min() == 0 and (values == np.rint(values)).all())


def _sensor_encoding(
    table: SensorTable, settings: Settings, measure: Measure
) -> tuple[Encoding, list[str]]:
    names = list(table.sensor_names)
    values = finite_columns(table, names)
    missing = np.isnan(values).mean()
    if missing == 1:
        raise ModelError("The table has no sensor values. Choose columns that hold numbers.")
    notes = []
    if missing >= 0.5:
        notes.append(
            f"{missing:.0%} of the cells are empty. Rows are compared on the sensors that they "
            "share, so states may reflect which sensors were read."
        )
    by_default = settings.threshold is None and measure in ("euclidean", "manhattan")
    if not (by_default if settings.scale is None else settings.scale):
        return Encoding(features=names), notes
    columns = {name: one for name, one in zip(names, values.T, strict=True) if changes(one)}
    if not columns:
        return Encoding(features=names), notes
    scales = list(map(_noise if settings.threshold is None else _spread, columns.values()))
    encoding = Encoding(features=list(columns), scales=scales)
    return encoding, notes + left_out_notes(table, encoding.features)


def _spread(column: Floats) -> float:
    return centre_and_scale(column, ddof=1)[1] if changes(column) else 0.0


def _noise(column: Floats) -> float:
    """The spread from row to row. As a scale, it favours sensors that tell states apart.

    Its floor keeps a slow drift from drowning the other sensors.
    """
    spread = _spread(column)
    steps = np.diff(column[~np.isnan(column)])
    return float(np.clip(_spread(steps) / np.sqrt(2), spread / 4, spread))


def _log_encoding(log: MessageLog, settings: Settings) -> tuple[Encoding, list[str]]:
    types, window = commonest_types(log), settings.window or _suggest_window(log)
    notes = []
    if len(types) > MOST_TYPES:
        notes.append(f"The {len(types) - MOST_TYPES:,} rarest message types were counted as one.")
    return Encoding(features=types[:MOST_TYPES], window=window), notes


def _suggest_window(log: MessageLog) -> float:
    """The shortest that takes in whole bursts, so that doubling it leaves most windows as they are.

    A log without bursts gets the longest that holds at most 30 messages on average.
    """
    log = log.take(np.arange(min(len(log), 50_000)))
    pauses = np.diff(log.time)[np.diff(log.unit) == 0]
    if not pauses.any():
        return 1.0
    lengths = np.quantile(pauses[pauses > 0], 0.1) * 2.0 ** np.arange(30)
    windows = np.array([len(window_bounds(log, length)) - 1 for length in lengths])
    messages, left = len(log) / windows[:-1], windows[1:] / windows[:-1]
    enough = windows[1:] >= min(10, np.sqrt(len(log)))
    whole = enough & (left > 0.68) & (messages * left > 1.8)  # a steady stream leaves half
    chosen = whole.argmax() if whole.any() else max(np.sum(enough & (messages <= 30)) - 1, 0)
    while whole[chosen + 1 : chosen + 2].any() and left[chosen + 1] > left[chosen] + 0.03:
        chosen += 1
    return float(f"{lengths[chosen]:.2g}")
