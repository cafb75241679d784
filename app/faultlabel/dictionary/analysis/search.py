"""Finding segments by message text, label, note, unit or date."""

from typing import Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import Period, find_periods
from faultlabel.dictionary.labelled import Labelled
from faultlabel_models.arrays import Bools, Ints

_MOST_WORDS = 12


class _Hits:
    """The segments in which one term is found, and where."""

    def __init__(self, labelled: Labelled, term: str, periods: list[Period]) -> None:
        self._labelled = labelled
        table, states = labelled.segment_table, labelled.state_table
        self._about_state = {
            state: text
            for state in states.index
            for text in _descriptions(labelled, state)[::-1]
            if _describes(term, text)
        }
        self.by_label = table["state"].isin(self._about_state).to_numpy()
        self._row = self._first_rows(term)
        units = [at for at, name in enumerate(labelled.dataset.unit_names) if name.lower() == term]
        self._by_unit = table["unit"].isin(units).to_numpy()
        self.found: Bools = (
            self.by_label | (self._row >= 0) | self._by_unit | self._in_time(term, periods)
        )

    def describe(self, segment: int) -> str:
        labelled = self._labelled
        table = labelled.dataset.table
        if self.by_label[segment]:
            return self._about_state[labelled.segments.state[segment]]
        if self._row[segment] >= 0:
            return str(table["message"].iloc[self._row[segment]])
        row = labelled.segments.start[segment]
        if self._by_unit[segment]:
            return f"unit {table['unit'].iloc[row]}"
        return f"from {table['time'].iloc[row]}"

    def _first_rows(self, term: str) -> Ints:
        """For each segment, its first row whose message or type has the term, or -1."""
        table, segment = self._labelled.dataset.table, self._labelled.row_segments
        first = np.full(len(self._labelled.segments), -1)
        if "message" in table:
            has_term = _contains(table["message"], term) | _contains(table["type"], term)
            rows = np.flatnonzero(has_term & (segment >= 0))
            rows = rows[np.diff(segment[rows], prepend=-1) > 0]
            first[segment[rows]] = rows
        return first

    def _in_time(self, term: str, periods: list[Period]) -> Bools:
        table = self._labelled.segment_table
        start, end = table["start"].to_numpy(), table["end"].to_numpy()
        inside = np.zeros(len(table), bool)
        for first, after in periods:
            inside |= (start < after.astype("M8[ns]")) & (end >= first.astype("M8[ns]"))
        if not self._labelled.dataset.has_dates and term.replace(".", "", 1).isdecimal():
            inside |= (start <= float(term)) & (float(term) <= end)
        return inside


def search(labelled: Labelled, query: str, limit: int, among: Bools | None = None) -> pd.DataFrame:
    """Columns segment (a position) and match (the text that was found).

    The query is sought as it is and, failing that, word by word. A date in it narrows the rest,
    as in "pump March 2021". Matches by label come first, then the others by unit and time.
    `among` (segments,) are those that may be listed.
    """
    found, hits = _find(labelled, query)
    found = (found if among is None else found[among[found]])[:limit]
    matches = [
        " · ".join(dict.fromkeys(each.describe(segment) for each in hits))
        for segment in found.tolist()
    ]
    return pd.DataFrame({"segment": found, "match": pd.array(matches, dtype="str")})


def found_segments(labelled: Labelled, query: str) -> Bools:
    """(segments,) all that `search` would list."""
    return np.isin(np.arange(len(labelled.segments)), _find(labelled, query)[0])


def _find(labelled: Labelled, query: str) -> tuple[Ints, list[_Hits]]:
    """The segments in order, and the hits that describe them."""
    query = " ".join(query.encode(errors="replace").decode().lower().split())
    date, periods = find_periods(query) if labelled.dataset.has_dates else ("", [])
    rest = " ".join(query.replace(date, " ", 1).split()) if date else query
    in_period = [_Hits(labelled, date, periods)] if date else []
    words = rest.split()[:_MOST_WORDS]
    for terms in [[rest], words] if len(words) > 1 else [words]:
        hits = [_Hits(labelled, term, []) for term in terms] + in_period
        found = np.flatnonzero(np.logical_and.reduce([each.found for each in hits]) if hits else [])
        if len(found):
            found = found[np.argsort(~hits[0].by_label[found], kind="stable")]
            break
    return found, hits[: max(len(terms), 1)]


def _descriptions(labelled: Labelled, state: int) -> list[str]:
    label = labelled.label(state)
    return [label.name, label.note, label.kind, f"State {state}"]


def _describes(term: str, text: str) -> bool:
    if text.startswith("State ") and text[6:].lstrip("-").isdecimal():
        return term == text.lower()  # or "state 1" would find state 12, and "3" state 3
    return term in " ".join(text.lower().split())


def _contains(column: "pd.Series[Any]", term: str) -> Bools:
    texts = column.cat.categories.astype("str")
    whole_number = term.isascii() and term.isdecimal()  # code 9 is not code 93
    pattern = rf"(?:^|\D)0*{term}(?:\D|$)" if whole_number else term
    has_term: Bools = np.asarray(texts.str.lower().str.contains(pattern, regex=whole_number), bool)
    return has_term[column.cat.codes.to_numpy()]
