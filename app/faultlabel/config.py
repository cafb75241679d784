"""How a server or worker is set up: flags first, then the environment, then defaults."""

import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any, Self

from platformdirs import user_data_path

from faultlabel.errors import UserError

MEGABYTE = 1_000_000
# Kubernetes and Docker set FAULTLABEL_PORT to such an address, for a service named faultlabel.
_SERVICE_LINK = ("tcp://", "udp://", "sctp://")


def default_workspace() -> Path:
    return user_data_path("faultlabel", appauthor=False)


@dataclass(frozen=True)
class Config:
    workspace: Path = field(default_factory=default_workspace)
    host: str = "127.0.0.1"
    port: int = 8050  # 0 takes any free one
    secret: str | None = field(default=None, repr=False)  # None: one kept in the workspace
    broker: str | None = field(default=None, repr=False)  # the URL may hold a password
    allowed_hosts: tuple[str, ...] = ()
    workers: int = 2  # jobs at a time
    cache_bytes: int = 2000 * MEGABYTE
    examples: bool = True
    follow: Path | None = None
    dictionary: Path | None = None
    # Those that are believed when they say whom they speak for.
    proxies: tuple[IPv4Network | IPv6Network, ...] = (ip_network("127.0.0.0/8"), ip_network("::1"))

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65535:
            raise UserError(f"The port must be between 0 and 65535, not {self.port}.")
        if self.workers < 1:
            raise UserError(f"The number of workers must be 1 or more, not {self.workers}.")
        if self.secret is not None and len(self.secret) < 16:
            raise UserError(
                "FAULTLABEL_SECRET is too short: give it 16 random characters or more, or "
                "leave it out to have one made."
            )
        if self.broker and not self.broker.startswith(("redis://", "rediss://")):
            raise UserError("FAULTLABEL_BROKER must be a Redis URL, such as redis://host:6379/0.")
        if (self.follow is None) != (self.dictionary is None):
            raise UserError(
                "--follow and --dictionary go together: the growing file, and the dictionary "
                "that labels it."
            )

    @classmethod
    def from_environment(cls, *, only: Collection[str] | None = None, **flags: Any) -> Self:
        """`flags` are fields; those that are None were not given. `only` names the fields that
        the caller needs, so that a bad variable for another does not stop it."""
        values = {name: value for name, value in flags.items() if value is not None}
        for variable, (name, parse, expected) in _VARIABLES.items():
            text = os.environ.get(variable, "").strip()
            is_needed = name not in values and (only is None or name in only)
            if is_needed and text and not (name == "port" and text.startswith(_SERVICE_LINK)):
                try:
                    values[name] = parse(text)
                except ValueError:
                    raise UserError(f"{variable} must be {expected}, not {text!r}.") from None
        return cls(**values)


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _megabytes(text: str) -> int:
    if not text.isdecimal():
        raise ValueError
    return int(text) * MEGABYTE


def _switch(text: str) -> bool:
    return ["0", "1", "no", "yes", "false", "true", "off", "on"].index(text.lower()) % 2 == 1


def _hosts(text: str) -> tuple[str, ...]:
    hosts = tuple(text.lower().replace(",", " ").split())
    if not all(re.fullmatch(r"[\w.-]+(:\d+)?", host) for host in hosts):
        raise ValueError
    return hosts


def _networks(text: str) -> tuple[IPv4Network | IPv6Network, ...]:
    words = [] if text.lower() == "none" else text.replace(",", " ").split()
    return tuple(ip_network(word, strict=False) for word in words)


# Of two variables for one field, the first wins.
_VARIABLES: dict[str, tuple[str, Callable[[str], object], str]] = {
    "FAULTLABEL_WORKSPACE": ("workspace", _path, "a folder"),
    "FAULTLABEL_HOST": ("host", str, "an address"),
    "FAULTLABEL_PORT": ("port", int, "a whole number"),
    "PORT": ("port", int, "a whole number"),
    "FAULTLABEL_SECRET": ("secret", str, "text"),
    "FAULTLABEL_BROKER": ("broker", str, "a URL"),
    "FAULTLABEL_ALLOWED_HOSTS": ("allowed_hosts", _hosts, "host names with commas between them"),
    "FAULTLABEL_PROXIES": ("proxies", _networks, "IP addresses or networks, or none"),
    "FAULTLABEL_WORKERS": ("workers", int, "a whole number"),
    "FAULTLABEL_CACHE_MB": ("cache_bytes", _megabytes, "a whole number of megabytes"),
    "FAULTLABEL_EXAMPLES": ("examples", _switch, "yes or no"),
    "FAULTLABEL_FOLLOW": ("follow", _path, "a file"),
    "FAULTLABEL_DICTIONARY": ("dictionary", _path, "a folder or zip file"),
}
