"""Reading a log again, so that its message types are those that a dictionary knows."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.reading import Dataset, ReadError, read
from faultlabel.reading.recipe import recipe_from


def read_as_dictionary_does(
    dataset: Dataset, sources: Sequence[Path], dictionary: Dictionary
) -> Dataset:
    """Times and units stay as they were chosen. Gives the dataset itself if no type changes."""
    ours, theirs = recipe_from(dataset.recipe), recipe_from(dictionary.recipe)
    if dataset.kind != "log" or not theirs.options.message:
        return dataset
    if theirs.options.pattern and not ours.options.pattern:
        with suppress(ReadError):  # this file is of another form
            again = read(sources, recipe=dictionary.recipe)
            if recipe_from(again.recipe).options.pattern:
                return again
    free = {*ours.columns} - {ours.options.time, ours.options.unit}
    message = theirs.options.message if {*theirs.options.message} <= free else ours.options.message
    options = ours.options.model_copy(
        update={
            "message": message,
            "templates": theirs.options.templates,
            "ignore": tuple(n for n in ours.options.ignore or () if n not in (message or ())),
        }
    )
    recipe = ours.model_copy(
        update={
            "options": options,
            "templates": theirs.templates,
            "codes": theirs.codes,
            "alarms": theirs.alarms or ours.alarms,
        }
    )
    if recipe == ours:
        return dataset
    again = read(sources, options, recipe=recipe.stored())
    before, after = dataset.table["type"].cat, again.table["type"].cat
    same = before.categories.equals(after.categories) and np.array_equal(before.codes, after.codes)
    if dataset.alarms and again.alarms:
        same = same and np.array_equal(dataset.alarms.event, again.alarms.event)
    return dataset if same else again
