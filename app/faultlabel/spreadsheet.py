"""CSV that a spreadsheet opens correctly and cannot mistake for formulas."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# The guard itself is guarded too, so that removing one guard restores any text.
_NEEDS_GUARD = r"[=+\-@'\t\r]"
# Where a spreadsheet splits at semicolons or tabs, it heeds no quotes within a line, and so a cell
# can also start inside a text. The guard goes between the two groups.
_INNER_START, _FORMULA = r"([;\t\r\n])", r"""(['"]*[=+\-@])"""
INNER_GUARD = f"{_INNER_START}'{_FORMULA}"
_SIGNED_NUMBER = r"^[-+][.,]?\d[\d.,]*([eE][-+]?\d+)?$"
_CELLS_AT_ONCE = 1 << 19
_THREADS = 4
_SAMPLE_ROWS = 4096

_Cells: TypeAlias = Callable[[slice], Any]
"""Gives a stretch of one column as an Arrow array of finished cells."""


def write_csv(
    frame: pd.DataFrame,
    target: str | Path | IO[bytes],
    *,
    utc: bool = False,
    bom: bool = True,
    numbers_as_they_are: bool = False,
) -> None:
    """Write the columns, not the index. With `utc`, times end in Z.

    With `numbers_as_they_are`, text that is wholly a number, such as "-5,2", gets no guard.
    """
    if isinstance(target, str | Path):
        with Path(target).open("wb") as stream:
            write_csv(frame, stream, utc=utc, bom=bom, numbers_as_they_are=numbers_as_they_are)
        return
    header = _text_cells(pa.array([str(name) for name in frame.columns], pa.large_string()))
    target.write((("\ufeff" if bom else "") + ",".join(header.to_pylist()) + "\n").encode())
    columns = [_cells(column, utc, numbers_as_they_are) for _, column in frame.items()]
    rows = max(_CELLS_AT_ONCE // max(len(columns), 16), 1024)

    def lines(start: int) -> memoryview:
        cells = [column(slice(start, start + rows)) for column in columns]
        cells[-1] = _join(cells[-1], _text("\n"), separator="")
        joined = _join(*cells, separator=",")
        _, offsets, data = joined.buffers()
        return memoryview(data)[: np.frombuffer(offsets, np.int64)[len(joined)]]

    starts = range(0, len(frame) if columns else 0, rows)
    with ThreadPoolExecutor(_THREADS) as pool:
        for first in range(0, len(starts), _THREADS):  # in waves, to bound the memory
            for block in pool.map(lines, starts[first : first + _THREADS]):
                target.write(block)


def format_times(series: "pd.Series[Any]", utc: bool = False) -> "pd.Series[str]":
    """ISO 8601, with as many decimals as the finest time needs. Counters stay numbers."""
    cells = pc.fill_null(_cells(series, utc)(slice(0, len(series))), "")
    return pd.Series(pd.array(cells, dtype="str"), index=series.index, name=series.name)


def read_text_table(
    path: str | Path, header_has: str = "", sheet: str | None = None
) -> pd.DataFrame:
    """A small table with a header, however a spreadsheet saved it. Guards are removed.

    Lines above the first one with the cell `header_has` are passed over. Of a workbook, the
    `sheet` of that name is read if it has one.
    """
    from faultlabel.reading.files.small_table import read_small_table

    table = read_small_table(Path(path), header_has, sheet)
    return table.apply(unguarded).set_axis(unguarded(table.columns.to_series()).array, axis=1)


def guarded_if_ambiguous(texts: "pd.Series[str]") -> "pd.Series[str]":
    """For a workbook, which needs guards only where `read_text_table` would see some."""
    guarded = pd.Series(_guarded(_as_text(_arrow(texts))).to_pylist(), texts.index, dtype="str")
    return texts.where(unguarded(texts) == texts, guarded)


def _guarded(text: Any) -> Any:
    text = pc.replace_substring_regex(text, _INNER_START + _FORMULA, r"\1'\2")
    return pc.replace_substring_regex(text, f"^({_NEEDS_GUARD})", r"'\1")


def unguarded(texts: "pd.Series[str]") -> "pd.Series[str]":
    texts = texts.str.replace(f"^'({_NEEDS_GUARD})", r"\1", regex=True)
    return texts.str.replace(INNER_GUARD, r"\1\2", regex=True)


def _cells(column: "pd.Series[Any]", utc: bool, bare_numbers: bool = False) -> _Cells:
    text_cells = partial(_text_cells, bare_numbers=bare_numbers)
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = pd.Series(column.cat.categories)
        names = _cells(categories, utc, bare_numbers)(slice(0, len(categories)))
        codes = column.cat.codes.to_numpy()
        return lambda rows: names.take(pa.array(codes[rows], mask=codes[rows] < 0))
    if column.dtype == object:
        column = column.infer_objects()
    if column.dtype.kind == "M":
        return _time_cells(column, utc)
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype == object:  # text mixed with numbers
        is_text = pa.array([not isinstance(cell, int | float | np.number) for cell in column])
        mixed = _arrow(column.astype("str")).cast(pa.large_string())
        return lambda rows: pc.if_else(is_text[rows], text_cells(mixed[rows]), mixed[rows])
    values = _arrow(column)
    if column.dtype.kind == "f" and len(values[:_SAMPLE_ROWS].unique()) < _SAMPLE_ROWS / 2:
        return lambda rows: _by_distinct(values[rows], _as_text)
    if column.dtype.kind in "fiub":
        return lambda rows: _as_text(values[rows])
    return lambda rows: _by_distinct(_as_text(values[rows]), text_cells)


def _time_cells(column: "pd.Series[Any]", utc: bool) -> _Cells:
    if column.dt.tz is not None:
        column, utc = column.dt.tz_convert(None), True
    times = column.to_numpy()
    known = times[~np.isnat(times)]
    unit = next(u for u in ("s", "ms", "us", "ns") if (known.astype(f"M8[{u}]") == known).all())
    values = pa.array(times.astype(f"M8[{unit}]"), from_pandas=True)

    def cells(rows: slice) -> Any:
        text = pc.binary_replace_slice(_as_text(values[rows]), 10, 11, "T")
        return pc.binary_join_element_wise(text, _text("Z"), _text("")) if utc else text

    return cells


def _text_cells(text: Any, bare_numbers: bool = False) -> Any:
    guarded = _guarded(text)
    text = (
        pc.if_else(pc.match_substring_regex(text, _SIGNED_NUMBER), text, guarded)
        if bare_numbers
        else guarded
    )
    quoted = _join(_text('"'), pc.replace_substring(text, '"', '""'), _text('"'), separator="")
    return pc.if_else(pc.match_substring_regex(text, r'[",;\t\r\n]'), quoted, text)


def _by_distinct(values: Any, convert: Callable[[Any], Any]) -> Any:
    encoded = pc.dictionary_encode(values)
    return convert(encoded.dictionary).take(encoded.indices)


def _arrow(column: "pd.Series[Any]") -> Any:
    values = pa.array(column, from_pandas=True)
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def _as_text(values: Any) -> Any:
    return values.cast(pa.large_string())


def _text(text: str) -> Any:
    return pa.scalar(text, pa.large_string())


def _join(*parts: Any, separator: str) -> Any:
    return pc.binary_join_element_wise(*parts, _text(separator), null_handling="replace")
