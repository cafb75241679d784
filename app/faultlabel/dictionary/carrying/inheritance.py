"""Which run of a workspace a new run inherits from, and what."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from faultlabel.dictionary.carrying.carry import (
    carry_edits,
    describe_carrying,
    extend_edits,
    offer_forgotten_labels,
)
from faultlabel.dictionary.carrying.constraints import corrections_for
from faultlabel.dictionary.carrying.overlap import are_related, shared_rows
from faultlabel.dictionary.known.events import with_known
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.reading.dataset import Dataset
from faultlabel.workspace.catalog import Run, Workspace
from faultlabel.workspace.edits import Edits
from faultlabel.workspace.store import DamagedError

_DATASETS_SEARCHED = 8  # each must be loaded, while someone waits
_ANCESTORS_ASKED = 3


def load_labelled(workspace: Workspace, run: Run, dataset: Dataset | None = None) -> Labelled:
    """`dataset` spares loading the run's dataset, if it is at hand."""
    store = workspace.store
    dataset = store.load_dataset(run.dataset) if dataset is None else dataset
    return Labelled(dataset, store.load_result(run.result), workspace.journal.edits(run.id))


def source_of_labels(workspace: Workspace, dataset: str) -> Run | None:
    """The run last labelled of this dataset, or else of a related one."""
    latest: dict[str, Run] = {}
    for run in sorted(workspace.runs(), key=lambda run: -run.revision):
        if run.revision and run.dataset not in latest:
            edits = workspace.journal.edits(run.id)
            if edits.labels or edits.corrections or edits.merges:
                latest[run.dataset] = run
    if dataset in latest:
        return latest[dataset]
    infos = {info.id: (info.kind, info.simulated) for info in workspace.datasets()}
    others = [run for key, run in latest.items() if infos.get(key) == infos.get(dataset)]
    new = workspace.store.load_dataset(dataset) if others else None
    for run in others[:_DATASETS_SEARCHED]:
        with suppress(DamagedError):
            if new and are_related(workspace.store.load_dataset(run.dataset), new):
                return run
    return None


def inherited_edits(workspace: Workspace, run: Run, source: Run | None) -> tuple[Edits, str]:
    """What a finished run starts with, and a sentence on it for the history. Known events are
    matched anew, as it has other segments or more rows."""
    edits, summary = _carried_edits(workspace, run, source)
    if edits.known:
        edits = with_known(replace(load_labelled(workspace, run), edits=edits), edits.known)
    return edits, summary


def _carried_edits(workspace: Workspace, run: Run, source: Run | None) -> tuple[Edits, str]:
    kind = run.task["kind"]
    if kind == "apply":
        dictionary = Dictionary.from_json(run.task["dictionary"])
        return _with_corrections(workspace, dictionary, run.dataset), "Took the dictionary's labels"
    if source is None:
        return Edits(), ""
    new = load_labelled(workspace, run)
    new = Labelled(new.dataset, new.result)

    def load(other: Run) -> Labelled:
        return load_labelled(
            workspace, other, new.dataset if other.dataset == run.dataset else None
        )

    try:
        old = load(source)
    except DamagedError:  # its labels stay with it, but cannot be placed
        return Edits(), ""
    if kind != "fit":
        marked = {state for *_, state in run.task.get("marked", ())}
        edits = extend_edits(old, new, run.task.get("states", ()), len(marked))
        return edits, describe_carrying(old, edits, source.name)
    if old.dataset.kind != new.dataset.kind:
        return Edits(), ""
    edits = carry_edits(old, new, held="corrections" in run.task)
    for ancestor in islice(_ancestors(workspace, source), _ANCESTORS_ASKED):
        if names_in(workspace.journal.edits(ancestor.id)) - names_in(old.edits) - names_in(edits):
            with suppress(DamagedError):
                edits = offer_forgotten_labels(load(ancestor), new, edits)
    return edits, describe_carrying(old, edits, source.name)


def _with_corrections(workspace: Workspace, dictionary: Dictionary, dataset: str) -> Edits:
    """Its edits, and the corrections and known events of the run that it is from, if the dataset
    has their rows."""
    for run in sorted(workspace.runs(), key=lambda run: -run.revision):
        edits = workspace.journal.edits(run.id)
        if (edits.corrections or edits.known) and edits.labels == dictionary.labels:
            with suppress(DamagedError):
                old = load_labelled(workspace, run)
                if old.result.parameters == dictionary.parameters:
                    new = workspace.store.load_dataset(dataset)
                    twin = shared_rows(old.dataset, new)
                    corrections = corrections_for(old, new, twin)
                    if corrections or (edits.known and (twin >= 0).any()):
                        return replace(dictionary.edits, corrections=corrections, known=edits.known)
    return dictionary.edits


def _ancestors(workspace: Workspace, run: Run) -> Iterator[Run]:
    while run.parent:
        run = workspace.run(run.parent)
        yield run


def names_in(edits: Edits) -> set[str]:
    return {label.name for label in edits.labels.values()} - {""}
