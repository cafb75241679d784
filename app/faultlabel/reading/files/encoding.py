"""Bytes in any encoding, with any line ends, to UTF-8 with line feeds."""

import codecs
import re
import unicodedata
from typing import IO

import numpy as np

from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.files.scripts import everyday_script
from faultlabel.reading.notes import Notes, count, quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_WESTERN = "àâæçéèêëîïôœùûü äöüßé áéíóúüñ áàâãçéêíóôõú àèéìòù æøåé åäöé áéèëïóöü"
# Latin code pages differ in a few letters, too few for statistics on short alarm texts. The
# right one spells all its words in the alphabet of one language.
_ALPHABETS = (
    ("cp1252", _WESTERN),
    ("cp1250", "áčďéěíňóřšťúůýž ąćęłńóśźż áéíóöőúüű áäčďéíĺľňóôŕšťúýž čćđšž ăâîşţ"),
    ("cp1254", "çğıöşüâi̇"),
    ("cp1257", "ąčęėįšųūž āčēģīķļņšūž"),
    ("cp850", _WESTERN),
    ("mac_roman", _WESTERN),
    ("cp1252", _WESTERN.replace(" ", "")),  # a plant with several languages
)
# Signs where they can stand: anywhere, before a word, after one. Others betray a wrong page.
_LETTER = r"[^\W\d_]"
_SIGNS = re.compile(
    rf"[’´°µ–—·\xa0\xad]|(?<!{_LETTER})[±€£©«»‘“„¡¿§¼½¾×÷•ºªøØ]|[²³®™«»“”…ºª‰€](?!{_LETTER})"
)
_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "cp850": "Western European, DOS",
    "mac_roman": "Western European, Mac",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "gb18030": "simplified Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp950": "traditional Chinese",
    "cp866": "Cyrillic, DOS",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp874": "Thai",
}
_WORD_BYTES = re.compile(rb"[@-~]{0,40}[\x80-\xff][@-~\x80-\xff]*(?: [@-~\x80-\xff]+)*")
_HOLE_BLOCK_BYTES = 1 << 16
_SAMPLE_LINES = 5000
_ENOUGH_LETTERS = 12


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by every other byte being zero."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def hole_at(file: IO[bytes], offset: int) -> int:
    """How many NULs to pass over. A writer that keeps its place in a truncated file leaves one for
    each byte that it wrote before. They are taken in fours, which keeps wide characters whole."""
    file.seek(offset)
    hole = 0
    while block := file.read(_HOLE_BLOCK_BYTES):
        rest = block.lstrip(b"\0")
        hole += len(block) - len(rest)
        if rest:
            break
    return hole - hole % 4


