"""Files to datasets."""

from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.reader import Preview, peek, read, read_original

__all__ = [
    "Ambiguous",
    "Choice",
    "Dataset",
    "Preview",
    "ReadError",
    "ReadOptions",
    "peek",
    "read",
    "read_original",
]
