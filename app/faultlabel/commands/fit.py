"""`faultlabel fit`: find the states in files and write the export."""

import argparse
from dataclasses import replace
from pathlib import Path

from faultlabel.commands.exporting import (
    add_export_options,
    export_scope,
    finish,
    progress_bar,
    say,
)
from faultlabel.commands.known_options import (
    add_known_options,
    read_known,
    taught,
    without_known_column,
)
from faultlabel.commands.reading_options import add_reading_options, read_files
from faultlabel.dictionary.carrying.carry import carry_edits, describe_carrying
from faultlabel.dictionary.export.writing import Export, check_folder, check_labels_survive
from faultlabel.dictionary.fitting import check_fit, suited_backend
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import load_dictionary
from faultlabel.errors import UserError
from faultlabel.reading import Dataset
from faultlabel_models import BACKENDS, Backend, get_backend


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE")
    add_export_options(parser)
    add("--model", choices=list(BACKENDS), help="default: the one that suits the data")
    add("--states", metavar="K|auto", help="the number of states (default: auto)")
    add("--seed", type=int, default=1, metavar="N", help="the same seed gives the same result")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting of the model")
    add(
        "--labels-from",
        type=Path,
        metavar="DICTIONARY",
        help="carry the labels of an earlier export over to the states that match",
    )
    add_known_options(parser)
    add_reading_options(parser)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "settings for --set:\n" + "\n".join(
        f"  {name}: {', '.join(backend.settings.model_fields)}"
        for name, backend in BACKENDS.items()
    )


def run(arguments: argparse.Namespace) -> None:
    values = _settings(arguments)
    if arguments.model:  # a mistake should show before a large file is read
        get_backend(arguments.model).settings.parse(values)
    check_folder(arguments.out, [*arguments.files, *arguments.known])
    if not arguments.overwrite:
        check_labels_survive(arguments.out, None)
    earlier = load_dictionary(arguments.labels_from) if arguments.labels_from else None
    dataset = without_known_column(
        arguments, read_files(arguments, earlier.recipe if earlier else None)
    )
    events, scope = read_known(arguments, dataset), export_scope(arguments, dataset)
    backend = get_backend(arguments.model) if arguments.model else _suited(dataset, values)
    check_fit(backend, dataset.kind, arguments.seed)
    settings = backend.settings.parse(values)
    with progress_bar() as progress:
        old = earlier.apply(dataset) if earlier else None
        result = backend.fit(dataset.model_data(), settings, seed=arguments.seed, progress=progress)
    labelled = Labelled(dataset, result)
    if old:
        labelled = _inherit(old, labelled, str(arguments.labels_from))
    labelled = taught(arguments, labelled, events)
    chosen = settings.model_dump(mode="json")
    finish(arguments, Export(labelled, chosen, arguments.seed, arguments.files, **scope))


def _settings(arguments: argparse.Namespace) -> dict[str, str]:
    values = {}
    for pair in arguments.set:
        name, equals, value = pair.partition("=")
        if not equals:
            raise UserError(f"--set needs NAME=VALUE, such as window=5, not “{pair}”.")
        values[name.strip().replace("-", "_")] = value.strip()
    if arguments.states and values.setdefault("states", arguments.states) != arguments.states:
        raise UserError("--states and --set states= disagree. Give only one of them.")
    return values


def _suited(dataset: Dataset, settings: dict[str, str]) -> Backend:
    backend, why = suited_backend(dataset, settings)
    if why:
        other = "messages" if backend.whole_incidents else "incidents"
        say(f"{why} The other choice is --model {other}.")
    return backend


def _inherit(old: Labelled, new: Labelled, source: str) -> Labelled:
    edits = carry_edits(old, new)
    say(f"{describe_carrying(old, edits, source)}.")
    for state, offer in sorted(edits.offers.items()):
        say(f"State {state} may be “{offer.label.name}” (likeness {offer.similarity:.0%}).")
    return replace(new, edits=edits)
