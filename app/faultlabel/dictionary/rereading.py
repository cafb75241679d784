"""Reading a log again, so that its message types are those that a dictionary knows."""

from collections.abc import Sequence
from pathlib import Path

from faultlabel.dictionary.files import Dictionary
from faultlabel.reading import Dataset, ReadOptions, read


def read_as_dictionary_does(
    dataset: Dataset, sources: Sequence[Path], dictionary: Dictionary
) -> Dataset:
    """The dataset itself, if that would change none of its types."""
    if dataset.kind != "log" or not dictionary.recipe or dataset.recipe == dictionary.recipe:
        return dataset
    options = ReadOptions.model_validate({**dataset.recipe["options"], "templates": None})
    again = read(sources, options, recipe=dictionary.recipe)
    same = again.table["type"].astype(str).equals(dataset.table["type"].astype(str))
    return dataset if same else again
