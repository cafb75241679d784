"""The first page: a place to drop files, and the datasets with their runs."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from faultlabel.jobs.queue import JobStatus
from faultlabel.web.pages.examples import examples
from faultlabel.web.pages.waiting import is_active, status_words
from faultlabel.web.services import Services
from faultlabel.web.ui.chrome import page
from faultlabel.web.ui.widgets import (
    button,
    hint,
    icon,
    link_button,
    marked,
    notice,
    progress_bar,
    tool,
)
from faultlabel.web.ui.wording import counted, local_time, span
from faultlabel.workspace.catalog import DatasetInfo, Run
from faultlabel.workspace.store import fingerprint
from faultlabel_models import get_backend
from faultlabel_models.arrays import Json


def library_page(services: Services) -> Component:
    drop = html.Button(
        [
            icon("upload"),
            html.B("Drop a message log or a sensor table here, or click to choose"),
            html.Span(
                "CSV, Excel, Parquet, JSON Lines or text, also zipped. "
                "Several files make one dataset. A log is linked to the sensors that come with it.",
                className="hint",
            ),
        ],
        id="drop-zone",
        **marked({"type": "choose_files", "purpose": "data"}),
    )
    tries = [
        button(
            example.name,
            {"type": "open_example", "model": example.model},
            hint=get_backend(example.model).description,
        )
        for example in examples()
    ]
    content = [
        drop,
        _following(services),
        run_list(services, None),
        *_dictionaries(services),
        html.Div([hint("Simulated examples:"), *tries], className="row wrap"),
    ]
    return page(content)


def run_list(services: Services, dataset: str | None) -> Component:
    """Of one dataset or of all, kept up to date."""
    cards, mark = _cards(services, dataset)
    return html.Div(
        [
            html.Div(cards, id="run-list", className="stack"),
            dcc.Store(id="run-list-of", data={"dataset": dataset, "mark": mark}),
            dcc.Interval(id="run-list-clock", interval=1500),
        ]
    )


def register(app: Dash, services: Services) -> None:
    @app.callback(
        Output("run-list", "children"),
        Output("run-list-of", "data"),
        Input("run-list-clock", "n_intervals"),
        State("run-list-of", "data"),
        prevent_initial_call=True,
    )
    def poll(_: int, shown: Json) -> Any:
        cards, mark = _cards(services, shown["dataset"])
        return (no_update, no_update) if mark == shown["mark"] else (cards, {**shown, "mark": mark})


def _cards(services: Services, dataset: str | None) -> tuple[list[Component], str]:
    """With a mark that changes when they do."""
    workspace, cards = services.workspace, []
    every_run = workspace.runs(dataset)
    for info in workspace.datasets():
        rows = [_run_row(services, run) for run in every_run if run.dataset == info.id]
        if dataset is None:
            cards.append([_dataset_head(info, bool(rows)), *rows])
        elif rows:
            cards.append([html.Header(html.H2("Runs")), *rows])
    sections: list[Component] = [html.Section(parts, className="card dataset") for parts in cards]
    return sections, fingerprint(repr(cards))


def _dataset_head(info: DatasetInfo, has_runs: bool) -> Component:
    nouns = ("message", "type") if info.kind == "log" else ("row", "sensor")
    about = [counted(info.rows, nouns[0]), counted(info.features, nouns[1])]
    about += [counted(info.units, "unit")] * (info.units > 1) + [span(info.first, info.last)]
    title: list[Component] = [
        html.H2(dcc.Link(info.name, href=f"/datasets/{info.id}"), className="clip")
    ]
    if info.simulated:
        title.append(html.Span("simulated", className="tag"))
    heading = html.Div(
        [html.Div(title, className="row"), hint(" · ".join(about))], className="grow"
    )
    text, look = ("New run", "") if has_runs else ("Find states", "primary")
    start = link_button(text, f"/datasets/{info.id}", look)
    return html.Header([heading, start, *_tools("dataset", info.id)], className="row")


def _run_row(services: Services, run: Run) -> Component:
    status, href = services.runs.status(run), f"/runs/{run.id}"
    about = html.Div(
        [
            dcc.Link(run.name, href=href, className="name clip"),
            hint(f"{local_time(run.created)[:-3]} · {run.author}"),
        ]
    )
    look = "primary" if status.state == "done" else ""
    tools = html.Div([link_button("Open", href, look), *_tools("run", run.id)], className="row")
    return html.Div([about, _standing(services, run, status), tools], className="run")


def _standing(services: Services, run: Run, status: JobStatus) -> Component:
    if status.state != "done":
        words = html.P(status_words(status), className="hint clip")
        return html.Div([words, progress_bar(status.share)] if is_active(status) else words)
    labels = services.workspace.journal.edits(run.id).labels.values()
    names = ", ".join(dict.fromkeys(label.name for label in labels if label.name))
    return html.P(names or "Ready to be named", className="hint clip", title=names)


def _tools(what: str, key: str) -> list[Component]:
    return [
        tool("", f"{verb}_{what}", f"{verb.title()} the {what}", symbol=symbol, **{what: key})
        for verb, symbol in (("rename", "pencil"), ("delete", "bin"))
    ]


def _dictionaries(services: Services) -> list[Component]:
    rows = [
        html.Div(
            [
                html.B(stored.name, className="clip"),
                html.P(
                    ", ".join(label["name"] for label in stored.content["labels"].values()),
                    className="hint clip",
                ),
                html.Div(_tools("dictionary", stored.id)[1:], className="row"),
            ],
            className="run",
        )
        for stored in services.workspace.dictionaries()
    ]
    head = html.Header([html.H2("Imported dictionaries"), hint("Apply one from a dataset's page.")])
    return [html.Section([head, *rows], className="card dataset")] if rows else []


def _following(services: Services) -> Component | None:
    if services.config.follow is None:
        return None
    text = html.Span(
        ["Following ", html.B(services.config.follow.name), " as it grows."], className="grow"
    )
    return notice(html.Div([text, link_button("Watch", "/live", "primary")], className="row"))
