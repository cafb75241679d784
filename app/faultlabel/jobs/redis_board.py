"""The board of workers on several machines: records in Redis, signs of life as leases."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import kombu.exceptions
import redis

from faultlabel.errors import UserError
from faultlabel.jobs.board import Change, QueueError
from faultlabel.jobs.broker import celery_app, task_name
from faultlabel_models.arrays import Json

LEASE_SECONDS = 10
_LEASES = "faultlabel:leases"  # token -> when it lapses, by Redis's clock: machines' clocks differ


class RedisBoard:
    def __init__(self, url: str) -> None:
        try:
            self._redis: Any = redis.Redis.from_url(
                url, decode_responses=True, socket_timeout=5, socket_connect_timeout=2
            )
        except ValueError:
            raise UserError(
                "FAULTLABEL_BROKER is not a valid URL. Write it as redis://:password@host:6379/0."
            ) from None
        self._celery = celery_app(url)
        self._celery.conf.broker_transport_options = {"max_retries": 0}  # a page is waiting

    def read(self, table: str, key: str) -> Json | None:
        with _plain_errors():
            return _decode(self._redis.hget(f"faultlabel:{table}", key))

    def records(self, table: str) -> dict[str, Json]:
        with _plain_errors():
            texts = self._redis.hgetall(f"faultlabel:{table}")
        return {key: record for key, text in texts.items() if (record := _decode(text))}

    def update(self, table: str, key: str, change: Change) -> Json | None:
        name = f"faultlabel:{table}"

        def apply(pipeline: Any) -> Json | None:
            old = _decode(pipeline.hget(name, key))
            new = change(old)
            pipeline.multi()
            if new is None:
                pipeline.hdel(name, key)
            elif new != old:
                pipeline.hset(name, key, json.dumps(new))
            return new

        with _plain_errors():
            record: Json | None = self._redis.transaction(apply, name, value_from_callable=True)
        return record

    @contextmanager
    def holding(self, token: str) -> Iterator[None]:
        released = threading.Event()

        def keep() -> None:
            while not released.wait(LEASE_SECONDS / 5):
                self._renew(token)

        self._renew(token)
        keeper = threading.Thread(target=keep, daemon=True)
        keeper.start()
        try:
            yield
        finally:
            released.set()
            keeper.join()
            with suppress(redis.RedisError):  # it lapses anyway
                self._redis.zrem(_LEASES, token)

    def held(self) -> set[str]:
        with _plain_errors():
            return set(self._redis.zrangebyscore(_LEASES, self._redis.time()[0], "+inf"))

    def announce(self, table: str, key: str) -> None:
        with _plain_errors():
            self._celery.send_task(task_name(table), args=[key], retry=False)

    def _renew(self, token: str) -> None:
        """If Redis is down, a later renewal takes the lease: a worker may start before it."""
        with suppress(redis.RedisError):
            now = self._redis.time()[0]
            self._redis.zadd(_LEASES, {token: now + LEASE_SECONDS})
            self._redis.zremrangebyscore(_LEASES, "-inf", now - 1)


def _decode(text: str | None) -> Json | None:
    """A damaged record counts as none, so its run asks again."""
    try:
        record: Json | None = json.loads(text or "null")
    except ValueError:
        return None
    return record


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (redis.RedisError, kombu.exceptions.OperationalError) as error:
        cause = str(error).rstrip(".")
        cure = (
            "If its certificate is your own, end FAULTLABEL_BROKER with ?ssl_ca_certs=FILE, and "
            "use the host name that the certificate has."
            if "certificate" in cause.lower()
            else "Check that Redis is running at FAULTLABEL_BROKER, then try again."
        )
        raise QueueError(f"The job broker could not be used ({cause}). {cure}") from error
