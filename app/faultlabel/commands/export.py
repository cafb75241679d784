"""`faultlabel export`: write the export of a run in a workspace."""

import argparse

from faultlabel.commands.exporting import add_export_options, export_scope, finish
from faultlabel.commands.workspace_option import add_workspace_option, existing_workspace_root
from faultlabel.dictionary.carrying.inheritance import load_labelled
from faultlabel.dictionary.export.writing import Export
from faultlabel.errors import UserError
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.runs import Runs
from faultlabel.reading.related.linking import Link
from faultlabel.workspace.catalog import Run, Workspace

_RUNS_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="RUN", help="its id, as in its address, or its name")
    add_export_options(parser)
    add_workspace_option(parser)


def run(arguments: argparse.Namespace) -> None:
    workspace = Workspace(existing_workspace_root(arguments))
    chosen = _find(workspace, arguments.name)
    if not chosen.settled:  # it may have finished with no browser open
        status = Runs(workspace, Queue(workspace.root)).status(chosen)
        if status.state != "done":
            reason = status.error or "Export it once the dashboard shows it as done."
            raise UserError(
                f"The run “{chosen.name}” has no result: it is {status.state}. {reason}"
            )
    info = workspace.dataset(chosen.dataset)
    unmarked = info.simulated and "simulated" not in info.name.casefold()
    title = f"{info.name} (simulated)" if unmarked else info.name
    labelled, sources = load_labelled(workspace, chosen), workspace.store.sources(chosen.dataset)
    settings, seed = chosen.task["settings"], chosen.task["seed"]
    link = None
    if linked := workspace.linked(chosen.dataset):
        link = Link(labelled.dataset, workspace.store.load_dataset(linked[0]), linked[1])
    scope = export_scope(arguments, labelled.dataset, link)
    finish(arguments, Export(labelled, settings, seed, sources, title, **scope))


def _find(workspace: Workspace, name: str) -> Run:
    runs = workspace.runs()
    found = [run for run in runs if run.id == name]
    found = found or [run for run in runs if run.name.casefold() == name.casefold()]
    if len(found) == 1:
        return found[0]
    if not runs:
        raise UserError(f"The workspace in {workspace.root} has no runs yet.")
    problem = "Several runs are named" if found else "There is no run"
    choices = (
        f"\n  {run.id}  {run.name} ({workspace.dataset(run.dataset).name})"
        for run in (found or runs)[:_RUNS_LISTED]
    )
    raise UserError(f"{problem} “{name}”. Give one of these ids:{''.join(choices)}")
