"""Columns of text, held by Arrow, and the few fast things that are done with them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from faultlabel.spreadsheet import INNER_GUARD
from faultlabel_models.arrays import Bools, Ints

Text: TypeAlias = Any
"""An Arrow array of large strings without nulls."""

_COLOURS_AND_CONTROLS = re.compile(
    r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f\u200b\u200e\u200f\ufeff]"
)
_NEEDS_CLEANING = r"""^'|^="|[;\t\n]'|[\x00-\x08\x0b-\x1f\x7f\x{a0}\x{200b}-\x{202f}\x{feff}\pM]"""
_BLOCK = 1 << 17  # bytes that stay in the processor's cache
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_INNER_GUARD = re.compile(INNER_GUARD)
_MARKED_AS_TEXT = re.compile(r"""(?s)'([=+\-@'\t].*|[^']+)|'([^']*)'|="([^"]*)\"""")


def text_of(cells: Iterable[str]) -> Text:
    return pa.array(cells, pa.large_string())


def whole(column: Any) -> Text:
    """Any Arrow column as one array of text."""
    text = pc.fill_null(column.cast(pa.large_string()), "")
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def blank(length: int) -> Text:
    return pa.repeat(pa.scalar("", pa.large_string()), length)


def flags(mask: Any) -> Bools:
    return np.asarray(mask, dtype=bool)


def trimmed(text: Text) -> Text:
    """Most columns have no padding, which their cells' first and last bytes show."""
    data, starts = _bytes_of(text)
    edges = (data.take(at, mode="clip") for at in (starts[:-1], starts[1:] - 1))
    if len(data) and all(edge.min() > 32 and edge.max() < 128 for edge in edges):
        return text
    return pc.utf8_trim_whitespace(text)


def is_empty(text: Text) -> Bools:
    return flags(pc.equal(trimmed(text), ""))


def matches(text: Text, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(text, pattern))


def holds(text: Text, character: str) -> bool:
    """Whether any cell has this ASCII character."""
    data = _bytes_of(text)[0]
    return any(
        (data[at : at + _BLOCK] == ord(character)).any() for at in range(0, len(data), _BLOCK)
    )


def translated(text: Text, old: bytes, new: bytes) -> Text:
    """With ASCII characters replaced one for one."""
    data, starts = _bytes_of(text)
    changed = data.tobytes().translate(bytes.maketrans(old, new))
    return pa.LargeStringArray.from_buffers(len(text), pa.py_buffer(starts), pa.py_buffer(changed))


def join(parts: Iterable[Text | str], separator: str = "") -> Text:
    cells = [pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in parts]
    return pc.binary_join_element_wise(*cells, pa.scalar(separator, pa.large_string()))


def factorize(text: Text) -> tuple[Ints, Text]:
    """Each cell's position among the distinct texts, and those texts."""
    encoded = pc.dictionary_encode(text)
    return encoded.indices.to_numpy(), encoded.dictionary


def groups(codes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each code that occurs, with its positions in rising order."""
    if len(codes) and codes.min() == codes.max():
        yield int(codes[0]), np.arange(len(codes))
        return
    small = codes.astype(np.uint16) if codes.max(initial=0) < 1 << 16 else codes  # a radix sort
    order = np.argsort(small, kind="stable")
    counts = np.bincount(codes)
    ends = np.cumsum(counts)
    for code in np.flatnonzero(counts).tolist():
        yield code, order[ends[code] - counts[code] : ends[code]]


def clean_cell(cell: str) -> str:
    """Without padding, control codes, or the marks that make Excel keep a cell as text."""
    cell = unicodedata.normalize("NFC", _COLOURS_AND_CONTROLS.sub("", cell))
    cell = cell.replace("\xa0", " ").replace("\u202f", " ").strip()
    marked = _MARKED_AS_TEXT.fullmatch(cell := _INNER_GUARD.sub(r"\1\2", cell))
    return "".join(marked.groups("")).strip() if marked else cell


def clean(text: Text) -> Text:
    """`clean_cell` for a column."""
    text = trimmed(text)
    data, starts = _bytes_of(text)
    if not len(data):
        return text
    firsts = data.take(starts[:-1], mode="clip")
    plain = data.min() >= 32 and data.max() <= 126 and not holds(text, ";")
    if plain and not np.isin(firsts, list(b"'=")).any():
        return text
    odd = pc.match_substring_regex(text, _NEEDS_CLEANING)
    codes, distinct = factorize(text.filter(odd))
    cleaned = text_of([clean_cell(cell) for cell in distinct.to_pylist()]).take(codes)
    return pc.replace_with_mask(text, odd, cleaned) if len(codes) else text


class Shapes:
    """A column grouped by what its cells look like with every digit set to 0.

    A million dates or messages have few shapes. So Python parses each shape once, and NumPy
    then fetches the digits of all its cells from the same places.
    """

    def __init__(self, text: Text) -> None:
        self._data, self._starts = _bytes_of(text)
        alike = self._all_alike()
        codes, distinct = factorize(translated(text[:1] if alike else text, b"123456789", b"0" * 9))
        self.codes = np.zeros(len(text), np.int32) if alike else codes
        self.shapes: list[str] = distinct.to_pylist()

    def _all_alike(self) -> bool:
        """Whether every cell has the first one's shape, as is usual for times."""
        size = int(self._starts[1]) if len(self._data) else 0
        if not size or (np.diff(self._starts) != size).any():
            return False
        first = np.tile(self._data[:size], min(_BLOCK // size + 1, len(self._starts)))
        is_digit = (first >= ord("0")) & (first <= ord("9"))
        low, span = np.where(is_digit, ord("0"), first).astype(np.uint8), is_digit * np.uint8(9)
        blocks = (self._data[at : at + len(low)] for at in range(0, len(self._data), len(low)))
        # A byte below `low` wraps round to a large one.
        return all((block - low[: len(block)] <= span[: len(block)]).all() for block in blocks)

    def number(self, cells: Ints, shape: str, span: tuple[int, int]) -> Ints:
        """The digits that these cells, all of this shape, have at a span of up to 9 places."""
        first = len(shape[: span[0]].encode())
        places = range(first, first + span[1] - span[0])
        if len(self.shapes) == 1:  # the cells are the rows of a matrix
            digits = (self._data.reshape(len(cells), -1)[:, place] for place in places)
        else:
            starts = self._starts[cells]
            digits = (self._data[place:][starts] for place in places)
        value = np.zeros(len(cells), np.int32)
        for digit in digits:
            value *= 10
            value += digit - ord("0")
        return value

    def piece_codes(self, cells: Ints, first: Ints, last: Ints) -> Ints:
        """What `factorize` gives for `cut`. Up to 8 bytes are quicker to compare as one number."""
        size = len(self._data)
        if size < 8 or (last - first).max() > 8:
            return factorize(self.cut(cells, first, last))[0]
        words = np.ndarray(size - 7, "<u8", self._data, strides=(1,))
        starts = self._starts[cells] + first
        within = np.minimum(starts, size - 8)
        pieces = words[within] >> (8 * (starts - within)).astype(np.uint64)
        return factorize(pa.array(pieces & _FIRST_BYTES[last - first]))[0]

    def cut(self, cells: Ints, first: Ints, last: Ints) -> Text:
        """The bytes of each cell from `first` up to `last`."""
        lengths = last - first
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        places = np.repeat(self._starts[cells] + first - offsets[:-1], lengths)
        places += np.arange(len(places))
        buffers = pa.py_buffer(offsets), pa.py_buffer(self._data[places])
        return pa.LargeStringArray.from_buffers(len(cells), *buffers)


def _bytes_of(text: Text) -> tuple[Ints, Ints]:
    """The cells' bytes end to end, and where each cell starts."""
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    if not len(text) or data is None:
        return np.zeros(0, np.uint8), np.zeros(len(text) + 1, np.int64)
    return np.frombuffer(data, np.uint8)[starts[0] : starts[-1]], starts - starts[0]
