"""A model as the product sees it. Describing one imports no numba; running one does."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, cast

from faultlabel_models.arrays import Ints, Json
from faultlabel_models.data import Data, MessageLog, SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.progress import Progress, no_progress
from faultlabel_models.result import Result, Segments
from faultlabel_models.settings import BaseSettings
from faultlabel_models.trials import Trials, on_threads

_DATA_NAMES: dict[type, str] = {MessageLog: "message log", SensorTable: "sensor table"}


class Model(Protocol):
    """The functions of a backend's `model` module. `Backend` documents them."""

    def fit(
        self, data: Any, settings: Any, seed: int, progress: Progress, trials: Trials
    ) -> Result: ...

    def predict(self, data: Any, parameters: Json, progress: Progress) -> Result: ...

    def estimate(
        self, data: Any, segments: Segments, parameters: Json, progress: Progress
    ) -> Result: ...

    def regroup(
        self, data: Any, segments: Segments, parameters: Json, states: int | None, seed: int
    ) -> Ints:
        """Only a model of whole incidents needs it."""

    def trial(self, data: Any, request: Json) -> Json:
        """One independent fit. Only a model that calls `trials` needs it."""


@dataclass(frozen=True)
class Backend:
    """A model. `data` is a `MessageLog` or a `SensorTable`; `progress` takes a share and a step."""

    name: str
    title: str
    description: str  # when to choose it, for someone who knows machines
    accepts: tuple[type, ...]
    settings: type[BaseSettings]
    version: int = 1  # raise it when the same input would give another result
    min_units: int = 1
    compiled: bool = True  # it has numba kernels
    whole_incidents: bool = False  # each segment is a whole incident, so none is joined to another

    def fit(
        self,
        data: Data,
        settings: BaseSettings | Mapping[str, Any] | None = None,
        *,
        seed: int = 1,
        progress: Progress = no_progress,
        trials: Trials | None = None,
    ) -> Result:
        """Find segments and states. The same `data`, `settings` and `seed` give the same result.

        `settings` may be a mapping, as for `--set`. `trials` runs independent fits elsewhere.
        """
        if not isinstance(settings, BaseSettings):
            settings = self.settings.parse(settings or {})
        if seed < 0:
            raise ModelError(f"The seed must be 0 or more, not {seed}.")
        model = self._model_for(data)
        settings.refuse_idle()
        trials = trials or on_threads(lambda request: model.trial(data, request))
        with self._reporting(progress) as report:
            return model.fit(data, settings, seed, report, trials)

    def predict(self, data: Data, parameters: Json, *, progress: Progress = no_progress) -> Result:
        """Label `data` with a fit's `parameters`. A segment that fits no state is UNKNOWN."""
        with self._reporting(progress) as report:
            return self._model_for(data).predict(data, parameters, report)

    def estimate(
        self, data: Data, segments: Segments, parameters: Json, *, progress: Progress = no_progress
    ) -> Result:
        """The result for exactly these segments and states, as after a state was split.

        `parameters` are those of the fit that the segments came from. States past its number
        are new; a state with no segment keeps its parameters.
        """
        with self._reporting(progress) as report:
            return self._model_for(data).estimate(data, segments, parameters, report)

    def regroup(
        self, data: Data, segments: Segments, parameters: Json, states: int | None, *, seed: int = 1
    ) -> Ints:
        """(segments,) new states from 1 for some of a result's `segments`, which stay whole: as
        many as `states`, or as the data decide. Only for a model of `whole_incidents`."""
        return self._model_for(data).regroup(data, segments, parameters, states, seed)

    def trial(self, data: Data, request: Json) -> Json:
        """Answer one request that a fit passed to `trials`."""
        return self._model_for(data).trial(data, request)

    def _reporting(self, progress: Progress) -> AbstractContextManager[Progress]:
        if not self.compiled:
            return nullcontext(progress)
        from faultlabel_models.jit import reporting_compilation

        return reporting_compilation(progress)

    def _model_for(self, data: Data) -> Model:
        if not isinstance(data, self.accepts):
            raise ModelError(
                f"The {self.name} model needs a {_DATA_NAMES[self.accepts[0]]}, "
                f"but this is a {_DATA_NAMES[type(data)]}. Choose another model."
            )
        return self.load()

    def load(self) -> Model:
        """Import the model's code. Doing so early hides the wait behind other work."""
        package = self.settings.__module__.rpartition(".")[0]
        return cast(Model, import_module(f"{package}.model"))
