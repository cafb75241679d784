"""Actions that lead to another run or to files: refits, splits, comparisons and the export."""

from dataclasses import replace
from typing import Any, Literal

from faultlabel.dictionary.export.writing import TRAINING_FILE, export_names
from faultlabel.errors import UserError
from faultlabel.web.replies import Ask, Option, Reply, actions, go_to_run
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.wording import counted, local_time
from faultlabel.workspace.catalog import Run
from faultlabel_models import get_backend
from faultlabel_models.arrays import Json
from faultlabel_models.incidents.background import HABITS

_FILES = {
    "faultlabel.xlsx": "The tables in one Excel workbook, but for any too large for a sheet",
    "states.csv": "The names you gave, a row for each state",
    "assignments.csv": "Every row of the data, with its state and label",
    "segments.csv": "Every segment, with its start, end and label",
    "alarms.csv": "Every alarm, from raise to clear, with its label",
    "training.csv": "The sensors' rows, with label and time to the next fault",
    "labelled.csv": "Your own columns, with state and label added",
    "report.html": "A report to read, print or send",
    "composition.csv": "What each state is made of",
    "hotspots.csv": "The surest moment of each segment",
    "review.csv": "What is most worth checking, in order",
    "known_matches.csv": "Each known event, and the segment that it labels",
    "transitions.csv": "Which state follows which",
    "breaks.csv": "The chance of a break between messages",
    "switches.csv": "When a unit changed its group",
    "rul.csv": "The life that each unit has left",
    "forecast.csv": "The chance of each state in the time to come",
    "scores.csv": "How far each period is from the usual",
    "discounts.csv": "How firmly each unit keeps to its group",
    "model.json": "With states.csv, the dictionary that labels other data",
}


def export(screen: Screen, ranged: bool = False) -> Reply:
    """With `ranged`, only the time range."""
    base, query = f"/api/runs/{screen.view.run}/export", screen.view.range_query() * ranged
    names = [*export_names(screen.labelled), *[TRAINING_FILE] * bool(screen.run.link)]
    files = [
        Option(name, href=f"{base}/{name}{query}", detail=_FILES.get(name, ""))
        for name in dict.fromkeys([*_FILES, *names])
        if name in names
    ]
    everything = Option(
        "Everything, as one zip", href=f"{base}/all.zip{query}", detail="Also a dictionary"
    )
    words, other = screen.range.words, {"type": "export", "ranged": not ranged}
    buttons = [Option("All time instead" if ranged else f"Only {words}", other)] * bool(
        screen.range
    )
    title = f"Export {words if ranged else 'all time'}" if screen.range else "Export"
    return Reply(ask=Ask(title, options=[everything, *files], buttons=buttons))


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
    if change in ("fewer", "more") and screen.backend.whole_incidents:
        return _join_closest(screen) if change == "fewer" else _split_widest(screen)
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
    return _fit_again(screen, run.task["model"], settings, seed, change == "corrections")


def split(screen: Screen, state: int | None = None, sure: bool = False) -> Reply:
    state = screen.state if state is None else state
    if not (sure or screen.backend.whole_incidents):
        return _ask_to_fit(
            f"Split {screen.run.name(state)}?",
            "Its larger part keeps the name, and every other state keeps its number and name.",
            Option("Split", {"type": "split", "state": state, "sure": True}),
        )
    return go_to_run(screen.services.runs.start_split(screen.run.run, state, screen.author))


def _join_closest(screen: Screen) -> Reply:
    """As a merge, which takes no fit and can be undone. Two names are never made one."""
    labelled = screen.labelled
    for pair in _advice(screen, "merge_order"):
        into, state = sorted(map(labelled.edits.merged, pair))
        if into != state and len({labelled.label(s).name for s in (into, state)} - {""}) < 2:
            screen.labelling.merge(state, into)
            toast = f"Merged state {state} into state {into}, the two that are most alike."
            return Reply(screen.view.but(state=into), toast=toast)
    raise UserError("The states that are alike have different names. Use Merge to join two.")


def _split_widest(screen: Screen) -> Reply:
    """A state without a name or a merge, if one can be split."""
    edits = screen.labelled.edits
    states = list(map(edits.merged, _advice(screen, "split_order")))
    if not states:
        raise UserError("The incidents of each state are too much alike to make more states.")
    untouched = [s for s in states if not edits.label(s).name and s not in edits.merges.values()]
    return split(screen, (untouched or states)[0])


def _advice(screen: Screen, name: str) -> list[Any]:
    advice: list[Any] | None = screen.labelled.result.diagnostics.get(name)
    if advice is None:
        raise UserError("These states are a dictionary's. Use Merge or Split on one of them.")
    return advice


def background(screen: Screen) -> Reply:
    options = [
        Option(
            item["signal"],
            {"type": "bring_back", "signal": item["signal"]},
            detail=f"{HABITS[item['habit']]} ({item['rows']:,})",
        )
        for item in screen.labelled.result.diagnostics.get("background", ())
    ]
    text = (
        "These stay on the timeline and in the export, but start no incident and shape no state. "
        "Click one to bring it back, in a new run. Names carry over."
    )
    return Reply(ask=Ask("Set aside as background", text, options))


def bring_back(screen: Screen, signal: str) -> Reply:
    task = screen.run.run.task
    keep = [*task["settings"].get("keep", ()), signal]
    return _fit_again(screen, task["model"], {**task["settings"], "keep": keep}, task["seed"])


def take_suggestion(screen: Screen) -> Reply:
    task, suggested = screen.run.run.task, screen.labelled.result.diagnostics.get("suggestion")
    if not suggested:
        raise UserError("This run has no suggestion.")
    return _fit_again(screen, task["model"], task["settings"] | suggested["settings"], task["seed"])


def other_model(screen: Screen) -> Reply:
    """The other model of logs, with the same mutes."""
    task = screen.run.run.task
    model = "messages" if screen.backend.whole_incidents else "incidents"
    types = screen.dataset.table["type"].cat.categories
    mute = [name for name in task["settings"].get("mute", ()) if name in types]
    return _fit_again(screen, model, {"mute": mute}, task["seed"])


def _fit_again(screen: Screen, model: str, settings: Json, seed: int, hold: bool = False) -> Reply:
    run, start = screen.run.run, screen.services.runs.start_fit
    settings = get_backend(model).settings.in_effect(settings)
    return go_to_run(
        start(
            run.dataset, model, settings, seed, screen.author, parent=run.id, hold_corrections=hold
        )
    )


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
        return Reply(toast="This dataset has no other finished run to compare with.")
    stop = [Option("Stop comparing", {"type": "compare", "run": ""})] if screen.view.compare else []
    return Reply(ask=Ask("Compare with another run", options=options, buttons=stop))


def _about(screen: Screen, run: Run) -> str:
    return "this one" if run.id == screen.view.run else local_time(run.created)


ACTIONS = actions(
    *(export, refit, split, background, bring_back, take_suggestion, other_model),
    *(group_unknown, choose_run, compare),
)
