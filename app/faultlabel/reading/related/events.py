"""A list of events about a dataset, such as work orders, on that dataset's clock and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from faultlabel.reading import vocabulary
from faultlabel.reading.cells.table import Table
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.files.loading import Loader
from faultlabel.reading.notes import Notes, quote, quoted, row_list
from faultlabel.reading.options import ReadOptions, flag
from faultlabel.reading.recipe import Recipe, recipe_from
from faultlabel.reading.times.event_times import EventClock
from faultlabel.spreadsheet import unguarded

_CAUSE = vocabulary.Words(
    "label failure fault cause reason problem defect diagnosis component comp class category "
    "ursache grund panne défaut falla avería causa guasto feil årsak 原因 故障"
)
_FAILURE = vocabulary.Words("failure fault defect störung panne défaut falla avería guasto 故障")
_NOT_A_LABEL = vocabulary.Words("user operator author technician priority severity duration source")
_EVERY = {"all", "alle", "tous", "todos", "*"}
Role: TypeAlias = Literal["sheet", "label", "start", "end"]


@dataclass(frozen=True)
class EventList:
    table: pd.DataFrame
    """unit ("" for all), start and end (as `Correction` has them), moment, label, kind, note.
    A date without a time of day lasts its whole day."""
    options: dict[Role, dict[str, str]]
    """What each role could be, the one in use first, and examples. An `end` of "" is none."""
    notes: Notes


def read_events(
    path: Path, dataset: Dataset, chosen: Mapping[Role, str] | None = None
) -> EventList:
    """`chosen` names columns, or the sheet. What it leaves out is inferred."""
    notes, theirs, chosen = Notes(), recipe_from(dataset.recipe).options, chosen or {}
    table = _load(path, theirs, chosen.get("sheet"), notes)
    if not len(table):
        notes.warn(f"There are no events in {path.name}, only a header.")
        return EventList(pd.DataFrame({"label": []}), {}, notes)
    columns = Columns(table)
    given = {
        role: columns.named([name], f"known_{role}")[0]
        for role, name in chosen.items()
        if name and role != "sheet"
    }
    columns.take(given.values())
    clock = EventClock(columns, dataset, theirs, notes)
    first = given.get("start") or clock.start_column()
    start = clock.starts(first)
    last = given.get("end") if "end" in chosen else clock.end_column()
    end = clock.ends(last, start) if last else None if "end" in chosen else clock.lasting(start)
    dates = clock.candidates()
    units = _units(columns, dataset, theirs, notes)
    kind, note = _kind_and_note(columns)
    labels = sorted(filter(_could_label, columns.free), key=_label_merit, reverse=True)
    labels = [given["label"]] if "label" in given else labels
    if labels and "label" not in given and labels[0].name.lower() != "label":
        notes.guess(f"The labels of the known events are in column {quote(labels[0].name)}.")
    is_failure = _FAILURE.within(labels[0].name) if labels else False
    events = pd.DataFrame(
        {
            "unit": units,
            "start": start.first,
            "end": np.where(end.valid, end.last, start.last) if end else start.last,
            "moment": ~end.valid if end else True,
            "label": _texts(labels[0]) if labels else path.name.partition(".")[0],
            "kind": _texts(kind).map(_kind) if kind else "fault" * is_failure,
            "note": _texts(note) if note else "",
        }
    )
    broken = np.isin(np.arange(len(table)), np.concatenate([[], *table.broken.values()]))
    flaws = {
        "that cannot be split into the columns": broken,
        "whose time cannot be read": ~start.valid,
        "whose end is before the start": events["end"] < events["start"],
        "without a label": events["label"] == "",
    }
    keep = np.ones(len(events), bool)
    for why, rows in flaws.items():
        notes.skipped(table.rows[np.asarray(rows) & keep], f"of {path.name} {why}")
        keep &= ~np.asarray(rows)
    if not keep.any():
        raise ReadError(f"No row of {path.name} can be used. {' '.join(notes.warnings)}")
    if end and (unended := end.garbled & keep).any():
        rows = row_list(table.rows[unended])
        notes.warn(f"An event whose end is no time counts as a moment: {rows} of {path.name}.")
    options: dict[Role, dict[str, str]] = {"label": _examples(labels)}
    if dates:
        ends = _examples([last] if last else []) | {"": "They are moments"} | _examples(dates)
        options |= {"start": _examples([first, *dates]), "end": ends}
    return EventList(events[keep].explode("unit"), options, notes)


def _examples(columns: list[Column]) -> dict[str, str]:
    return {column.name: quoted(dict.fromkeys(column.sample), 2) for column in columns}


def _load(path: Path, theirs: ReadOptions, sheet: str | None, notes: Notes) -> Table:
    """A few rows often leave the encoding open, and then it is that of the plant's other file."""
    options = ReadOptions(layout="table", sheet=sheet)
    try:
        return Loader(options, Recipe(), notes).load(path)
    except Ambiguous as question:
        if question.option == "sheet":
            raise Ambiguous("known_sheet", question.question, question.choices) from None
        if question.option == "encoding" and theirs.encoding in [c.value for c in question.choices]:
            options = options.model_copy(update={"encoding": theirs.encoding})
            return Loader(options, Recipe(), notes).load(path)
        raise ReadError(
            f"{path.name} could be read in several ways ({flag(question.option)[2:]}). "
            'Save it as "CSV UTF-8", with a header such as unit,start,end,label.'
        ) from None


