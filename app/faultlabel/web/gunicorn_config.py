"""Settings for `gunicorn --config python:faultlabel.web.gunicorn_config`."""

import os
import sys
from typing import Any

from faultlabel.config import Config
from faultlabel.errors import UserError
from faultlabel.web.access.origins import check_address
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Workspace

try:
    _config = Config.from_environment()
except UserError as _error:
    sys.exit(f"faultlabel: {_error}")

wsgi_app = "faultlabel.web.wsgi:create_server()"
bind = (
    f"[{_config.host}]:{_config.port}" if ":" in _config.host else f"{_config.host}:{_config.port}"
)
workers = os.environ.get("WEB_CONCURRENCY", "3")
worker_class = "gthread"
threads = 8
timeout = 120
keepalive = 75  # longer than a proxy keeps a connection, so that it never uses a closing one
graceful_timeout = 20
accesslog = "-"
control_socket_disable = True


def on_starting(arbiter: Any) -> None:
    """Checks the addresses that gunicorn really binds, and migrates before any process serves."""
    try:
        database = Workspace(_config.workspace).database
        has_accounts = Accounts(database).exist()
        database.close()  # a connection must not cross a fork
        for address in arbiter.cfg.address:
            host = address[0] if isinstance(address, tuple) else str(address)
            check_address(host, has_accounts=has_accounts)
    except UserError as error:
        sys.exit(f"faultlabel: {error}")


def post_worker_init(worker: Any) -> None:
    worker.log.info("Web process %s is ready.", worker.pid)
