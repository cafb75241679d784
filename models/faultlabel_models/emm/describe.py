"""What each state is made of, in numbers and in a few words."""

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, NonNegativeInt

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import Data, MessageLog, SensorTable
from faultlabel_models.emm.points import Encoding
from faultlabel_models.result import COMPOSITION_COLUMNS

_OTHER_TYPES = "(other types)"
_MOST_NAMED = 3


class Profile(BaseModel):
    """A sensor's mean with its 5th and 95th percentiles, or a message type's share."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    rows: NonNegativeInt
    summary: str
    features: dict[str, tuple[float | None, float | None, float | None]]


def describe(data: Data, encoding: Encoding, row_states: Ints, states: int) -> list[Profile]:
    order = np.argsort(row_states.astype(np.int16 if states < 2**15 else np.int64), kind="stable")
    edges = np.searchsorted(row_states[order], np.arange(1, states + 2))
    members = np.split(order, edges)[1:-1]
    if isinstance(data, MessageLog):
        columns, names = encoding.type_columns(data), [*encoding.features, _OTHER_TYPES]
        return [_message_profile(columns[rows], names) for rows in members]
    values = data.columns(encoding.features)
    usual, spread = _means(values), np.sqrt(_means((values - _means(values)) ** 2))
    return [_sensor_profile(values[rows], encoding.features, usual, spread) for rows in members]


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
    state = np.maximum(row_states, 0)
    if isinstance(data, MessageLog):
        return table[state, encoding.type_columns(data)]
    offsets = (data.columns(names) - table[state]) / (encoding.scales or 1.0)
    with np.errstate(invalid="ignore"):
        closeness: Floats = -_means(offsets.T**2)
    return np.where(state > 0, closeness, 0)


def _means(values: Floats) -> Floats:
    """Of each column's present values; NaN, and no warning, if there are none."""
    missing = np.isnan(values)
    with np.errstate(invalid="ignore"):
        means: Floats = np.where(missing, 0, values).sum(axis=0) / (~missing).sum(axis=0)
    return means


def _message_profile(columns: Ints, names: list[str]) -> Profile:
    shares = np.bincount(columns, minlength=1) / max(len(columns), 1)
    present = np.argsort(-shares, kind="stable")[: max(np.count_nonzero(shares), 1)]
    main = [names[at] for at in present[:_MOST_NAMED] if shares[at] > shares.max() / 4]
    return Profile(
        rows=len(columns),
        summary=", ".join(main) or "no messages",
        features={names[at]: (shares[at], None, None) for at in present},
    )


def _sensor_profile(values: Floats, names: list[str], usual: Floats, spread: Floats) -> Profile:
    if not len(values):
        return Profile(rows=0, summary="no rows", features=dict.fromkeys(names, (None,) * 3))
    means, last = _means(values), (~np.isnan(values)).sum(axis=0) - 1
    ranks = np.rint(np.outer([0.05, 0.95], last)).astype(np.int64)
    low, high = np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)  # NaN sorts last
    numbers = np.column_stack([means, np.minimum(low, means), np.maximum(high, means)]).tolist()
    return Profile(
        rows=len(values),
        summary=_what_stands_out(names, means, usual, spread),
        features={
            name: (None, None, None) if np.isnan(row[0]) else tuple(row)
            for name, row in zip(names, numbers, strict=True)
        },
    )


def _what_stands_out(names: list[str], means: Floats, usual: Floats, spread: Floats) -> str:
    varies = spread > 1e-12 * np.abs(usual)
    scores = np.nan_to_num(np.divide(means - usual, spread, out=np.zeros(len(names)), where=varies))
    least = max(0.4, np.abs(scores).max() / 3)
    words = []
    for at in np.argsort(-np.abs(scores), kind="stable")[:_MOST_NAMED]:
        if abs(scores[at]) >= least:
            level = "very " * int(abs(scores[at]) > 3) + ("high" if scores[at] > 0 else "low")
            decimals = max(0, 1 - int(np.floor(np.log10(spread[at]))))
            words.append(f"{names[at]} {level} ({means[at]:z.{decimals}f})")
    return ", ".join(words) or "all sensors near their average"
