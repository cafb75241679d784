"""Reading files: as a dataset, as a quick look, or as they are.

`Loader` (files/, lines/, binary/) makes one table of text (cells/). `Builder` gives its columns
roles (columns/), reads the times (times/), and then the message types (messages/) and the alarms
(alarms/), or the sensors' numbers.
"""

import hashlib
import json
from dataclasses import dataclass

import pandas as pd

from faultlabel.reading.building import Builder
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.files.containers import Paths
from faultlabel.reading.files.loading import Loader
from faultlabel.reading.notes import Notes
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import Recipe, recipe_from
from faultlabel_models.arrays import Json
from faultlabel_models.progress import Progress, no_progress, part_of

_PREVIEW_ROWS = 20


@dataclass(frozen=True)
class Preview:
    """What `peek` saw."""

    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]  # the first ones, as text
    sheets: tuple[str, ...]  # empty unless it is a workbook or a database
    signature: str  # the same for files with the same column names


def read(
    paths: Paths,
    options: ReadOptions | None = None,
    *,
    recipe: Json | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    """The files at `paths`, one or several, as one dataset. What `options` omit is inferred.

    With another dataset's `recipe`, they are read as it was. `progress` gets the share and step.
    Raises ReadError, or Ambiguous if a question must be answered through `options` first.
    """
    options, before, notes = options or ReadOptions(), recipe_from(recipe), Notes()
    table = Loader(options, before, notes).load(paths, part_of(progress, 0.0, 0.4))
    return Builder(table, options, before, notes, strict=True).build(part_of(progress, 0.4, 1.0))


def peek(paths: Paths, options: ReadOptions | None = None) -> Preview:
    """The start of the first of `paths`, split as `options` say. No questions, and no roles."""
    table = Loader(options or ReadOptions(), Recipe(), Notes(), head=True).load(paths)
    cells = (text[:_PREVIEW_ROWS].to_pylist() for text in table.columns.values())
    signature = hashlib.sha256(json.dumps(list(table.columns)).encode()).hexdigest()
    return Preview(tuple(table.columns), tuple(zip(*cells, strict=True)), table.sheets, signature)


def first_lines(paths: Paths, options: ReadOptions, most: int) -> str:
    """The start of the first of `paths`, if it is text."""
    return Loader(options, Recipe(), Notes(), head=True).first_lines(paths, most)


def read_original(paths: Paths, recipe: Json) -> pd.DataFrame:
    """The input's own columns as text, indexed by `row`, skipped rows included.

    `recipe` is that of the dataset that was read from `paths`.
    """
    before = recipe_from(recipe)
    table = Loader(before.options, before, Notes()).load(paths)
    columns = {name: pd.array(text, dtype="str") for name, text in table.columns.items()}
    return pd.DataFrame(columns, index=pd.Index(table.rows, name="row"))
