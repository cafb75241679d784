"""Alarms whose messages say what happened, as in "TT101 ALM" and "TT101 RTN"."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from faultlabel.reading.alarms.marks import Course, meaning
from faultlabel.reading.recipe import AlarmRule
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import CLEAR, PLAIN, RAISE

_PADDING = " \t_-:;,.|/=()[]<>!（）："
_GAP = re.compile(f"[{re.escape(_PADDING)}]+")
_PHRASES = ("return to normal", "returned to normal", "back to normal", "not active", "is ok")
_MOST_WORDS = 4
_FEWEST_UNKNOWN = 3  # alarms that must share a pair of marks whose words say nothing


def splits(text: str, at_start: bool) -> Iterator[tuple[str, str]]:
    """The text as an alarm and a mark of one word, of two words, and so on."""
    text = text.strip(_PADDING)
    gaps = list(_GAP.finditer(text))
    for gap in (gaps if at_start else gaps[::-1])[:_MOST_WORDS]:
        before, after = text[: gap.start()], text[gap.end() :]
        alarm, mark = (after, before) if at_start else (before, after)
        yield _closed(alarm), spelling(mark)


def spelling(mark: str) -> str:
    return _GAP.sub(" ", mark).strip().upper()


def classify(texts: Sequence[str], rule: AlarmRule) -> tuple[list[str], list[int]]:
    """The alarm and the event of each text: "" and PLAIN if it has none."""
    found = []
    for text in texts:
        marked = [(a, rule.marks[m]) for a, m in splits(text, rule.at_start) if m in rule.marks]
        found.append(marked[-1] if marked else (_closed(text.strip(_PADDING)), PLAIN))
    ending = {alarm for alarm, event in found if event == CLEAR}
    if "" in rule.marks:  # a text without a mark raises the alarm that another text clears
        bare = ending | set(rule.names)
        found = [(a, RAISE if e == PLAIN and a in bare else e) for a, e in found]
    if not rule.general:
        known = {alarm for alarm, event in found if event == RAISE} & ending | set(rule.names)
        found = [(alarm, event if alarm in known else PLAIN) for alarm, event in found]
    return [alarm if event else "" for alarm, event in found], [event for _, event in found]


def propose(
    texts: Sequence[str], types: Ints, unit: Ints, time: Ints | Floats
) -> Iterator[AlarmRule]:
    """The rules that these types of message suggest. `types` gives each row's place in `texts`."""
    for at_start in (False, True):
        ways = [list(splits(text, at_start)) for text in texts]
        marks = _known_marks(texts, ways, at_start) or _unknown_marks(ways, types, unit, time)
        if marks:
            yield with_reach(texts, AlarmRule(source="text", marks=marks, at_start=at_start))


def with_reach(texts: Sequence[str], rule: AlarmRule) -> AlarmRule:
    """Marks hold for every text if most that have them come in pairs. Otherwise they are just
    words, and count only for the pairs."""
    alarms, events = classify(texts, rule)
    raised, cleared = (
        {a for a, e in zip(alarms, events, strict=True) if e == event} for event in (RAISE, CLEAR)
    )
    general = len(raised & cleared) >= len(raised | cleared) / 3
    return rule.model_copy(update={"general": general})


def _known_marks(
    texts: Sequence[str], ways: list[list[tuple[str, str]]], at_start: bool
) -> dict[str, int]:
    """The marks of the alarms that have both a raise and a clear."""
    of_alarm: defaultdict[str, dict[str, int]] = defaultdict(dict)
    own_split = {}
    for text, options in zip(texts, ways, strict=True):
        phrases = [way for way in options if way[1].lower() in _PHRASES]
        alarm, mark = next(iter(phrases + options), ("", ""))
        if event := meaning(mark):
            of_alarm[alarm][mark] = event
        own_split[_closed(text.strip(_PADDING))] = (alarm, mark, event)
    marks: dict[str, int] = {}
    for alarm, own in of_alarm.items():
        if CLEAR not in own.values():
            continue
        if RAISE in own.values():
            marks |= own
        elif alarm in own_split:
            _, inner, event = own_split[alarm]
            if event == RAISE:  # as in "... ALM" and "... ALM RECOVERED"
                longer = {f"{m} {inner}" if at_start else f"{inner} {m}": e for m, e in own.items()}
                marks |= {inner: RAISE} | longer
            elif event == PLAIN:
                marks |= {"": RAISE} | own
    return marks


def _unknown_marks(
    ways: list[list[tuple[str, str]]], types: Ints, unit: Ints, time: Ints | Floats
) -> dict[str, int]:
    """In another language: a few words that most texts share, each alarm taking them in turn."""
    parts = [options[0] if options else ("", "") for options in ways]
    counts = Counter(mark for _, mark in parts if mark and not re.search(r"[\d#]", mark))
    marks = [mark for mark, number in counts.most_common(3) if number >= _FEWEST_UNKNOWN]
    alarms = [alarm for alarm, mark in parts if mark in marks]
    shared = sum(number > 1 for number in Counter(alarms).values())
    if shared < max(_FEWEST_UNKNOWN, len(set(alarms)) / 2) or len(alarms) < len(parts) / 2:
        return {}
    alarm = np.unique([alarm for alarm, _ in parts], return_inverse=True)[1]
    mark = np.array([marks.index(m) if m in marks else -1 for _, m in parts])
    course = Course.of(unit, time, alarm[types], mark[types])
    events = course.events(marks, np.array([meaning(mark) for mark in marks]))
    turns, repeats = course.alternation(events)
    return dict(zip(marks, events.tolist(), strict=True)) if turns > 9 * repeats + 5 else {}


def _closed(alarm: str) -> str:
    """With the bracket that was cut off its end."""
    for opening, closing in ("()", "[]"):
        alarm += closing * (alarm.count(opening) > alarm.count(closing))
    return alarm
