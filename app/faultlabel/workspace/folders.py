"""Folders that appear whole or not at all, and that show it if they are damaged later."""

import json
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

CHECKSUMS = "checksums.json"


@contextmanager
def publishing(target: Path, scratch: Path) -> Iterator[Path]:
    """A folder in `scratch` to fill. It becomes `target`, unless a whole one is there already."""
    folder = scratch / secrets.token_hex(8)
    folder.mkdir(parents=True)
    try:
        yield folder
        files = [path for path in folder.rglob("*") if path.is_file()]
        sums = {path.relative_to(folder).as_posix(): _checksum(path) for path in files}
        (folder / CHECKSUMS).write_text(json.dumps(sums), encoding="utf-8")
        for path in [*files, folder / CHECKSUMS]:
            flush(path)
        flush(folder)
        if target.exists() and not is_whole(target):
            discard(target, scratch)
        target.parent.mkdir(exist_ok=True)
        try:
            folder.rename(target)
        except OSError:
            if not target.is_dir():  # otherwise the same content got there first
                raise
        flush(target.parent)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def is_whole(folder: Path, *, subfolders: bool = True) -> bool:
    """Whether its files are as they were published. Raises OSError if that cannot be told."""
    try:
        sums = dict(json.loads((folder / CHECKSUMS).read_bytes()))
        wanted = {name: value for name, value in sums.items() if subfolders or "/" not in name}
        return bool(wanted) and all(_checksum(folder / name) == wanted[name] for name in wanted)
    except (FileNotFoundError, ValueError, TypeError):
        return False


def discard(folder: Path, scratch: Path) -> None:
    """Take a folder away at once, so that nobody finds half of it."""
    if doomed := move_aside(folder, scratch):
        shutil.rmtree(doomed, ignore_errors=True)


def move_aside(folder: Path, into: Path) -> Path | None:
    into.mkdir(exist_ok=True)
    try:
        return folder.rename(into / f"{folder.name}-{secrets.token_hex(4)}")
    except FileNotFoundError:
        return None


def flush(path: Path) -> None:
    """Make a file, or a folder's list of names, outlast a power cut."""
    if path.is_file():
        with path.open("rb+") as file:
            _sync(file.fileno())
        return
    with suppress(OSError):  # Windows and some network drives cannot
        descriptor = os.open(path, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum
