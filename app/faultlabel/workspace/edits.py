"""All that experts have said about one run. Stored as entries: a JSON value under a key."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from faultlabel_models import UNKNOWN

KINDS = ("fault", "normal", "maintenance")
_ALWAYS_STORED = ("unit", "start", "end", "state")  # of a correction
Entries: TypeAlias = Mapping[str, Any]
"""In a change, the value None removes the entry."""
# Terminal colours, control characters, and marks of no width.
_DEBRIS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


def tidy_text(text: str, *, one_line: bool = False) -> str:
    """A label's text as it is kept, whether it was typed in the dashboard or in a spreadsheet."""
    text = unicodedata.normalize("NFC", _DEBRIS.sub("", text.encode(errors="replace").decode()))
    return " ".join(text.split()) if one_line else re.sub(r"\r\n?", "\n", text).strip()


@dataclass(frozen=True)
class Label:
    name: str = ""
    kind: str = ""  # one of KINDS, or empty
    note: str = ""


@dataclass(frozen=True)
class Correction:
    """The rows of `unit` from `start` to `end`, both included, belong to `state`.

    Times are nanoseconds since 1970, or the counter's own values, so that a correction
    means the same in another run or a longer export of the log. A confirmation is a
    correction to the state that the model chose.
    """

    unit: str
    start: int | float
    end: int | float
    state: int
    origin: Literal["expert", "known", "lone"] = "expert"
    """The last two are from a known event. A lone one teaches nothing."""
    before: int = 0  # rows at the time `start` that come before it, and are left out
    after: int = 0  # the same at its end


class KnownEvent(NamedTuple):
    """A labelled stretch or moment from outside the model. Times are as a correction's."""

    unit: str  # "" for all
    start: int | float
    end: int | float  # of a moment, the end of its day if it is only a date
    moment: bool
    name: str
    kind: str = ""
    note: str = ""


@dataclass(frozen=True)
class Known:
    """A run's known events. None leaves a choice to the data."""

    events: tuple[KnownEvent, ...] = ()
    reach: float | None = None  # how long before a moment a segment may end, as `Dataset.elapsed`
    complete: bool | None = None  # where it has no moment, nothing happened
    named: Mapping[int, Label] = field(default_factory=dict)  # the labels that they gave

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        events = tuple(KnownEvent(*event) for event in entry["events"])
        named = {int(state): Label(**label) for state, label in entry["named"].items()}
        return cls(events, entry["reach"], entry["complete"], named)

    def entry(self) -> dict[str, Any]:
        named = {str(state): asdict(label) for state, label in self.named.items()}
        return {**vars(self), "named": named}


@dataclass(frozen=True)
class Offer:
    """A label from an earlier run that may suit a state."""

    label: Label
    similarity: float  # 0 to 1


@dataclass(frozen=True)
class Edits:
    """A state past the model's own is one that an expert made by labelling a time range."""

    labels: Mapping[int, Label] = field(default_factory=dict)
    merges: Mapping[int, int] = field(default_factory=dict)  # state -> the state it joined
    colours: Mapping[int, int] = field(default_factory=dict)  # state -> palette number
    offers: Mapping[int, Offer] = field(default_factory=dict)
    corrections: tuple[Correction, ...] = ()  # where they overlap, the later one holds
    learns: bool = True  # like segments follow the corrections; not so in a run of format 1
    lessons: Mapping[str, Any] | None = None  # a dictionary's: see learning/lessons.py
    known: Known | None = None

    @classmethod
    def from_entries(cls, entries: Entries) -> Self:
        def numbered(prefix: str) -> dict[int, Any]:
            keys = (key for key in entries if key.startswith(f"{prefix}:"))
            return dict(sorted((int(key.partition(":")[2]), entries[key]) for key in keys))

        return cls(
            labels={state: Label(**value) for state, value in numbered("label").items()},
            merges=numbered("merge"),
            colours=numbered("colour"),
            offers={
                state: Offer(Label(**value["label"]), value["likeness"])
                for state, value in numbered("offer").items()
            },
            corrections=(
                *(Correction(*row) for row in entries.get("known_answers", ())),
                *(Correction(**value) for value in numbered("correction").values()),
            ),
            learns=entries.get("learns", True),
            lessons=entries.get("lessons"),
            known=Known.from_entry(entries["known"]) if "known" in entries else None,
        )

    def entries(self) -> dict[str, Any]:
        answers = [[*vars(item).values()] for item in self.corrections if item.origin != "expert"]
        return {
            **{f"label:{state}": asdict(label) for state, label in self.labels.items()},
            **{f"merge:{state}": into for state, into in self.merges.items()},
            **{f"colour:{state}": colour for state, colour in self.colours.items()},
            **{
                f"offer:{state}": {"label": asdict(offer.label), "likeness": offer.similarity}
                for state, offer in self.offers.items()
            },
            **correction_entries(self.experts_corrections, 1),
            **({"known_answers": answers} if answers else {}),
            **({"known": self.known.entry()} if self.known else {}),
            **({} if self.learns else {"learns": False}),
            **({"lessons": self.lessons} if self.lessons else {}),
        }

    @property
    def experts_corrections(self) -> tuple[Correction, ...]:
        return tuple(item for item in self.corrections if item.origin == "expert")

    @cached_property
    def mentioned_states(self) -> set[int]:
        """Those that have a label, or that rows or other states were given to."""
        corrected = (correction.state for correction in self.corrections)
        return {*self.labels, *self.merges.values(), *corrected} - {UNKNOWN}

    def label(self, state: int) -> Label:
        return self.labels.get(state, Label())

    def merged(self, state: int) -> int:
        """The state that `state` now counts as."""
        for _ in self.merges:  # bounded, whatever the entries say
            state = self.merges.get(state, state)
        return state


def correction_entries(corrections: Iterable[Correction], first: int) -> dict[str, Any]:
    """An expert's corrections, numbered from `first` on."""
    return {
        f"correction:{number}": {
            k: v for k, v in vars(item).items() if k in _ALWAYS_STORED or (k != "origin" and v)
        }
        for number, item in enumerate(corrections, first)
    }
