"""How many answers it takes to label other people's logs, and how long an answer takes."""

import statistics
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import faultlabel
from benchmarks.incidents import LABELLED, ROWS_AN_UPSET, SETS
from benchmarks.measure import present, print_table, run_parts, seconds
from faultlabel.dictionary.analysis.review import review_queue
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.learning.answers import Answer, with_answers
from faultlabel.workspace.edits import Label
from faultlabel_models.incidents.simulate import simulate
from tests.web.conftest import Client

ROUNDS, A_ROUND, RANDOM_TRIES = 4, 10, 3


def curve() -> None:
    """The share of the faults' rows with the right label, as a simulated expert answers ten
    questions a round from the truth. The baseline answers on segments drawn at random."""
    if not present(*(LABELLED / name for name in SETS)):
        return
    rows = []
    for name in SETS:
        run, truth = labelled_set(name)
        taught = teach(run, truth)
        chance = [teach(run, truth, np.random.default_rng(seed)) for seed in range(RANDOM_TRIES)]
        baseline = np.mean([[right(step, truth) for step in steps] for steps in chance], axis=0)
        cells = (f"{right(a, truth):.3f} ({b:.2f})" for a, b in zip(taught, baseline, strict=True))
        rows.append([name, *cells, *trust(taught[-1], truth)])
    answers = [f"{A_ROUND * (n + 1)} answers (at random)" for n in range(ROUNDS)]
    print_table(["set", *answers, "estimate", "rows given 0.95", "of those, right"], rows)


def labelled_set(name: str, seed: int = 1) -> tuple[Labelled, pd.Series]:
    dataset = faultlabel.read(LABELLED / name / "log.csv.gz")
    truth = pd.read_csv(LABELLED / name / "truth.csv.gz").set_index("row")["truth"]
    run = Labelled(dataset, faultlabel.fit(dataset, seed=seed).result)
    return run, truth.reindex(dataset.table["row"]).reset_index(drop=True)


def teach(
    run: Labelled, truth: pd.Series, rng: np.random.Generator | None = None
) -> list[Labelled]:
    """The run after each round. With `rng`, the questions are random."""
    steps, answers = [run], []
    for _ in range(ROUNDS):
        segments = steps[-1].segments
        if rng is None:
            asked = [item.segment for item in review_queue(steps[-1], A_ROUND)]
        else:
            asked = rng.permutation(np.flatnonzero(~steps[-1].segment_table["expert"]))[:A_ROUND]
        for start, stop in zip(segments.start[asked], segments.stop[asked], strict=True):
            classes = truth[start:stop].dropna()
            name = classes.mode()[0] if len(classes) else "background"
            answers.append(Answer(start, stop, Label(name)))
        steps.append(replace(run, edits=with_answers(run, answers)))
    return steps[1:]


def _hits(run: Labelled, truth: pd.Series) -> pd.Series:
    return (truth == np.asarray(run.label_names(run.row_states)))[truth.notna()]


def right(run: Labelled, truth: pd.Series) -> float:
    return _hits(run, truth)[truth != "background"].mean()


def trust(run: Labelled, truth: pd.Series) -> list[float]:
    """The running estimate; the share of rows given at least 0.95, and of those that are right."""
    sure = pd.Series(run.row_probability >= 0.95)[truth.notna()]
    return [round(x, 3) for x in (run.share_right, sure.mean(), _hits(run, truth)[sure].mean())]


def speed() -> None:
    """From an answer in the review to the server's reply, which has what followed, the next
    question and the new timeline. The baseline only selects a segment."""
    with tempfile.TemporaryDirectory() as folder:
        journal = simulate(round(1_000_000 / ROWS_AN_UPSET))
        journal[["time", "alarm", "state"]].to_csv(Path(folder, "journal.csv"), index=False)
        client = Client(Path(folder, "workspace"))
        dataset = client.import_file(Path(folder, "journal.csv"))
        client.finish_and_open(client.services.runs.start_fit(dataset, "incidents", {}, 1, "").id)
        client.send("toggle_review")
        times: dict[str, list[float]] = {"an answer": [], "selecting a segment": []}
        for _ in range(ROUNDS * A_ROUND):
            segments, at = client.screen.labelled.segments, client.screen.segment
            rows = {"start": int(segments.start[at]), "stop": int(segments.stop[at])}
            name = journal["upset"][rows["start"]] or "background"
            select = partial(client.send, "select", target=f"row:{rows['start']}")
            times["selecting a segment"].append(seconds(select, 1))
            times["an answer"].append(seconds(partial(client.send, "assign", **rows, text=name), 1))
        assert len(client.screen.labelled.edits.corrections) == ROUNDS * A_ROUND
    table = [[name, statistics.median(own), max(own)] for name, own in times.items()]
    print_table([f"{len(journal):,} messages", "median s", "longest s"], table)


if __name__ == "__main__":
    run_parts(curve=curve, speed=speed)
