"""What a worker does for each kind of task. A task holds all that it needs, but for the store.

Every task has kind, dataset (a key), model, settings and seed. The kinds, with their further keys:

    fit     corrections, optional: those to hold as constraints
    apply   dictionary: as from `Dictionary.to_json`
    split   base: the task and key of the result to start from; states: those to divide anew
    group   base; settled: the positions of unknown segments that an expert has dealt with

A split or group may have marked, the segments of experts' own states: see `with_marked`.
"""

from dataclasses import replace

import numpy as np

from faultlabel.dictionary.carrying.constraints import pinned_rows
from faultlabel.dictionary.refit import group_unknown, split_states, with_marked
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.errors import UserError
from faultlabel.workspace.edits import Correction
from faultlabel.workspace.store import DamagedError, Store
from faultlabel_models import MessageLog, Result, get_backend
from faultlabel_models.arrays import Json
from faultlabel_models.data import Data
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.trials import Trials


def task_data(task: Json, store: Store) -> Data:
    """The data that the task's model sees, and so the data of its trials."""
    dataset = store.load_dataset(task["dataset"])
    data = dataset.model_data()
    if task.get("corrections") and isinstance(data, MessageLog):
        corrections = [Correction(**item) for item in task["corrections"]]
        return replace(data, pinned=pinned_rows(dataset, corrections))
    return data


def execute(task: Json, store: Store, progress: Progress, trials: Trials | None = None) -> Result:
    progress(0.0, "Loading the data")
    kind, data = task["kind"], task_data(task, store)
    settings, seed = task["settings"], task["seed"]
    if kind == "fit":
        backend = get_backend(task["model"])
        settings = backend.settings.in_effect(settings)  # an earlier release took any
        return backend.fit(data, settings, seed=seed, progress=progress, trials=trials)
    if kind == "apply":
        return Dictionary.from_json(task["dictionary"]).predict(data, progress)
    if kind not in ("split", "group"):
        raise UserError(f"This worker does not know the task “{kind}”. Upgrade its faultlabel.")
    try:
        base = store.load_result(task["base"]["result"])
    except DamagedError:  # it has left the cache, but its seed gives it again
        base = execute(task["base"]["task"], store, part_of(progress, 0, 0.7))
        progress = part_of(progress, 0.7, 1)
    base = with_marked(base, task.get("marked", ()))
    if kind == "split":
        return split_states(data, base, task["states"], settings, seed, progress)
    return group_unknown(data, base, np.array(task["settled"], int), settings, seed, progress)
