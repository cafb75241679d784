"""A model's settings as a form, generated from its settings class."""

import json
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from dash import dcc, html
from dash.development.base_component import Component
from pydantic.fields import FieldInfo

from faultlabel.reading import Dataset
from faultlabel.web.ui.chrome import field
from faultlabel.web.ui.widgets import button, hint
from faultlabel_models import Backend, MessageLog
from faultlabel_models.messages.muting import suggest_mutes
from faultlabel_models.settings import BASIC

SEED = "seed"


def settings_form(
    backend: Backend, dataset: Dataset, values: Mapping[str, Any], seed: int
) -> list[Component]:
    basic: list[Component] = []
    advanced: list[Component] = []
    for name, about in backend.settings.model_fields.items():
        value = values.get(name, about.default)
        if name in ("mute", "keep"):
            suggesting = name == "mute" and not backend.whole_incidents
            (basic if name == "mute" else advanced).append(
                _types_field(name, about, dataset, value, suggesting)
            )
        else:
            made = field(about.title or name, _control(name, about, value), about.description or "")
            (basic if about.json_schema_extra == BASIC else advanced).append(made)
    basic.sort(key=lambda made: "wide" in getattr(made, "className", ""))
    start = dcc.Input(id={"setting": SEED}, value=str(seed))
    advanced.append(field("Seed", start, "The same seed gives the same result."))
    return [
        html.Div(basic, className="fields"),
        html.Details([html.Summary("Advanced settings"), html.Div(advanced, className="fields")]),
    ]


def _control(name: str, about: FieldInfo, value: Any) -> Component:
    identity = {"setting": name}
    kinds = (
        [about.annotation]
        if get_origin(about.annotation) is Literal
        else [about.annotation, *get_args(about.annotation)]
    )
    many = get_origin(about.annotation) is tuple
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    if bool in kinds:
        options = [{"label": "Yes", "value": True}, {"label": "No", "value": False}]
    elif words and not many and not {int, float, str} & set(kinds):
        options = [{"label": str(word).replace("_", " "), "value": word} for word in words]
    else:
        return dcc.Input(id=identity, value=as_text(value), placeholder="Automatic")
    return dcc.Dropdown(
        id=identity,
        options=options,
        value=value,
        clearable=about.default is None,
        searchable=False,
        placeholder="Automatic",
    )


def as_text(value: Any) -> str:
    """As `--set` takes it."""
    if value is None:
        return ""
    if not isinstance(value, list | tuple):
        return str(value)
    nested = any(isinstance(item, list | tuple) or "," in str(item) for item in value)
    return json.dumps(value) if nested else ",".join(map(str, value))


def _types_field(
    setting: str, about: FieldInfo, dataset: Dataset, chosen: Any, suggesting: bool
) -> Component:
    log = dataset.model_data()
    assert isinstance(log, MessageLog)
    reasons = dict(suggest_mutes(log)) if suggesting else {}
    counts = dataset.table["type"].value_counts()
    labels = {name: f"{name} ({counts[name]:,})" for name in [*reasons, *counts.index]}
    alarms = log.alarms.names if log.alarms else ()
    labels |= {name: name for name in chosen if name not in labels and name in alarms}
    dropdown = dcc.Dropdown(
        id={"setting": setting},
        options=[{"label": label, "value": name} for name, label in labels.items()],
        value=[name for name in chosen if name in labels],
        multi=True,
        placeholder="None",
    )
    suggestions = [
        html.Div(
            [
                button("Mute", {"type": "mute", "name": name}),
                hint([html.B(f"Suggested: {name}. "), reason]),
            ],
            className="row suggestion",
        )
        for name, reason in reasons.items()
    ]
    control = html.Div([dropdown, hint(about.description), *suggestions])
    return field(about.title or setting, control, look="wide")
