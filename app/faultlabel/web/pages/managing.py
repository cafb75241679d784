"""Actions on datasets, runs, dictionaries and uploads."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from faultlabel.dictionary.stored.files import Dictionary, load_dictionary
from faultlabel.errors import PLAIN_ERRORS
from faultlabel.reading.lines.pointing import Part
from faultlabel.reading.related.linking import Link, sensor_files
from faultlabel.web.pages import linking
from faultlabel.web.pages.adding import Addition
from faultlabel.web.pages.examples import start_example
from faultlabel.web.pages.pointing import mark
from faultlabel.web.pages.staging import Staging
from faultlabel.web.replies import Ask, Option, Reply, actions, ask_name, go_to_run
from faultlabel.web.services import Services
from faultlabel.web.sources.uploads import Purpose, Upload
from faultlabel.web.ui.wording import counted
from faultlabel.workspace.catalog import Run, Workspace
from faultlabel_models.arrays import Json
from faultlabel_models.hhsmm.suitability import WEAR_SUGGESTION


@dataclass(frozen=True)
class Desk:
    services: Services
    author: str

    @property
    def workspace(self) -> Workspace:
        return self.services.workspace


def open_example(desk: Desk, model: str) -> Reply:
    return go_to_run(start_example(desk.services, model, desk.author))


def fit_wear(desk: Desk, dataset: str) -> Reply:
    settings = WEAR_SUGGESTION["settings"]
    return go_to_run(desk.services.runs.start_fit(dataset, "hhsmm", settings, 1, desk.author))


def uploaded(
    desk: Desk, purpose: Purpose, token: str, dataset: str | None = None, link_to: str | None = None
) -> Reply:
    upload = Upload(desk.workspace.store, token)
    if purpose == "codes":
        upload.choose({"codes": True})
        return Reply(redraw=True)
    if purpose == "data":
        if dataset:
            upload.choose({"add_to": desk.workspace.dataset(dataset).id})
        elif link_to:
            upload.choose({"link_to": desk.workspace.dataset(link_to).id})
        elif tables := sensor_files(upload.files("data")):
            upload.choose({"sensor_upload": upload.split_off(tables).token})
        return Reply(go=f"/import/{token}")
    try:
        files = upload.files("dictionary")
        dictionary = load_dictionary(files)
    finally:
        upload.discard()
    names = [label.name for label in dictionary.labels.values() if label.name]
    name = Path(files[0]).stem if len(files) == 1 else ", ".join(names[:3]) or "Dictionary"
    desk.workspace.add_dictionary(name, dictionary.to_json())
    return Reply(redraw=True, toast=f"Imported a dictionary with {counted(len(names), 'name')}.")


def choose_reading(desk: Desk, token: str, choices: Json) -> Reply:
    Upload(desk.workspace.store, token).choose(choices)
    return Reply(redraw=True)


def mark_part(desk: Desk, token: str, part: Part, start: int, end: int) -> Reply:
    mark(Staging(desk.services, token), part, start, end)
    return Reply(redraw=True)


def import_upload(desk: Desk, token: str, check_sensors: bool = False) -> Reply:
    """Sensors that came with a log are imported and linked too. If they need the user, or with
    `check_sensors`, their own import page comes next."""
    staging = Staging(desk.services, token)
    if staging.choices.get("add_to"):
        return Addition(desk.services, staging).commit(desk.author)
    if log := staging.choices.get("link_to"):
        Link(desk.services.load_dataset(log), staging.read())  # refuse before anything is stored
        return Reply(
            go=f"/datasets/{log}", toast=linking.link(desk.services, log, staging.commit().id)
        )
    key = staging.commit().id
    if sensors := staging.choices.get("sensor_upload"):
        Upload(desk.workspace.store, sensors).choose({"link_to": key})
        with suppress(*PLAIN_ERRORS):
            if not check_sensors:
                return import_upload(desk, sensors)
        return Reply(go=f"/import/{sensors}")
    return Reply(go=f"/datasets/{key}")


def choose_link(desk: Desk, dataset: str, sensors: str | None = None) -> Reply:
    """`sensors` is a dataset, or "" for none."""
    if sensors is None:
        return linking.ask_link(desk.services, dataset)
    if sensors:
        return Reply(redraw=True, toast=linking.link(desk.services, dataset, sensors))
    desk.workspace.unlink(dataset)
    return Reply(redraw=True)


def set_offset(desk: Desk, dataset: str, text: str | None = None) -> Reply:
    return linking.offset_reply(desk.services, dataset, text)


def discard_upload(desk: Desk, token: str) -> Reply:
    upload = Upload(desk.workspace.store, token)
    dataset = upload.choices().get("add_to") or upload.choices().get("link_to")
    if sensors := upload.choices().get("sensor_upload"):
        desk.workspace.store.remove("uploads", sensors)
    upload.discard()
    return Reply(go=f"/datasets/{dataset}" if dataset else "/")


def rename_dataset(desk: Desk, dataset: str, text: str | None = None) -> Reply:
    name = desk.workspace.dataset(dataset).name
    if text is None:
        return ask_name("Rename the dataset", name, {"type": "rename_dataset", "dataset": dataset})
    desk.workspace.rename_dataset(dataset, text)
    return Reply(redraw=True)


def rename_run(desk: Desk, run: str, text: str | None = None) -> Reply:
    name = desk.workspace.run(run).name
    if text is None:
        return ask_name("Rename the run", name, {"type": "rename_run", "run": run})
    desk.workspace.rename_run(run, text)
    return Reply(redraw=True)


def delete_dataset(desk: Desk, dataset: str, sure: bool = False) -> Reply:
    runs = desk.workspace.runs(dataset)
    if not sure:
        do = {"type": "delete_dataset", "dataset": dataset}
        return _ask_to_delete(desk, desk.workspace.dataset(dataset).name, runs, do)
    for run in runs:
        desk.services.runs.cancel(run)
    desk.workspace.delete_dataset(dataset)
    return Reply(redraw=True)


def delete_run(desk: Desk, run: str, sure: bool = False) -> Reply:
    doomed = desk.workspace.run(run)
    if doomed.revision and not sure:
        return _ask_to_delete(desk, doomed.name, [doomed], {"type": "delete_run", "run": run})
    desk.services.runs.cancel(doomed)
    desk.workspace.delete_run(run)
    return Reply(redraw=True, toast=f"Deleted “{doomed.name}”.")


def delete_dictionary(desk: Desk, dictionary: str, sure: bool = False) -> Reply:
    if not sure:
        do = {"type": "delete_dictionary", "dictionary": dictionary}
        return _ask_to_delete(desk, desk.workspace.dictionary(dictionary).name, [], do)
    desk.workspace.delete_dictionary(dictionary)
    return Reply(redraw=True)


def cancel_run(desk: Desk, run: str) -> Reply:
    desk.services.runs.cancel(desk.workspace.run(run))
    return Reply(redraw=True)


def retry_run(desk: Desk, run: str) -> Reply:
    desk.services.runs.retry(desk.workspace.run(run))
    return Reply(redraw=True)


def apply_run(desk: Desk, dataset: str, run: str) -> Reply:
    """Label a dataset with the states of another's run."""
    source = desk.services.open_run(run)
    task = source.run.task
    dictionary = Dictionary.of(source.labelled, task["settings"], task["seed"])
    return go_to_run(
        desk.services.runs.start_apply(dictionary, source.info.name, dataset, desk.author)
    )


