"""The functions that `import faultlabel` offers. docs/python.md describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from faultlabel.dictionary.export.tables import TABLES, table_names
from faultlabel.dictionary.export.writing import Export
from faultlabel.dictionary.fitting import check_fit, suited_backend
from faultlabel.dictionary.known.events import listed_events, with_events, with_known
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.dictionary.stored.label_sheet import tidy_label
from faultlabel.errors import UserError
from faultlabel.reading import Dataset, ReadOptions, read
from faultlabel.reading.related.events import read_events
from faultlabel_models import ModelError as ModelError  # public here too, beside UserError
from faultlabel_models import Result, get_backend
from faultlabel_models.arrays import Json
from faultlabel_models.progress import Progress, no_progress

_Path = str | PathLike[str]


class LabelledRun:
    """A dataset with its segments, states and labels. `fit` and `apply` make one."""

    def __init__(self, labelled: Labelled, settings: Json, seed: int) -> None:
        self._labelled, self._settings, self._seed = labelled, settings, seed

    @property
    def result(self) -> Result:
        """The model's own result, without labels or merges."""
        return self._labelled.result

    @property
    def dictionary(self) -> Dictionary:
        return Dictionary.of(self._labelled, self._settings, self._seed)

    def table(self, name: str) -> pd.DataFrame:
        """A table of the export by its `name`, such as "states", "segments" or "assignments"."""
        names = table_names(self._labelled)
        if name not in names:
            raise UserError(f"This run has no table {name!r}. It has: {', '.join(names)}.")
        return TABLES[name](self._labelled)

    def with_label(self, state: int, name: str, *, kind: str = "", note: str = "") -> Self:
        """A copy where `state` has this `name`, `note` and `kind`: fault, normal, maintenance."""
        labelled = self._labelled
        if state not in labelled.states:
            raise UserError(f"This run has no state {state}. Its states are {labelled.states}.")
        labels = {
            **labelled.edits.labels,
            int(state): tidy_label(name, kind, note, f"State {state}"),
        }
        edits = replace(labelled.edits, labels=labels)
        return type(self)(replace(labelled, edits=edits), self._settings, self._seed)

    def with_known(
        self, path: _Path, *, label: str | None = None, reach: float | None = None
    ) -> Self:
        """A copy that has learnt from the known events in the file at `path`. `label` names their
        column of labels; `reach` is in seconds, or in the data's counter. Both are inferred."""
        labelled = self._labelled
        events = listed_events(
            read_events(Path(path), labelled.dataset, {"label": label} if label else {})
        )
        known = replace(with_events(labelled.edits.known, events), reach=reach)
        edits = with_known(labelled, known)
        return type(self)(replace(labelled, edits=edits), self._settings, self._seed)


def fit(
    dataset: Dataset,
    model: str | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 1,
    progress: Progress = no_progress,
) -> LabelledRun:
    """Find the states of `dataset` with `model`: by default the one that suits it.

    `settings` are as for --set. The same `seed` gives the same result. `progress` is called with
    the share done and the step in words.
    """
    backend = get_backend(model) if model else suited_backend(dataset, settings or ())[0]
    check_fit(backend, dataset.kind, seed)
    parsed = backend.settings.parse(settings or {})
    result = backend.fit(dataset.model_data(), parsed, seed=seed, progress=progress)
    return LabelledRun(Labelled(dataset, result), parsed.model_dump(mode="json"), seed)


def apply(
    dictionary: Dictionary,
    data: Dataset | _Path | Sequence[_Path],
    options: ReadOptions | None = None,
    *,
    progress: Progress = no_progress,
) -> LabelledRun:
    """Label `data` with `dictionary`: a dataset as it is, or files, which are read as the
    dictionary's own data was, but for `options`. `progress` is as for `fit`."""
    if not isinstance(data, Dataset):
        data = read(_paths(data), options, recipe=dictionary.recipe)
    elif options is not None:
        raise UserError("Reading options are for files, and this dataset is read already.")
    return LabelledRun(dictionary.apply(data, progress), dictionary.settings, dictionary.seed)


def write_export(
    run: LabelledRun,
    folder: _Path,
    *,
    sources: _Path | Sequence[_Path] | None = None,
    overwrite: bool = False,
    xlsx: bool = False,
) -> list[Path]:
    """Write the export of `run` into `folder` and give its files. With `sources`, the files that
    were read, it includes labelled.csv, and with `xlsx` the workbook. Labels in the folder are
    lost only with `overwrite`."""
    export = Export(run._labelled, run._settings, run._seed, _paths(sources or ()), workbook=xlsx)
    return export.write_folder(Path(folder), overwrite=overwrite)


def _paths(paths: _Path | Sequence[_Path]) -> list[Path]:
    return [Path(path) for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
