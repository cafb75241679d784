"""The numerics of faultlabel: six models behind one interface. See docs/python.md."""

from faultlabel_models.backend import Backend
from faultlabel_models.data import MessageLog, SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.registry import BACKENDS, get_backend
from faultlabel_models.result import UNKNOWN, Result, Segments

__all__ = [
    "BACKENDS",
    "UNKNOWN",
    "Backend",
    "MessageLog",
    "ModelError",
    "Result",
    "Segments",
    "SensorTable",
    "get_backend",
]
