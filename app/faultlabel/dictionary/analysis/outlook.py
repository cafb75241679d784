"""What a model of durations says of the time to come, in the experts' names for the states."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.labelled import Labelled
from faultlabel_models.result import FAILED

_UNITS_TOLD = 5


def forecast(labelled: Labelled, row: int | None = None) -> pd.DataFrame:
    """The model's table `forecast`, or that of the unit which ends at `row`, with the chances of
    merged states added up."""
    table = labelled.result.tables["forecast"]
    table = table if row is None else table[table["row"] == row]
    merged = np.array([FAILED, *map(labelled.edits.merged, range(1, labelled.result.states + 1))])
    table = table.assign(state=merged[table["state"]])
    return table.groupby(["row", "ahead", "state"])[["probability"]].sum().reset_index()


def next_changes(labelled: Labelled, table: pd.DataFrame) -> pd.DataFrame:
    """For each unit, the line of a `forecast` at which another state than the present one first is
    the likeliest, or else its furthest. `changes` says which. The soonest come first."""
    likeliest = table.loc[table.groupby(["row", "ahead"])["probability"].idxmax()]
    likeliest["changes"] = likeliest["state"] != labelled.row_states[likeliest["row"]]
    furthest = likeliest["ahead"] == table["ahead"].max()
    first: pd.DataFrame = likeliest[likeliest["changes"] | furthest].drop_duplicates("row")
    return first.sort_values(["changes", "ahead", "probability"], ascending=[False, True, False])


def outlook(labelled: Labelled, changes: pd.DataFrame) -> list[str]:
    """A sentence for each of these lines of `next_changes`."""
    dataset, sentences = labelled.dataset, []
    for line in changes.to_dict("records"):
        unit = dataset.unit_names[dataset.unit_codes[line["row"]]]
        what = "has most likely failed"
        if line["state"] != FAILED:
            still = "" if line["changes"] else "still "
            what = f"is most likely {still}in {_state_words(labelled, line['state'])}"
        when, who = format_duration(line["ahead"], dataset), f"unit {unit}" if unit else "the unit"
        sentences.append(
            f"In {when}, {who} {what}: a chance of {min(line['probability'], 0.99):.0%}."
        )
    return sentences


def duration_sentences(labelled: Labelled) -> list[str]:
    """Which states are Markov, and what comes next for the most urgent units."""
    result = labelled.result
    if result.model != "hhsmm":
        return []
    laws = result.parameters["states"]["model"]["sojourns"]
    kinds = {
        "States with a typical duration (semi-Markov)": True,
        "States that may end at any moment (Markov)": False,
    }
    sentences = [
        f"{kind}: {', '.join(states)}."
        for kind, timed in kinds.items()
        if (states := [str(at) for at, law in enumerate(laws, 1) if bool(law) == timed])
    ]
    if "forecast" not in result.tables:
        return sentences
    changes = next_changes(labelled, forecast(labelled))
    if "rul" in result.tables:
        changes = changes.iloc[np.argsort(result.tables["rul"]["rul"].to_numpy()[changes["row"]])]
    sentences += outlook(labelled, changes.head(_UNITS_TOLD))
    if len(changes) > _UNITS_TOLD:
        sentences.append(f"forecast.csv has all {len(changes):,} units.")
    return sentences


def _state_words(labelled: Labelled, state: int) -> str:
    name = labelled.label(state).name
    words = f"“{name}”" if name else f"state {state}"
    stage = labelled.result.parameters["profiles"][state - 1].get("stage")
    if stage == state and not name:
        return f"stage {stage}"
    return f"stage {stage} ({words})" if stage else words