def _units(
    columns: Columns, dataset: Dataset, theirs: ReadOptions, notes: Notes
) -> "pd.Series[Any]":
    """For each row a list of units, spelt as the dataset has them, where it has them."""
    spelt = {_plain(name): name for name in dataset.unit_names} | {n: n for n in dataset.unit_names}
    numbers = [_number(name) for name in dataset.unit_names]
    numbered = dict(zip(numbers, dataset.unit_names, strict=True))

    def find(name: str) -> str | None:
        """A bare number is the unit with that number, and the other way round."""
        same = numbered.get(_number(name), "") if len(numbered) == len(numbers) else ""
        bare = _number(name) and _number(name) in (_plain(name), _plain(same))
        return spelt.get(name) or spelt.get(_plain(name)) or (same if bare else None) or None

    def listed(cell: str) -> list[str]:
        parts = [find(part.strip()) for part in re.split(r"[,;&+/]", cell)]
        if find(cell) or not all(parts):
            return [find(cell) or ("" if vocabulary.fold(cell) in _EVERY else cell)]
        return [*filter(None, parts)]

    def known(column: Column) -> float:
        """A column that is not called the unit could hold a unit's number by chance."""
        is_named = column in named
        found = [
            c in spelt or _plain(c) in spelt or bool(is_named and find(c)) for c in column.sample
        ]
        return float(np.mean(found or [False]))

    named = [c for c in columns.free if c.name == theirs.unit or vocabulary.UNIT.name(c.name)]
    # Numbers would match the units' by chance.
    others = [c for c in columns.free if c.kind == "text" and known(c) >= 0.5]
    column = max([*named, *others], key=lambda c: (known(c), c in named), default=None)
    columns.take([*named, column])
    names = _texts(column) if column else pd.Series("", range(len(columns.table)), dtype="str")
    if dataset.unit_names == ("",):
        if column and column.variety > 1:
            raise ReadError(
                f"{columns.table.name} is about several units ({quoted(names.unique(), 4)}), but "
                "the data names none. Keep only the rows about this machine."
            )
        return names.map(lambda _: [""])
    if len(dataset.unit_names) > 1 and (names == "").any():
        notes.warn("Known events that name no unit are taken to be about every unit.")
    return names.map(cache(listed))


def _number(unit: str) -> str:
    """Its number, if it has just one."""
    numbers = re.findall(r"\d+", _plain(unit))
    return numbers[0] if len(numbers) == 1 else ""


def _plain(unit: str) -> str:
    """T-01, t1 and T 1 are one unit, and so are 7 and a spreadsheet's 7.0."""
    parts = re.findall(r"\d+|[^\W\d_]+", vocabulary.fold(re.sub(r"^(\d+)[.,]0$", r"\1", unit)))
    return " ".join(part.lstrip("0") or "0" for part in parts) or unit


def _kind_and_note(columns: Columns) -> tuple[Column | None, Column | None]:
    kind = columns.find("kind")
    if kind and not {*map(_kind, kind.sample)} <= {"fault", "normal", "maintenance"}:
        if columns.find("label"):
            raise ReadError(
                f"The kinds in {columns.table.name} must be fault, normal, maintenance or empty, "
                f"but it has {quoted(dict.fromkeys(kind.sample), 4)}."
            )
        kind = None
    note = next((c for c in columns.free if vocabulary.REMARK.within(c.name)), None)
    columns.take([kind, note])
    return kind, note


def _kind(cell: str) -> str:
    return vocabulary.fold(cell).rstrip(".")


def _could_label(column: Column) -> bool:
    named = _CAUSE.within(column.name) or vocabulary.CODE.within(column.name)
    return named or (column.kind == "text" and not _NOT_A_LABEL.within(column.name))


def _label_merit(column: Column) -> tuple[float, ...]:
    """Labels recur, unlike order numbers and free text, and unlike a status they vary."""
    name, recurs = column.name, 1 < column.variety <= max(len(column.sample) / 2, 2)
    told = any(words.within(name) for words in (vocabulary.EVENT, vocabulary.MESSAGE))
    is_label = name.strip().lower() == "label"
    return is_label, _CAUSE.within(name), recurs, told, column.words, -column.position


def _texts(column: Column) -> "pd.Series[str]":
    return unguarded(pd.Series(column.text.to_pylist(), dtype="str").str.strip())
