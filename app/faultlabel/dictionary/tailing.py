"""Reading what is added to a file, across rotation.

The file is never held open between reads, as on Windows that would stop its writer from
rotating it. Its place is recognised by the bytes that were read last.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from faultlabel.errors import UserError

_MARK_BYTES = 512
_CHUNK_BYTES = 4 << 20
_UTF16_NEWLINES = {b"\xff\xfe": b"\n\0", b"\xfe\xff": b"\0\n"}


@dataclass(frozen=True)
class Addition:
    lines: bytes  # whole ones
    more: bool = False  # there is more to read at once
    ends_file: bool = False  # what follows is the start of a new file


class Tail:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._start_over()

    def read(self) -> Addition:
        """The lines added since the last call. One that is half-written waits for its end."""
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            if self._is_ours(file) and (self._has_our_inode(file) or not any(self._moved())):
                return self._read_from(file, finished=False)
        if not self._offset:
            return Addition(b"")
        replaced = self._path.exists() and self._path.stat().st_size > 0
        for path in (*self._moved(), *self._copies()):
            with suppress(OSError), path.open("rb") as file:
                if self._is_ours(file):
                    # Its writer may go on with it, until the new file has content.
                    addition = self._read_from(file, finished=replaced)
                    if addition.more or not replaced:
                        return addition
                    self._start_over()
                    return Addition(addition.lines, more=True, ends_file=True)
        if replaced:
            self._start_over()
        return Addition(b"", more=replaced, ends_file=replaced)

    def _start_over(self) -> None:
        self._offset, self._inode, self._head, self._last = 0, 0, b"", b""

    def _read_from(self, file: IO[bytes], *, finished: bool) -> Addition:
        file.seek(self._offset)
        chunk = file.read(_CHUNK_BYTES)
        more = len(chunk) == _CHUNK_BYTES
        newline = _UTF16_NEWLINES.get((self._head or chunk)[:2], b"\n")
        end = chunk.rfind(newline)
        while end > 0 and end % len(newline):  # the halves of two other characters
            end = chunk.rfind(newline, 0, end + 1)
        lines = chunk[: end + len(newline)] if end >= 0 else b""
        if more and not lines:
            raise UserError(
                f"{self._path.name} has a line of over {_CHUNK_BYTES >> 20} MB. "
                "Only a text log with a message on each line can be followed."
            )
        self._offset += len(lines)
        self._inode = os.fstat(file.fileno()).st_ino
        self._head += lines[: _MARK_BYTES - len(self._head)]
        self._last = (self._last + lines[-_MARK_BYTES:])[-_MARK_BYTES:]
        if finished and not more and lines != chunk:  # its last line will get no other end
            lines = chunk + newline
        return Addition(lines, more)

    def _is_ours(self, file: IO[bytes]) -> bool:
        head = file.read(len(self._head))
        file.seek(self._offset - len(self._last))
        return head == self._head and file.read(len(self._last)) == self._last

    def _has_our_inode(self, file: IO[bytes]) -> bool:
        return not self._offset or os.fstat(file.fileno()).st_ino == self._inode

    def _moved(self) -> Iterator[Path]:
        """Our file under another name."""
        for entry in self._neighbours():
            if self._inode and entry.inode() == self._inode:
                yield Path(entry.path)

    def _copies(self) -> Iterator[Path]:
        """Where rotation by copy and truncation puts it, such as log.csv.1 or log-old.csv."""
        for entry in self._neighbours():
            if entry.name.startswith(self._path.stem):
                yield Path(entry.path)

    def _neighbours(self) -> list[os.DirEntry[str]]:
        with suppress(OSError), os.scandir(self._path.parent) as entries:
            return [entry for entry in entries if entry.name != self._path.name and entry.is_file()]
        return []
