"""`faultlabel serve`: the dashboard and its workers, for one machine or a small team."""

import argparse
import errno
import logging
import socket
import threading
import webbrowser
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import waitress

from faultlabel.commands import worker
from faultlabel.config import Config
from faultlabel.errors import UserError
from faultlabel.jobs.queue import Queue
from faultlabel.jobs.worker import Worker
from faultlabel.reading.limits import MAX_BYTES
from faultlabel.service import start_logging, until_stopped
from faultlabel.web.access.origins import check_address
from faultlabel.web.wsgi import create_server
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.catalog import Workspace

log = logging.getLogger(__name__)
_THREADS = 16  # a browser asks for six things at once, and exports take a while


def add_arguments(parser: argparse.ArgumentParser) -> None:
    worker.add_arguments(parser)
    add = parser.add_argument
    add("--host", metavar="H", help=f"the address (default: {Config.host}; others need accounts)")
    add("--port", metavar="P", type=int, help=f"the port (default: {Config.port}; 0: any free one)")
    add("--no-browser", action="store_true", help="do not open the dashboard in a browser")
    add("--no-example", action="store_true", help="do not add the simulated example")
    add("--no-worker", action="store_true", help="leave the fits to `faultlabel worker`")
    add("--follow", metavar="FILE", type=Path, help="a growing file to label as it grows")
    add("--dictionary", metavar="PATH", type=Path, help="the dictionary that labels that file")


def run(arguments: argparse.Namespace) -> None:
    flags = ("workspace", "host", "port", "workers", "follow", "dictionary")
    config = Config.from_environment(
        examples=False if arguments.no_example else None,
        **{name: getattr(arguments, name) for name in flags},
    )
    start_logging()
    workspace = Workspace(config.workspace)
    check_address(config.host, has_accounts=Accounts(workspace.database).exist())
    with until_stopped(), _listen(config.host, config.port) as listener, ExitStack() as stack:
        config = replace(config, port=listener.getsockname()[1])
        if not arguments.no_worker:  # first, so that it warms up while the app loads
            queue = Queue(workspace.root, config.broker)
            stack.enter_context(Worker(queue, config.workers).working())
        from faultlabel.web.access.early_refusal import guarded_channel  # loads Dash

        app = create_server(config)
        server = waitress.create_server(
            app,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=400,
            ident="faultlabel",
            max_request_body_size=MAX_BYTES + 1,  # the page asks first, and is told why not
            clear_untrusted_proxy_headers=False,  # the gate must see that there is a proxy
        )
        server.channel_class = guarded_channel(app)
        url = _url(config)
        print(f"faultlabel is at {url} (stop it with Ctrl+C)", flush=True)
        print(f"Datasets and labels are kept in {workspace.root}", flush=True)
        if not arguments.no_browser:  # a text browser would block
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        server.run()
    log.info("The server has stopped.")


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UserError(
                f"Port {port} is taken, perhaps by a faultlabel that is already running. "
                "Stop that program, or choose another port with --port."
            ) from None
        raise UserError(
            f"It is not possible to listen on {host}, port {port}: {error.strerror}. "
            "Choose another --host or --port."
        ) from None


def _url(config: Config) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
    return f"http://[{host}]:{config.port}/" if ":" in host else f"http://{host}:{config.port}/"
