"""The sentences that tell the user what was inferred and what was left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from faultlabel_models.arrays import Ints

_MOST_LISTED = 8
_LONGEST_QUOTE = 60


@dataclass
class Notes:
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def guess(self, sentence: str) -> None:
        if sentence not in self.guesses:
            self.guesses.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def skipped(self, rows: Ints, why: str) -> None:
        if len(rows):
            self.warn(f"Skipped {count(len(rows), 'row')} {why}: {row_list(rows)}.")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    """On one line, shortened, and without characters that would drive a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_QUOTE])
    return f'"{shown}{"..." if len(text) > _LONGEST_QUOTE else ""}"'


def quoted(texts: Iterable[str], most: int = _MOST_LISTED) -> str:
    names = list(texts)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + more


def row_list(rows: Ints) -> str:
    """Such as "rows 3, 7-9 and 12 more"."""
    rows = np.unique(rows)
    ends = np.flatnonzero(np.diff(rows, append=rows[-1] + 2) > 1)[:_MOST_LISTED]
    spans = zip(rows[np.concatenate([[0], ends[:-1] + 1])], rows[ends], strict=True)
    listed = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in spans)
    rest = len(rows) - ends[-1] - 1
    return f"row{'s' * (len(rows) > 1)} {listed}" + (f" and {rest:,} more" if rest else "")
