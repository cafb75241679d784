import errno
import os
import shutil
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel.errors import UserError
from faultlabel.jobs.queue import Queue
from faultlabel.workspace.database import StorageError
from faultlabel.workspace.eviction import IN_USE_SECONDS, LEFTOVER_SECONDS, clear_leftovers, evict
from faultlabel.workspace.store import DamagedError
from faultlabel_models import Segments
from tests.operations.samples import add_dataset, add_run, flip_a_bit
from tests.operations.scripted import small_result

RESULT_FILES = ["probabilities.npy", "segments.parquet", "result.json", "checksums.json"]


def test_a_dataset_comes_back_as_it_went_in(workspace, tmp_path):
    key, dataset = add_dataset(workspace, tmp_path)
    loaded = workspace.store.load_dataset(key)
    pd.testing.assert_frame_equal(loaded.table, dataset.table)
    assert loaded.guesses == ("A guess.",)
    assert workspace.store.sources(key)[0].read_bytes() == (tmp_path / "log.csv").read_bytes()


@pytest.mark.parametrize("key", ["../workspace", "", "ABCDEF12", "abcdef12/x", "abcdef12\n"])
def test_only_a_key_becomes_a_path(workspace, key):
    with pytest.raises(UserError, match="not something"):
        workspace.store.load_result(key)


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULT_FILES)
@pytest.mark.parametrize("harm", [flip_a_bit, os.unlink, lambda path: os.truncate(path, 9)])
def test_a_damaged_result_is_never_served_and_can_be_fitted_again(workspace, dataset, name, harm):
    run = add_run(workspace, dataset, label="cooling fault")
    harm(workspace.store.folder("results", run.result) / name)
    with pytest.raises(DamagedError, match="labels are kept"):
        workspace.store.load_result(run.result)
    assert Queue(workspace.root).status(run.result).state == "missing"
    workspace.store.save_result(run.result, small_result())
    assert (workspace.store.load_result(run.result).probabilities == 1).all()
    assert workspace.journal.edits(run.id).label(1).name == "cooling fault"


def test_labels_never_land_on_a_different_fit(workspace, dataset):
    run = add_run(workspace, dataset, label="cooling fault")
    shutil.rmtree(workspace.root / "results")
    other = replace(small_result(), segments=Segments(*np.array([[0], [500], [2]])))
    with pytest.raises(DamagedError, match="other segments"):
        workspace.store.save_result(run.result, other)
    assert not workspace.store.has_result(run.result)


def test_importing_again_mends_a_damaged_dataset(workspace, dataset, tmp_path):
    flip_a_bit(workspace.store.folder("datasets", dataset) / "table.parquet")
    with pytest.raises(DamagedError, match="Import its file again"):
        workspace.store.load_dataset(dataset)
    assert add_dataset(workspace, tmp_path)[0] == dataset
    assert len(workspace.store.load_dataset(dataset)) == 2


def test_a_write_that_fails_leaves_nothing_behind(workspace, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(StorageError, match="No space left on device"):
        workspace.store.save_result("ab" * 12, small_result())
    assert not [*workspace.root.glob("results/*"), *workspace.root.glob("partial/*")]


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_eviction_spares_labels_and_takes_the_least_wanted_first(workspace, dataset):
    runs = [add_run(workspace, dataset, seed, "name" if seed < 3 else None) for seed in range(1, 7)]
    labelled, undone, reopened, old, newer, deleted = (run.result for run in runs)
    workspace.journal.undo(runs[1].id, "tester")
    workspace.delete_run(runs[5].id)
    for position, run in enumerate(runs):
        age(workspace.store.folder("results", run.result), 2 * IN_USE_SECONDS - position)
    workspace.store.load_result(reopened)
    size = sum(path.stat().st_size for path in workspace.store.folder("results", old).iterdir())

    assert evict(workspace, int(4.5 * size)) == []
    assert evict(workspace, int(2.5 * size)) == [deleted, old]
    assert evict(workspace, 0) == [newer]
    assert {path.name for path in workspace.root.glob("results/*")} == {labelled, undone, reopened}


def test_an_evicted_result_gives_way_only_to_its_equal_while_its_run_exists(workspace, dataset):
    run = add_run(workspace, dataset)
    for area in ("results", "signatures"):
        age(workspace.store.folder(area, run.result), 2 * IN_USE_SECONDS)
    assert evict(workspace, 0) == [run.result]
    other = replace(small_result(), segments=Segments(*np.array([[0], [500], [2]])))
    with pytest.raises(DamagedError, match="other segments"):
        workspace.store.save_result(run.result, other)
    workspace.delete_run(run.id)
    evict(workspace, 0)
    workspace.store.save_result(run.result, other)
    assert workspace.store.has_result(run.result)


def test_only_old_leftovers_are_cleared(workspace):
    for name in ("partial/old", "partial/new", "uploads/old", "uploads/new"):
        (workspace.root / name).mkdir()
        (workspace.root / name / "file").touch()
        age(workspace.root / name, LEFTOVER_SECONDS + (60 if "old" in name else -60))
    clear_leftovers(workspace.root)
    assert [path.parent.name for path in workspace.root.rglob("file")] == ["new", "new"]
