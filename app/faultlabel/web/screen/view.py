"""What one browser is looking at. It lives in the page and its URL, never on the server."""

from typing import Any, Literal, Self
from urllib.parse import parse_qs, urlencode

from pydantic import BaseModel, ConfigDict, Field, ValidationError

Tab = Literal["timeline", "model", "sequences", "summary", "quality", "history"]
Pane = Literal["segment", "hotspots", "around", "similar", "search", "known"]
Room = Literal["", "fleet", "timeline", "pane"]
Order = Literal["name", "fault_time", "faults", "label_time", "label", "found"]

_LISTS = {"sensors", "lanes"}
_NOT_IN_URL = {"run", "width", "height", "dark", "selecting", "skipped", "reviewing", "followed"}
_NOT_IN_URL |= {"just_named"}


class View(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    run: str
    since: str = ""  # the time range, as `periods.time_range` takes it
    until: str = ""
    faults_only: bool = False
    order: Order = "name"  # of the fleet; a label is the selected state's
    unit: int = 0
    state: int | None = None
    row: int | None = None  # selects its segment; unlike a segment's number, it outlasts edits
    start: float | None = None  # the window, in `Dataset.elapsed`; None for the whole range
    end: float | None = None
    fold: bool = True
    tab: Tab = "timeline"
    pane: Pane = "segment"
    room: Room = ""  # the part that takes room from the others
    all_hotspots: bool = False  # not only the selected state's
    compare: str | None = None  # another run of the same dataset
    like: int | None = None  # a row: the segments like its own are listed
    followed: tuple[
        int, ...
    ] = ()  # rows: the segments that the last answer changed, in their place
    query: str = ""
    sensors: tuple[str, ...] = ()  # those chosen; none for as many as fit
    lanes: tuple[str, ...] = ()  # likewise, of alarms and message types
    first_sensor: int = Field(default=0, ge=0)  # how far each list is scrolled
    first_lane: int = Field(default=0, ge=0)
    enlarged: str = ""  # a sensor
    selecting: bool = False  # a drag marks a range to label, and does not zoom
    reviewing: bool = False
    skipped: tuple[str, ...] = ()
    just_named: tuple[int, int | None] | None = None  # a state, and the row that came up next
    width: int = Field(default=800, ge=300, le=10_000)  # of the timeline, in pixels
    height: int = Field(default=360, ge=160, le=10_000)
    dark: bool = False

    @classmethod
    def from_url(cls, run: str, search: str) -> Self:
        """A link that was cut short or mistyped still opens the run."""
        given = parse_qs(search.removeprefix("?"))
        values = {name: texts if name in _LISTS else texts[0] for name, texts in given.items()}
        try:
            return cls.model_validate({**values, "run": run})
        except ValidationError:
            return cls(run=run)

    def url(self) -> str:
        values = self.model_dump(exclude=_NOT_IN_URL, exclude_defaults=True)
        return f"/runs/{self.run}?{urlencode(values, doseq=True)}".removesuffix("?")

    def range_query(self) -> str:
        """What narrows a download to the time range."""
        return f"?{urlencode({'since': self.since, 'until': self.until})}" * bool(
            self.since or self.until
        )

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)
