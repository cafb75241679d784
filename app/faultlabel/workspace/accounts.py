"""Who may sign in, who has, and how often someone has guessed wrong."""

import hashlib
import math
import secrets
import time
import unicodedata

from werkzeug.security import check_password_hash, generate_password_hash

from faultlabel.errors import UserError
from faultlabel.workspace.database import Database

SESSION_SECONDS = 14 * 24 * 3600
SHORTEST_PASSWORD = 8
_LONGEST_NAME = 80
# Wrong guesses before the waits begin. An address may be a proxy that a whole team shares.
_FREE_GUESSES = {"name": 5, "address": 30}
_LONGEST_WAIT = 300
_FORGET_GUESSES_SECONDS = 3600


class WrongPasswordError(UserError):
    def __init__(self) -> None:
        super().__init__("The name or the password is wrong.")


class TooManyGuessesError(UserError):
    def __init__(self, seconds: int) -> None:
        super().__init__(f"Too many wrong passwords. Try again in {seconds} s.")
        self.seconds = seconds


class Accounts:
    def __init__(self, database: Database) -> None:
        self._database, self._write = database, database.write

    def names(self) -> list[str]:
        return [row[0] for row in self._database.rows("SELECT name FROM accounts ORDER BY name")]

    def exist(self) -> bool:
        return bool(self._database.rows("SELECT 1 FROM accounts LIMIT 1"))

    def find(self, name: str) -> str | None:
        """The account's own spelling of a name typed in any case."""
        return next((known for known in self.names() if _folded(known) == _folded(name)), None)

    def add(self, name: str, password: str) -> None:
        name = " ".join(name.split())
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise UserError(f"A name has 1 to {_LONGEST_NAME} printable characters.")
        hashed = _hash(password)
        with self._database.transaction():
            if known := self.find(name):
                raise UserError(
                    f"There is already an account {known!r}. To change its password, "
                    "use `faultlabel user password`."
                )
            self._write("INSERT INTO accounts VALUES (?, ?)", name, hashed)

    def set_password(self, name: str, password: str) -> None:
        """Also signs the account out everywhere."""
        name, hashed = self._existing(name), _hash(password)
        with self._database.transaction():
            self._write("UPDATE accounts SET password_hash = ? WHERE name = ?", hashed, name)
            self._write("DELETE FROM sessions WHERE name = ?", name)
            self._write("DELETE FROM guesses WHERE source = ?", _source("name", _folded(name)))

    def remove(self, name: str) -> None:
        """Their labels and their name in the history stay."""
        self._write("DELETE FROM accounts WHERE name = ?", self._existing(name))

    def sign_in(self, name: str, password: str, address: str) -> str:
        """Gives the token of a new session."""
        texts = {"name": _folded(name), "address": address, "both": f"{address}\n{_folded(name)}"}
        sources = {kind: _source(kind, text) for kind, text in texts.items()}
        guessed_at = time.time()
        earlier = self._count_guess(sources, guessed_at)
        query = "SELECT name, password_hash FROM accounts WHERE name = ?"
        rows = self._database.rows(query, self.find(name))
        if not rows:
            generate_password_hash(password)  # as slow as a check, so timing betrays no name
        if not rows or not check_password_hash(rows[0][1], _normal(password)):
            raise WrongPasswordError
        token, now = secrets.token_urlsafe(32), time.time()
        with self._database.transaction():
            self._forgive(sources, guessed_at, earlier["address"])
            self._write("DELETE FROM sessions WHERE expires < ?", now)
            session = (_digest(token), rows[0][0], now + SESSION_SECONDS)
            self._write("INSERT INTO sessions VALUES (?, ?, ?)", *session)
        return token

    def signed_in_name(self, token: str) -> str | None:
        query = "SELECT name FROM sessions WHERE token_hash = ? AND expires > ?"
        rows = self._database.rows(query, _digest(token), time.time())
        return rows[0][0] if rows else None

    def sign_out(self, token: str) -> None:
        self._write("DELETE FROM sessions WHERE token_hash = ?", _digest(token))

    def _count_guess(self, sources: dict[str, str], now: float) -> dict[str, float]:
        """Counted before the check, so that guesses sent side by side gain nothing.

        Gives the time of each source's guess before this one.
        """
        earlier = {}
        with self._database.transaction():
            self._write("DELETE FROM guesses WHERE latest < ?", now - _FORGET_GUESSES_SECONDS)
            for kind, source in sources.items():
                count, earlier[kind] = self._guesses(source) or (0, now)
                if kind in _FREE_GUESSES and count >= _FREE_GUESSES[kind]:
                    wait = min(2 ** (count - _FREE_GUESSES[kind] + 2), _LONGEST_WAIT)
                    if now < earlier[kind] + wait:
                        raise TooManyGuessesError(math.ceil(earlier[kind] + wait - now))
                self._write("REPLACE INTO guesses VALUES (?, ?, ?)", source, count + 1, now)
        return earlier

    def _forgive(self, sources: dict[str, str], guessed_at: float, earlier: float) -> None:
        """A right password was no guess, and this name's wrong ones from there were typos."""
        typos, _ = self._guesses(sources["both"]) or (1, 0)
        self._write("DELETE FROM guesses WHERE source IN (?, ?)", sources["name"], sources["both"])
        self._write(
            "UPDATE guesses SET count = max(count - ?, 0), "
            "latest = CASE latest WHEN ? THEN ? ELSE latest END WHERE source = ?",
            *(typos, guessed_at, earlier, sources["address"]),
        )

    def _guesses(self, source: str) -> tuple[int, float] | None:
        """How many there were, and the time of the latest."""
        rows = self._database.rows("SELECT count, latest FROM guesses WHERE source = ?", source)
        return (rows[0][0], rows[0][1]) if rows else None

    def _existing(self, name: str) -> str:
        known = self.find(name)
        if known is None:
            raise UserError(f"There is no account {name!r}. `faultlabel user list` shows them.")
        return known


def _hash(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise UserError(f"A password needs {SHORTEST_PASSWORD} characters or more.")
    return generate_password_hash(_normal(password))


def _normal(text: str) -> str:
    """Keyboards differ in how they compose the same letter."""
    return unicodedata.normalize("NFKC", text)


def _folded(name: str) -> str:
    return " ".join(_normal(name).casefold().split())


def _source(kind: str, text: str) -> str:
    """Hashed, since a password is sometimes typed as the name."""
    return _digest(f"{kind}:{text}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
