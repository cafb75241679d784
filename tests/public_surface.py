"""What programs may rely on, as JSON. `python -m tests.public_surface` prints it for a release."""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import tempfile
from functools import cached_property
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

from faultlabel import cli

EXPORTING_PACKAGES = [
    "faultlabel",
    "faultlabel.reading",
    "faultlabel_models",
    *(f"faultlabel_models.{name}" for name in ("messages", "ticc", "hhsmm", "dynmix", "emm")),
]
DOCUMENTED_ELSEWHERE = [
    "faultlabel_models.emm.simulate:example",
    "faultlabel_models.emm.simulate:pump",
    "faultlabel_models.messages.simulate:Timing",
    "faultlabel_models.messages.simulate:Truth",
    "faultlabel_models.messages.simulate:example",
    "faultlabel_models.messages.simulate:simulate",
]
SCRIPT_ROUTES = [
    "GET /health",
    "GET /api/runs/RUN",
    "PUT /api/runs/RUN/states/1/label",
]
REQUIRED = "required"
_OURS = ("faultlabel.", "faultlabel_models.")


def public_names():
    exported = [
        f"{package}:{name}"
        for package in EXPORTING_PACKAGES
        for name in import_module(package).__all__
    ]
    return sorted(exported + DOCUMENTED_ELSEWHERE)


def describe(name):
    """The facts about `module:name`, each of which a later release must keep."""
    thing = pkgutil.resolve_name(name)
    if inspect.isclass(thing):
        return _describe_class(thing)
    if callable(thing):
        return {"()": parameters(thing)}
    if isinstance(thing, dict):
        return dict.fromkeys(thing, "key")
    return {"value": _plain(thing)}


def parameters(function):
    """Each as "name kind default", in order."""
    return [
        f"{each.name} {each.kind.name.lower()} "
        + (REQUIRED if each.default is each.empty else _plain(each.default))
        for each in inspect.signature(function).parameters.values()
    ]


def flags(command):
    """By each flag's spelling, or by a positional argument's place."""
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"faultlabel.commands.{command}").add_arguments(parser)
    found, place = {}, 0
    for action in parser._actions:
        place += not action.option_strings
        for spelling in action.option_strings or [f"argument {place}"]:
            found[spelling] = {
                "action": type(action).__name__.strip("_"),
                "values": str(action.nargs),
                "default": _plain(action.default),
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
    return found


def served(routes):
    """Those that have a view of their own, and do not just fall to Dash's page."""
    from faultlabel.config import Config
    from faultlabel.web.app import create_app

    with tempfile.TemporaryDirectory() as folder:
        urls = create_app(Config(Path(folder), examples=False)).server.url_map.bind("localhost")
    page = urls.match("/no/such/route")[0]
    return [route for route in routes if urls.match(*reversed(route.split()))[0] != page]


def _describe_class(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith(_OURS)]
    facts = {}
    if issubclass(cls, BaseException):
        facts |= {f"is {base.__name__}": "base" for base in cls.__mro__[1:-3]}
    if issubclass(cls, BaseModel):
        facts["()"] = parameters(cls)
        facts |= dict.fromkeys(cls.model_fields, "attribute")
    elif not getattr(cls, "_is_protocol", False) and any(
        {"__init__", "__new__"} & set(vars(base)) for base in ours
    ):
        facts["()"] = parameters(cls)
    if dataclasses.is_dataclass(cls):
        facts |= {field.name: "attribute" for field in dataclasses.fields(cls)}
    for name in {name for base in ours for name in vars(base)} - {"model_config"}:
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property | cached_property) or not callable(getattr(cls, name)):
            facts.setdefault(name, "attribute")
        elif not name.startswith("_"):
            facts[name] = parameters(getattr(cls, name))
        elif name in ("__len__", "__iter__", "__getitem__"):
            facts[f"has {name}"] = "method"
    return {name: fact for name, fact in sorted(facts.items()) if not name.startswith("_")}


def _plain(value):
    """Without addresses or the names of private things."""
    if isinstance(value, str | int | float | tuple | list | None):
        return repr(value)
    if dataclasses.is_dataclass(value) and type(value).__name__ != "Backend":
        return repr(value)
    return "given"


if __name__ == "__main__":
    surface = {
        "names": {name: describe(name) for name in public_names()},
        "commands": {command: flags(command) for command in cli.COMMANDS},
        "routes": served(SCRIPT_ROUTES),
    }
    print(json.dumps(surface, indent=1, ensure_ascii=False))
