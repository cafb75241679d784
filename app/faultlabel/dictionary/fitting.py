"""Choosing a model for a dataset, and refusing a fit before any time is spent on it."""

from collections.abc import Collection

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel_models import BACKENDS, Backend, MessageLog, SensorTable

KIND_NAMES = {"log": "message log", "sensors": "sensor table"}


def backends_for(kind: str) -> list[Backend]:
    """Those that accept a kind of dataset."""
    data = MessageLog if kind == "log" else SensorTable
    return [backend for backend in BACKENDS.values() if data in backend.accepts]


def suited_backend(dataset: Dataset, settings: Collection[str] = ()) -> tuple[Backend, str]:
    """The model for a fit that names none and, for a log, one sentence on why.

    A name among `settings` that only one of the models of logs has decides for that model.
    """
    if dataset.kind != "log":
        return backends_for(dataset.kind)[0], ""
    # Only now, since the web process and a fit of sensors may never need it.
    from faultlabel_models.incidents.suitability import suits_incidents

    messages, incidents = BACKENDS["messages"], BACKENDS["incidents"]
    for backend, other in ((messages, incidents), (incidents, messages)):
        if own := sorted(
            {*settings} & {*backend.settings.model_fields} - {*other.settings.model_fields}
        ):
            return backend, f"“{backend.title}” is the model that has the setting {own[0]}."
    log = dataset.model_data()
    assert isinstance(log, MessageLog)
    suits, reason = suits_incidents(log)
    backend = incidents if suits else messages
    return backend, f"“{backend.title}” suits this log: {reason}."


def check_fit(backend: Backend, kind: str, seed: int) -> None:
    if backend not in backends_for(kind):
        suited = " or ".join(other.name for other in backends_for(kind))
        raise UserError(
            f"The {backend.name} model cannot work with a {KIND_NAMES[kind]}, which is what the "
            f"data was read as. Choose {suited}, or correct the columns."
        )
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise UserError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {seed}.")
