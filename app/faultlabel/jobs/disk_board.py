"""The default board: records in diskcache, signs of life as file locks."""

import json
import logging
import shutil
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import diskcache
import filelock

from faultlabel.jobs.board import Change, QueueError
from faultlabel_models.arrays import Json

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")


class _JsonDisk(diskcache.Disk):  # type: ignore[misc]
    """Only JSON text with its checksum. diskcache's own disks unpickle what they find."""

    def get(self, key: object, raw: bool) -> str:
        if not isinstance(key, str):
            raise sqlite3.DataError("a key is not text")
        return key

    def store(self, value: Json, read: bool, key: object = None) -> tuple[int, int, None, str]:
        text = json.dumps(value)
        return 0, diskcache.core.MODE_RAW, None, _checksum(text) + text

    def fetch(self, mode: int, filename: str | None, value: object, read: bool) -> object:
        if not isinstance(value, str) or value[:8] != _checksum(value[8:]):
            raise sqlite3.DataError("a record is not as it was written")
        return json.loads(value[8:])


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


class DiskBoard:
    """A damaged cache gives way to an empty one in the next numbered folder, where every process
    finds it. Nothing is lost by that: a run asks again for a job that has gone missing."""

    def __init__(self, root: Path) -> None:
        self._folder, self._locks = root / "queue", root / "locks"
        self._open: tuple[int, diskcache.Cache] | None = None
        self._opening = threading.Lock()

    def read(self, table: str, key: str) -> Json | None:
        record: Json | None = self._use(lambda cache: cache.get(f"{table}:{key}"))
        return record

    def records(self, table: str) -> dict[str, Json]:
        def collect(cache: diskcache.Cache) -> dict[str, Json]:
            names = [name for name in cache if name.startswith(f"{table}:")]
            return {name.partition(":")[2]: found for name in names if (found := cache.get(name))}

        return self._use(collect)

    def update(self, table: str, key: str, change: Change) -> Json | None:
        def apply(cache: diskcache.Cache) -> Json | None:
            name = f"{table}:{key}"
            with cache.transact():
                old = cache.get(name)
                new = change(old)
                if new is None:
                    cache.delete(name)
                elif new != old:
                    cache.set(name, new)
            return new

        return self._use(apply)

    @contextmanager
    def holding(self, token: str) -> Iterator[None]:
        path = self._locks / f"{token}.{int(time.time())}.lock"
        lock = filelock.FileLock(path, thread_local=False)
        with _plain_errors():
            self._locks.mkdir(exist_ok=True)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
            with suppress(OSError):
                path.unlink()

    def held(self) -> set[str]:
        with _plain_errors():
            locked = filter(_is_locked, self._locks.glob("*.[0-9]*.lock"))
            return {path.name.partition(".")[0] for path in locked}

    def announce(self, table: str, key: str) -> None:
        """Workers on this machine look for themselves."""

    def _use(self, action: Callable[[diskcache.Cache], Answer]) -> Answer:
        with _plain_errors():
            generation = self._generation()
            try:
                return action(self._cache(generation))
            except sqlite3.DatabaseError as error:
                self._open = None
                if _may_pass(error) and generation == self._generation():
                    raise
                log.warning("The job cache was damaged (%s) and is started afresh.", error)
                (self._folder / str(generation + 1)).mkdir(exist_ok=True)
                shutil.rmtree(self._folder / str(generation), ignore_errors=True)
                return action(self._cache(self._generation()))

    def _generation(self) -> int:
        return max((int(p.name) for p in self._folder.glob("*") if p.name.isdecimal()), default=1)

    def _cache(self, generation: int) -> diskcache.Cache:
        folder = self._folder / str(generation)
        with self._opening:
            opened = self._open
            if opened is None or opened[0] != generation or not folder.is_dir():
                cache = diskcache.Cache(folder, timeout=20, disk=_JsonDisk, eviction_policy="none")
                opened = self._open = generation, cache
            return opened[1]


def _may_pass(error: sqlite3.DatabaseError) -> bool:
    """As a full or busy disk may. A missing table or garbled text is of the same class."""
    return isinstance(error, sqlite3.OperationalError) and not any(
        words in str(error) for words in ("no such", "decode")
    )


def _is_locked(path: Path) -> bool:
    try:
        with filelock.FileLock(path, blocking=False):
            pass
    except filelock.Timeout:
        return True
    if time.time() - int(path.name.split(".")[1]) > 60:  # else its maker may be about to lock it
        with suppress(OSError):
            path.unlink()
    return False


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.DatabaseError, diskcache.Timeout) as error:
        cause = getattr(error, "strerror", None) or str(error) or "it stays busy"
        raise QueueError(
            f"The job queue could not be read or written ({cause}). Check that the workspace's "
            "disk has free space, then try again."
        ) from error
