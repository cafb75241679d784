"""Operating modes: fit, predict and estimate, with or without sensors that repeat a cycle."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from threadpoolctl import threadpool_limits

from faultlabel_models.arrays import Json
from faultlabel_models.data import SensorTable
from faultlabel_models.progress import Progress
from faultlabel_models.result import Result, Segments
from faultlabel_models.ticc import cyclic, modes
from faultlabel_models.ticc.readings import Scaling
from faultlabel_models.ticc.roles import Roles
from faultlabel_models.ticc.search.selection import run_start
from faultlabel_models.ticc.settings import Settings
from faultlabel_models.trials import Trials


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Starts already share the cores, and a sum split over threads depends on their number."""
    with threadpool_limits(1):
        yield


@_one_blas_thread()
def trial(data: SensorTable, request: Json) -> Json:
    return run_start(data, request)


@_one_blas_thread()
def fit(
    data: SensorTable, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> Result:
    progress(0.0, "Looking for drift and cycles")
    roles = Roles.of(data, settings)
    if roles.periods:
        result = cyclic.fit(data, roles, settings, seed, progress, trials)
    else:
        scaling = Scaling.of(data, roles.plain, roles.drifting)
        result = modes.fit(data, scaling, settings, seed, progress, trials)
    notes = roles.notes + result.diagnostics["notes"]
    return replace(result, diagnostics=result.diagnostics | {"notes": notes})


@_one_blas_thread()
def predict(data: SensorTable, parameters: Json, progress: Progress) -> Result:
    part = cyclic.predict if "cycles" in parameters else modes.predict
    return part(data, parameters, progress)


@_one_blas_thread()
def estimate(data: SensorTable, segments: Segments, parameters: Json, progress: Progress) -> Result:
    part = cyclic.estimate if "cycles" in parameters else modes.estimate
    return part(data, segments, parameters, progress)
