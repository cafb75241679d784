"""What each state is made of, in numbers and in a few words."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import Stored
from faultlabel_models.common.summary import CLEAR, NO_ROWS, summary, traits
from faultlabel_models.data import Data, MessageLog, SensorTable
from faultlabel_models.emm.points import Encoding
from faultlabel_models.result import COMPOSITION_COLUMNS

_OTHER_TYPES = "(other types)"
_MOST_NAMED = 3


class Profile(Stored):
    """A sensor's mean with its 5th and 95th percentiles, or a message type's share."""

    rows: NonNegativeInt
    summary: str
    features: dict[str, tuple[float | None, float | None, float | None]]


def describe(data: Data, encoding: Encoding, row_states: Ints, states: int) -> list[Profile]:
    order = np.argsort(row_states, kind="stable")
    edges = np.searchsorted(row_states[order], np.arange(1, states + 2))
    rows, edges = order[edges[0] :], edges - edges[0]
    if isinstance(data, MessageLog):
        columns, names = encoding.type_columns(data)[rows], [*encoding.features, _OTHER_TYPES]
        return [_message_profile(part, names) for part in np.split(columns, edges[1:-1])]
    return _sensor_profiles(data.columns(encoding.features), encoding.features, rows, edges)


def composition(profiles: list[Profile]) -> pd.DataFrame:
    rows = [
        (state, feature, *numbers)
        for state, profile in enumerate(profiles, 1)
        for feature, numbers in profile.features.items()
    ]
    table = pd.DataFrame(rows, columns=COMPOSITION_COLUMNS)
    return table.astype(dict.fromkeys(["value", "low", "high"], np.float64))


def typicality(data: Data, encoding: Encoding, row_states: Ints, profiles: list[Profile]) -> Floats:
    """(rows,): highest for the row nearest its state's means, or with its commonest message."""
    names = (
        encoding.features if isinstance(data, SensorTable) else [*encoding.features, _OTHER_TYPES]
    )
    table = np.zeros((len(profiles) + 1, len(names)))  # row 0 serves the unknown
    for state, profile in enumerate(profiles, 1):
        table[state] = np.array([profile.features.get(name, (0,))[0] for name in names], np.float64)
    line = np.maximum(row_states, 0)
    if isinstance(data, MessageLog):
        return table[line, encoding.type_columns(data)]
    offsets = (data.columns(names) - table[line]) / (encoding.scales or 1.0)
    offsets[np.isnan(offsets)] = 1  # a hotspot should have its readings
    return np.where(line > 0, -np.einsum("ij,ij->i", offsets, offsets), 0)


def _message_profile(columns: Ints, names: list[str]) -> Profile:
    shares = np.bincount(columns, minlength=1) / max(len(columns), 1)
    present = np.argsort(-shares, kind="stable")[: max(np.count_nonzero(shares), 1)]
    main = [names[at] for at in present[:_MOST_NAMED] if shares[at] > shares.max() / 4]
    return Profile(
        rows=len(columns),
        summary=", ".join(main) or "no messages",
        features={names[at]: (shares[at], None, None) for at in present},
    )


def _sensor_profiles(values: Floats, names: list[str], rows: Ints, edges: Ints) -> list[Profile]:
    """State s has the rows[edges[s - 1] : edges[s]]."""
    readings = np.full((len(names), len(rows) + 1), np.nan)  # the last stands in for none
    readings[:, :-1] = values[rows].T
    for start, stop in pairwise(edges):
        readings[:, start:stop].sort()  # NaN goes last
    present, sizes = ~np.isnan(readings), np.diff(edges)
    counts = np.add.reduceat(present, edges, axis=1)[:, :-1] * (sizes > 0)
    sums = np.add.reduceat(np.where(present, readings, 0), edges, axis=1)[:, :-1]
    means = sums / np.where(counts > 0, counts, np.nan)
    ranks = edges[:-1] + np.rint(np.multiply.outer([0.05, 0.95], counts - 1)).astype(np.int64)
    low, high = readings[np.arange(len(names))[:, None], ranks]
    numbers = np.stack([means, np.minimum(low, means), np.maximum(high, means)]).T

    total = np.maximum(counts.sum(axis=1), 1)
    usual = np.nansum(readings, axis=1) / total
    spread = np.sqrt(np.nansum((readings - usual[:, None]) ** 2, axis=1) / total)
    spread[spread <= 1e-12 * np.abs(usual)] = np.inf  # constant but for rounding
    scores = (means.T - usual) / spread
    decimals = np.maximum(1 - np.floor(np.log10(spread)), 0).astype(int).tolist()

    def words(own: list[list[float]], score: Floats) -> str:
        levels = [f"{one[0]:z.{places}f}" for one, places in zip(own, decimals, strict=True)]
        least = max(CLEAR, np.abs(np.nan_to_num(score)).max() / 3)
        return summary(traits(names, score, least=least, levels=levels))

    return [
        Profile(
            rows=size,
            summary=words(own, score) if size else NO_ROWS,
            features={
                name: (None, None, None) if math.isnan(mean) else (mean, least, most)
                for name, (mean, least, most) in zip(names, own, strict=True)
            },
        )
        for size, own, score in zip(sizes.tolist(), numbers.tolist(), scores, strict=True)
    ]
