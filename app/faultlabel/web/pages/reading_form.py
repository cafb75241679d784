"""The import page's form: a control for each reading option, showing what was guessed."""

from collections.abc import Mapping
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.reading import Dataset, Preview
from faultlabel.reading.files.layout import LAYOUTS
from faultlabel.reading.recipe import recipe_from
from faultlabel.web.pages.staging import Staging
from faultlabel.web.ui.chrome import field
from faultlabel.web.ui.widgets import button
from faultlabel_models.arrays import Json
from faultlabel_models.data import CLEAR, RAISE

_NO_COLUMN = "\0"  # a dropdown cannot hold "", which is how ReadOptions says it
LISTS = ("message", "sensors", "ignore", "raised", "cleared")
_YES_OR_NO = {True: "Yes", False: "No"}
_TYPED = {
    "encoding": ("Encoding", "Such as cp1252"),
    "time_zone": ("Time zone", "Such as Europe/Oslo"),
    "year": ("Year of the first row", "If the dates have none"),
    "pattern": ("Pattern (a regular expression)", "(?P<time>…) (?P<message>…)"),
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
    "layout": ("Layout of the text", LAYOUTS),
    "header": ("A row names the columns", _YES_OR_NO),
}


def to_choice(value: Any) -> Any:
    """A control's value as a reading option. An emptied control asks for a new guess."""
    return "" if value == _NO_COLUMN else None if value in ("", []) else value


def with_consequences(changes: Json) -> Json:
    """Choices that depended on a changed one are taken back."""
    dependent = {"alarms": ("raised", "cleared"), "pattern": ("marks",), "layout": ("separator",)}
    return {name: None for changed in changes for name in dependent.get(changed, ())} | changes


def reading_form(
    staging: Staging, preview: Preview | None, dataset: Dataset | None
) -> list[Component]:
    chosen = {name: value for name, value in staging.choices.items() if value is not None}
    recipe = dataset.recipe if dataset else {}
    guessed = {
        name: value for name, value in recipe.get("options", {}).items() if value is not None
    }
    values = guessed | _alarm_values(dataset) | chosen
    columns = {name: name for name in preview.columns} if preview else {}
    choices = _CHOICES | {
        "time": ("Time", {**columns, _NO_COLUMN: "None: count the rows"}),
        "time_of_day": ("Time of day, if in a column of its own", columns),
        "message": ("Message", columns),
        "sensors": ("Sensors", columns),
        "tag": ("Column that names each value's sensor", {_NO_COLUMN: "None", **columns}),
        "ignore": ("Columns to leave out", columns),
        "unit": ("Unit (machine)", {_NO_COLUMN: "None: it is one machine", **columns}),
        "sheet": ("Sheet or table", {name: name for name in preview.sheets} if preview else {}),
        "alarms": (
            "What tells when alarms end",
            {"none": "Nothing", "text": "A word in the message", **columns},
        ),
        "raised": ("Means raised", _marks_on_offer(dataset, preview, values)),
        "cleared": ("Means cleared", _marks_on_offer(dataset, preview, values)),
    }
    if values.get("kind") == "sensors":
        main = ["kind", "time", "unit", "sensors"]
    else:
        main = ["kind", "time", "message", "unit", "alarms", "templates"]
    main += ["sheet"] * (len(choices["sheet"][1]) > 1)
    main += ["unit_from_file"] * (len(staging.files) > 1)
    more = ["date_order", "time_of_day", "time_zone", "year"]
    more += ["decimal", "separator", "encoding", "header", "ignore"]
    more += ["tag"] * (values.get("kind") == "sensors")
    if choices["raised"][1]:  # where they were not found, they are asked for
        (more if dataset else main).extend(["raised", "cleared"])
    more += ["unit_from_file"] * ("unit_from_file" not in main)  # a zip may hold several files
    more += ["layout", "pattern"]

    shown: dict[str, Any] = {}

    def control(name: str) -> Component:
        identity, value = {"reading": name}, values.get(name)
        if name in _TYPED:
            title, placeholder = _TYPED[name]
            shown[name] = "" if value is None else str(value)
            return field(
                title,
                dcc.Input(id=identity, value=shown[name], placeholder=placeholder, debounce=True),
                look="wide" * (name == "pattern"),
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
    rest = html.Div([*map(control, more[:-1]), *codes, control("pattern")], className="fields")
    return [
        html.Div([control(name) for name in main if preview], className="fields"),
        html.Details(
            [html.Summary("More options"), rest],
            open=any(name in chosen for name in [*more[1:-1], "codes"])
            or bool(chosen.get("pattern") and not chosen.get("marks")),
        ),
        dcc.Store(id={"reading-shown": 0}, data=shown),
    ]


def _alarm_values(dataset: Dataset | None) -> Json:
    if dataset is None or dataset.kind != "log":
        return {}
    rule = recipe_from(dataset.recipe).alarms
    if rule is None:
        return {"alarms": "none"}
    return {
        "alarms": rule.column or "text",
        "raised": [mark for mark, event in rule.marks.items() if event == RAISE],
        "cleared": [mark for mark, event in rule.marks.items() if event == CLEAR],
    }


def _marks_on_offer(dataset: Dataset | None, preview: Preview | None, values: Json) -> Json:
    """The values or last words that could mean raised or cleared."""
    rule = recipe_from(dataset.recipe).alarms if dataset else None
    source, marks = values.get("alarms"), list(rule.marks if rule else ())
    if preview and not dataset and source in preview.columns:
        marks = [row[preview.columns.index(source)].strip() for row in preview.rows]
    elif preview and not dataset and source == "text":
        cells = (cell.split() for row in preview.rows for cell in row)
        marks = [words[-1] for words in cells if len(words) > 1 and words[-1].isalpha()]
    return {mark: mark for mark in marks if mark}


def _code_table(staging: Staging) -> Component:
    token, tables = staging.upload.token, staging.upload.files("codes")
    if tables and staging.choices.get("codes"):
        remove = {"type": "choose_reading", "token": token, "choices": {"codes": None}}
        return field("Texts for the codes", button("Remove", remove), tables[-1].name)
    choose = button("Choose a table", {"type": "choose_files", "purpose": "codes", "token": token})
    return field("Texts for the codes", choose, "Two columns: code and text")
