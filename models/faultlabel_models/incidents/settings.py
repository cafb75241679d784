"""Settings of the incidents model."""

from pydantic import Field

from faultlabel_models.backend import Backend
from faultlabel_models.data import MessageLog
from faultlabel_models.messages.settings import MOST_STATES, LogSettings, TypeNames


class Settings(LogSettings):
    keep: TypeNames = Field(
        default=(),
        title="Message types to keep",
        description="These are never set aside as background, however routine they look.",
    )
    background: bool = Field(
        default=True,
        title="Set background aside",
        description="Find the messages that come like a clock, routinely or as chatter.",
    )
    silence: float | None = Field(
        default=None,
        gt=0,
        title="Silence that ends an incident",
        description="In seconds, or in the log's own counter. Leave empty to let the data decide.",
    )
    max_states: int = Field(
        default=32,
        ge=1,
        le=MOST_STATES,
        title="Most states",
        description="The limit when the data decide the number of states.",
    )


BACKEND = Backend(
    name="incidents",
    title="Whole incidents",
    description="For alarm logs. Sets routine messages aside, finds each upset from its first "
    "alarm to its last, and groups those that run alike.",
    accepts=(MessageLog,),
    settings=Settings,
    version=2,
    whole_incidents=True,
    compiled=False,
)
