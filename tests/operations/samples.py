"""Things to fill a workspace with. `add_run` makes its result up, with no fit."""

from dataclasses import replace

import pandas as pd

from faultlabel.jobs.queue import task_key
from faultlabel.reading import Dataset, read
from faultlabel.resources import resource_folder
from faultlabel.web.pages.examples import examples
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
    task = fit_task(dataset, seed)
    workspace.store.save_result(task_key(task), replace(small_result(seed=seed), states=30))
    run = workspace.add_run(f"Run {seed}", task, task_key(task), "tester")
    workspace.mark_settled(run.id)
    if label:
        workspace.labelling(run.id, "tester").set_label(1, {"name": label})
    return run


def add_example(workspace, model="emm"):
    """The simulated example of a model, for real fits; gives the dataset's key."""
    example = next(example for example in examples() if example.model == model)
    sources = [resource_folder("data") / example.file]
    return workspace.add_dataset(example.name, read(sources), sources, simulated=True).id


def fit_task(dataset, seed, model="emm", **settings):
    return {"kind": "fit", "dataset": dataset, "model": model, "settings": settings, "seed": seed}


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
