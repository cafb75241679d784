"""What marks such as "RTN", "Went" or "0" mean: by their words if known, else by their order."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from faultlabel.reading.vocabulary import Words, words_of
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import ACKNOWLEDGE, CLEAR, PLAIN, RAISE

_RAISED = Words(
    "raise raised came come coming in on set act active alm alarm start started begin "
    "incoming appeared occurred triggered asserted cfn y yes true kommt gekommen k ein ja "
    "apparition apparu début entrante inizio "
    "发生 發生 产生 発生 발생 появление пришло"
)
_CLEARED = Words(
    "clear cleared clr went gone going out off reset inact inactive rtn return "
    "returned normal ok end ended outgoing disappeared recovered recovery restored resolved "
    "deasserted nr n no false geht gegangen g aus nein behoben disparition disparu fin "
    "normalizado rientrato fine "
    "恢复 恢復 解除 消除 復旧 復帰 해제 복구 ушло снятие"
)
_ACKNOWLEDGED = Words(
    "ack acked acknowledge acknowledged acknowledgement acknowledgment quittiert q acquittement "
    "acquitté confirmed conf reconocida reconocido riconosciuto 确认 確認 확인 квитировано"
)
_NEGATION = Words("not nicht non")
_MOST_JUDGED = 20_000  # rows


def meaning(mark: str) -> int:
    """The event that the mark's words name, or PLAIN."""
    words = words_of(mark)
    if not words:
        return {"+": RAISE, "-": CLEAR}.get(mark.strip("() "), PLAIN)
    words = tuple(re.sub("^(des|de|dis|in)?(activ|aktiv|attiv|ativ).*", _active, w) for w in words)
    if any(word in _CLEARED for word in words):  # also "cleared, acknowledged"
        return CLEAR
    if any(word in _ACKNOWLEDGED for word in words):
        return ACKNOWLEDGE
    if any(word in _RAISED for word in words):
        return CLEAR if any(word in _NEGATION for word in words) else RAISE
    return PLAIN


def tell_raise_from_clear(values: set[str]) -> bool:
    """By their words. Of just two, such as ON and --, one is enough."""
    meanings = sorted(map(meaning, values))
    return {RAISE, CLEAR} <= set(meanings) or meanings == [PLAIN, RAISE]


def _active(word: re.Match[str]) -> str:
    """Many languages have this word, and negate it alike."""
    return "inactive" if word[1] else "active"


@dataclass(frozen=True)
class Course:
    """Marks in the order in which they came, one alarm of one unit after another."""

    series: Ints
    time: Floats
    mark: Ints

    @classmethod
    def of(cls, unit: Ints, time: Ints | Floats, alarm: Ints, mark: Ints) -> "Course":
        """From rows sorted by unit and time. Those whose `mark` is negative are left out."""
        rows = np.flatnonzero(mark >= 0)[:_MOST_JUDGED]
        series = alarm[rows].astype(np.int64) * (int(unit.max()) + 1) + unit[rows]
        order = np.argsort(series, kind="stable")
        return cls(series[order], time[rows][order].astype(np.float64), mark[rows][order])

    def alternation(self, events: Ints) -> tuple[int, int]:
        """With an event for each mark: how often raise and clear take turns, and how often not."""
        event = events[self.mark]
        counted = (event == RAISE) | (event == CLEAR)
        same = np.diff(self.series[counted]) == 0
        turns = np.diff(event[counted]) != 0
        tied = np.diff(self.time[counted]) == 0
        # A pair listed the wrong way round makes a repeat on either side of it.
        excused = np.append(tied & turns, False)[1:] | np.append(False, tied & turns)[:-1]
        return int((same & turns).sum()), int((same & ~turns & ~excused).sum())

    def starts_with(self, events: Ints, event: int) -> float:
        """The share of the alarms whose first mark means this event."""
        counted = events[self.mark] != ACKNOWLEDGE
        firsts = self.mark[counted][np.diff(self.series[counted], prepend=-1) != 0]
        return float((events[firsts] == event).mean()) if len(firsts) else 0.0

    def events(self, marks: list[str], known: Ints) -> Ints:
        """The event of each mark. Where `known` does not tell, a raise is what comes first and
        lasts briefly, clears are what takes turns with it, and the rest acknowledge."""
        events = known.copy()
        if RAISE not in events:
            merit = np.where(events == PLAIN, self._like_a_raise(marks), -np.inf)
            if np.isfinite(merit.max()):
                events[merit.argmax()] = RAISE
        if CLEAR in events:
            return events
        unknown = sorted(np.flatnonzero(events == PLAIN), key=lambda m: marks[m].zfill(9))
        events[unknown] = ACKNOWLEDGE
        trials = [
            np.where(np.isin(np.arange(len(marks)), clears), CLEAR, events)
            for size in (1, 2)
            for clears in combinations(unknown, size)
        ]
        return max(trials, key=lambda e: int(np.subtract(*self.alternation(e))), default=events)

    def _like_a_raise(self, marks: list[str]) -> Floats:
        size = len(marks)
        counts = np.bincount(self.mark, minlength=size)
        goes_on = np.diff(self.series) == 0
        firsts = np.bincount(self.mark[np.append(True, ~goes_on)], minlength=size)
        lasting = np.bincount(self.mark[:-1], np.diff(self.time) * goes_on, minlength=size)
        merit = firsts / firsts.sum() - lasting / max(lasting.sum(), 1e-300) / 2
        merit += 0.2 * np.array([mark == "1" for mark in marks])
        return np.where(counts >= counts.max() / 3, merit, -np.inf)
