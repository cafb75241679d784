"""All that experts have said about one run. Stored as entries: a JSON value under a key."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self, TypeAlias

from faultlabel_models import UNKNOWN

KINDS = ("fault", "normal", "maintenance")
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
    lessons: Mapping[str, Any] | None = (
        None  # what a dictionary had learnt: see learning/lessons.py
    )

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
            corrections=tuple(Correction(**value) for value in numbered("correction").values()),
            learns=entries.get("learns", True),
            lessons=entries.get("lessons"),
        )

    def entries(self) -> dict[str, Any]:
        return {
            **{f"label:{state}": asdict(label) for state, label in self.labels.items()},
            **{f"merge:{state}": into for state, into in self.merges.items()},
            **{f"colour:{state}": colour for state, colour in self.colours.items()},
            **{
                f"offer:{state}": {"label": asdict(offer.label), "likeness": offer.similarity}
                for state, offer in self.offers.items()
            },
            **{f"correction:{n}": asdict(item) for n, item in enumerate(self.corrections, 1)},
            **({} if self.learns else {"learns": False}),
            **({"lessons": self.lessons} if self.lessons else {}),
        }

    @property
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
