"""Choosing a model for a dataset, and refusing a fit before any time is spent on it."""

from faultlabel.errors import UserError
from faultlabel_models import BACKENDS, Backend, MessageLog, SensorTable

KIND_NAMES = {"log": "message log", "sensors": "sensor table"}


def backends_for(kind: str) -> list[Backend]:
    """Those that accept a kind of dataset, the default first."""
    data = MessageLog if kind == "log" else SensorTable
    return [backend for backend in BACKENDS.values() if data in backend.accepts]


def check_fit(backend: Backend, kind: str, seed: int) -> None:
    if backend not in backends_for(kind):
        suited = " or ".join(other.name for other in backends_for(kind))
        raise UserError(
            f"The {backend.name} model cannot work with a {KIND_NAMES[kind]}, which is what the "
            f"data was read as. Choose {suited}, or correct the columns."
        )
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise UserError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {seed}.")
