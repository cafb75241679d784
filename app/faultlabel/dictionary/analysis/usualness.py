"""Which months, weeks or days are unlike the data that a model of quick states learnt from."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.dataset import Dataset
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.emm.points import Encoding
from faultlabel_models.emm.usual import Steps, Usual

_CALENDAR = {
    "Y": "%Y",
    "M": "%B %Y",
    "W": "the week of %d %b %Y",
    "D": "%d %b %Y",
    "h": "the hour from %H:00 on %d %b %Y",
}
_FEWEST_PERIODS = 4
_FEWEST_STEPS = 20  # in a unit's average period
_PERIODS_TOLD = 5
_COLUMNS = ["row", "last", "period", "steps", "supported_transitions", "log_loss"]
_COLUMNS += ["sum_transitions", "unusualness", "reason"]


def has_scores(labelled: Labelled) -> bool:
    """An emm model of format 1 did not keep what is usual."""
    return labelled.result.model == "emm" and bool(labelled.result.parameters.get("usual"))


def period_scores(labelled: Labelled) -> pd.DataFrame:
    """A line for each unit and period, from its `row` to its `last`. See scores.csv."""
    if "period scores" not in labelled.memo:
        labelled.memo["period scores"] = _scores(labelled)
    table: pd.DataFrame = labelled.memo["period scores"]
    return table


def usualness_sentences(labelled: Labelled, most: int = _PERIODS_TOLD) -> list[str]:
    """How many periods are unlike the usual, and then the `most` unusual of them."""
    if not has_scores(labelled) or (table := period_scores(labelled)).empty:
        return []
    dataset, unusual = labelled.dataset, table[table["unusualness"] > 1]
    if unusual.empty:
        return ["No period is unlike the usual, which is the data that the states were found in."]
    verb = "is" if len(unusual) == 1 else "are"
    sentences = [f"{len(unusual):,} of {len(table):,} periods {verb} unlike the usual."]
    for line in unusual.nlargest(most, "unusualness").to_dict("records"):
        unit = dataset.unit_names[dataset.unit_codes[line["row"]]]
        who = f"Unit {unit}" if unit else "The unit"
        sentences.append(f"{who} is unlike the usual in {line['period']}: {line['reason']}.")
    return sentences


def _scores(labelled: Labelled) -> pd.DataFrame:
    dataset, result, data = labelled.dataset, labelled.result, labelled.dataset.model_data()
    points = Encoding.read(result.parameters["encoding"]).points(data)
    steps = Steps.of(data, points, result.segments.row_states(len(data)))
    if not len(steps.row):
        return pd.DataFrame(columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[:2], np.int64))
    starts, names = _periods(dataset, steps.row)
    means, excess = Usual.read(result.parameters["usual"]).scores(steps, result.states, starts)
    unknown, unseen, surprise, rarity = means.T
    lengths = np.diff(starts, append=len(steps.row))
    columns = [
        steps.row[starts],
        points.bounds[np.searchsorted(points.bounds, steps.row[starts + lengths - 1]) + 1] - 1,
        names,
        lengths,
        1 - unknown - unseen,
        surprise / np.where(unknown < 1, 1 - unknown, np.nan),
        1 - rarity,
        excess.max(axis=1).clip(0),
        list(map(_reason, excess, unknown, unseen * lengths)),
    ]
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def _reason(excess: Floats, unknown: float, unseen: float) -> str:
    """The plainest that holds. They are in the order of DEPARTURES."""
    reasons = (
        f"{unknown:.0%} of it fits no known state",
        f"{unseen:,.0f} times, one state follows another as it usually never does",
        "its states change more often, or in rarer ways",
        "it spends more time in rare states",
    )
    return next((reason for reason, own in zip(reasons, excess, strict=True) if own > 1), "")


def _periods(dataset: Dataset, rows: Ints) -> tuple[Ints, list[str]]:
    """Where each unit's periods start among `rows`, and their names. The periods are the longest
    of which there are several, unless those would hold too little."""
    time = dataset.table["time"].to_numpy()[rows]
    new_unit = np.diff(dataset.unit_codes[rows], prepend=-1) != 0
    if dataset.has_dates:
        ends = pd.DatetimeIndex([time.min(), time.max()])
        spans = {size: np.diff(ends.to_period(size).asi8)[0] + 1 for size in _CALENDAR}
        size = next((size for size in spans if spans[size] >= _FEWEST_PERIODS), "h")
        periods = pd.DatetimeIndex(time).to_period(size)
        starts = np.flatnonzero(new_unit | (np.diff(periods.asi8, prepend=0) != 0))
        names = periods[starts].start_time.strftime(_CALENDAR[size]).tolist()
    else:
        width = 10.0 ** np.floor(np.log10(np.ptp(time) / _FEWEST_PERIODS or 1))
        number = np.floor(time / width)
        starts = np.flatnonzero(new_unit | (np.diff(number, prepend=0) != 0))
        first = number[starts] * width
        names = [f"{dataset.time_name} {at:.12g} to {at + width:.12g}" for at in first]
    if len(rows) < _FEWEST_STEPS * len(starts):
        return np.flatnonzero(new_unit), ["its whole record"] * int(new_unit.sum())
    return starts, names
