"""Do errors foretell failures? On Microsoft's simulated Azure sample, with known events."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import faultlabel
from benchmarks.incidents import LABELLED
from benchmarks.measure import present, print_table, run_parts
from faultlabel.dictionary.known.events import listed_events, with_known
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.reading.related.events import read_events
from faultlabel.workspace.edits import Known

RECORDS = LABELLED.parent / "records"
HORIZON = pd.Timedelta(days=1)


def left_out() -> dict[str, tuple[float, float, float]]:
    """Precision, recall and the share of incidents that are right, on the even machines, with a
    dictionary from the odd ones. An incident's label is right if that part fails within a day of
    it, and no label is right if none does. Recall counts all failures of those machines."""
    errors, failures = (
        pd.read_csv(RECORDS / f"azure_{name}.csv", parse_dates=["datetime"])
        for name in ("errors", "failures")
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.csv") for name in ("odd", "even", "failures")]
        for path, table, rest in zip(paths, (errors, errors, failures), (1, 0, 1), strict=True):
            table[table["machineID"] % 2 == rest].to_csv(path, index=False)
        odd, even = faultlabel.read(paths[0]), faultlabel.read(paths[1])
        events = tuple(listed_events(read_events(paths[2], odd)))
    run, scores = Labelled(odd, faultlabel.fit(odd).result), {}
    failures = failures[failures["machineID"] % 2 == 0]
    for name, complete in (
        ("the dictionary, as the events named it", None),
        ("with --no-known-complete", False),
    ):
        taught = replace(run, edits=with_known(run, Known(events, complete=complete)))
        applied = Dictionary.of(taught, {}, 1).apply(even)
        table = applied.segment_table[["start", "end"]].assign(
            machineID=np.array(even.unit_names, int)[applied.segment_table["unit"]],
            label=np.asarray(applied.label_names(applied.segments.state)),
        )
        scores[name] = _scores(table.replace({"label": {"unknown": ""}}), failures)
    return scores | {"always “no failure”": _scores(table.assign(label=""), failures)}


def _scores(incidents: pd.DataFrame, failures: pd.DataFrame) -> tuple[float, float, float]:
    pairs = incidents.reset_index().merge(failures.reset_index(names="event"), on="machineID")
    pairs = pairs[pairs["datetime"].between(pairs["start"], pairs["end"] + HORIZON)]
    hits, warns = pairs[pairs["label"] == pairs["failure"]], incidents["label"] != ""
    quiet = ~warns & ~incidents.index.isin(pairs["index"])
    precision = hits["index"].nunique() / warns.sum() if warns.any() else np.nan
    right = (hits["index"].nunique() + quiet.sum()) / len(incidents)
    return precision, hits["event"].nunique() / len(failures), right


def failures() -> None:
    if present(RECORDS):
        rows = [[name, *scores] for name, scores in left_out().items()]
        print_table(["on machines left out", "precision", "recall", "incidents right"], rows)


if __name__ == "__main__":
    run_parts(failures=failures)