def to_utf8(
    name: str, data: bytes, given: str | None, remembered: str | None, notes: Notes
) -> tuple[bytes, str]:
    """The text, and the encoding that it had."""
    encoding = given or wide_encoding(data) or "utf-8"
    is_told = bool(given) or encoding != "utf-8"
    if is_told:
        data = _decode(name, data, encoding).encode()
    _refuse_binary(name, data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not is_told and not _is_utf8(data):
        data, encoding = _from_code_page(name, data, remembered, notes)
    if b"\0" in data:  # fixed-width exports and power cuts leave them
        data = data.replace(b"\0", b"")
    if b"\xef" in data:  # files that were joined have marks inside, too
        data = data.replace(codecs.BOM_UTF8, b"")
    return data.removesuffix(b"\x1a"), encoding


def _refuse_binary(name: str, data: bytes) -> None:
    start = data[:4096]
    if len(re.findall(rb"[\x02-\x08\x0e-\x19]", start)) > len(start) / 30:
        raise ReadError(f"{name} is not a text file, workbook or Parquet file. Export it as CSV.")


def _is_utf8(data: bytes) -> bool:
    return data.isascii() or _try(data, "utf-8") is not None


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return None


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ReadError(
            f"{quote(encoding)} is not an encoding. Give one such as utf-8 or cp1252 (--encoding)."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ReadError(
            f"Line {line:,} of {name} is not {encoding} text. The file is damaged, or has another "
            "encoding (--encoding)."
        ) from None


def _from_code_page(
    name: str, data: bytes, remembered: str | None, notes: Notes
) -> tuple[bytes, str]:
    joined = _lines_beyond_ascii(data)
    escaped = joined.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", escaped))
    if data.startswith(codecs.BOM_UTF8) or 2 * strays <= len(re.findall(r"[^\0-\x7f]", escaped)):
        return _mend_strays(name, data, notes), "utf-8"
    words = b"\n".join(dict.fromkeys(_WORD_BYTES.findall(joined)))
    if remembered and _try(b"ab", remembered) != "ab":  # UTF-16 would accept any bytes
        remembered = None
    readings = {
        page: text
        for page in dict.fromkeys([*_CODE_PAGES, remembered or "cp1252"])
        if _try(joined, page) is not None and (text := words.decode(page, errors="replace"))
    }
    encoding = _code_page(name, words, readings, remembered)
    example = max(readings[encoding].splitlines()[:20], key=len)
    notes.guess(f"The text is read in the {encoding} encoding, as in {quote(example)}.")
    return _decode(name, data, encoding).encode(), encoding


def _lines_beyond_ascii(data: bytes) -> bytes:
    """A sample from all over the file."""
    high = np.flatnonzero(np.frombuffer(data, np.uint8) >= 0x80)
    lines, end = [], 0
    for place in high[:: len(high) // _SAMPLE_LINES + 1].tolist():
        if place >= end:
            start, end = data.rfind(b"\n", 0, place) + 1, data.find(b"\n", place) + 1 or len(data)
            lines.append(data[start:end])
    return b"".join(lines)


def _mend_strays(name: str, data: bytes, notes: Notes) -> bytes:
    def western(stray: re.Match[str]) -> str:
        return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace")

    escaped = data.decode(errors="surrogateescape")
    text, strays = re.subn("[\udc80-\udcff]", western, escaped)
    line = len(re.split("[\udc80-\udcff]", escaped, maxsplit=1)[0].split("\n"))
    notes.warn(
        f"{name} is UTF-8 but for {count(strays, 'character')}, the first on line {line:,}, "
        "read as Western European (cp1252)."
    )
    return text.encode()


def _code_page(name: str, words: bytes, readings: dict[str, str], remembered: str | None) -> str:
    latin = [page for page, letters in _ALPHABETS if _is_spelt_in(readings.get(page), letters)]
    is_latin = remembered in dict(_ALPHABETS)
    if remembered in (latin if latin or is_latin else readings):
        return str(remembered)
    if latin:
        return latin[0]
    from charset_normalizer import from_bytes

    found = from_bytes(words, cp_isolation=list(readings), preemptive_behaviour=False)
    ranked = sorted(
        (match for match in found if match.encoding in readings),
        key=lambda match: match.chaos - match.coherence,
    )
    scores = [match.coherence - match.chaos for match in ranked] + [-1.0]
    # A few characters read equally well as Chinese or Korean, whatever the scores say.
    is_enough = ranked and sum(not c.isascii() for c in set(str(ranked[0]))) >= _ENOUGH_LETTERS
    if is_enough and scores[0] >= 0 and scores[0] - scores[1] > 0.1:
        return str(ranked[0].encoding)
    if page := everyday_script(readings):
        return page
    pages = dict.fromkeys([match.encoding for match in ranked] + list(readings))
    examples = {max(readings[page].splitlines()[:20], key=len): page for page in reversed(pages)}
    raise Ambiguous(
        "encoding",
        f"{name} does not say which encoding its text has. Which of these reads correctly?",
        [
            Choice(page, _CODE_PAGES.get(page, page), quote(example))
            for page in pages
            for example, first_page in examples.items()
            if page == first_page
        ],
    )


def _is_spelt_in(text: str | None, alphabets: str) -> bool:
    if text is None:
        return False
    text = _SIGNS.sub(" ", text)
    foreign = [c for c in text if not c.isascii()]
    in_runs = sum(map(len, re.findall(r"[^\0-\x7f]{4,}", text)))
    plain = sum(c.isascii() and c.isalpha() for c in text)
    if in_runs > len(foreign) / 3 or plain < len(foreign):
        return False
    letters = set("".join(foreign).lower())
    if any(unicodedata.category(c)[0] not in "LM" for c in letters):
        return False
    return any(letters <= set(alphabet) for alphabet in alphabets.split())
