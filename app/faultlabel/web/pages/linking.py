"""Linking a sensor table to a log: on the import page, on the dataset's page and in a dialog."""

from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.durations import format_duration
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.reading import Dataset
from faultlabel.reading.related.linking import Link, parse_offset
from faultlabel.web.replies import Ask, Option, Reply
from faultlabel.web.services import Services
from faultlabel.web.ui.widgets import button, hint, notice
from faultlabel.web.ui.wording import counted, span
from faultlabel.workspace.catalog import DatasetInfo


def link_notes(log: Dataset, table: Dataset, offset: float = 0.0) -> list[Component]:
    """How well two datasets go together, or why they do not."""
    try:
        link = Link(log, table, offset)
    except UserError as error:
        return [notice(str(error), "error")]
    return [notice(warning, "warning") for warning in link.warnings]


def link_card(services: Services, info: DatasetInfo) -> Component:
    """For a log's page."""
    linked, notes = services.workspace.linked(info.id), []
    title, text = (
        "Sensors",
        "Link a sensor table of the same plant to see its traces beneath the messages.",
    )
    choose = {"type": "choose_link", "dataset": info.id}
    buttons = [button("Link sensors", choose)]
    if linked:
        table, log = services.workspace.dataset(linked[0]), services.load_dataset(info.id)
        title, text = f"Sensors: {table.name}", _about(table)
        if linked[1]:
            text += f" · clock moved by {format_duration(linked[1], log)}"
        try:
            notes = link_notes(log, services.load_dataset(table.id), linked[1])
        except PLAIN_ERRORS as error:
            notes = [notice(str(error), "error")]
        buttons = [
            button("Clock offset", {"type": "set_offset", "dataset": info.id}),
            button("Change", choose),
        ]
    head = html.Div(
        [html.Div([html.H2(title), hint(text)], className="grow"), *buttons], className="row"
    )
    return html.Section([head, *notes], className="card stack", id="link")


def ask_link(services: Services, log: str) -> Reply:
    linked = services.workspace.linked(log)
    options = [
        Option(
            table.name,
            {"type": "choose_link", "dataset": log, "sensors": table.id},
            detail="linked" if linked and linked[0] == table.id else _about(table),
        )
        for table in services.workspace.datasets()
        if table.kind == "sensors"
    ]
    upload = {"type": "choose_files", "purpose": "data", "link_to": log}
    buttons = [Option("Import a sensor table", upload, look="primary")]
    if linked:
        buttons[:0] = [
            Option("Unlink", {"type": "choose_link", "dataset": log, "sensors": ""}),
            Option("Clock offset", {"type": "set_offset", "dataset": log}),
        ]
    text = "Units are matched by name. A table that names no unit serves them all."
    return Reply(ask=Ask("Link a sensor table", text, options, buttons))


def link(services: Services, log: str, sensors: str, offset: float = 0.0) -> str:
    """Gives what to tell the user. Raises UserError if the two cannot be linked."""
    if services.workspace.dataset(log).kind != "log":
        raise UserError("Sensors are linked to a message log, and this is a sensor table.")
    name = services.workspace.dataset(sensors).name
    warnings = services.link(log, sensors, offset).warnings
    services.workspace.link(log, sensors, offset)
    return " ".join([f"Linked {name}.", *warnings])


def offset_reply(services: Services, log: str, text: str | None) -> Reply:
    linked, dataset = services.workspace.linked(log), services.load_dataset(log)
    if linked is None:
        raise UserError("This log has no linked sensors.")
    if text is not None:
        return Reply(redraw=True, toast=link(services, log, linked[0], parse_offset(text, dataset)))
    advice = "It is added to the sensors' times. If their clock is an hour ahead, type -1 h."
    typed = f"{linked[1]:.12g}{' s' * dataset.has_dates}" if linked[1] else ""
    save = Option("Set", {"type": "set_offset", "dataset": log}, look="primary", takes_text=True)
    return Reply(ask=Ask("Clock offset", advice, buttons=[save], typed=typed, placeholder="0"))


def _about(table: DatasetInfo) -> str:
    return f"{counted(table.features, 'sensor')} · {span(table.first, table.last)}"
