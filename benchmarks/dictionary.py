"""Dictionaries: how well labels reach other logs and refits, and how fast.

    python -m benchmarks.dictionary [transfer] [refit] [review] [turbines] [speed]

The labels here are model-labelled: each state is named after the simulated truth that most of
its rows have.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from benchmarks.measure import LOGS, present, print_table, run_parts, seconds
from benchmarks.ship_logs import ship
from faultlabel.dictionary.analysis.overview import label_overview
from faultlabel.dictionary.analysis.review import review_queue
from faultlabel.dictionary.analysis.search import search
from faultlabel.dictionary.analysis.similarity import similar_segments
from faultlabel.dictionary.carrying.carry import carry_edits
from faultlabel.dictionary.carrying.constraints import constraints_for, pinned_rows
from faultlabel.dictionary.export.report import report_html
from faultlabel.dictionary.export.writing import Export
from faultlabel.dictionary.labelled import Labelled, correction_of
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.reading import Dataset, read
from faultlabel.workspace.edits import Edits, Label
from faultlabel_models import UNKNOWN, get_backend
from faultlabel_models.arrays import Bools, Ints
from faultlabel_models.messages.simulate import Timing, example, simulate

SEEDS = (1, 2, 3)
PAIRS = 10
REVIEWED = (5, 10, 20)
TRUE_STATES = range(1, 9)


@dataclass(frozen=True)
class Log:
    dataset: Dataset
    truth: Ints

    def only(self, rows: Bools) -> "Log":
        return Log(only_rows(self.dataset, rows), self.truth[rows])


def only_rows(dataset: Dataset, rows: Bools) -> Dataset:
    table = dataset.table[rows].reset_index(drop=True)
    for name in ("unit", "message", "type"):
        table[name] = table[name].cat.remove_unused_categories()
    return replace(dataset, table=table)


def _ship(scenario: str, seed: int, scale: int = 1) -> Log:
    dataset, truth = ship(scenario, seed, scale)
    return Log(dataset, truth.state[dataset.table["row"] - 1])


def _fit(dataset: Dataset, seed: int = 1, pinned: Ints | None = None) -> Labelled:
    data = replace(dataset.model_data(), pinned=pinned)  # type: ignore[call-arg]
    return Labelled(dataset, get_backend("messages").fit(data, seed=seed))


def _majorities(run: Labelled, truth: Ints) -> dict[int, str]:
    table = pd.crosstab(run.row_states, truth).drop(index=UNKNOWN, errors="ignore")
    return {state: str(true) for state, true in table.idxmax(axis=1).to_dict().items()}


def _named(log: Log) -> Labelled:
    run = _fit(log.dataset)
    labels = {state: Label(name) for state, name in _majorities(run, log.truth).items()}
    return replace(run, edits=Edits(labels=labels))


@cache
def _taught(scenario: str, seed: int) -> tuple[Log, Labelled]:
    log = _ship(scenario, seed)
    return log, _named(log)


def _right(run: Labelled, truth: Ints) -> float:
    return float(np.mean(np.asarray(run.label_names(run.row_states)) == truth.astype(str)))


def transfer() -> None:
    print("A dictionary from one scenario 2 log, on another (target: 0.98 right)\n")
    rows = []
    for seed in SEEDS:
        (log, run), other = _taught("2", seed), _ship("2", seed + 100)
        applied = Dictionary.of(run, {}, 1).apply(other.dataset)
        unknown = np.mean(applied.row_states == UNKNOWN)
        rows.append([seed, _right(run, log.truth), _right(applied, other.truth), unknown])
    print_table(["seed", "right in its own log", "right in the other", "unknown"], rows)

    print("With one true state removed from the first log (targets: 0.90, 0.02 and 0.98)\n")
    rows = []
    for seed in range(1, PAIRS + 1):
        state = TRUE_STATES[(seed - 1) % len(TRUE_STATES)]
        log, other = _ship("2", seed), _ship("2", seed + 100)
        applied = Dictionary.of(_named(log.only(log.truth != state)), {}, 1).apply(other.dataset)
        unknown, removed = applied.row_states == UNKNOWN, other.truth == state
        right = _right(applied, other.truth) / np.mean(~removed)  # no label is the removed state's
        rows.append([seed, state, unknown[removed].mean(), unknown[~removed].mean(), right])
    header = ["seed", "state removed", "its messages unknown", "others unknown", "others right"]
    print_table(header, rows)


def refit() -> None:
    print("Labels carried to a refit (target: every label on the right state)\n")
    rows = []
    for scenario, seed in [(scenario, seed) for scenario in ("2", "sparse") for seed in SEEDS]:
        log, old = _taught(scenario, seed)
        cases = {
            "another seed": log,
            "twice the data": _ship(scenario, seed, 2),
            "another log": _ship(scenario, seed + 100),
        }
        for case, new_log in cases.items():
            new = _fit(new_log.dataset, seed=2)
            edits, truth = carry_edits(old, new), _majorities(new, new_log.truth)
            right = sum(label.name == truth[state] for state, label in edits.labels.items())
            wrong = len(edits.labels) - right
            rows.append([scenario, seed, case, len(truth), right, wrong, len(edits.offers)])
    print_table(["scenario", "seed", "refit", "states", "right", "wrong", "offered"], rows)


def _corrected(run: Labelled, truth: Ints, segments: list[int]) -> Labelled:
    """As an expert would who knew the truth: each true stretch within a segment gets its name."""
    labels = dict(run.edits.labels)
    states = {label.name: state for state, label in reversed(labels.items())}
    corrections = []
    for segment in segments:
        start, stop = run.segments.start[segment], run.segments.stop[segment]
        cuts = [start, *(start + 1 + np.flatnonzero(np.diff(truth[start:stop]))), stop]
        for first, end in pairwise(cuts):
            name = str(truth[first])
            state = states.setdefault(name, max(run.highest_state, *labels) + 1)
            labels[state] = Label(name)
            corrections.append(correction_of(run.dataset, first, end, state))
    return replace(run, edits=Edits(labels=labels, corrections=tuple(corrections)))


def review() -> None:
    print("Sparse scenario: share of messages with a wrong label, after correcting segments\n")
    errors = []
    for seed in SEEDS:
        log, run = _taught("sparse", seed)
        rng, queue = np.random.default_rng(seed), review_queue(run, max(REVIEWED))
        queued = [item.segment for item in queue if item.segment is not None]
        errors.append([0, *[1 - _right(run, log.truth)] * 3])
        for count in REVIEWED:
            reviewed = _corrected(run, log.truth, queued[:count])
            constraints = constraints_for(reviewed, log.dataset, np.arange(len(log.dataset)))
            held = _fit(log.dataset, pinned=pinned_rows(log.dataset, constraints))
            held = replace(held, edits=carry_edits(reviewed, held, held=True))
            draws = (rng.choice(len(run.segments), count, False).tolist() for _ in range(50))
            chance = np.mean([_right(_corrected(run, log.truth, d), log.truth) for d in draws])
            right = [_right(reviewed, log.truth), _right(held, log.truth), chance]
            errors.append([count, *(1 - share for share in right)])
    means = pd.DataFrame(errors).groupby(0).mean()
    header = ["segments", "from the queue", "then refitted with them", "picked at random"]
    print_table(header, list(means.itertuples()))


def turbines() -> None:
    if not present(path := LOGS / "turbine_events.csv"):
        return
    print("turbine_events.csv: one turbine's dictionary on the other, against a joint fit\n")
    both = read(path)
    joint, again = _fit(both).row_states, _fit(both, seed=2).row_states
    rows = []
    for unit, name in enumerate(both.unit_names):
        own = both.unit_codes == unit
        run = _named(Log(only_rows(both, own), joint[own]))
        applied = Dictionary.of(run, {}, 1).apply(only_rows(both, ~own))
        rows.append(
            [
                name,
                _right(applied, joint[~own]),
                _one_to_one(applied.row_states, joint[~own]),
                np.mean(applied.row_states == UNKNOWN),
                _one_to_one(again[~own], joint[~own]),
            ]
        )
    header = ["dictionary of", "same label", "same state, matched one to one", "unknown"]
    print_table([*header, "baseline: two seeds of the joint fit, one to one"], rows)


def _one_to_one(states: Ints, others: Ints) -> float:
    counts = pd.crosstab(states, others).drop(index=UNKNOWN, errors="ignore").to_numpy()
    return float(counts[linear_sum_assignment(-counts)].sum() / len(states))


def speed() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        example().to_csv(folder / "small.csv", index=False)
        small = _fit(read(folder / "small.csv"))
        labels = {state: Label(f"name {state}", "fault") for state in small.states}
        small = replace(small, edits=Edits(labels=labels))
        Export(small, {}, 1).write_folder(folder / "dictionary")
        log, _ = simulate(90_000, timing=Timing(idles=((0.3, 2e4), (1.93, 1e5))), seed=2)
        time = pd.Timestamp("1990-01-01") + pd.to_timedelta(log.time, unit="s")
        messages = pd.Categorical.from_codes(log.type, pd.Index(log.type_names))
        large = folder / "large.csv"
        pd.DataFrame({"time": time, "message": messages})[:1_000_000].to_csv(large, index=False)

        dictionary, dataset = Dictionary.of(small, {}, 1), read(large)
        run = dictionary.apply(dataset)
        words = ["-m", "faultlabel", "apply", folder / "dictionary", large, "--out", folder / "out"]
        run_command = [sys.executable, *words]
        work: dict[str, Callable[[], object]] = {
            "`faultlabel apply`, start to finish (target: 10 s)": lambda: subprocess.run(
                run_command, check=True, capture_output=True
            ),
            "baseline: pandas reads the log and writes it again": lambda: pd.read_csv(
                large, parse_dates=["time"]
            ).to_csv(folder / "copy.csv"),
            "labelling alone": lambda: dictionary.apply(dataset),
            # Each on a fresh copy, as after an edit, when nothing is cached.
            "carrying labels to a refit": lambda: carry_edits(replace(run), replace(run)),
            "review queue": lambda: review_queue(replace(run), 50),
            "similar segments": lambda: similar_segments(replace(run), 0, 50),
            "search": lambda: search(replace(run), "pump 1995", 50),
            "overview": lambda: label_overview(replace(run)),
            "report": lambda: report_html(replace(run)),
        }
        print(f"{len(dataset):,} simulated messages in {len(run.segments):,} segments\n")
        print_table(["work", "seconds"], [[task, seconds(call)] for task, call in work.items()])


if __name__ == "__main__":
    run_parts(transfer=transfer, refit=refit, review=review, turbines=turbines, speed=speed)
