"""A Parquet file as a table of text."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import whole
from faultlabel.reading.cells.table import Table
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.containers import Source
from faultlabel.reading.files.header import unique_names
from faultlabel.reading.notes import Notes, quoted

_ROWS_AT_ONCE = 1 << 16
_BYTES_PER_CELL = 8  # at the least, once it is text


def read_parquet(source: Source, notes: Notes, *, head: bool) -> Table:
    try:
        with source.path.open("rb") as stream:
            return _read(source, stream, notes, head)
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, MemoryError):
            raise
        raise ReadError(
            f"{source.name} cannot be read as Parquet: it is damaged or cut short. Copy it again."
        ) from None


def _read(source: Source, stream: Any, notes: Notes, head: bool) -> Table:
    about = pyarrow.parquet.read_metadata(stream)
    limits.check_shape(source.name, about.num_rows, about.num_columns)
    limits.check_size(
        f"Unpacked, {source.name}", _BYTES_PER_CELL * about.num_rows * about.num_columns
    )
    unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.check_unpacked(source.name, unpacked, source.path.stat().st_size)
    fields = about.schema.to_arrow_schema()
    names = [field.name for field in fields if not pa.types.is_nested(field.type)]
    if nested := [name for name in fields.names if name not in names]:
        notes.warn(f"Left out the columns that hold lists or records: {quoted(nested)}.")
    # Texts come as dictionaries, so that their full size is known before they take the room.
    file = pyarrow.parquet.ParquetFile(stream, read_dictionary=names)
    batches, size = [], 0
    for batch in file.iter_batches(_ROWS_AT_ONCE, columns=names):
        size += sum(map(_text_bytes, batch.columns))
        limits.check_size(f"Unpacked, {source.name}", size)
        batches.append(batch)
        if head:
            break
    columns = pa.Table.from_batches(batches).columns if batches else []
    return Table(dict(zip(unique_names(names), map(_as_text, columns), strict=False)))


def _text_bytes(column: Any) -> int:
    if not pa.types.is_dictionary(column.type):
        return int(column.nbytes)
    lengths = pc.binary_length(whole(column.dictionary))
    return int(pc.sum(lengths.take(column.indices)).as_py() or 0)


def _as_text(column: Any) -> Any:
    if pa.types.is_duration(column.type):
        return whole(
            pc.divide(column.cast(pa.duration("ns")).cast(pa.int64()).cast("f8", False), 1e9)
        )
    if pa.types.is_timestamp(column.type) and column.type.tz:
        column = column.cast(pa.timestamp(column.type.unit, "UTC"))
    return whole(column)
