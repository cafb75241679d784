"""The ways in which dates and times of day are written, and their parts as numbers."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from faultlabel.reading.cells.arrow import Shapes, Text, groups
from faultlabel.reading.vocabulary import fold
from faultlabel_models.arrays import Bools, Ints

SECOND = 10**9
DAY = 86_400 * SECOND
ABSENT = -(10**6)

# How a date is written: none at all; beyond doubt; 01/02/2024; 01/02/24; Feb 1; 01/02.
UNREADABLE, NO_DATE, CERTAIN, YEAR_LAST, SHORT, NAMED_NO_YEAR, NO_YEAR = range(7)

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari января",
    "february februar février febrero febbraio fevereiro februari февраля",
    "march märz mrz maerz mars marzo março maart mrt marts марта",
    "april avril abril aprile апреля",
    "may mai mayo maggio maio mei maj мая",
    "june juni juin junio giugno junho июня",
    "july juli juillet julio luglio julho июля",
    "august août agosto augustus augusti августа",
    "september septembre septiembre settembre setembro сентября",
    "october oktober octobre octubre ottobre outubro октября",
    "november novembre noviembre novembro ноября",
    "december dezember décembre diciembre dicembre dezembro desember декабря",
)
_ZONE_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4})"
_WEEKDAY = (
    "(?i:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ve)"
    "(?:[a-z]?|es|ur|urs|[a-z]{1,6}(?:day|dag|tag|woch|di|anche|nes|tes|coles|ngo|ado|ato|ica)))"
)
_LEAD = rf"(?:L?DT#|{_WEEKDAY}\.?,?\s+)??"
_CLOCK = (
    r"(?:(?P<early_half>上午|下午|午前|午後|오전|오후)\s?)?(?P<hour>\d\d?)"
    r"(?:[:.h-](?P<minute>\d\d?)(?:(?:[:.-]| :(?=\d\d\b))(?P<second>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))?)?"
    r"|(?=\s?[AaPp][Mm]\b))(?:\s?(?P<half>[AaPp]\.?\s?[Mm]\b\.?))?"
)
_PACKED_CLOCK = r"(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,]?(?P<fraction>\d+))?)?"
_ZONE = (
    r"(?:(?:\s?(?:UTC|GMT)|\s(?=.\d\d(?::?\d\d|$)))?"
    r"(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?(?![\d.])"
    rf"(?:\s[A-Z]{{3,4}}$|\[[\w/]+\]$)?|\s?(?P<zone>{'|'.join(_ZONE_HOURS)}|CST|IST)\b"
    r"|\s[A-Z][a-z]+/[A-Z][\w/]+$)?"
)
_THEN_CLOCK = rf"(?:(?:,?\s+(?:at\s|-\s)?|[T_:,-]){_CLOCK}{_ZONE})?"
_TWO = r"(?P<day>\d\d?)[-/.]\s?(?P<month>\d\d?)"  # taken as day first, until that is decided
_PACKED = r"(?P<month>\d\d)(?P<day>\d\d)"
_ISO = rf"{_YEAR}[-/.年년]\s?(?:(?P<month>\d\d?)|{_NAME})[-/.月월]\s?{_DAY}[日일.]?"
_FORMS = (
    (CERTAIN, _ISO + _THEN_CLOCK),
    (YEAR_LAST, rf"{_TWO}[-/.]\s?{_YEAR}{_THEN_CLOCK}"),
    (SHORT, rf"{_TWO}[-/.](?P<year>\d\d){_THEN_CLOCK}"),
    (
        CERTAIN,
        rf"{_DAY}[-/. ]*(?:de )?{_NAME}[-/, ]*(?:de )?(?P<year>\d{{4}}|\d\d(?!:)){_THEN_CLOCK}",
    ),
    (CERTAIN, rf"{_NAME}[-/ ]+{_DAY}[-/, ]+{_YEAR}{_THEN_CLOCK}"),
    (CERTAIN, rf"{_NAME}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s+{_YEAR}"),
    (CERTAIN, rf"{_YEAR}\s{_NAME}\s+{_DAY}{_THEN_CLOCK}"),
    (CERTAIN, rf"{_YEAR}{_PACKED}{_THEN_CLOCK}"),
    (CERTAIN, rf"{_YEAR}{_PACKED}[T_ -]?{_PACKED_CLOCK}{_ZONE}"),
    (CERTAIN, rf"(?P<year>\d\d){_PACKED}[T_ ](?=\d{{6}}){_PACKED_CLOCK}"),
    (CERTAIN, rf"{_YEAR}[-/M](?P<month>\d\d)"),
    (CERTAIN, rf"{_NAME}[- ]{_YEAR}"),
    (CERTAIN, rf"{_CLOCK},?\s+{_ISO}"),
    (YEAR_LAST, rf"{_CLOCK},?\s+{_TWO}[-/.]{_YEAR}"),
    (NAMED_NO_YEAR, rf"{_NAME}\s+{_DAY},?\s+{_CLOCK}{_ZONE}"),
    (NAMED_NO_YEAR, rf"{_DAY}[-. ]+{_NAME}\s+{_CLOCK}{_ZONE}"),
    (NO_YEAR, rf"{_TWO}\.?(?:\s+|/)(?=\d\d?:){_CLOCK}{_ZONE}"),
    (NO_DATE, rf"(?=\D*\d\d?(?::\d\d|\.\d\d\.\d\d|\s?[AaPp][Mm])){_CLOCK}{_ZONE}"),
)
FORM_COUNT = len(_FORMS)


@dataclass(frozen=True)
class Stamps:
    """The parts of each cell of a column."""

    style: Ints
    year: Ints  # as written: it may have two digits
    month: Ints
    day: Ints
    clock: Ints  # nanoseconds since midnight
    has_clock: Bools
    offset: Ints  # minutes east of UTC, or ABSENT


@cache
def form_pattern(form: int) -> re.Pattern[str]:
    return re.compile(_LEAD + _FORMS[form][1])


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """From a month's name, or from a start of it that no other month has."""
    start = fold(word)
    fits = [n for n, names in enumerate(_MONTHS, 1) if f" {start}" in f" {fold(names)}"]
    return fits[0] if len(fits) == 1 else None


