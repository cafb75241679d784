"""Celery, which hands each job and trial to a free worker.

A message holds only a key, and the worker must still claim that record on the board. So one
that is delivered twice does no harm.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qsl, urlencode

from celery import Celery
from celery.worker import state
from redis.connection import parse_url


def task_name(table: str) -> str:
    return f"faultlabel.{table}"


def celery_app(url: str) -> Celery:
    url, tls = _tls_apart(url)
    app = Celery("faultlabel", broker=url, set_as_current=False)
    app.conf.update(
        broker_use_ssl=tls,
        accept_content=["json"],
        task_serializer="json",
        task_default_queue="faultlabel",
        task_ignore_result=True,
        # Together these keep a busy worker from reserving what an idle one could run.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
    )
    return app


@contextmanager
def consuming(
    url: str, slots: int, handlers: Mapping[str, Callable[[str], None]]
) -> Iterator[None]:
    """Run a Celery worker in the background, with a handler for each table of the board."""
    app = celery_app(url)
    app.set_default()  # where the pool's threads look for tasks
    for table, handler in handlers.items():
        app.task(name=task_name(table), shared=False)(_as_function(handler))
    # Threads suffice: each only watches the process that does the sums.
    controller = app.WorkController(
        pool="threads",
        concurrency=slots,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    thread = threading.Thread(target=controller.start, name="celery", daemon=True)
    thread.start()
    try:
        yield
    finally:
        state.should_stop = 0  # the exit code; Celery's own signal handlers do the same
        thread.join(timeout=5)
        state.should_stop = None


def _tls_apart(url: str) -> tuple[str, dict[str, Any] | None]:
    """The URL without its TLS options, and those as the board's Redis client reads them. Left to
    itself, Celery checks no certificate unless an option asks it to."""
    if not url.startswith("rediss://"):
        return url, None
    options = parse_url(url)  # type: ignore[no-untyped-call, unused-ignore]
    tls = {name: value for name, value in options.items() if name.startswith("ssl_")}
    address, _, query = url.partition("?")
    others = urlencode([pair for pair in parse_qsl(query) if pair[0] not in tls])
    checked = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    return f"{address}?{others}".removesuffix("?"), checked | tls


def _as_function(handler: Callable[[str], None]) -> Callable[[str], None]:
    def handle(key: str) -> None:
        handler(key)

    return handle
