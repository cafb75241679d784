"""Reading what is added to a file, across rotation.

The file is never held open between reads, as on Windows that would stop its writer from
rotating it. Its place is recognised by the bytes that were read last.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from faultlabel.errors import UserError
from faultlabel.reading.files.encoding import hole_at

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
        try:
            with self._path.open("rb") as file:
                status = os.fstat(file.fileno())
                # With another inode it is a new file, or a longer copy put in the place of ours.
                stayed = status.st_ino == self._inode or not self._offset or not self._moved()
                if stayed and self._is_ours(file):
                    return self._read_from(file, finished=False)
                return self._after_rotation(replaced=status.st_size > 0)
        except FileNotFoundError:
            return self._after_rotation(replaced=False)
        except PermissionError:
            if not self._offset:
                raise
            return Addition(b"")  # on Windows, a writer may lock it for a moment

    def _after_rotation(self, *, replaced: bool) -> Addition:
        """The writer may go on with the old file until the new one has content."""
        addition = Addition(b"")
        if self._offset and (old := self._moved() or self._copied()):
            with suppress(OSError), old.open("rb") as file:
                addition = self._read_from(file, finished=replaced)
        if addition.more or not replaced:
            return addition
        self._start_over()
        return Addition(addition.lines, more=True, ends_file=True)

    def _start_over(self) -> None:
        self._offset, self._inode, self._modified = 0, 0, 0.0
        self._head, self._last = b"", b""

    def _read_from(self, file: IO[bytes], *, finished: bool) -> Addition:
        hole = hole_at(file, self._offset)
        file.seek(self._offset + hole)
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
        passed = bytes(min(hole, _MARK_BYTES)) + lines if lines else b""
        self._offset += hole + len(lines) if lines else 0  # NULs alone may yet be written over
        status = os.fstat(file.fileno())
        self._inode, self._modified = status.st_ino, status.st_mtime
        self._head += passed[: _MARK_BYTES - len(self._head)]
        self._last = (self._last + passed[-_MARK_BYTES:])[-_MARK_BYTES:]
        if (
            finished and not more and chunk[len(lines) :].strip(b"\0")
        ):  # its last line will get no other end
            lines = chunk + newline
        return Addition(lines, more)

    def _is_ours(self, file: IO[bytes]) -> bool:
        head = file.read(len(self._head))
        file.seek(self._offset - len(self._last))
        return head == self._head and file.read(len(self._last)) == self._last

    def _moved(self) -> Path | None:
        """Our file under another name."""
        return self._neighbour(lambda entry: 0 != self._inode == entry.inode())

    def _copied(self) -> Path | None:
        """Where rotation by copy and truncation puts it, such as log.csv.1 or log-old.csv."""
        return self._neighbour(
            lambda entry: (
                entry.name.startswith(self._path.stem) and entry.stat().st_mtime >= self._modified
            )
        )

    def _neighbour(self, suits: Callable[[os.DirEntry[str]], bool]) -> Path | None:
        with suppress(OSError), os.scandir(self._path.parent) as entries:
            for entry in entries:
                with suppress(OSError):
                    if entry.name != self._path.name and entry.is_file() and suits(entry):
                        with Path(entry).open("rb") as file:
                            if self._is_ours(file):
                                return Path(entry)
        return None
