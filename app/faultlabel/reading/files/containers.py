"""Paths to plain files: archives are unpacked, within the limits, into a scratch folder."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal, TypeAlias

from faultlabel.reading import limits
from faultlabel.reading.errors import ReadError
from faultlabel.reading.notes import Notes, quoted

Paths: TypeAlias = str | Path | Sequence[str | Path]
Format: TypeAlias = Literal["text", "workbook", "parquet", "database"]

BLOCK_BYTES = 1 << 20
UNPACKING_ERRORS = (
    EOFError,
    RuntimeError,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1\x15"
_XLS, _SQLITE = b"\xd0\xcf\x11\xe0", b"SQLite format 3\0"
_OPEN_SPREADSHEET = b"application/vnd.oasis.opendocument.spreadsheet"
_FOREIGN = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "a picture",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "an archive other than zip or gz",
    rb"(?s:.{4})Standard (Jet|ACE)": "an Access database",
    rb"ElfFile": "a Windows event log",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "XML or a web page",
}
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)")
_NOT_DATA = re.compile(r"(?i)(^|/)(readme|licen[sc]e)[^/]*$|\.(md|pdf|png|jpe?g|docx?|html?|xml)$")


@dataclass(frozen=True)
class Source:
    name: str  # for the user
    folder: str  # tells apart files of the same name
    path: Path
    format: Format


@contextmanager
def unpacked(paths: Paths, notes: Notes, head: int | None = None) -> Iterator[list[Source]]:
    """The plain files in `paths`. With `head`, only the first, and only so many bytes of text."""
    files = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    with tempfile.TemporaryDirectory(prefix="faultlabel-") as scratch:
        unpacker = _Unpacker(Path(scratch), notes, head)
        sources = []
        for source in (found for file in files for found in unpacker.given(file)):
            sources.append(source)
            if head:
                break
        if not sources:
            raise ReadError("There is no data file to read. Give a log or a table.")
        yield sources


class _Unpacker:
    def __init__(self, scratch: Path, notes: Notes, head: int | None) -> None:
        self._scratch, self._notes, self._head = scratch, notes, head
        self._files = self._plain_bytes = self._packed_bytes = self._unpacked_bytes = 0

    def given(self, path: Path) -> Iterator[Source]:
        name = path.name.encode(errors="replace").decode()
        if path.is_dir():
            raise ReadError(f"{name} is a folder. Give the files in it.")
        try:
            with path.open("rb") as stream:
                if not path.is_file():  # a pipe can be read only once
                    self._packed_bytes = limits.MAX_BYTES
                    path = self._copy(name, stream)
        except FileNotFoundError:
            raise ReadError(f"There is no file {name}. Check its name and folder.") from None
        except OSError as error:
            raise ReadError(f"{name} cannot be opened: {error.strerror}.") from None
        self._packed_bytes += path.stat().st_size
        limits.check_size(name, path.stat().st_size)
        try:
            yield from self._sources(name, path.parent.name, path, depth=0)
        except (*UNPACKING_ERRORS, OSError, UnicodeError) as error:
            if isinstance(error, OSError) and error.errno:  # a full disk, not a damaged file
                raise
            raise ReadError(
                f"{name} cannot be unpacked: it is damaged, cut short or locked with a password. "
                "Copy it again, or unpack it yourself."
            ) from None

    def _sources(self, name: str, folder: str, path: Path, depth: int) -> Iterator[Source]:
        if depth > limits.MAX_NESTING:
            raise ReadError(f"{name} lies in too many archives within archives. Unpack it first.")
        with path.open("rb") as stream:
            start = stream.read(512)
        opener = next((o for magic, o in _STREAMS.items() if re.match(magic, start)), None)
        if opener:
            with path.open("rb") as packed, opener(packed) as stream:
                inner = self._copy(name, stream, _Gauge(name, packed, path.stat().st_size).check)
            yield from self._sources(name, folder, inner, depth + 1)
        elif start.startswith(_ZIP) and not _is_workbook(name, path):
            yield from self._members(name, path, depth)
        else:
            self._plain_bytes += path.stat().st_size
            limits.check_size(name, self._plain_bytes)
            yield Source(name, folder, path, _format(name, start))

    def _members(self, name: str, path: Path, depth: int) -> Iterator[Source]:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir()]
            members = [m for m in members if not _HIDDEN.search(m.filename)]
            if others := [m.filename for m in members if _NOT_DATA.search(m.filename)]:
                self._notes.guess(f"Left out of {name}, as they hold no table: {quoted(others)}.")
            members = [m for m in members if not _NOT_DATA.search(m.filename)]
            self._count_files(name, len(members))
            limits.check_unpacked(name, sum(m.file_size for m in members), self._packed_bytes)
            for member in members:
                limits.check_unpacked(name, member.file_size, member.compress_size)
                with archive.open(member) as stream:
                    inner = self._copy(name, stream)
                place = PurePosixPath(member.filename)
                yield from self._sources(place.name, place.parent.name or name, inner, depth + 1)

    def _count_files(self, name: str, more: int) -> None:
        self._files += more
        if self._files > limits.MAX_FILES:
            raise ReadError(
                f"{name} holds more than {limits.MAX_FILES:,} files, which is the limit. "
                "Read a part of them."
            )

    def _copy(
        self, name: str, stream: IO[bytes], check: Callable[[int], None] | None = None
    ) -> Path:
        with tempfile.NamedTemporaryFile(dir=self._scratch, delete=False) as copy:
            block = stream.read(BLOCK_BYTES)
            needed_whole = block.startswith((_ZIP, _PARQUET, _XLS, _SQLITE, b"\x1f\x8b", b"["))
            while block and (needed_whole or not self._head or copy.tell() <= self._head):
                self._unpacked_bytes += len(block)
                limits.check_unpacked(name, self._unpacked_bytes, self._packed_bytes)
                if check:
                    check(copy.tell())
                copy.write(block)
                block = stream.read(BLOCK_BYTES)
        return Path(copy.name)


@dataclass(frozen=True)
class _Gauge:
    """A stream does not say how large it will be, but its start shows where it is heading."""

    name: str
    packed: IO[bytes]
    packed_size: int

    def check(self, size: int) -> None:
        used = self.packed.tell()
        limits.check_unpacked(self.name, size, used)
        if size > limits.ALWAYS_UNPACKED_BYTES:  # by half the forecast, to be sure
            limits.check_size(f"Unpacked, {self.name}", size * self.packed_size // used // 2)


def _is_workbook(name: str, path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        members = set(archive.namelist())
        if {"mimetype", "content.xml"} <= members:
            with archive.open("mimetype") as stream:
                if stream.read(len(_OPEN_SPREADSHEET)) == _OPEN_SPREADSHEET:
                    return True
    if "xl/workbook.xml" not in members and members & {"mimetype", "[Content_Types].xml"}:
        raise ReadError(
            f"{name} is an office document other than xlsx or ods. Save it as xlsx or CSV."
        )
    return "xl/workbook.xml" in members


def _format(name: str, start: bytes) -> Format:
    for magic, what in _FOREIGN.items():
        if re.match(magic, start):
            raise ReadError(f"{name} is {what}, which cannot be read. Save it as CSV or xlsx.")
    if start.startswith((_ZIP, _XLS)):
        return "workbook"
    if start.startswith(_SQLITE):
        return "database"
    return "parquet" if start.startswith(_PARQUET) else "text"