def is_stamp(match: re.Match[str]) -> bool:
    name = match.groupdict().get("name")
    return name is None or month_number(name) is not None


@lru_cache(maxsize=4096)
def match_stamp(shape: str) -> tuple[int, re.Match[str]] | None:
    """The style of a whole cell, and where its parts are."""
    if 4 <= len(shape) <= 64 and "0" in shape:
        for form, (style, _) in enumerate(_FORMS):
            match = form_pattern(form).fullmatch(shape)
            if match and is_stamp(match):
                return style, match
    return None


def parse_stamps(text: Text) -> Stamps:
    size = len(text)
    style, year, month, day = (np.zeros(size, np.int32) for _ in range(4))
    clock, offset = np.zeros(size, np.int64), np.full(size, ABSENT, np.int32)
    has_clock = np.zeros(size, bool)
    shapes = Shapes(text)
    # CST is also China's. Beside CDT it is America's; alone it is left as local time.
    zones = _ZONE_HOURS | ({"CST": -6} if any("CDT" in s for s in shapes.shapes) else {})
    readable = [
        (cells, found[0], _Parts(shapes, cells, found[1]))
        for code, cells in groups(shapes.codes)
        if (found := match_stamp(shapes.shapes[code]))
    ]
    unpadded = _counts_milliseconds([parts for _, _, parts in readable])
    for cells, own_style, parts in readable:
        rows = cells if len(cells) < size else slice(None)
        year[rows], month[rows], day[rows] = parts.date(own_style)
        clock[rows], valid = parts.clock(unpadded)
        has_clock[rows] = parts.text("hour") is not None
        offset[rows] = parts.offset(zones)
        style[rows] = np.where(valid, own_style, UNREADABLE)
    return Stamps(style, year, month, day, clock, has_clock, offset)


def _counts_milliseconds(shapes: list["_Parts"]) -> bool:
    """Whether :7 and :130 are 7 and 130 ms. Decimals can lack their last zeros only."""
    sized = [(len(digits), parts) for parts in shapes if (digits := parts.text("fraction"))]
    sizes = {size for size, _ in sized}
    if len(sizes) < 2 or max(sizes) != 3:
        return False
    longer = [(size, parts.number("fraction")) for size, parts in sized if size > 1]
    if any((numbers < 10 ** (size - 1)).any() for size, numbers in longer):
        return False
    return sized[0][1].before_fraction == ":" or any((n % 10 == 0).any() for _, n in longer)


def full_year(year: Ints) -> Ints:
    return np.where(year < 70, year + 2000, year + 1900)


class _Parts:
    """The numbers in cells of one shape."""

    def __init__(self, shapes: Shapes, cells: Ints, match: re.Match[str]) -> None:
        self._shapes, self._cells, self._match = shapes, cells, match
        self.text = match.groupdict().get

    def number(self, part: str, default: int = 0) -> Ints:
        if self.text(part) is None:
            return np.full(len(self._cells), default, np.int32)
        first, last = self._match.span(part)
        return self._shapes.number(self._cells, self._match.string, (first, min(last, first + 9)))

    def date(self, style: int) -> tuple[Ints, Ints, Ints]:
        year, name = self.number("year"), self.text("name")
        if style == CERTAIN and len(self.text("year") or "") == 2:
            year = full_year(year)
        named = month_number(name) if name else None
        return year, self.number("month", named or 0), self.number("day", 1)

    @property
    def before_fraction(self) -> str:
        return self._match.string[self._match.start("fraction") - 1]

    def clock(self, unpadded: bool) -> tuple[Ints, Bools]:
        hour, minute, second = self.number("hour"), self.number("minute"), self.number("second")
        valid = (minute < 60) & (second <= 60) & ((hour < 24) | (hour + minute + second == 24))
        if half := self.text("half") or self.text("early_half"):
            afternoon = half[0] in "Pp" or half in ("下午", "午後", "오후")
            valid &= hour <= (23 if afternoon else 12)
            hour = hour % 12 + 12 * afternoon
        decimals = 3 if unpadded else min(len(self.text("fraction") or ""), 9)
        fraction = self.number("fraction") * 10 ** (9 - decimals)
        seconds = (hour * 60 + minute) * 60 + second
        return seconds.astype(np.int64) * SECOND + fraction, valid

    def offset(self, zones: dict[str, int]) -> Ints | int:
        if sign := self.text("sign"):
            minutes = self.number("zone_hour") * 60 + self.number("zone_minute")
            return -minutes if sign == "-" else minutes
        zone = self.text("zone")
        return zones[zone] * 60 if zone in zones else ABSENT
