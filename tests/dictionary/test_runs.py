"""Runs in a workspace, with the real queue. The test does the worker's part."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import faultlabel
from faultlabel.cli import main
from faultlabel.dictionary.carrying.inheritance import load_labelled
from faultlabel.dictionary.labelled import correction_of
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.jobs import queue as queue_module
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.runs import Runs, _marked_segments
from faultlabel.jobs.tasks import execute, task_data
from faultlabel.workspace.catalog import Workspace
from faultlabel_models import UNKNOWN, get_backend
from faultlabel_models.progress import no_progress
from tests.dictionary.builders import QUICK, episodes, read_csv, write_log

pytestmark = pytest.mark.slow

KINDS = ["run", "cool", "run", "door"] * 10
NAMES = {"run": "running", "cool": "cooling fault", "door": "doors"}


class Bench:
    def __init__(self, folder, results):
        self.results = results
        self.folder, self.workspace = folder, Workspace(folder / "workspace")
        self.store, self.runs = (
            self.workspace.store,
            Runs(self.workspace, Queue(folder / "workspace")),
        )

    def add(self, path, **options):
        dataset = faultlabel.read(path, faultlabel.ReadOptions(**options))
        return self.workspace.add_dataset(path.stem, dataset, [path]).id

    def add_log(self, kinds, name="log", **more):
        return self.add(write_log(self.folder / f"{name}.csv", episodes(kinds, **more)))

    def work(self, run):
        if run.result not in self.results:
            self.results[run.result] = execute(run.task, self.store, no_progress)
        self.store.save_result(run.result, self.results[run.result])

    def finish(self, run):
        self.work(run)
        assert self.runs.status(run).state == "done"
        return self.workspace.run(run.id)

    def start(self, dataset, states=3, seed=1, **more):
        settings = {"states": states, **QUICK}
        return self.runs.start_fit(dataset, "messages", settings, seed, "ann", **more)

    def open(self, run):
        return load_labelled(self.workspace, run)

    def edit(self, run):
        return self.workspace.labelling(run.id, "ann")

    def names(self, run):
        """Of the middle row of each episode."""
        labelled = self.open(run)
        return list(labelled.label_names(labelled.row_states[6::12]))

    def named_run(self):
        run = self.finish(self.start(self.add_log(KINDS)))
        for kind, name in NAMES.items():
            state = self.open(run).row_states[12 * KINDS.index(kind) + 6]
            self.edit(run).set_label(int(state), {"name": name})
        return run


@pytest.fixture(scope="module")
def results():
    """By task key, so that the tests share their fits."""
    return {}


@pytest.fixture
def bench(tmp_path, results):
    return Bench(tmp_path, results)


def test_an_identical_request_gives_the_run_that_exists(bench):
    dataset = bench.add_log(KINDS)
    run = bench.runs.start_fit(dataset, "messages", {"states": 3}, 1, "ann")
    assert (run.name, bench.runs.status(run).state) == ("Message episodes, 3 states", "queued")
    assert bench.runs.start_fit(dataset, "messages", {"states": "3"}, 1, "bo").id == run.id
    assert bench.runs.start_fit(dataset, "messages", {}, 2, "bo").name == "Message episodes, seed 2"
    bench.runs.cancel(run)
    assert bench.runs.status(run).state == "cancelled"
    bench.runs.retry(run)
    assert bench.runs.status(run).state == "queued"


@pytest.mark.parametrize(
    ("model", "settings", "seed", "hold", "cause"),
    [
        ("messages", {"states": 0}, 1, False, "states cannot be 0"),
        ("ticc", {}, 1, False, "cannot work with a message log"),
        ("messages", {}, -1, False, "seed"),
        ("messages", {}, 1, True, "no corrections"),
        ("emm", {}, 1, True, "Only the message model"),
    ],
)
def test_a_bad_request_leaves_no_run(bench, model, settings, seed, hold, cause):
    with pytest.raises(PLAIN_ERRORS, match=cause):
        bench.runs.start_fit(
            bench.add_log(KINDS), model, settings, seed, "a", hold_corrections=hold
        )
    assert bench.workspace.runs() == []


def test_more_data_inherits_once_and_the_old_run_keeps_its_labels(bench):
    old = bench.named_run()
    longer = KINDS + ["door"] * 40
    run = bench.start(bench.add_log(longer, "longer"), seed=2)
    bench.work(run)
    with ThreadPoolExecutor(4) as pool:
        assert {status.state for status in pool.map(bench.runs.status, [run] * 4)} == {"done"}
    assert (run.parent, bench.names(run)) == (old.id, [NAMES[kind] for kind in longer])
    assert bench.names(old) == [NAMES[kind] for kind in KINDS]
    (change,) = bench.workspace.journal.history(run.id)
    assert change.summary == f"Carried 3 names over from “{old.name}”"
    bench.workspace.journal.undo(run.id, "ann")
    bench.runs.status(run)
    assert set(bench.names(run)) == {""}
    assert bench.start(bench.add_log(["volt"] * 9, "unrelated")).parent is None


def test_a_run_that_finished_before_the_labels_inherits_when_asked_for_again(bench):
    early = bench.finish(bench.start(bench.add_log(KINDS), seed=2))
    bench.named_run()
    assert bench.names(bench.start(early.dataset, seed=2)) == [NAMES[kind] for kind in KINDS]


def test_a_lost_job_is_submitted_again_but_an_evicted_result_waits_for_retry(bench):
    run = bench.start(bench.add_log(KINDS))
    root = bench.workspace.root
    Queue(root).board.update(queue_module.JOBS, run.result, lambda job: None)
    assert bench.runs.status(run).state == "queued"
    bench.finish(run)
    Queue(root).board.update(queue_module.JOBS, run.result, lambda job: None)
    bench.store.remove("results", run.result)
    assert bench.runs.status(run).state == "missing"
    bench.runs.retry(run)
    assert bench.runs.status(run).state == "queued"


def test_a_refit_waits_while_the_damaged_result_of_its_parent_is_replaced(bench):
    old = bench.named_run()
    (bench.store.folder("results", old.result) / "segments.parquet").write_text("damaged")
    run = bench.start(old.dataset, seed=2)
    bench.work(run)
    assert bench.runs.status(run).step == "Waiting for the run that has the labels"
    bench.work(old)
    assert bench.runs.status(run).state == "done"
    assert bench.names(run) == [NAMES[kind] for kind in KINDS]


def test_labels_never_meet_the_result_of_a_newer_model(bench, monkeypatch):
    run = bench.named_run()
    bench.store.remove("results", run.result)
    newer = replace(get_backend("messages"), version=999)
    monkeypatch.setattr(queue_module, "get_backend", lambda name: newer)
    with pytest.raises(UserError, match="earlier version"):
        bench.runs.retry(run)


def test_a_refit_holds_corrections(bench):
    old = bench.named_run()
    labelled = bench.open(old)
    doors = int(labelled.row_states[36])
    bench.edit(old).correct(correction_of(labelled.dataset, 0, 12, doors), "Moved")
    run = bench.finish(bench.start(old.dataset, hold_corrections=True))
    pinned = task_data(run.task, bench.store).pinned[::12]
    with_it = [KINDS[at] for at in np.flatnonzero(pinned == doors)]
    assert with_it == ["run", "door", "door", "door"], "typical doors say what it was moved to"
    assert {KINDS[at] for at in np.flatnonzero((pinned > 0) & (pinned != doors))} == {"run"}
    new = bench.open(run)
    found = new.result.segments.row_states(480)
    assert set(found[:12]) == {found[42]}
    assert bench.names(run)[:4] == ["doors", "cooling fault", "running", "doors"]
    assert new.segment_table.expert.tolist()[:2] == [True, False]


def test_apply_then_group_the_unknown(bench, taught):
    kinds = KINDS + ["volt"] * 8
    dictionary = faultlabel.load_dictionary(taught.folder)
    dataset = bench.add_log(kinds, seed=9)
    run = bench.finish(bench.runs.start_apply(dictionary, "ship A", dataset, "ann"))
    assert (run.name, run.dataset) == ("Labelled with ship A", dataset)
    assert bench.names(run) == [NAMES.get(kind, "unknown") for kind in kinds]

    grouped = bench.finish(bench.runs.start_grouping(run, "ann"))
    assert bench.names(grouped) == [NAMES.get(kind, "") for kind in kinds]
    learned = bench.open(grouped)
    assert set(learned.row_states[480:]) == {4}
    again = get_backend("messages").predict(learned.dataset.model_data(), learned.result.parameters)
    assert UNKNOWN not in again.segments.state
    with pytest.raises(UserError, match="nothing to group"):
        bench.runs.start_grouping(grouped, "ann")


def test_a_dictionary_brings_its_corrections_to_a_longer_export_only(bench):
    old = bench.named_run()
    doors = int(bench.open(old).row_states[36])
    bench.edit(old).correct(correction_of(bench.open(old).dataset, 0, 12, doors), "Moved")
    dictionary = faultlabel.Dictionary.of(bench.open(old), {}, 1)
    longer, other = bench.add_log(KINDS * 2, "longer"), bench.add_log(KINDS, "other", seed=5)
    for dataset, name in ((longer, "doors"), (other, "running")):
        assert (
            bench.names(bench.finish(bench.runs.start_apply(dictionary, "A", dataset, "a")))[0]
            == name
        )


def test_split_keeps_the_label_on_the_larger_part_even_if_its_base_is_gone(bench):
    kinds = ["run", "cool", "run", "door", "run", "cool"] * 8
    old = bench.finish(bench.start(bench.add_log(kinds), states=2))
    mixed = int(bench.open(old).row_states[18])
    bench.edit(old).set_label(mixed, {"name": "trouble"})
    run = bench.runs.start_split(old, mixed, "ann")
    bench.store.remove("results", old.result)
    bench.work(run)
    bench.work(old)
    new = bench.open(bench.finish(run))
    assert run.name == "Split of trouble"
    assert bench.names(run) == ["trouble" if kind == "cool" else "" for kind in kinds]
    assert (new.row_states[42], new.edits.offers[3].label.name) == (3, "trouble")


MIXED = ["run", "cool", "run", "door", "run", "cool"] * 8


def mixed_run(bench):
    run = bench.finish(bench.start(bench.add_log(MIXED), states=2))
    return run, int(bench.open(run).row_states[18])


@pytest.mark.parametrize("marked", [[3], [3, 4], [4], [3, 5]])
def test_split_keeps_the_numbers_of_states_marked_on_the_timeline(bench, marked):
    old, mixed = mixed_run(bench)
    for at, state in enumerate(marked):
        rows = correction_of(bench.open(old).dataset, 24 * at + 2, 24 * at + 9, state)
        bench.edit(old).correct(rows, "Marked", f"mine {state}")
    before = bench.open(old)
    after = bench.open(bench.finish(bench.runs.start_split(old, mixed, "ann")))
    others = before.row_states != mixed
    assert after.edits.labels == before.edits.labels
    assert (after.row_states[others] == before.row_states[others]).all()
    assert {*after.row_states[~others]} == {mixed, min({3, 4, 5} - {*marked})}


def test_split_of_a_state_merged_into_a_marked_one_leaves_that_its_number_and_name(bench):
    old, mixed = mixed_run(bench)
    bench.edit(old).correct(correction_of(bench.open(old).dataset, 12, 24, 3), "Marked", "mine")
    bench.edit(old).merge(mixed, 3)
    new = bench.open(bench.finish(bench.runs.start_split(old, 3, "ann")))
    assert (new.title(3), *new.row_states[[18, 66, 42]]) == ("mine", 3, 3, 4)


def test_a_split_that_is_asked_for_again_has_the_names_given_since(bench):
    old, mixed = mixed_run(bench)
    bench.edit(old).set_label(mixed, {"name": "trouble"})
    first = bench.finish(bench.runs.start_split(old, mixed, "ann"))
    assert bench.runs.start_split(old, mixed, "ann").id == first.id
    bench.edit(old).set_label(3 - mixed, {"name": "running"})
    second = bench.finish(bench.runs.start_split(old, mixed, "ann"))
    assert bench.names(second)[:2] == ["running", "trouble"]


def test_apply_reads_the_files_again_by_the_dictionarys_column(bench, taught):
    table = episodes(KINDS, seed=3).table
    table = table[["time", "message"]].assign(code=table.message.cat.codes + 100)
    table.to_csv(bench.folder / "both.csv", index=False)
    by_code = bench.add(bench.folder / "both.csv", message=("code",), ignore=("message",))
    run = bench.finish(bench.runs.start_apply(taught.run.dictionary, "ship A", by_code, "ann"))
    assert bench.workspace.dataset(run.dataset).name == "both, read as for ship A"
    assert bench.names(run) == [NAMES[kind] for kind in KINDS]


def test_sensor_states_are_split_and_carried(bench):
    level = np.tile(np.repeat([0, 30, 0, 36], 40), 3)
    noise = np.random.default_rng(0).normal(size=(480, 2)) / 4
    table = pd.DataFrame(noise + level[:, None], columns=["heat", "flow"])
    table.to_csv(bench.folder / "pump.csv", index_label="cycle")
    dataset = bench.add(bench.folder / "pump.csv")
    old = bench.finish(bench.runs.start_fit(dataset, "emm", {"states": 2}, 1, "ann"))
    idle, loaded = bench.open(old).row_states[[20, 60]].tolist()
    bench.edit(old).set_label(idle, {"name": "idle"})
    split = bench.open(bench.finish(bench.runs.start_split(old, loaded, "ann")))
    refit = bench.open(bench.finish(bench.runs.start_fit(dataset, "emm", {"states": 3}, 1, "ann")))
    for run in (split, refit):
        assert pd.crosstab(level, run.row_states).max(axis=1).sum() == 480
        assert len({*run.row_states}) == 3
        assert (run.label_names(run.row_states) == "idle").tolist() == (level == 0).tolist()


def test_the_export_command(bench, capsys):
    old = bench.named_run()
    unseen = bench.start(old.dataset, seed=2)
    common = ["--workspace", str(bench.workspace.root), "--out", str(bench.folder / "out")]
    assert main(["export", unseen.id, *common]) == 2
    assert "it is queued" in capsys.readouterr().err
    assert main(["export", "nothing", *common]) == 2
    assert old.id in capsys.readouterr().err
    bench.work(unseen)
    assert main(["export", unseen.name, *common, "--labelled"]) == 0
    labels = read_csv(bench.folder / "out" / "labelled.csv").label
    assert labels.tolist() == [NAMES[kind] for kind in np.repeat(KINDS, 12)]


def test_segments_that_followed_an_answer_stay_with_it_through_a_refit_or_a_split(bench):
    old, _ = mixed_run(bench)
    bench.edit(old).correct(correction_of(bench.open(old).dataset, 36, 48, 3), "Moved", "doors")
    before = bench.names(old)
    assert {kind for kind, name in zip(MIXED, before, strict=True) if name} == {"door"}
    assert before.count("doors") >= 7
    other = bench.runs.start_fit(
        old.dataset, "messages", old.task["settings"], 2, "ann", parent=old.id
    )
    assert bench.names(bench.finish(other)) == before
    grouped = _marked_segments(bench.open(old))
    assert [state for _, _, state in grouped] == [3] * before.count("doors")
