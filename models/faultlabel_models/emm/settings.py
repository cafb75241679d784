"""Settings of the emm model. The web process imports this, so it must not import numba."""

from typing import Literal, TypeAlias, get_args

from pydantic import Field, field_validator

from faultlabel_models.backend import Backend
from faultlabel_models.data import MessageLog, SensorTable
from faultlabel_models.settings import BASIC, BaseSettings

Measure: TypeAlias = Literal["euclidean", "manhattan", "cosine", "eJaccard", "Kullback"]
Reclustering: TypeAlias = Literal["average", "single", "complete", "kmeans", "kmedoids"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
_SPELLINGS = {measure.lower(): measure for measure in MEASURES} | {
    "extendedjaccard": "eJaccard",
    "kullbackleibler": "Kullback",
    "kl": "Kullback",
}


class Settings(BaseSettings):
    """Each field is a keyword argument, and describes itself. See docs/models/emm.md."""

    threshold: float | None = Field(
        default=None,
        gt=0,
        title="Threshold",
        description="A row this far from every state so far starts a new one; smaller gives more "
        "states. It is in the data's own units. Leave empty for a handful of clear states.",
        json_schema_extra=BASIC,
    )
    measure: Measure | None = Field(
        default=None,
        title="Distance",
        description="euclidean and manhattan compare levels; cosine and Kullback compare "
        "proportions; eJaccard compares both. Empty is euclidean for sensors, cosine for messages.",
    )
    scale: bool | None = Field(
        default=None,
        title="Put sensors on one scale",
        description="Divide each sensor by its standard deviation if you give a threshold, or else "
        "by its noise. Empty scales for euclidean and manhattan, unless you give a threshold.",
    )
    window: float | None = Field(
        default=None,
        gt=0,
        title="Window in seconds",
        description="Messages are counted in windows of this length. Empty fits it to the log.",
    )
    centroids: bool | None = Field(
        default=None,
        title="Move centres",
        description="A centre follows the mean of its rows, or else stays at the first of them. "
        "Empty moves it, unless you give a threshold and a distance other than euclidean.",
    )
    recluster: Reclustering | None = Field(
        default=None,
        title="Way to join states",
        description="How to get down to the number of states. Empty is average if you give a "
        "threshold, and otherwise joins what no gap in the data divides.",
    )
    smoothing: float | None = Field(
        default=None,
        ge=0,
        le=1000,
        title="Smoothing",
        description="Higher gives longer segments with less flicker; 1 is moderate. Empty is "
        "none if you give a threshold, and otherwise follows how long states last.",
    )
    fading: float = Field(
        default=0.0,
        ge=0,
        title="Forgetting rate",
        description="Counts halve every 1/rate rows or windows. 0 forgets nothing.",
    )
    prune: float | None = Field(
        default=None,
        ge=0,
        title="Drop small clusters",
        description="Clusters with at most this many rows or windows, after forgetting, are "
        "dropped, and their rows are unknown.",
    )
    prune_transitions: int = Field(
        default=0,
        ge=0,
        title="Drop rare changes",
        description="A change from one state to another that was seen at most this often is "
        "left out of the arrows and forecasts, and in new data counts as never seen.",
    )
    rare_share: float = Field(
        default=0.005,
        ge=0,
        lt=1,
        title="Share of a rare state",
        description="A state with at most this share of the rows is marked as rare.",
    )
    pseudocount: float | None = Field(
        default=None,
        ge=0,
        title="Added for Kullback",
        description="Kullback cannot compare zeros, so this is added to every value. Empty adds "
        "1 to counts that hold a zero.",
    )

    @field_validator("measure", mode="before")
    @classmethod
    def _any_spelling(cls, value: object) -> object:
        return _SPELLINGS.get("".join(filter(str.isalpha, str(value))).lower(), value)


BACKEND = Backend(
    name="emm",
    title="Quick states",
    description="Finds states in one pass, rare ones included, and how they follow each other.",
    accepts=(SensorTable, MessageLog),
    settings=Settings,
    version=3,
)
