"""Actions that lead to another run or to files: refits, splits, comparisons and the export."""

from dataclasses import replace
from typing import Literal

from faultlabel.dictionary.export.writing import export_names
from faultlabel.errors import UserError
from faultlabel.web.replies import Ask, Option, Reply, actions, go_to_run
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.wording import counted, local_time
from faultlabel.workspace.catalog import Run

_FILES = {
    "states.csv": "The names you gave, a row for each state",
    "assignments.csv": "Every row of the data, with its state and label",
    "segments.csv": "Every segment, with its start, end and label",
    "alarms.csv": "Every alarm, from raise to clear, with its label",
    "labelled.csv": "Your own columns, with state and label added",
    "report.html": "A report to read, print or send",
    "composition.csv": "What each state is made of",
    "hotspots.csv": "The surest moment of each segment",
    "transitions.csv": "Which state follows which",
    "breaks.csv": "The chance of a break between messages",
    "switches.csv": "When a unit changed its group",
    "rul.csv": "The life that each unit has left",
    "model.json": "With states.csv, the dictionary that labels other data",
}


def export(screen: Screen) -> Reply:
    base = f"/api/runs/{screen.view.run}/export"
    names = export_names(screen.labelled)
    files = [
        Option(name, href=f"{base}/{name}", detail=_FILES.get(name, ""))
        for name in dict.fromkeys([*_FILES, *names])
        if name in names
    ]
    everything = Option(
        "Everything, as one zip", href=f"{base}/all.zip", detail="Also a dictionary"
    )
    return Reply(ask=Ask("Export", options=[everything, *files]))


def refit(
    screen: Screen,
    change: Literal["fewer", "more", "longer", "seed", "corrections"],
    sure: bool = False,
) -> Reply:
    run = screen.run.run
    settings, seed = dict(run.task["settings"]), run.task["seed"]
    states = screen.labelled.result.states
    if change == "fewer" and states == 1:
        raise UserError("There is only one state already.")
    if change == "seed":
        seed = 1 + max(other.task["seed"] for other in screen.services.workspace.runs(run.dataset))
    elif change == "longer":
        settings.update(states=states, effort=3 * settings.get("effort", 1))
    elif change == "corrections":
        settings["states"] = len(screen.labelled.states)
    else:
        settings["states"] = states + (1 if change == "more" else -1)
        if not sure:
            return _ask_to_fit(
                f"Fit again with {counted(settings['states'], 'state')}?",
                "All states are found and numbered anew. A name carries over where its state is "
                "surely the same, and is offered where that is doubtful.",
                Option("Fit again", {"type": "refit", "change": change, "sure": True}),
            )
    started = screen.services.runs.start_fit(
        *(run.dataset, run.task["model"], settings, seed, screen.author),
        parent=run.id,
        hold_corrections=change == "corrections",
    )
    return go_to_run(started)


def split(screen: Screen, state: int | None = None, sure: bool = False) -> Reply:
    state = screen.state if state is None else state
    if not sure:
        return _ask_to_fit(
            f"Split {screen.run.name(state)}?",
            "Its larger part keeps the name, and every other state keeps its number and name.",
            Option("Split", {"type": "split", "state": state, "sure": True}),
        )
    return go_to_run(screen.services.runs.start_split(screen.run.run, state, screen.author))


def _ask_to_fit(title: str, effect: str, start: Option) -> Reply:
    text = f"{effect} This takes a while, and makes a new run. The present run stays as it is."
    return Reply(ask=Ask(title, text, buttons=[replace(start, look="primary")]))


def group_unknown(screen: Screen) -> Reply:
    return go_to_run(screen.services.runs.start_grouping(screen.run.run, screen.author))


def choose_run(screen: Screen) -> Reply:
    run = screen.run.run
    options = [
        Option(
            other.name, {"type": "go", "href": f"/runs/{other.id}"}, detail=_about(screen, other)
        )
        for other in screen.services.workspace.runs(run.dataset)
    ]
    buttons = [
        Option("Rename this run", {"type": "rename_run", "run": run.id}),
        Option("New run", {"type": "go", "href": f"/datasets/{run.dataset}?from={run.id}"}),
    ]
    return Reply(ask=Ask("Runs of this dataset", options=options, buttons=buttons))


def compare(screen: Screen, run: str | None = None) -> Reply:
    """Choose a run to show beneath this one's segments; "" for none."""
    if run is not None:
        return Reply(screen.view.but(compare=run or None, tab="timeline"))
    options = [
        Option(other.name, {"type": "compare", "run": other.id}, detail=_about(screen, other))
        for other in screen.comparable_runs()
    ]
    if not options:
        raise UserError("This dataset has no other finished run to compare with.")
    stop = [Option("Stop comparing", {"type": "compare", "run": ""})] if screen.view.compare else []
    return Reply(ask=Ask("Compare with another run", options=options, buttons=stop))


def _about(screen: Screen, run: Run) -> str:
    return "this one" if run.id == screen.view.run else local_time(run.created)


ACTIONS = actions(export, refit, split, group_unknown, choose_run, compare)
