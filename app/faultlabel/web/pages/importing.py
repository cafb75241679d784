"""The import page: what was understood of a file, and the means to correct it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from faultlabel.errors import PLAIN_ERRORS
from faultlabel.reading import Ambiguous, Dataset
from faultlabel.reading.alarms.recognition import explanation
from faultlabel.reading.options import POINTING
from faultlabel.reading.recipe import recipe_from
from faultlabel.web.pages.adding import Addition
from faultlabel.web.pages.linking import link_notes
from faultlabel.web.pages.pointing import pointing_panel
from faultlabel.web.pages.reading_form import LISTS, reading_form, to_choice, with_consequences
from faultlabel.web.pages.staging import Staging
from faultlabel.web.routes import explain
from faultlabel.web.services import Services
from faultlabel.web.ui.chrome import page
from faultlabel.web.ui.widgets import button, card, facts, grid, hint, marked, notice, table
from faultlabel.web.ui.wording import counted, row_noun, rows_as_text, span
from faultlabel_models.arrays import Json

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_TYPES = 6, 14, 300
_POINTING_HERE = "point out the time and the message below"


def import_page(services: Services, token: str) -> Component:
    staging = Staging(services, token)
    title = f"Import {staging.name}"
    if staging.choices.get("add_to"):
        title = f"Add {staging.name} to {Addition(services, staging).target.name}"
    elif staging.choices.get("link_to"):
        title = (
            f"Link {staging.name} to {services.workspace.dataset(staging.choices['link_to']).name}"
        )
    body = html.Div(hint("Reading the file…"), id="import-summary", className="stack")
    return page([html.H1(title), body, dcc.Store(id="import-token", data=token)])


def register(app: Dash, services: Services) -> None:
    @app.callback(
        Output("import-summary", "children"),
        Input("import-token", "data"),
        Input({"reading": ALL}, "value"),
        State({"reading-shown": ALL}, "data"),
    )
    def read_upload(token: str, values: list[Any], shown: list[Json]) -> Any:
        if shown:
            names = [control["id"]["reading"] for control in ctx.inputs_list[1]]
            changes = {
                name: to_choice(value)
                for name, value in zip(names, values, strict=True)
                if value != shown[0][name]
            }
            if not changes:
                return no_update
            Staging(services, token).upload.choose(with_consequences(changes))
        staging = Staging(services, token)
        if staging.choices.get("add_to"):
            return _addition_summary(Addition(services, staging), token)
        return import_summary(staging)


def import_summary(staging: Staging) -> list[Component]:
    token, dataset, is_stuck = staging.upload.token, None, False
    try:
        dataset = staging.read()
        outcome = _understood(dataset)
        if log := staging.choices.get("link_to"):
            outcome += link_notes(staging.services.load_dataset(log), dataset)
    except Exception as error:  # whatever the file does, the form must stay to correct it
        outcome = [_obstacle(token, error)]
        is_stuck = not isinstance(error, Ambiguous) or POINTING in str(error)
    try:
        preview = staging.preview
        remembered = _remembered(token) if staging.remembered else []
    except PLAIN_ERRORS:
        preview, remembered = None, []
    form = reading_form(staging, preview, dataset)
    pattern = None
    with suppress(*PLAIN_ERRORS):  # the outcome says why the file cannot be shown
        pattern = staging.pattern
        is_table = dataset is not None and dataset.recipe["options"]["header"]
        if staging.sample.strip() and (not is_table or staging.choices.get("marks")):
            is_first = is_stuck or pattern or staging.choices.get("marks")
            form.insert(
                0 if is_first else len(form), pointing_panel(staging, pattern, needed=is_stuck)
            )
    parts: list[Component] = [
        html.Section([*outcome, *remembered], className="card stack"),
        html.Section(
            [*form, _buttons(token, "Import", dataset is not None)], className="card stack"
        ),
    ]
    if staging.choices.get("sensor_upload"):
        parts.insert(1, _sensors_too(staging, dataset))
    if dataset is not None:
        parts.append(_as_read(dataset))
    if preview is not None and not pattern:
        parts.append(_sample("The file as it is", preview.columns, preview.rows))
    if dataset is not None and dataset.kind == "log":
        parts.append(_types(dataset))
    return parts


def _sensors_too(staging: Staging, log: Dataset | None) -> Component:
    """The sensor table that was dropped together with the log."""
    title, parts = "The sensor table will be linked to it", []
    try:
        sensors = Staging(staging.services, staging.choices["sensor_upload"])
        title, table = f"{sensors.name} will be linked to it as its sensors", sensors.read()
        parts = [
            dataset_facts(table),
            *(link_notes(log, table) if log else ()),
            *reading_notes(table),
        ]
    except PLAIN_ERRORS:
        parts = [hint("How to read it is not clear yet. You are asked on the next page.")]
    do = {"type": "import_upload", "token": staging.upload.token, "check_sensors": True}
    check = button(
        "Go on to check it",
        do,
        hint="Import the log, then see how the sensors are read",
        disabled=log is None,
    )
    head = html.Div([html.H2(title, className="grow"), check], className="row")
    return html.Section([head, *parts], className="card stack")


def _addition_summary(addition: Addition, token: str) -> list[Component]:
    try:
        extension = addition.read()
    except Exception as error:
        parts = [_obstacle(token, error), _buttons(token, "Add", False)]
        return [html.Section(parts, className="card stack")]
    news = [*addition.summary(extension), _buttons(token, "Add", extension.rows > 0)]
    whole = [dataset_facts(extension.dataset), *reading_notes(extension.dataset)]
    return [html.Section(news, className="card stack"), card("All together", *whole, look="stack")]


def _buttons(token: str, verb: str, is_ready: bool) -> Component:
    do = {"type": "import_upload", "token": token}
    go = button(verb, do, look="primary large", disabled=not is_ready)
    cancel = button("Cancel", {"type": "discard_upload", "token": token}, look="large")
    return html.Div([go, cancel], className="row")


def _obstacle(token: str, error: Exception) -> Component:
    if isinstance(error, Ambiguous):
        return _question(token, error)
    return notice(explain(error).replace(POINTING, _POINTING_HERE), "error")


def dataset_facts(dataset: Dataset) -> Component:
    time = dataset.table["time"]
    if dataset.sensors is None:
        features = (dataset.table["type"].nunique(), "message type")
    else:
        features = (dataset.sensors.shape[1], "sensor")
    counts = [(len(dataset), row_noun(dataset)), features, (len(dataset.unit_names), "unit")]
    clock = "time span" + " (UTC)" * dataset.utc if dataset.has_dates else dataset.time_name
    figures = [(f"{count:,}", counted(count, noun).partition(" ")[2]) for count, noun in counts]
    return facts([*figures, (span(str(time.min()), str(time.max())), clock)])


def reading_notes(dataset: Dataset) -> list[Component]:
    def listed(sentences: Sequence[str]) -> Component:
        return html.Ul([html.Li(sentence) for sentence in sentences])

    warnings = [notice(listed(dataset.warnings), "warning")] if dataset.warnings else []
    guesses = html.Details([html.Summary("How it was read"), listed(dataset.guesses)])
    return [*warnings, guesses] if dataset.guesses else warnings


def _understood(dataset: Dataset) -> list[Component]:
    kind = "This is a message log" if dataset.kind == "log" else "This is a sensor table"
    rule, alarms = recipe_from(dataset.recipe).alarms, dataset.alarms
    ends = (
        [html.P(explanation(rule, len(alarms.names)))] if rule and alarms and alarms.names else []
    )
    return [html.H2(kind), dataset_facts(dataset), *ends, *reading_notes(dataset)]


def _question(token: str, question: Ambiguous) -> Component:
    answers, option = [], question.option
    for choice in question.choices:
        value = [choice.value] if option in LISTS else choice.value
        do = {"type": "choose_reading", "token": token, "choices": {option: value}}
        words = [html.B(choice.label), html.Span(choice.example, className="hint")]
        answers.append(html.Button(words, className="answer", **marked(do)))
    return html.Div(
        [
            html.H2(question.question.replace(POINTING, _POINTING_HERE)),
            html.Div(answers, className="answers"),
        ]
    )


def _remembered(token: str) -> list[Component]:
    afresh = {"type": "choose_reading", "token": token, "choices": {"afresh": True}}
    text = html.Span("Read in the same way as the last file with this header.", className="grow")
    return [notice(html.Div([text, button("Start afresh", afresh)], className="row"))]


def _as_read(dataset: Dataset) -> Component:
    rows = slice(0, _PREVIEW_ROWS)
    values = rows_as_text(dataset, rows, digits=10)
    if any(dataset.unit_names):
        values.insert(0, "Unit", dataset.table["unit"].iloc[rows], allow_duplicates=True)
    return _sample("As faultlabel reads it", list(values.columns), values.to_numpy().tolist())


def _types(dataset: Dataset) -> Component:
    groups = dataset.table.groupby("type", observed=True)["message"]
    found = pd.DataFrame({"Messages": groups.size(), "For example": groups.first().astype(str)})
    found = found.nlargest(_PREVIEW_TYPES, "Messages").reset_index(names="Type")
    caption = "The model tells messages apart by their type alone. The commonest come first."
    listing = grid(found.astype({"Type": str}), height=f"{min(len(found), 9) * 26 + 46}px")
    return card("Message types", hint(caption), listing)


def _sample(title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Component:
    cells = [[str(cell)[:200] for cell in row[:_PREVIEW_COLUMNS]] for row in rows[:_PREVIEW_ROWS]]
    caption = "The first rows."
    if len(columns) > _PREVIEW_COLUMNS:
        caption = f"The first rows, and {_PREVIEW_COLUMNS} of {len(columns):,} columns."
    listing = html.Div(table(columns[:_PREVIEW_COLUMNS], cells), className="scroll")
    return card(title, hint(caption), listing)
