"""Starting runs, following them, and giving finished ones the labels that they inherit."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from faultlabel.dictionary.carrying.constraints import constraints_for
from faultlabel.dictionary.carrying.inheritance import (
    inherited_edits,
    load_labelled,
    names_in,
    source_of_labels,
)
from faultlabel.dictionary.carrying.overlap import shared_rows
from faultlabel.dictionary.fitting import check_fit
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.refit import with_marked
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.dictionary.stored.rereading import read_as_dictionary_does
from faultlabel.errors import UserError
from faultlabel.jobs.queue import JobStatus, Queue, task_key
from faultlabel.workspace.catalog import NotFoundError, Run, Workspace
from faultlabel.workspace.store import DamagedError
from faultlabel_models import UNKNOWN, Backend, get_backend
from faultlabel_models.arrays import Json

_OUTDATED = (
    "This run was started with an earlier version of its model, which would find other states. "
    "Start a new fit."
)


class Runs:
    """A request that was made before gives the run that exists."""

    def __init__(self, workspace: Workspace, queue: Queue) -> None:
        self._workspace, self._queue = workspace, queue

    def start_fit(
        self,
        dataset: str,
        model: str,
        settings: Mapping[str, Any],
        seed: int,
        author: str,
        *,
        parent: str | None = None,
        hold_corrections: bool = False,
    ) -> Run:
        """`parent` is the run to inherit from; without it, the latest labelled one that suits."""
        workspace, backend = self._workspace, get_backend(model)
        chosen, kind = backend.settings.parse(settings), workspace.dataset(dataset).kind
        check_fit(backend, kind, seed)
        parsed = chosen.model_dump(mode="json")
        source = workspace.run(parent) if parent else source_of_labels(workspace, dataset)
        task = {"kind": "fit", "dataset": dataset, "model": model, "settings": parsed, "seed": seed}
        name = _fit_name(backend, parsed, seed)
        if hold_corrections:
            task["corrections"] = self._corrections_to_hold(source, dataset, model)
            name += ", with corrections"
        run = self._start(name, task, author, source, continues=bool(parent))
        if run.settled and not run.revision and workspace.store.has_result(run.result):
            self._inherit(run, source)  # it may have finished before there were labels
        return workspace.run(run.id)

    def start_apply(self, dictionary: Dictionary, name: str, dataset: str, author: str) -> Run:
        """`name` is the dictionary's. The run may be of a new dataset: the same files, read with
        the dictionary's message types."""
        workspace = self._workspace
        info, data = workspace.dataset(dataset), workspace.store.load_dataset(dataset)
        dictionary.check_suits(data)
        sources = workspace.store.sources(dataset)
        if (reread := read_as_dictionary_does(data, sources, dictionary)) is not data:
            title = f"{info.name}, read as for {name}"
            dataset = workspace.add_dataset(title, reread, sources, simulated=info.simulated).id
        task = {
            "kind": "apply",
            "dataset": dataset,
            "model": dictionary.model,
            "settings": dictionary.settings,
            "seed": dictionary.seed,
            "dictionary": dictionary.to_json(),
        }
        return self._start(f"Labelled with {name}", task, author, None)

    def start_split(self, run: Run, state: int, author: str) -> Run:
        """A new run in which the state is cut in two, or a merged one into as many as it had."""
        labelled = load_labelled(self._workspace, run)
        edits, model = labelled.edits, labelled.result
        state = edits.merged(state)
        parts = [part for part in range(1, model.states + 1) if edits.merged(part) == state]
        if not parts:
            raise UserError(
                "Only a state that the model found can be split. Move segments to another state, "
                "or label a time range."
            )
        rows = (model.segments.stop - model.segments.start)[np.isin(model.segments.state, parts)]
        if rows.sum() < 2:
            raise UserError("This state has too few rows to be split.")
        parts.sort(key=lambda part: part != state)
        marked = _marked_segments(labelled) if len(parts) == 1 else []
        task = _task_within(run, "split", marked, states=parts)
        return self._start(f"Split of {labelled.title(state)}", task, author, run, continues=True)

    def start_grouping(self, run: Run, author: str) -> Run:
        """A new run in which the unknown segments form new states."""
        labelled = load_labelled(self._workspace, run)
        marked = _marked_segments(labelled)
        segments = with_marked(labelled.result, marked).segments
        unknown = segments.state == UNKNOWN
        open_rows = np.append(0, np.cumsum(labelled.row_states == UNKNOWN))
        settled = unknown & (open_rows[segments.stop] == open_rows[segments.start])
        if not (unknown & ~settled).any():
            raise UserError("The model left no segment unknown, so there is nothing to group.")
        task = _task_within(run, "group", marked, settled=np.flatnonzero(settled).tolist())
        return self._start("Unknown segments grouped", task, author, run, continues=True)

    def status(self, run: Run) -> JobStatus:
        """Once it says "done", the run has its labels. "missing": its result has left the cache."""
        status = self._queue.status(run.result)
        if run.settled or self._workspace.run(run.id).settled:
            return status
        try:
            if status.state == "missing":  # the job was lost with the queue
                self._submit(run)
                status = self._queue.status(run.result)
            if status.state == "done":
                return self._settle(run) or status
        except NotFoundError:
            raise
        except UserError as error:
            return JobStatus("failed", error=str(error))
        return status

    def retry(self, run: Run) -> None:
        """Do a failed or cancelled run again, or one whose result is missing or damaged."""
        store = self._workspace.store
        try:
            store.load_result(run.result)
        except DamagedError:
            store.remove("results", run.result)
            self._submit(run)

    def cancel(self, run: Run) -> None:
        self._queue.cancel(run.result)

    def _start(
        self, name: str, task: Json, author: str, parent: Run | None, *, continues: bool = False
    ) -> Run:
        """`continues`: the author comes from `parent`, and expects to find its names again."""
        workspace, key = self._workspace, task_key(task)
        # Before the run exists, so that a queue that refuses leaves none behind.
        self._queue.submit(task)
        with workspace.database.transaction():
            siblings = workspace.runs(task["dataset"])
            for run in siblings:
                if run.result == key and not (continues and self._lacks_names(run, parent)):
                    return run
            taken, unique, copy = {run.name for run in siblings}, name, 1
            while unique in taken:
                copy += 1
                unique = f"{name} ({copy})"
            return workspace.add_run(unique, task, key, author, parent.id if parent else None)

    def _lacks_names(self, run: Run, parent: Run | None) -> bool:
        """Whether `run` has inherited already, and `parent` has got further names since."""
        if parent is None or not run.settled:
            return False
        journal = self._workspace.journal
        given = journal.edits(parent.id)
        missing = names_in(given) - names_in(journal.edits(run.id))
        history = journal.history(run.id)
        inherited = history[-1].id if history and run.parent == parent.id else 0
        changes = (
            journal.last_change(parent.id, f"label:{state}")
            for state, label in given.labels.items()
            if label.name in missing
        )
        return any(change and change.id > inherited for change in changes)

    def _submit(self, run: Run) -> None:
        if task_key(run.task) != run.result:
            raise UserError(_OUTDATED)
        self._queue.submit(run.task)

    def _settle(self, run: Run) -> JobStatus | None:
        """Gives the status to show if the run must wait for its parent."""
        workspace = self._workspace
        run = workspace.run(run.id)  # its parent may have been deleted
        source = workspace.run(run.parent) if run.parent else None
        if source is None and run.task["kind"] == "fit":  # labelled while this one was running?
            source = source_of_labels(workspace, run.dataset)
        if source and source.revision and self._is_being_restored(source):
            return JobStatus("running", 0.99, "Waiting for the run that has the labels")
        self._inherit(run, source)
        return None

    def _is_being_restored(self, source: Run) -> bool:
        if self._queue.status(source.result).state in ("done", "missing"):
            try:
                self.retry(source)
            except UserError:
                return False
        return self._queue.status(source.result).state in ("queued", "running")

    def _inherit(self, run: Run, source: Run | None) -> None:
        workspace = self._workspace
        # Matching takes a while, so it is done before the lock, which lets only one result in.
        edits, summary = inherited_edits(workspace, run, source)
        with workspace.database.transaction():
            now = workspace.run(run.id)
            if now.settled == run.settled and not now.revision:
                workspace.labelling(run.id, run.author).take_over(edits, summary)
            workspace.mark_settled(run.id)

    def _corrections_to_hold(self, source: Run | None, dataset: str, model: str) -> list[Json]:
        if model != "messages":
            raise UserError(
                "Only the message model can hold corrections while it fits. "
                "Refit without: your corrections are laid over the new run."
            )
        old = load_labelled(self._workspace, source) if source else None
        new = self._workspace.store.load_dataset(dataset)
        held = constraints_for(old, new, shared_rows(old.dataset, new)) if old else ()
        if not any(correction.state != UNKNOWN for correction in held):
            raise UserError(
                "There are no corrections to hold. Move or confirm some segments first."
            )
        return [asdict(correction) for correction in held]


