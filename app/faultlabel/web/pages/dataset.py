"""A dataset's page: find its states with one button, or label it with a dictionary."""

from typing import Any
from urllib.parse import parse_qs

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from faultlabel.dictionary.fitting import backends_for, suited_backend
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.reading import Dataset
from faultlabel.web.access.gate import current_author
from faultlabel.web.pages.importing import dataset_facts, reading_notes
from faultlabel.web.pages.library import run_list
from faultlabel.web.pages.linking import link_card
from faultlabel.web.pages.settings_form import SEED, settings_form
from faultlabel.web.services import Services
from faultlabel.web.ui.chrome import crumb, page
from faultlabel.web.ui.widgets import button, hint, notice
from faultlabel.workspace.catalog import DatasetInfo, Run
from faultlabel_models import SensorTable, get_backend
from faultlabel_models.arrays import Json
from faultlabel_models.hhsmm.suitability import WEAR_SUGGESTION, looks_like_wear


def dataset_page(services: Services, key: str, search: str) -> Component:
    """`?from=RUN` starts the form from that run's settings, and carries its labels over."""
    info, dataset = services.workspace.dataset(key), services.load_dataset(key)
    asked = parse_qs(search.removeprefix("?")).get("from", [])
    parent = next((run for run in services.workspace.runs(key) if run.id in asked), None)
    title = [html.H1(info.name), *[html.Span("simulated", className="tag")] * info.simulated]
    add = {"type": "choose_files", "purpose": "data", "dataset": key}
    more = button("Add files", add, symbol="upload", hint="A later export of the same machines")
    content = [
        html.Div([*title, html.Div(className="grow"), more], className="row"),
        html.Section([dataset_facts(dataset), *reading_notes(dataset)], className="card stack"),
        _fit_card(key, dataset, parent),
        link_card(services, info) if info.kind == "log" else None,
        _dictionaries(services, info),
        run_list(services, key),
    ]
    return page(content, [crumb(info.name, f"/datasets/{key}")])


def _fit_card(key: str, dataset: Dataset, parent: Run | None) -> Component:
    units = len(dataset.unit_names)
    backends = [backend for backend in backends_for(dataset.kind) if units >= backend.min_units]
    suited, why = suited_backend(dataset)
    models = dcc.RadioItems(
        id="model-choice",
        options=[
            {
                "label": html.Div([html.B(backend.title), hint(backend.description)]),
                "value": backend.name,
            }
            for backend in backends
        ],
        value=parent.task["model"] if parent else suited.name,
        className="models",
    )
    go = html.Button("Find states", id="find-states", className="button primary large")
    inherits = (
        f"Names carry over from “{parent.name}”."
        if parent
        else why or "The defaults suit most data."
    )
    return html.Section(
        [
            html.Div(
                [html.Div([html.H2("Find the states"), hint(inherits)], className="grow"), go],
                className="row",
            ),
            html.Div(id="fit-problem"),
            *([] if parent else _wear_suggestion(key, dataset)),
            models,
            html.Div(id="settings", className="stack"),
            dcc.Store(id="fit-for", data={"dataset": key, "parent": parent and parent.id}),
        ],
        className="card stack",
    )


def _wear_suggestion(key: str, dataset: Dataset) -> list[Component]:
    data = None if dataset.kind == "log" else dataset.model_data()
    if not (isinstance(data, SensorTable) and looks_like_wear(data)):
        return []
    take = button(WEAR_SUGGESTION["action"], {"type": "fit_wear", "dataset": key})
    why = html.Span(WEAR_SUGGESTION["why"], className="grow")
    return [notice(html.Div([why, take], className="row"))]


def _dictionaries(services: Services, info: DatasetInfo) -> Component:
    workspace = services.workspace
    offers: list[tuple[str, list[str], Json]] = [
        (
            stored.name,
            [label["name"] for label in stored.content["labels"].values()],
            {"type": "apply_dictionary", "dictionary": stored.id},
        )
        for stored in workspace.dictionaries()
        if stored.content["kind"] == info.kind
    ]
    others = {own.id: own for own in workspace.datasets() if own.kind == info.kind and own != info}
    offers += [
        (
            f"{others[run.dataset].name}: {run.name}",
            [label.name for label in workspace.journal.edits(run.id).labels.values()],
            {"type": "apply_run", "run": run.id},
        )
        for run in workspace.runs()
        if run.dataset in others and run.revision
    ]
    rows = [
        html.Div(
            [
                html.Div(
                    [html.B(title), html.P(", ".join(filter(None, names)), className="hint clip")],
                    className="grow",
                ),
                button("Apply", {**do, "dataset": info.id}),
            ],
            className="row",
        )
        for title, names, do in offers
        if any(names)
    ]
    about = [
        html.H2("Or use names that you have"),
        hint("A labelled run or an exported dictionary labels this data at once, with no new fit."),
    ]
    bring = button(
        "Import a dictionary", {"type": "choose_files", "purpose": "dictionary"}, symbol="upload"
    )
    head = html.Div([html.Div(about, className="grow"), bring], className="row")
    listing = html.Div(rows, className="stack scroll", style={"maxHeight": 300})
    return html.Section([head, listing] if rows else head, className="card stack")


def register(app: Dash, services: Services) -> None:
    @app.callback(
        Output("settings", "children"), Input("model-choice", "value"), State("fit-for", "data")
    )
    def show_settings(model: str, subject: Json) -> list[Component]:
        task = services.workspace.run(subject["parent"]).task if subject["parent"] else {}
        values = task["settings"] if task.get("model") == model else {}
        dataset = services.load_dataset(subject["dataset"])
        return settings_form(get_backend(model), dataset, values, task.get("seed", 1))

    @app.callback(
        Output("url", "href"),
        Output("fit-problem", "children"),
        Input("find-states", "n_clicks"),
        State("model-choice", "value"),
        State({"setting": ALL}, "value"),
        State("fit-for", "data"),
        prevent_initial_call=True,
    )
    def find_states(clicks: int | None, model: str, values: list[Any], subject: Json) -> Any:
        if not clicks:
            return no_update, no_update
        # The form may lag behind the choice of model.
        known = {*get_backend(model).settings.model_fields, SEED}
        names = [control["id"]["setting"] for control in ctx.states_list[1]]
        settings = {
            name: value.strip() if isinstance(value, str) else value
            for name, value in zip(names, values, strict=True)
            if value is not None and name in known
        }
        try:
            seed = _seed(settings.pop(SEED, ""))
            run = services.runs.start_fit(
                subject["dataset"],
                model,
                settings,
                seed,
                current_author(),
                parent=subject["parent"],
            )
        except PLAIN_ERRORS as error:
            return no_update, notice(str(error), "error")
        return f"/runs/{run.id}", None


def _seed(text: str) -> int:
    if text and not (text.isdecimal() and len(text) < 10):
        raise UserError(f"The seed must be a whole number of up to nine digits, not “{text}”.")
    return int(text or 1)