def apply_dictionary(desk: Desk, dataset: str, dictionary: str) -> Reply:
    stored = desk.workspace.dictionary(dictionary)
    content = Dictionary.from_json(stored.content)
    return go_to_run(desk.services.runs.start_apply(content, stored.name, dataset, desk.author))


def _ask_to_delete(desk: Desk, name: str, runs: list[Run], do: Json) -> Reply:
    edits = [desk.workspace.journal.edits(run.id) for run in runs]
    labels = sum(len(own.labels) for own in edits)
    corrections = sum(len(own.corrections) for own in edits)
    text = "This cannot be undone."
    if labels or corrections:
        lost = f"{counted(labels, 'label')} and {counted(corrections, 'correction')}"
        text = f"This also deletes {lost}, and cannot be undone. Export first to keep them."
    delete = Option("Delete", {**do, "sure": True}, look="danger")
    return Reply(ask=Ask(f"Delete “{name}”?", text, buttons=[delete]))


ACTIONS = actions(
    *(open_example, uploaded, choose_reading, mark_part, import_upload, discard_upload),
    *(rename_dataset, rename_run, delete_dataset, delete_run, delete_dictionary),
    *(cancel_run, retry_run, apply_run, apply_dictionary, choose_link, set_offset, fit_wear),
)
