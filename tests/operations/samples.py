"""A small workspace to test with. Its log is made up, and its results are not fitted."""

import pandas as pd

from faultlabel.jobs.queue import task_key
from faultlabel.reading.dataset import Dataset
from tests.operations.scripted import small_result


def add_dataset(workspace, folder, name="log.csv"):
    source = folder / name
    source.write_text("time,message\n1,b\n2,a\n")
    messages = pd.Categorical(["b", "a"], ["b", "a", "unused"])
    table = pd.DataFrame(
        {
            "row": [1, 2],
            "unit": pd.Categorical(["", ""]),
            "time": pd.to_datetime(["2024-01-01 00:00:00.000000001"] * 2).as_unit("ns"),
            "message": messages,
            "type": messages,
        }
    )
    dataset = Dataset(table, guesses=("A guess.",))
    return workspace.add_dataset(name, dataset, [source]).id, dataset


def add_run(workspace, dataset, seed=1, label=None):
    task = {"kind": "fit", "dataset": dataset, "model": "emm", "settings": {}, "seed": seed}
    workspace.store.save_result(task_key(task), small_result(seed=seed))
    run = workspace.add_run(f"Run {seed}", task, task_key(task), "tester")
    if label:
        workspace.labelling(run.id, "tester").set_label(1, {"name": label})
    return run


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
