"""The gate before every route, and the headers on every answer."""

import getpass
import secrets
from urllib.parse import urlencode
from wsgiref.types import WSGIEnvironment

from dash import Dash
from flask import Flask, Response, g, has_request_context, jsonify, redirect, request, session
from flask.typing import ResponseReturnValue

from faultlabel.config import Config
from faultlabel.jobs.board import QueueError
from faultlabel.jobs.queue import Queue
from faultlabel.web.access.login import add_login
from faultlabel.web.access.origins import refusal
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Workspace
from faultlabel.workspace.database import StorageError

_GATE = "faultlabel.gate"
_OPEN_ENDPOINTS = ("login", "health")
_LARGEST_CALLBACK = 64 << 20  # bytes, which Dash reads into memory
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def protect(app: Dash, workspace: Workspace, config: Config) -> None:
    """Call it last: the policy allows only the inline scripts that exist by then."""
    server: Flask = app.server
    accounts = Accounts(workspace.database)
    queue = Queue(workspace.root, config.broker)
    policy = _content_policy(app)
    add_login(server, accounts, config, config.secret or _stored_secret(workspace))

    def gate() -> ResponseReturnValue | None:
        if request.path.startswith("/_dash"):
            request.max_content_length = _LARGEST_CALLBACK
        try:
            has_accounts = accounts.exist()
            if reason := refusal(request, config, has_accounts=has_accounts):
                return _error(reason, 403)
            if has_accounts:
                g.account = accounts.signed_in_name(session.get("token", ""))
        except StorageError as error:
            return _error(str(error), 503)
        if not has_accounts or signed_in() or request.endpoint in _OPEN_ENDPOINTS:
            return None
        if _wants_page():
            return redirect("/login?" + urlencode({"next": request.full_path.rstrip("?")}))
        return _error("You are not signed in. Reload the page to sign in.", 401)

    # Ahead of Dash's own hooks, which do work for whoever asks.
    server.before_request_funcs.setdefault(None, []).insert(0, gate)
    server.extensions[_GATE] = gate

    @server.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Content-Security-Policy", policy)
        is_script = "ETag" in response.headers  # megabytes of it, which seldom change
        response.headers.setdefault("Cache-Control", "no-cache" if is_script else "no-store")
        return response

    @server.get("/health")
    def health() -> Response:
        """The gate has just read the database, so getting here shows that it works."""
        try:
            return jsonify(status="ok", queue=True, worker=queue.has_worker())
        except QueueError:
            return jsonify(status="ok", queue=False, worker=False)


def may_send_much(server: Flask, environ: WSGIEnvironment) -> bool:
    """Whether a request's body is worth storing, judged by its headers alone."""
    with server.request_context(environ):
        return request.endpoint not in _OPEN_ENDPOINTS and server.extensions[_GATE]() is None


def signed_in() -> bool:
    return has_request_context() and g.get("account") is not None


def current_author() -> str:
    """The signed-in name or, without accounts, the operating system's user name."""
    if signed_in():
        return str(g.account)
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return "local user"


def _content_policy(app: Dash) -> str:
    return "; ".join(
        [
            "default-src 'self'",
            " ".join(["script-src 'self'", *app.csp_hashes()]),
            "style-src 'self' 'unsafe-inline'",  # plotly and AG Grid write styles
            "img-src 'self' data: blob:",
            "font-src 'self' data:",
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'self'",
            "frame-ancestors 'none'",
        ]
    )


def _stored_secret(workspace: Workspace) -> str:
    """The same for every web process, and after a restart."""
    if workspace.recall("secret") is None:
        with workspace.database.transaction():
            workspace.remember("secret", workspace.recall("secret") or secrets.token_hex(32))
    return str(workspace.recall("secret"))


def _wants_page() -> bool:
    """Dash answers every address that is not another route's with the page."""
    rule = request.url_rule.rule if request.url_rule else ""
    is_page = rule in ("/", "/<path:path>") and not request.path.startswith(("/api/", "/_"))
    return request.method in ("GET", "HEAD") and is_page


def _error(text: str, status: int) -> ResponseReturnValue:
    if _wants_page():
        return Response(text, status, mimetype="text/plain")
    return jsonify(error=text), status