def _task_within(run: Run, kind: str, marked: list[list[int]], **details: object) -> Json:
    shared = {name: run.task[name] for name in ("dataset", "model", "settings", "seed")}
    if marked:
        details["marked"] = marked
    return {"kind": kind, **shared, "base": {"result": run.result, "task": run.task}, **details}


def _marked_segments(labelled: Labelled) -> list[list[int]]:
    """[start, stop, state] for the experts' own states, up to the first number without rows.
    Those that only known events made stay out, or the model would seem to have found them."""
    unmerged = replace(labelled.edits, merges={}, learns=False, lessons=None)
    segments = replace(labelled, edits=unmerged).segments
    learnt = labelled.segment_table["learnt"].to_numpy()
    segments = replace(segments, state=np.where(learnt, labelled.segments.state, segments.state))
    free = labelled.result.states + 1
    marked_by_experts = {item.state for item in labelled.edits.experts_corrections}
    while free in segments.state and (free in marked_by_experts or not labelled.edits.known):
        free += 1
    own = (segments.state > labelled.result.states) & (segments.state < free)
    marked: list[list[int]] = np.c_[segments.start, segments.stop, segments.state][own].tolist()
    return marked


def _fit_name(backend: Backend, settings: Json, seed: int) -> str:
    """The model, and what differs from its defaults."""
    defaults, parts = backend.settings().model_dump(mode="json"), [backend.title]
    for name, value in settings.items():
        if value == defaults[name]:
            continue
        words = name.replace("_", " ")
        if name == "states":
            parts.append("1 state" if value == 1 else f"{value} states")
        elif isinstance(value, bool):
            parts.append(words if value else f"no {words}")
        elif isinstance(value, list | dict):
            counted = {"mute": f"{len(value)} muted", "keep": f"{len(value)} brought back"}
            parts.append(counted.get(name, f"own {words}"))
        else:
            parts.append(f"{words} {'auto' if value is None else value}")
    return ", ".join(parts[:4] + ([f"seed {seed}"] if seed != 1 else []))
