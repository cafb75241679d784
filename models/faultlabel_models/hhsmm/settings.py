"""Settings of the hhsmm model. The web process imports this, so it must not import numba."""

from typing import Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from faultlabel_models.backend import Backend
from faultlabel_models.data import SensorTable
from faultlabel_models.settings import BASIC, BaseSettings

_WEAR_ONLY = ("failure", "skips", "rul")


class Settings(BaseSettings):
    """The backend's settings. Each field's description says what it does."""

    left_to_right: bool = Field(
        default=False,
        title="Units wear out",
        description="Each unit starts healthy and passes through the states in one order until "
        "it fails. This gives the remaining life.",
        json_schema_extra=BASIC,
    )
    failure: Literal["last_row", "last_state"] | None = Field(
        default=None,
        title="When a unit fails",
        description="last_row: every unit fails at its last row. last_state: on entering the "
        "last state, where its rows may go on. Empty: at its last row, unless it is clearly "
        "less worn there than the others.",
    )
    skips: bool = Field(
        default=False,
        title="Stages may be skipped",
        description="Let a wearing unit jump over stages, or fail from any of them.",
    )
    rul: Literal["posterior", "smoothing_mean", "smoothing_max", "viterbi_mean", "viterbi_max"] = (
        Field(
            default="posterior",
            title="Rule for the remaining life",
            description="posterior is exact. The other four are the paper's approximations.",
        )
    )
    baseline: int | None = Field(
        default=None,
        ge=0,
        title="Baseline rows",
        description="Measure each unit against the mean of this many of its first rows; 0 for "
        "none. Empty: a tenth of a typical life, if wearing units start at different levels.",
    )
    conditions: int | None = Field(
        default=None,
        ge=1,
        le=30,
        title="Operating conditions",
        description="How many loads or speeds the units switch between. Their effect is taken "
        "out of the sensors. Empty: found from the data if units wear out, and otherwise 1.",
    )
    sojourn: Literal["gamma", "weibull", "lognormal", "nonparametric", "geometric"] | None = Field(
        default=None,
        title="Law of a state's duration",
        description="geometric makes every state Markov. Empty: the best fit for each state.",
    )
    markov: tuple[PositiveInt, ...] = Field(
        default=(),
        title="States that may end at any moment",
        description="Their numbers, such as 1,3, or their stages if units wear out. They are "
        "Markov: how long one has lasted says nothing of its end. The others have the law above.",
    )
    components: int | None = Field(
        default=None,
        ge=1,
        le=10,
        title="Clusters in a state",
        description="Normal components of each state's readings. Empty: chosen for each state.",
    )
    start: Literal["kmeans", "hotelling"] | None = Field(
        default=None,
        title="First guess",
        description="kmeans groups like rows; hotelling cuts each unit where its level changes. "
        "Empty: try those that suit, and keep the best.",
    )
    iterations: int = Field(
        default=100,
        ge=1,
        le=10_000,
        title="Most iterations",
        description="The fit stops sooner once it no longer improves.",
    )

    @field_validator("markov", mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return str(value).replace(",", " ").split() if isinstance(value, str | int) else value

    def unmet_needs(self) -> dict[str, str]:
        return {"markov": "another sojourn than geometric"} if self.sojourn == "geometric" else {}

    @model_validator(mode="after")
    def _check_wear_settings(self) -> Self:
        for name in _WEAR_ONLY:
            is_set = getattr(self, name) != Settings.model_fields[name].default
            if is_set and not self.left_to_right:
                raise ValueError(f"The setting {name} needs left_to_right=true (units wear out)")
        if self.failure == "last_state" and self.states == 1:
            raise ValueError("With failure=last_state there must be at least 2 states")
        if self.states and max(self.markov, default=0) > self.states:
            raise ValueError(f"The setting markov names a state beyond the {self.states} asked for")
        return self


BACKEND = Backend(
    name="hhsmm",
    title="Wear stages",
    description="Finds stages with typical levels and durations, and the life that is left.",
    accepts=(SensorTable,),
    settings=Settings,
    version=2,
)
