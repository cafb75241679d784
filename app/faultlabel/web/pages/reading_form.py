"""The import page's form: a control for each reading option, showing what was guessed."""

from collections.abc import Mapping
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.reading import Dataset, Preview
from faultlabel.web.pages.staging import Staging
from faultlabel.web.ui.chrome import field
from faultlabel.web.ui.widgets import button

_NO_COLUMN = "\0"  # a dropdown cannot hold "", which is how ReadOptions says it
LISTS = ("message", "sensors", "ignore")
_YES_OR_NO = {True: "Yes", False: "No"}
_TYPED = {
    "encoding": ("Encoding", "Such as cp1252"),
    "time_zone": ("Time zone", "Such as Europe/Oslo"),
    "year": ("Year of the first row", "If the dates have none"),
}
_CHOICES: dict[str, tuple[str, Mapping[Any, str]]] = {
    "kind": ("Kind of data", {"log": "Message log", "sensors": "Sensor table"}),
    "templates": ("Readings within messages", {True: "Do not count", False: "Make a new type"}),
    "unit_from_file": ("Each file is a unit", _YES_OR_NO),
    "date_order": (
        "Order of dates",
        {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    ),
    "decimal": ("Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    "separator": (
        "Separator",
        {
            ",": "Comma",
            ";": "Semicolon",
            "tab": "Tab",
            "|": "Bar",
            "space": "Spaces",
            "none": "None: lines of text",
        },
    ),
    "header": ("A row names the columns", _YES_OR_NO),
}


def to_choice(value: Any) -> Any:
    """A control's value as a reading option. An emptied control asks for a new guess."""
    return "" if value == _NO_COLUMN else None if value in ("", []) else value


def reading_form(
    staging: Staging, preview: Preview | None, dataset: Dataset | None
) -> list[Component]:
    chosen = {name: value for name, value in staging.choices.items() if value is not None}
    values = {**(dataset.recipe.get("options", {}) if dataset else {}), **chosen}
    columns = {name: name for name in preview.columns} if preview else {}
    choices = _CHOICES | {
        "time": ("Time", {**columns, _NO_COLUMN: "None: count the rows"}),
        "time_of_day": ("Time of day, if in a column of its own", columns),
        "message": ("Message", columns),
        "sensors": ("Sensors", columns),
        "tag": ("Column that names each value's sensor", {_NO_COLUMN: "None", **columns}),
        "ignore": ("Columns to leave out", columns),
        "unit": ("Unit (machine)", {_NO_COLUMN: "None: it is one machine", **columns}),
        "sheet": ("Sheet", {name: name for name in preview.sheets} if preview else {}),
    }
    if values.get("kind") == "sensors":
        main = ["kind", "time", "unit", "sensors"]
    else:
        main = ["kind", "time", "message", "unit", "templates"]
    main += ["sheet"] * (len(choices["sheet"][1]) > 1)
    main += ["unit_from_file"] * (len(staging.files) > 1)
    more = ["date_order", "time_of_day", "time_zone", "year"]
    more += ["decimal", "separator", "encoding", "header", "ignore"]
    more += ["tag"] * (values.get("kind") == "sensors")
    more += ["unit_from_file"] * ("unit_from_file" not in main)  # a zip may hold several files

    shown: dict[str, Any] = {}

    def control(name: str) -> Component:
        identity, value = {"reading": name}, values.get(name)
        if name in _TYPED:
            title, placeholder = _TYPED[name]
            shown[name] = "" if value is None else str(value)
            return field(
                title,
                dcc.Input(id=identity, value=shown[name], placeholder=placeholder, debounce=True),
            )
        title, labels = choices[name][0], dict(choices[name][1])
        if name in LISTS:
            shown[name] = [column for column in value or () if column in labels]
        else:
            value = _NO_COLUMN if value == "" and _NO_COLUMN in labels else value
            if value not in (None, "", *labels):  # such as a separator that is not listed
                labels[value] = str(value)
            shown[name] = None if value == "" else value
        dropdown = dcc.Dropdown(
            id=identity,
            options=[{"label": label, "value": option} for option, label in labels.items()],
            value=shown[name],
            multi=name in LISTS,
            debounce=name in LISTS,
            searchable=len(labels) > 12,
            placeholder="None" if name == "ignore" else "Automatic",
        )
        return field(title, dropdown, look="wide" * (name == "sensors"))

    codes = [] if values.get("kind") == "sensors" else [_code_table(staging)]
    rest = html.Div([*map(control, more), *codes], className="fields")
    return [
        html.Div([control(name) for name in main if preview], className="fields"),
        html.Details(
            [html.Summary("More options"), rest],
            open=any(name in chosen for name in [*more[1:], "codes"]),
        ),
        dcc.Store(id={"reading-shown": 0}, data=shown),
    ]


def _code_table(staging: Staging) -> Component:
    token, tables = staging.upload.token, staging.upload.files("codes")
    if tables and staging.choices.get("codes"):
        remove = {"type": "choose_reading", "token": token, "choices": {"codes": None}}
        return field("Texts for the codes", button("Remove", remove), tables[-1].name)
    choose = button("Choose a table", {"type": "choose_files", "purpose": "codes", "token": token})
    return field("Texts for the codes", choose, "Two columns: code and text")
