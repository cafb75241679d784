"""The dashboard for a WSGI server: `gunicorn "faultlabel.web.wsgi:create_server()"`."""

from flask import Flask

from faultlabel.config import Config
from faultlabel.service import start_logging
from faultlabel.workspace.catalog import Workspace
from faultlabel.workspace.eviction import keep_tidy


def create_server(config: Config | None = None) -> Flask:
    """Call it in each web process, not before a fork. The default is the environment's config."""
    from faultlabel.web.app import create_app  # slow to load, so a bad setting is told first

    config = config or Config.from_environment()
    start_logging()
    server: Flask = create_app(config).server
    keep_tidy(Workspace(config.workspace), config.cache_bytes)
    return server
