"""The SQLite file: connections, transactions and the migrations of its format."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from faultlabel.errors import UserError

FILE_NAME = "workspace.sqlite"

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
]


class StorageError(UserError):
    """The workspace could not be read or written. What was saved before is untouched."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._local = threading.local()
        self._migrate()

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
            connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                connection.commit()
            except BaseException:
                connection.rollback()
                raise

    def close(self) -> None:
        """Close this thread's connection. The next use opens another."""
        self._connection().close()
        self._local.connection = None

    def _connection(self) -> sqlite3.Connection:
        connection: sqlite3.Connection | None = getattr(self._local, "connection", None)
        if connection is None:
            connection = sqlite3.connect(self.path, timeout=30, isolation_level=None)
            connection.row_factory = sqlite3.Row
            for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
                connection.execute(f"PRAGMA {pragma}")
            self._local.connection = connection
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
            for statements in MIGRATIONS[self._version() :]:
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
            raise StorageError(
                f"The workspace could not be read or written ({error}). Check that its disk has "
                "free space, then try again. Labels saved earlier are unchanged."
            ) from error
