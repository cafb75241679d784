"""Limits on the input, far above real use, and the refusals past them."""

from faultlabel.reading.errors import ReadError

MAX_BYTES = 2 << 30  # all files together, also once unpacked
MAX_LINE_BYTES = 1 << 20
MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 500_000_000
MAX_FILES = 5_000
MAX_NESTING = 3  # archives within archives
MAX_WORKBOOK_CELLS = 30_000_000
MAX_JSON_ARRAY_BYTES = 256 << 20  # it is parsed in one piece
# Real exports pack 5 to 50 times. Small files may pack as well as they like.
MAX_PACKING = 200
ALWAYS_UNPACKED_BYTES = 32 << 20

_CURE = "Export a shorter period or fewer columns."


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise ReadError(f"{name} takes the input past the limit of {MAX_BYTES >> 30} GB. {_CURE}")


def check_unpacked(name: str, size: int, packed: int) -> None:
    check_size(f"Unpacked, {name}", size)
    if size > max(ALWAYS_UNPACKED_BYTES, MAX_PACKING * packed):
        raise ReadError(
            f"{name} unpacks to more than {MAX_PACKING} times its size, which is the limit. "
            "If it is a real export, unpack it or save it as CSV, and read that."
        )


def check_shape(name: str, rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    for count, limit, what in [
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, max_cells, "cells"),
    ]:
        if count > limit:
            raise ReadError(f"{name} has more than {limit:,} {what}, which is the limit. {_CURE}")


def line_too_long(name: str) -> ReadError:
    return ReadError(
        f"{name} has a line longer than the limit of {MAX_LINE_BYTES >> 20} MB. "
        "Check that it is a log or table with one row on each line."
    )
