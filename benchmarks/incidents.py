"""The models of logs on other people's labelled logs, and the incidents model's speed."""

import tempfile
import time
from pathlib import Path

import pandas as pd

import faultlabel
from benchmarks.measure import SHARED, present, print_table, python_run, run_parts
from faultlabel_models.incidents.simulate import simulate

LABELLED = SHARED / "data" / "labelled"
SETS = ("tep", "fcc", "fcc_noisy", "synth_noisy", "microwave", "turbines", "home")
ROWS_AN_UPSET = 34.6


def accuracy() -> None:
    """With no options. The baseline is the message model on the same log."""
    if not present(*(LABELLED / name for name in SETS)):
        return
    rows = []
    for name in SETS:
        dataset = faultlabel.read(LABELLED / name / "log.csv.gz")
        truth = pd.read_csv(LABELLED / name / "truth.csv.gz")
        run, baseline = faultlabel.fit(dataset), faultlabel.fit(dataset, "messages")
        rows.append([name, run.result.model, *_scores(truth, run), *_scores(truth, baseline)[:2]])
    columns = ["right", "pieces", "joined", "states", "messages: right", "pieces"]
    print_table(["set", "model chosen", *columns], rows)


def _scores(truth: pd.DataFrame, run: faultlabel.LabelledRun) -> list[float]:
    """The share of the faults' rows that are right when each state is named after its commonest
    class; segments for each true episode; rows in another episode's segment; states."""
    found = run.table("assignments")
    rows = truth.dropna(subset="truth").merge(found, on="row")
    named = rows.groupby(rows["state"].fillna(0))["truth"].transform(lambda own: own.mode()[0])
    inside = rows[rows["episode"] > 0].dropna(subset="segment")
    main = inside.groupby("segment")["episode"].transform(lambda own: own.mode()[0])
    return [
        round((named == rows["truth"])[rows["truth"] != "background"].mean(), 3),
        round(inside.groupby("episode")["segment"].nunique().mean(), 2),
        round((main != inside["episode"]).mean(), 3),
        found["state"].nunique(),
    ]


def speed() -> None:
    """Simulated journals. The baseline reads the log with pandas and writes it again."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        log = str(Path(folder, "journal.csv"))
        copy = f"import pandas; pandas.read_csv({log!r}, parse_dates=['time']).to_csv('copy.csv')"
        for size in (100_000, 1_000_000):
            journal = simulate(round(size / ROWS_AN_UPSET))[["time", "alarm", "state"]]
            journal.to_csv(log, index=False)
            dataset, start = faultlabel.read(log), time.perf_counter()
            faultlabel.fit(dataset, "incidents")
            model = time.perf_counter() - start
            whole = python_run(["-m", "faultlabel", "fit", log, "--out", str(size)], folder)
            rows.append([len(journal), model, *whole, python_run(["-c", copy], folder)[0]])
    print_table(["messages", "model, s", "`faultlabel fit`, s", "peak MB", "pandas, s"], rows)


if __name__ == "__main__":
    run_parts(accuracy=accuracy, speed=speed)
