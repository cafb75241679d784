"""Actions, which the page's script sends one at a time, and the replies that it acts on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pydantic import ConfigDict, ValidationError, validate_call

from faultlabel.errors import UserError
from faultlabel.workspace.catalog import Run
from faultlabel_models.arrays import Json


@dataclass(frozen=True)
class Option:
    label: str
    do: Json | None = None  # sent with what was typed, as `text`, if `takes_text`
    href: str = ""  # a download
    detail: str = ""
    colour: str = ""
    look: str = ""
    takes_text: bool = False
    value: str = ""  # makes it a box to tick
    ticked: bool = False
    takes_ticks: bool = False  # sent with the ticked values, as `ticked`


@dataclass(frozen=True)
class Ask:
    """A dialog. `options` is a list that typing narrows; `buttons` stand beneath it."""

    title: str
    text: str = ""
    options: Sequence[Option] = ()
    buttons: Sequence[Option] = ()
    typed: str | None = None  # what its text field starts with; None for no field
    placeholder: str = ""


@dataclass(frozen=True)
class Reply:
    view: Any = None  # the labelling screen's new View
    go: str = ""  # another page
    redraw: bool = False  # the same page anew
    toast: str = ""
    ask: Ask | None = None
    edit_name: bool = False


Action: TypeAlias = Callable[..., Reply]


def actions(*functions: Action) -> dict[str, Action]:
    """By name, with their arguments checked against their annotations."""
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))
    return {function.__name__: checked(function) for function in functions}


def perform(known: Mapping[str, Action], context: object, action: Json) -> Reply:
    arguments = dict(action)
    name = str(arguments.pop("type", ""))
    if name not in known:
        raise UserError("The page asked for something unknown. Reload it.")
    try:
        return known[name](context, **arguments)
    except ValidationError as error:
        raise UserError("The page sent a request that makes no sense. Reload it.") from error


def go_to_run(run: Run) -> Reply:
    return Reply(go=f"/runs/{run.id}")


def ask_name(title: str, name: str, do: Json, text: str = "") -> Reply:
    save = Option("Rename", do, look="primary", takes_text=True)
    return Reply(ask=Ask(title, text, buttons=[save], typed=name))
