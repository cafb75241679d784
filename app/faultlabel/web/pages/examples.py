"""The simulated examples in data/, one for each model."""

import json
from dataclasses import dataclass

from faultlabel.errors import UserError
from faultlabel.reading import read
from faultlabel.resources import resource_folder
from faultlabel.web.services import Services
from faultlabel.workspace.catalog import Run
from faultlabel_models.arrays import Json


@dataclass(frozen=True)
class Example:
    model: str
    file: str
    name: str
    settings: Json


def examples() -> list[Example]:
    listing = (resource_folder("data") / "examples.json").read_bytes()
    return [Example(**example) for example in json.loads(listing)]


def start_example(services: Services, model: str, author: str) -> Run:
    """Import it and queue its fit, as a user would."""
    example = next((example for example in examples() if example.model == model), None)
    if example is None:
        raise UserError(f"There is no example for {model!r}.")
    sources = [resource_folder("data") / example.file]
    info = services.workspace.add_dataset(example.name, read(sources), sources, simulated=True)
    return services.runs.start_fit(info.id, model, example.settings, 1, author)


def start_first_example(services: Services) -> None:
    """Only once, so that an example that was deleted stays so."""
    workspace = services.workspace
    with workspace.database.transaction():  # several web processes may start together
        if not workspace.recall("example shown") and not workspace.datasets():
            start_example(services, examples()[0].model, "faultlabel")
        workspace.remember("example shown", True)
