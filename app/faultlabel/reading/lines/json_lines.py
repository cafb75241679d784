"""JSON Lines, as journalctl and many gateways write them, and arrays of JSON objects."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.header import unique_names
from faultlabel.reading.notes import Notes

_OBJECT_LINES = re.compile(rb'\s*+(?:(?:#|//|```|-- ).*+\s*+)*+\{\s*"')
_ARRAY = re.compile(rb'\s*\[\s*\{\s*"')
# Numbers stay as they are written, so that no digit of a time or code is lost.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def is_json(start: bytes) -> bool:
    return bool(_OBJECT_LINES.match(start)) or is_json_array(start)


def is_json_array(start: bytes) -> bool:
    return bool(_ARRAY.match(start.removeprefix(b"\xef\xbb\xbf")))


@dataclass(frozen=True)
class JsonLines:
    def parse(self, name: str, data: bytes, first_row: int, notes: Notes) -> Table:
        columns: dict[str, dict[int, str]] = {}
        broken, size = [], 0
        for record in _records(name, data):
            if not isinstance(record, dict):
                broken.append(size)
                record = {}
            for key, cell in _flat(record):
                if key not in columns:
                    columns[key] = {}
                    limits.check_shape(name, size, len(columns))
                columns[key][size] = cell
            size += 1
        limits.check_shape(name, size, len(columns))
        cells = [
            text_of(_encodable(c.get(row, "") for row in range(size))) for c in columns.values()
        ]
        names = unique_names(_encodable(columns))
        table = Table(dict(zip(names, cells, strict=True)), first_row=first_row)
        if broken and columns:
            table.broken["with broken JSON"] = np.array(broken)
        elif broken:
            raise ReadError(f"No line of {name} is a whole JSON object. Export it as JSON Lines.")
        return table


def _records(name: str, data: bytes) -> Iterator[Any]:
    text = data.decode()
    if is_json_array(data[:1000]):
        try:
            yield from _DECODER.decode(text)
        except (ValueError, RecursionError) as error:
            raise ReadError(f"{name} is not valid JSON ({error}). Export it again.") from None
    elif re.match(r"\s*\{\s*\n", text):  # objects spread over lines, each closed at the margin
        yield from _objects(re.split(r"(?<=\n\})\s*\n", text))
    else:
        yield from _objects(text.split("\n"))


def _objects(lines: Iterable[str]) -> Iterator[Any]:
    for line in map(str.strip, lines):
        if line and not line.startswith(("#", "//", "```", "-- ")):
            try:
                yield _DECODER.decode(line.removesuffix(","))
            except (ValueError, RecursionError):
                yield None


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, str):
            yield prefix + key, value
        elif isinstance(value, dict) and prefix.count(".") < 8:
            yield from _flat(value, f"{prefix}{key}.")
        elif key == "MESSAGE" and isinstance(value, list) and all(map(_is_byte, value)):
            yield key, bytes(map(int, value)).decode(errors="replace")  # journald's binary form
        elif value is not None:
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def _is_byte(value: Any) -> bool:
    return isinstance(value, str) and value.isdecimal() and len(value) < 4 and int(value) < 256


def _encodable(cells: Iterable[str]) -> list[str]:
    """JSON can spell half a character, which UTF-8 cannot hold."""
    return [cell if cell.isascii() else cell.encode(errors="replace").decode() for cell in cells]
