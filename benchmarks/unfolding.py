"""Naming floods from their first minutes, and knowing a fault that was never seen.

    python -m benchmarks.unfolding [early] [unknown]

A dictionary is taught on the first half of a labelled log with all its labels, and judged on the
floods of the second half.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.dictionary import only_rows
from benchmarks.incidents import LABELLED
from benchmarks.measure import present, print_table, run_parts
from faultlabel.dictionary.following.unfolding import open_segments_table
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.learning.answers import Answer, with_answers
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.reading import Dataset, read
from faultlabel.workspace.edits import Label
from faultlabel_models import get_backend
from faultlabel_models.arrays import Bools

SETS = ("fcc", "tep", "synth_noisy")
MINUTES = (2, 5, 10, 20)


@dataclass(frozen=True)
class Floods:
    dataset: Dataset
    truth: pd.DataFrame  # for each row: truth, and episode, which is 0 outside the floods

    def only(self, rows: Bools) -> "Floods":
        return Floods(only_rows(self.dataset, rows), self.truth[rows].reset_index(drop=True))

    @property
    def spans(self) -> pd.DataFrame:
        """By episode: fault, start and stop."""
        rows = self.truth[self.truth["episode"] > 0].reset_index().groupby("episode")
        spans = rows.agg(fault=("truth", "first"), start=("index", "min"), stop=("index", "max"))
        return spans.assign(stop=spans["stop"] + 1)

    def without(self, fault: str) -> "Floods":
        return self.only((self.truth["truth"] != fault).to_numpy())

    def ages(self) -> tuple["pd.Series[float]", "pd.Series[float]"]:
        """For each row, the latest flood to begin, and the minutes since it did."""
        starts, time = self.spans["start"].to_numpy(), self.dataset.elapsed
        flood = np.maximum(np.searchsorted(starts, np.arange(len(time)), side="right") - 1, 0)
        return pd.Series(flood), pd.Series(time - time[starts][flood]) / 60

    def taught(self) -> Dictionary:
        run = Labelled(self.dataset, get_backend("incidents").fit(self.dataset.model_data()))
        spans = self.spans.to_numpy().tolist()
        answers = [Answer(start, stop, Label(fault)) for fault, start, stop in spans]
        return Dictionary.of(replace(run, edits=with_answers(run, answers)), {}, 1)

    def named(self, dictionary: Dictionary) -> pd.DataFrame:
        """For each flood, its fault and the label that most of its rows get."""
        run = dictionary.apply(self.dataset)
        rows = self.truth.assign(label=np.asarray(run.label_names(run.row_states)))
        floods = rows[(rows["episode"] > 0) & (run.row_segments >= 0)].groupby("episode")["label"]
        return self.spans.assign(label=floods.agg(lambda labels: labels.mode()[0]))


def _halves() -> Iterator[tuple[str, Floods, Floods]]:
    for name in SETS:
        if present(folder := LABELLED / name):
            dataset = read(folder / "log.csv.gz")
            truth = pd.read_csv(folder / "truth.csv.gz", index_col="row").loc[dataset.table["row"]]
            log = Floods(dataset, truth.reset_index(drop=True))
            first = np.arange(len(dataset)) < log.spans["start"].iloc[len(log.spans) // 2]
            yield name, log.only(first), log.only(~first)


def _while_open(log: Floods, dictionary: Dictionary, minutes: float) -> pd.DataFrame:
    """What the live page shows of each flood: each is a unit whose log ends after so long."""
    flood, age = log.ages()
    table = log.dataset.table.assign(unit=pd.Categorical(flood.map("{:04d}".format)))
    units = only_rows(replace(log.dataset, table=table), age.between(0, minutes).to_numpy())
    found = open_segments_table(dictionary.apply(units))
    found = found.set_index(found["unit"].astype(int)).reindex(range(len(log.spans)))
    return found.assign(right=found["label"] == log.spans["fault"].to_numpy())


def early() -> None:
    print("Share of floods named rightly\n")
    rows = []
    for name, first, second in _halves():
        dictionary = first.taught()
        wholes = replace(dictionary, parameters=dictionary.parameters | {"beginnings": []})
        shown = {minutes: _while_open(second, dictionary, minutes) for minutes in MINUTES}
        cut = second.only((second.ages()[1] <= 10).to_numpy())
        named = [log.named(dictionary) for log in (cut, second)]
        figures = [
            *(found["right"].mean() for found in shown.values()),
            shown[10]["probability"].fillna(0).mean(),
            _while_open(second, wholes, 10)["right"].mean(),
            *((found["label"] == found["fault"]).mean() for found in named),
        ]
        sizes = [len(json.dumps(item.parameters)) // 1000 for item in (dictionary, wholes)]
        rows.append([name, *np.round(figures, 3), "{} ({})".format(*sizes)])
    header = [f"after {minutes} min" for minutes in MINUTES]
    header += ["stated at 10", "baseline at 10: compared with whole floods", "all cut off at 10"]
    print_table(["set", *header, "whole", "parameters, kB (without beginnings)"], rows)


def unknown() -> None:
    print("One fault left out: share of floods unknown\n")
    rows = []
    for name, first, second in _halves():
        for fault in sorted(set(second.spans["fault"])):
            found = second.named(first.without(fault).taught())
            new, own = found["label"] == "unknown", found["fault"] == fault
            rows.append([name, fault, round(new[own].mean(), 3), round(new[~own].mean(), 3)])
    print_table(["set", "fault left out", "its floods", "the others"], rows)


if __name__ == "__main__":
    run_parts(early=early, unknown=unknown)
