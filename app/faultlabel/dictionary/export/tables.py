"""The tables of the export. docs/export.md describes their columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.outlook import forecast
from faultlabel.dictionary.analysis.overview import segments_within
from faultlabel.dictionary.analysis.periods import TimeRange
from faultlabel.dictionary.analysis.review import review_table
from faultlabel.dictionary.analysis.transitions import transition_table
from faultlabel.dictionary.analysis.usualness import has_scores, period_scores
from faultlabel.dictionary.export.alarms import alarms_table
from faultlabel.dictionary.known.events import matches_table
from faultlabel.dictionary.labelled import Labelled
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.result import FAILED

_DECIMALS = 6


def states_table(labelled: Labelled) -> pd.DataFrame:
    return labelled.state_table.round({"share": _DECIMALS, "duration": _DECIMALS}).reset_index()


def composition_table(labelled: Labelled) -> pd.DataFrame:
    table = labelled.composition.copy()
    names = labelled.label_names(table["state"].to_numpy())
    table.insert(1, "label", pd.Series(names, table.index))
    return table


def segments_table(labelled: Labelled) -> pd.DataFrame:
    return followed_segments_table(labelled).assign(
        kind=labelled.state_table["kind"].reindex(labelled.segments.state).array,
        duration=_rounded(labelled.segment_table["duration"].to_numpy()),
        occurrence=labelled.segment_occurrences + 1,
    )


def followed_segments_table(labelled: Labelled) -> pd.DataFrame:
    """The columns that are given as each segment of a growing log closes."""
    table, segments = labelled.segment_table, labelled.segments
    source = table["expert"].to_numpy(np.int8) + 2 * table["learnt"].to_numpy(np.int8)
    return pd.DataFrame(
        {
            "unit": _at(labelled, "unit", segments.start),
            "segment": np.arange(1, len(table) + 1),
            "start": table["start"],
            "end": table["end"],
            "rows": table["rows"],
            "state": table["state"],
            "label": labelled.label_names(segments.state),
            "probability": _rounded(table["probability"].to_numpy()),
            "source": pd.Categorical.from_codes(source, pd.Index(["model", "expert", "learnt"])),
        }
    )


def hotspots_table(labelled: Labelled) -> pd.DataFrame:
    rows, states = labelled.segment_table["hotspot"].to_numpy(), labelled.segments.state
    table = pd.DataFrame(
        {
            "unit": _at(labelled, "unit", rows),
            "segment": np.arange(1, len(rows) + 1),
            "time": _at(labelled, "time", rows),
            "state": states,
            "label": labelled.label_names(states),
            **_probability_columns(labelled, rows),
        }
    )
    further = labelled.result.tables.get("hotspots")
    if further is None:
        return table
    # A segment that an expert cut out may have no hotspot of the model's.
    further = further.set_axis(labelled.result.hotspots).reindex(rows).reset_index(drop=True)
    return table.join(further.drop(columns=list(table), errors="ignore").round(_DECIMALS))


def assignments_table(labelled: Labelled, precision: type = np.float64) -> pd.DataFrame:
    """In the order of the input. A muted row between segments has no segment and no state.
    As text, the p columns are the same in float32, which takes half the memory."""
    rows = np.argsort(labelled.dataset.table["row"].to_numpy(), kind="stable")
    segment, states = labelled.row_segments[rows], labelled.row_states[rows]
    outside = segment < 0
    labels = labelled.label_names(states)
    labels[outside] = None
    own = [name for name in ("row", "unit", "time", "message") if name in labelled.dataset.table]
    return pd.DataFrame(
        {
            **{name: _at(labelled, name, rows) for name in own},
            "segment": pd.arrays.IntegerArray(segment.astype(np.int64) + 1, outside),
            "state": pd.arrays.IntegerArray(states.astype(np.int64), outside),
            "label": labels,
            "probability": _rounded(labelled.row_probability[rows]),
            **_probability_columns(labelled, rows, precision),
        },
        copy=False,
    )


def transitions_table(labelled: Labelled) -> pd.DataFrame:
    table = transition_table(labelled.segments, labelled.dataset.model_data())
    for position, side in ((1, "from"), (3, "to")):
        names = labelled.label_names(table[f"{side}_state"].to_numpy())
        table.insert(position, f"{side}_label", pd.Series(names, table.index))
    return table.round(_DECIMALS)


def breaks_table(labelled: Labelled) -> pd.DataFrame:
    breaks = labelled.result.tables["breaks"]
    after = breaks["row"].to_numpy()
    return pd.DataFrame(
        {
            "unit": _at(labelled, "unit", after),
            "start": _at(labelled, "time", after - 1),
            "end": _at(labelled, "time", after),
            **{name: _rounded(breaks[name].to_numpy()) for name in ("p_0", "p_1", "p_2")},
        }
    )


def rul_table(labelled: Labelled) -> pd.DataFrame:
    history = labelled.result.tables["rul"].sort_values("row")
    last = history.groupby(labelled.dataset.unit_codes[history["row"].to_numpy()]).tail(1)
    rows = last["row"].to_numpy()
    return pd.DataFrame(
        {
            "unit": _at(labelled, "unit", rows),
            "time": _at(labelled, "time", rows),
            **{name: _rounded(last[name].to_numpy()) for name in ("rul", "low", "high")},
        }
    )


def forecast_table(labelled: Labelled) -> pd.DataFrame:
    table = forecast(labelled)
    rows, states = table["row"].to_numpy(), table["state"].to_numpy(np.int64)
    failed = states == FAILED
    return pd.DataFrame(
        {
            "unit": _at(labelled, "unit", rows),
            "time": _at(labelled, "time", rows),
            "ahead": _rounded(table["ahead"].to_numpy()),
            "state": pd.arrays.IntegerArray(states, failed),
            "label": np.where(failed, "failed", labelled.label_names(states)),
            "probability": _rounded(table["probability"].to_numpy()),
        }
    )


def scores_table(labelled: Labelled) -> pd.DataFrame:
    table = period_scores(labelled)
    rows, last = table["row"].to_numpy(), table["last"].to_numpy()
    where = {
        "unit": _at(labelled, "unit", rows),
        "start": _at(labelled, "time", rows),
        "end": _at(labelled, "time", last),
    }
    return pd.DataFrame(where).join(table.drop(columns=["row", "last"]).round(_DECIMALS))


def discounts_table(labelled: Labelled) -> pd.DataFrame:
    table = labelled.result.tables["discounts"]
    units = pd.DataFrame({"unit": _at(labelled, "unit", table["row"].to_numpy())})
    return units.join(table.drop(columns="row").round(_DECIMALS))


def switches_table(labelled: Labelled) -> pd.DataFrame:
    """Moves between groups that were since merged are no switches."""
    switches = labelled.result.tables["switches"]
    rows = switches["row"].to_numpy(np.int64)
    columns = {"unit": _at(labelled, "unit", rows), "time": _at(labelled, "time", rows)}
    for side in ("from", "to"):
        states = switches[f"{side}_state"].map(labelled.edits.merged).to_numpy(np.int64)
        columns |= {f"{side}_state": states, f"{side}_label": labelled.label_names(states)}
    table = pd.DataFrame({**columns, "probability": _rounded(switches["probability"].to_numpy())})
    return table[table["from_state"] != table["to_state"]].reset_index(drop=True)


TABLES: dict[str, Callable[[Labelled], pd.DataFrame]] = {
    "states": states_table,
    "composition": composition_table,
    "segments": segments_table,
    "hotspots": hotspots_table,
    "assignments": assignments_table,
    "transitions": transitions_table,
    "review": review_table,
    "known_matches": matches_table,
    "alarms": alarms_table,
    "breaks": breaks_table,
    "rul": rul_table,
    "forecast": forecast_table,
    "scores": scores_table,
    "switches": switches_table,
    "discounts": discounts_table,
}


def table_names(labelled: Labelled) -> list[str]:
    lacking = {"breaks", "rul", "forecast", "switches", "discounts"} - {*labelled.result.tables}
    lacking |= set() if has_scores(labelled) else {"scores"}
    lacking |= set() if labelled.dataset.alarms else {"alarms"}
    lacking |= set() if labelled.edits.known else {"known_matches"}
    return [name for name in TABLES if name not in lacking]


def table_within(labelled: Labelled, name: str, within: TimeRange) -> pd.DataFrame:
    """The table's rows that reach into a time range. One about the states stays whole."""
    table, dataset = TABLES[name](labelled), labelled.dataset
    times = [column for column in ("time", "start", "end") if column in table]
    if not (within and times):
        return table
    if name == "hotspots":  # they keep to their segments
        return table[segments_within(labelled, within)]
    first, last = (table[column] for column in (times[0], times[-1]))
    if dataset.has_dates:
        first, last = (
            (pd.to_datetime(t) - dataset.origin) / pd.Timedelta(1, "s") for t in (first, last)
        )
    meeting: pd.Series[bool] = within.meets(first, last.astype(float).fillna(np.inf))
    return table[meeting]


def _at(labelled: Labelled, column: str, rows: Ints) -> Any:
    return labelled.dataset.table[column].array.take(rows)


def _probability_columns(
    labelled: Labelled, rows: Ints, precision: type = np.float64
) -> dict[str, Floats]:
    if labelled.probabilities is None:
        return {}
    columns = labelled.probabilities.T  # one at a time, to spare memory
    return {
        f"p_{s}": _rounded(columns[s - 1][rows]).astype(precision) for s in labelled.modelled_states
    }


def _rounded(values: Floats) -> Floats:
    return np.round(values.astype(np.float64), _DECIMALS)
