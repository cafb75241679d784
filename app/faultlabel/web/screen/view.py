"""What one browser is looking at. It lives in the page and its URL, never on the server."""

from typing import Any, Literal, Self
from urllib.parse import parse_qs, urlencode

from pydantic import BaseModel, ConfigDict, Field, ValidationError

Tab = Literal["timeline", "model", "sequences", "summary", "quality", "history"]
Pane = Literal["segment", "hotspots", "around", "similar", "search", "known"]

_NOT_IN_URL = {"run", "width", "height", "dark", "selecting", "skipped", "reviewing", "followed"}


class View(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    run: str
    unit: int = 0
    state: int | None = None
    row: int | None = None  # selects its segment; unlike a segment's number, it outlasts edits
    start: float | None = None  # the window, in `Dataset.elapsed`; None for the whole unit
    end: float | None = None
    fold: bool = True
    tab: Tab = "timeline"
    pane: Pane = "segment"
    tall: bool = False  # the pane takes room from the timeline
    compare: str | None = None  # another run of the same dataset
    like: int | None = None  # a row: the segments like its own are listed
    followed: tuple[
        int, ...
    ] = ()  # rows: the segments that the last answer changed, in their place
    query: str = ""
    sensors: tuple[str, ...] = ()  # those chosen; none for as many as fit
    selecting: bool = False  # a drag marks a range to label, and does not zoom
    reviewing: bool = False
    skipped: tuple[str, ...] = ()
    width: int = Field(default=800, ge=300, le=10_000)  # of the timeline, in pixels
    height: int = Field(default=360, ge=160, le=10_000)
    dark: bool = False

    @classmethod
    def from_url(cls, run: str, search: str) -> Self:
        """A link that was cut short or mistyped still opens the run."""
        given = parse_qs(search.removeprefix("?"))
        values = {name: texts if name == "sensors" else texts[0] for name, texts in given.items()}
        try:
            return cls.model_validate({**values, "run": run})
        except ValidationError:
            return cls(run=run)

    def url(self) -> str:
        values = self.model_dump(exclude=_NOT_IN_URL, exclude_defaults=True)
        return f"/runs/{self.run}?{urlencode(values, doseq=True)}".removesuffix("?")

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)
