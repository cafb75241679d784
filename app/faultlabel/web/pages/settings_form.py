"""A model's settings as a form, generated from its settings class."""

import json
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from dash import dcc, html
from dash.development.base_component import Component
from pydantic.fields import FieldInfo

from faultlabel.reading import Dataset
from faultlabel.web.ui.chrome import field
from faultlabel.web.ui.widgets import hint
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
        if name == "mute":
            basic.append(_mute_field(about, dataset, value))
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


def _mute_field(about: FieldInfo, dataset: Dataset, muted: Any) -> Component:
    log = dataset.model_data()
    assert isinstance(log, MessageLog)
    reasons = dict(suggest_mutes(log))
    counts = dataset.table["type"].value_counts()
    names = [*reasons, *(name for name in counts.index if name not in reasons)]
    dropdown = dcc.Dropdown(
        id={"setting": "mute"},
        options=[{"label": f"{name} ({counts[name]:,})", "value": name} for name in names],
        value=[name for name in muted if name in counts.index],
        multi=True,
        placeholder="None",
    )
    suggestions = [
        hint([html.B(f"Suggested: {name}. "), reason]) for name, reason in reasons.items()
    ]
    control = html.Div([dropdown, hint(about.description), *suggestions])
    return field(about.title or "Mute", control, look="wide")
