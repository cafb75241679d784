"""A log that is still being written."""

import io

import pandas as pd

from faultlabel.reading.dataset import Dataset
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.reader import build
from faultlabel_models.arrays import Json


class GrowingLog:
    def __init__(
        self, name: str, options: ReadOptions | None = None, recipe: Json | None = None
    ) -> None:
        self._options, self._header, self._rows = options or ReadOptions(), b"", 0

    def feed(self, whole_lines: bytes) -> Dataset | None:
        if not self._header:
            self._header, _, whole_lines = whole_lines.partition(b"\n")
        if not whole_lines.strip():
            return None
        frame = pd.read_csv(io.BytesIO(self._header + b"\n" + whole_lines), dtype=str)
        frame.index += self._rows + 1
        self._rows += len(frame)
        return build(frame, self._options)

    def restart(self) -> None:
        self._header = b""
