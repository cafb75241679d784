"""A log that is still being written."""

import codecs
import re
from dataclasses import replace

from faultlabel.reading import limits
from faultlabel.reading.building import Builder, NoRows
from faultlabel.reading.cells.table import Part, Table
from faultlabel.reading.columns.profile import find_name
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.delimited import Grid
from faultlabel.reading.files.encoding import to_utf8, wide_encoding
from faultlabel.reading.files.header import TYPED, cell_kind
from faultlabel.reading.files.layout import Layout, find_layout
from faultlabel.reading.files.quotes import open_quote
from faultlabel.reading.lines.pattern import PatternLog
from faultlabel.reading.lines.records import Fields
from faultlabel.reading.lines.text_log import TextLog
from faultlabel.reading.notes import Notes
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import recipe_from
from faultlabel.reading.vocabulary import is_known_name
from faultlabel_models.arrays import Json

_LONGEST_PREAMBLE = 100  # lines
_LONGEST_QUOTED_TEXT = 20  # lines; after these, its opening quote counts as a stray one
_SETTLED = {"kind", "time", "time_of_day", "date_order", "message", "unit", "sensors", "tag"}


class GrowingLog:
    """Reads a text file piece by piece, to the same rows and types as `read` would give."""

    def __init__(
        self, name: str, options: ReadOptions | None = None, recipe: Json | None = None
    ) -> None:
        self._name, self._given = name, options or ReadOptions()
        self._recipe, self._notes = recipe_from(recipe), Notes()
        self._told: set[str] = set()
        self._next_row = 1
        self._time_form: tuple[bool, bool] | None = None
        self._earlier: Layout | None = None
        self._layout: Layout | None = None
        self.restart()

    def restart(self) -> None:
        """The next lines start a new file, with or without a header. Row numbers run on."""
        self._earlier, self._layout = self._layout or self._earlier, None
        self._options, self._waiting, self._started = self._given, b"", False
        self._decoder: codecs.IncrementalDecoder | None = None

    def feed(self, whole_lines: bytes) -> Dataset | None:
        """The rows that these lines complete. Warnings wait for the next rows if there are none."""
        self._waiting += self._decoded(whole_lines)
        table = self._complete_rows()
        if table is None or not len(table):
            return None
        self._next_row += len(table)
        table = replace(table, parts=(Part(self._name, "", len(table), tuple(table.columns)),))
        try:
            dataset = Builder(table, self._options, self._recipe, self._notes, strict=False).build()
        except NoRows:
            return None
        time_form, is_first = (dataset.has_dates, dataset.utc), self._time_form is None
        if time_form != (self._time_form or time_form):
            self._notes.skipped(table.rows, "whose time is written unlike those before")
            return None
        self._recipe, self._time_form = recipe_from(dataset.recipe), time_form
        settled = {name: getattr(self._recipe.options, name) for name in _SETTLED}
        if self._recipe.alarms is None:  # a few more lines would be no better ground for a guess
            settled["alarms"] = "none"
        self._options = self._given.model_copy(update=settled | {"codes": None})
        warnings = tuple(warning for warning in dataset.warnings if warning not in self._told)
        # Those about single rows cannot come again, and would pile up for ever.
        self._told.update(w for w in warnings if not re.search(r"\brows? \d", w))
        self._notes = Notes()
        return replace(dataset, guesses=dataset.guesses if is_first else (), warnings=warnings)

    def _decoded(self, lines: bytes) -> bytes:
        if lines and not self._started:
            self._started = True
            if wide := wide_encoding(lines):  # its lines are cut in the middle of a character
                self._decoder = codecs.getincrementaldecoder(wide)(errors="replace")
        if self._decoder:
            lines = self._decoder.decode(lines).encode().replace(b"\r", b"")
        given = "utf-8" if self._decoder else self._given.encoding
        return to_utf8(self._name, lines, given, self._recipe.options.encoding, self._notes)[0]

    def _complete_rows(self) -> Table | None:
        end = len(self._waiting)
        if self._decoder and not self._decoder.getstate()[0].startswith(b"\n"):
            end = self._waiting.rfind(b"\n") + 1
        if self._layout is None:
            self._layout = self._find_layout(self._waiting[:end])
            if self._layout is None:
                return None
            self._waiting = self._waiting[self._layout.data_start :]
            end -= self._layout.data_start
        form = self._layout.form
        if isinstance(form, Grid):
            start = open_quote(self._waiting[:end], form.separator)
            if start is not None and self._waiting.count(b"\n", start) <= _LONGEST_QUOTED_TEXT:
                end = start
        elif isinstance(form, Fields | PatternLog):
            end = form.complete(self._waiting[:end])
        complete, self._waiting = self._waiting[:end], self._waiting[end:]
        if len(self._waiting) > 4 * limits.MAX_LINE_BYTES:
            raise limits.line_too_long(self._name)
        return form.parse(self._name, complete, self._next_row, self._notes)

    def _find_layout(self, data: bytes) -> Layout | None:
        """None until a row of data has come: a title or a header alone settles nothing."""
        if not data.strip():
            return None
        notes = Notes()
        try:
            layout = find_layout(self._name, data, self._given_layout(), self._recipe, notes)
            table = layout.form.parse(self._name, data[layout.data_start :], 1, Notes())
        except ReadError:
            if data.count(b"\n") > _LONGEST_PREAMBLE:
                raise
            return None
        if not self._holds_data(layout, table) and data.count(b"\n") <= _LONGEST_PREAMBLE:
            return None
        self._notes.guesses += notes.guesses
        earlier, form = self._earlier and self._earlier.form, layout.form
        if isinstance(earlier, Grid) and not (isinstance(form, Grid) and form.header):
            return Layout(earlier, layout.data_start)
        return layout

    def _given_layout(self) -> ReadOptions:
        """The first lines of a record would pass for another layout."""
        given, before = self._given, self._recipe.options
        if given.layout or given.separator or given.pattern is not None:
            return given
        return given.model_copy(update={"layout": before.layout, "pattern": before.pattern})

    def _holds_data(self, layout: Layout, table: Table) -> bool:
        if isinstance(layout.form, TextLog) and layout.form.prefix:  # as has "Exported at ..."
            return len(table) > (3 if self._recipe.line_fields is None else 0)
        if not isinstance(layout.form, Grid):
            return len(table) > 2 * isinstance(layout.form, Fields)  # all its names have recurred
        kinds = [cell_kind(text[-1].as_py()) for text in table.columns.values() if len(text)]
        # Export details look like a small table, so strange names need a few rows as proof.
        expected = self._earlier is None and self._recipe.columns
        is_known = not expected or any(find_name(name, expected) for name in table.columns)
        is_sure = is_known or len(table) > 3 or sum(map(is_known_name, table.columns)) > 1
        return is_sure and len(kinds) > 1 and any(kind in TYPED for kind in kinds)
