"""What web processes and workers share: small JSON records, and signs of life."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol, TypeAlias

from faultlabel.errors import UserError
from faultlabel_models.arrays import Json

Change: TypeAlias = Callable[[Json | None], Json | None]
"""From a record to its successor; None is no record. It may be called more than once."""


class QueueError(UserError):
    """The queue cannot be reached or written at the moment."""


class Board(Protocol):
    def read(self, table: str, key: str) -> Json | None: ...

    def records(self, table: str) -> dict[str, Json]: ...

    def update(self, table: str, key: str, change: Change) -> Json | None:
        """Change a record with nobody in between; gives what it has become."""

    def holding(self, token: str) -> AbstractContextManager[None]:
        """Keep `token` held, until the block ends or this process dies."""

    def held(self) -> set[str]: ...

    def announce(self, table: str, key: str) -> None:
        """Tell the workers that a record waits for one of them."""
