"""Waitress stores a whole request before the app sees it. This asks the gate first."""

from typing import Any

from flask import Flask
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import WSGITask

from faultlabel.web.access.gate import may_send_much

_FREE_BYTES = 1 << 16  # of a body, from anyone; waitress keeps so few in memory


def guarded_channel(app: Flask) -> type[Any]:
    """A `channel_class` for the waitress server of `app`."""

    class Channel(HTTPChannel):  # type: ignore[misc]
        def parser_class(self, adjustments: Any) -> _Request:
            return _Request(adjustments, self, app)

    return Channel


class _Request(HTTPRequestParser):  # type: ignore[misc]
    """A stranger's long request goes to the app unfinished, to get its usual answer."""

    def __init__(self, adjustments: Any, channel: Any, app: Flask) -> None:
        super().__init__(adjustments)
        self._channel, self._app, self._admitted = channel, app, False

    def received(self, data: bytes) -> int:
        used: int = super().received(data)
        length = max(self.content_length, self.body_bytes_received)  # chunks state no total
        if self._admitted or length <= _FREE_BYTES:
            return used
        environ = WSGITask(self._channel, self).get_environment()
        self._admitted = may_send_much(self._app, environ)
        if self._admitted:
            return used
        self.completed, self.expect_continue = True, False
        self.headers |= {"CONTENT_LENGTH": str(length), "CONNECTION": "close"}
        return len(data)  # what follows is its body, and no further request
