"""The SQLite file: connections, transactions and the migrations of its format."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from faultlabel.errors import UserError

FILE_NAME = "workspace.sqlite"
_PATIENCE_SECONDS = 30
_LOG_BYTES = 4 << 20  # a longer write-ahead log is copied into the database, and starts again
_PRAGMAS = (
    "synchronous = FULL",
    "fullfsync = ON",  # on macOS, a plain fsync leaves the data in the drive's own cache
    "journal_mode = WAL",
    "wal_autocheckpoint = 0",  # see _checkpoint
    f"journal_size_limit = {_LOG_BYTES}",
    "foreign_keys = ON",
)

# MIGRATIONS[v] takes a workspace from format v to v + 1. Never edit a released one: append.
MIGRATIONS: list[list[str]] = [
    [
        """CREATE TABLE datasets (
            id TEXT PRIMARY KEY, name TEXT NOT NULL, created TEXT NOT NULL, about TEXT NOT NULL)""",
        """CREATE TABLE runs (
            id TEXT PRIMARY KEY, dataset TEXT NOT NULL REFERENCES datasets ON DELETE CASCADE,
            name TEXT NOT NULL, created TEXT NOT NULL, author TEXT NOT NULL, task TEXT NOT NULL,
            result TEXT NOT NULL, parent TEXT REFERENCES runs ON DELETE SET NULL,
            settled INTEGER NOT NULL DEFAULT 0, revision INTEGER NOT NULL DEFAULT 0)""",
        """CREATE TABLE entries (
            run TEXT NOT NULL REFERENCES runs ON DELETE CASCADE, key TEXT NOT NULL,
            value TEXT NOT NULL, PRIMARY KEY (run, key))""",
        """CREATE TABLE changes (
            id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, author TEXT NOT NULL,
            summary TEXT NOT NULL, role TEXT NOT NULL, target INTEGER,
            undone INTEGER NOT NULL DEFAULT 0)""",
        """CREATE TABLE change_items (
            change INTEGER NOT NULL REFERENCES changes,
            run TEXT NOT NULL REFERENCES runs ON DELETE CASCADE,
            key TEXT NOT NULL, before TEXT, after TEXT, PRIMARY KEY (change, run, key))""",
        "CREATE INDEX change_items_of_run ON change_items (run, change)",
        """CREATE TABLE dictionaries (
            id TEXT PRIMARY KEY, name TEXT NOT NULL, created TEXT NOT NULL,
            content TEXT NOT NULL)""",
        "CREATE TABLE memory (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "CREATE TABLE accounts (name TEXT PRIMARY KEY, password_hash TEXT NOT NULL)",
        """CREATE TABLE sessions (
            token_hash TEXT PRIMARY KEY, name TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
            expires REAL NOT NULL)""",
        """CREATE TABLE guesses (
            source TEXT PRIMARY KEY, count INTEGER NOT NULL, latest REAL NOT NULL)""",
    ],
    # Corrections teach from format 2 on. A run that was labelled before exports what it did.
    [
        "INSERT INTO entries SELECT id, 'learns', 'false' FROM runs WHERE revision > 0",
        """CREATE TABLE links (
            log TEXT PRIMARY KEY REFERENCES datasets ON DELETE CASCADE,
            sensors TEXT NOT NULL REFERENCES datasets ON DELETE CASCADE, shift REAL NOT NULL)""",
    ],
]


class StorageError(UserError):
    """The workspace could not be read or written. What was saved before is untouched."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._local = threading.local()
        self._writing = threading.Lock()  # this process's writers queue here, in order
        try:
            self._migrate()
        except StorageError:
            self.close()  # Windows cannot remove or replace a file that is open
            raise

    def rows(self, query: str, *values: object) -> list[Any]:
        with self._plain_errors():
            return self._connection().execute(query, values).fetchall()

    def write(self, statement: str, *values: object) -> int:
        """Run one statement in a transaction; gives the id of the row that it inserted."""
        with self.transaction():
            return self._connection().execute(statement, values).lastrowid or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, and on disk when it ends. An inner one joins the outer."""
        with self._plain_errors():
            connection = self._connection()
            if connection.in_transaction:
                yield
                return
            with self._writing:
                self._checkpoint(connection)
                _when_free(connection, "BEGIN IMMEDIATE")
                try:
                    yield
                    connection.commit()
                except BaseException:
                    connection.rollback()
                    raise

    def copy_to(self, path: Path) -> None:
        """The database as it is at one instant, while others go on writing."""
        # A connection of its own: one that is in a transaction cannot be copied from.
        with (
            self._plain_errors(),
            closing(self._connect()) as source,
            closing(sqlite3.connect(path)) as copy,
        ):
            source.backup(copy)

    def check(self) -> None:
        """Read all of it, and raise StorageError if it is damaged."""
        verdict = self.rows("PRAGMA integrity_check(1)")[0][0]
        if verdict != "ok":
            raise StorageError(_damaged(" ".join(verdict.split())))

    def close(self) -> None:
        """Close this thread's connection. The next use opens another."""
        if connection := getattr(self._local, "connection", None):
            connection.close()
            self._local.connection = None

    def _checkpoint(self, connection: sqlite3.Connection) -> None:
        """Empty a long log while `connection` keeps all writers out.

        SQLite's automatic checkpoints let them in, and before 3.51.3 one that coincides with a
        commit can lose later ones: the "WAL-reset bug".
        """
        log = self.path.with_name(f"{self.path.name}-wal")
        if not log.exists() or log.stat().st_size <= _LOG_BYTES:
            return
        _when_free(connection, "BEGIN IMMEDIATE")
        try:
            # If the disk is too full for it, the log still holds everything.
            with suppress(sqlite3.OperationalError), closing(self._connect()) as other:
                other.execute("PRAGMA wal_checkpoint(PASSIVE)")
        finally:
            connection.rollback()

    def _connection(self) -> sqlite3.Connection:
        connection: sqlite3.Connection | None = getattr(self._local, "connection", None)
        if connection is None:
            connection = self._local.connection = self._connect()
        return connection

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, isolation_level=None)
        connection.row_factory = sqlite3.Row
        for pragma in _PRAGMAS:
            _when_free(connection, f"PRAGMA {pragma}")
        return connection

    def _version(self) -> int:
        version: int = self.rows("PRAGMA user_version")[0][0]
        if version > len(MIGRATIONS):
            raise StorageError(
                f"This workspace has format {version}, from a newer faultlabel; this one reads "
                f"up to format {len(MIGRATIONS)}. Upgrade faultlabel. Nothing was changed."
            )
        return version

    def _migrate(self) -> None:
        if self._version() == len(MIGRATIONS):
            return
        with self.transaction():
            version = self._version()  # another process may have been first
            if 0 < version < len(MIGRATIONS):
                self.copy_to(self.path.with_name(f"before-format-{version + 1}.sqlite"))
            for statements in MIGRATIONS[version:]:
                for statement in statements:
                    self.write(statement)
            self.write(f"PRAGMA user_version = {len(MIGRATIONS)}")

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise StorageError(_damaged(str(error))) from error
            if _code(error) == sqlite3.SQLITE_BUSY:
                raise StorageError(
                    f"Another program keeps {FILE_NAME} locked. Close it, then try again. "
                    "Labels saved earlier are unchanged."
                ) from error
            raise StorageError(
                f"The workspace could not be read or written ({error}). Check that its disk has "
                "free space, then try again. Labels saved earlier are unchanged."
            ) from error


def _when_free(connection: sqlite3.Connection, statement: str) -> None:
    """SQLite's own waiting backs off to 100 ms, so a busy neighbour starves a writer, and it
    does not wait at all to switch a new file to WAL."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                connection.execute(statement)
                return
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
            time.sleep(0.001)
    finally:
        connection.execute(f"PRAGMA busy_timeout = {_PATIENCE_SECONDS * 1000:.0f}")


def _code(error: sqlite3.Error) -> int:
    """The primary result code, without the detail in its upper bits."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _damaged(detail: str) -> str:
    return (
        f"{FILE_NAME} is damaged ({detail}). Keep the workspace as it is, and make a new one "
        "from a backup with `faultlabel restore`."
    )
