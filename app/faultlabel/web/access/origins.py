"""Where a request comes from, and whether it may be answered at all."""

import ipaddress
import socket
from urllib.parse import urlsplit

from flask import Request

from faultlabel.config import Config
from faultlabel.errors import UserError

ADD_ACCOUNT = "Add one with `faultlabel user add NAME`."
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP", "Via")


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


def check_address(host: str, *, has_accounts: bool) -> None:
    """Before a server starts to listen."""
    if not has_accounts and not is_loopback(host):
        raise UserError(
            f"Other machines could reach {host}, and this workspace has no accounts, so anyone "
            f"could read and change its labels. {ADD_ACCOUNT}"
        )


def refusal(request: Request, config: Config, *, has_accounts: bool) -> str | None:
    """Why the request must not be answered, signed in or not."""
    host = _host_name(request.headers.get("Host", ""))
    if not has_accounts and not (is_loopback(host) and _is_from_this_machine(request)):
        return (
            "Without accounts, faultlabel answers only on its own machine, as localhost or "
            f"127.0.0.1. {ADD_ACCOUNT}"
        )
    if not _is_our_name(host, config):
        return "This server is not known by that name. Add it to FAULTLABEL_ALLOWED_HOSTS."
    if _is_from_another_site(request, config):
        return "A page of another site may not use faultlabel."
    return None


def client_address(request: Request, config: Config) -> str:
    """Who sent it. Each proxy adds its own peer to X-Forwarded-For, so the list is read from the
    end, and only while the address reached is that of a proxy of ours."""
    client = _address(request.remote_addr or "127.0.0.1")  # a Unix socket has no address
    for entry in reversed(request.headers.get("X-Forwarded-For", "").split(",")):
        earlier = _address(entry.strip()) or _address(_host_name(entry.strip()))  # with a port
        if not (client and earlier and any(client in proxy for proxy in config.proxies)):
            break
        client = earlier
    return str(client or request.remote_addr)


def _is_from_this_machine(request: Request) -> bool:
    """A proxy on this machine speaks for others."""
    proxied = any(header in request.headers for header in _PROXY_HEADERS)
    return is_loopback(request.remote_addr or "") and not proxied


def _is_our_name(host: str, config: Config) -> bool:
    """A stranger can point a name of theirs at this server, but not an address."""
    names = ("localhost", config.host, socket.gethostname(), *config.allowed_hosts)
    return _address(host) is not None or (host != "" and host in map(_host_name, names))


def _is_from_another_site(request: Request, config: Config) -> bool:
    origin = request.headers.get("Origin")
    if origin is not None:
        ours = (request.headers.get("Host", "").lower(), *config.allowed_hosts)
        return origin.lower().partition("://")[2] not in ours
    followed_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    return foreign and not followed_link


def _host_name(host_and_port: str) -> str:
    try:
        return "" if "@" in host_and_port else urlsplit(f"//{host_and_port}").hostname or ""
    except ValueError:
        return ""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address
