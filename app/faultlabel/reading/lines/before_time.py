"""What the words before the time in a line are: the machine, a part of the message, or noise."""

import re
from collections import Counter
from collections.abc import Sequence

from faultlabel.reading.files.header import cell_kind
from faultlabel.reading.vocabulary import LEVEL

# Roles are a letter for each of the first words. Any further words are text.
UNIT, TEXT, NOISE = "u", "t", "-"
CONSTANT = "?"  # in the first lines; the whole file settles it
WHOLE_MESSAGE = "m"  # instead of those: the time ends the line
COLUMN = "before the time"

_LETTER = re.compile(r"[^\W\d_]")
_BREAKS = re.compile(r"[\s|;]+")
_MANY = 30


def find_roles(prefixes: Sequence[str], rests: Sequence[str]) -> str:
    if sum(bool(_LETTER.search(rest)) for rest in rests) < len(rests) / 2 and (
        sum(bool(_LETTER.search(prefix)) for prefix in prefixes) > len(rests) / 2
    ):
        return WHOLE_MESSAGE
    lines = [_words(prefix) for prefix in prefixes]
    sizes = Counter(map(len, lines))
    usual, times = sizes.most_common(1)[0]
    is_steady = times > 0.9 * len(lines)
    roles = ""
    for place in range(usual if is_steady else min(min(sizes), 1)):
        pairs = [(w[place], rest) for w, rest in zip(lines, rests, strict=True) if len(w) > place]
        roles += _role(pairs, may_be_unit=UNIT not in roles)
    return roles if is_steady else roles + TEXT


def settled(roles: str, prefixes: Sequence[str], rests: Sequence[str]) -> str:
    """A word that all lines have says nothing. In a file sorted by machine, it changes late."""
    if CONSTANT not in roles:
        return roles
    lines = [(_words(prefix), rest) for prefix, rest in zip(prefixes, rests, strict=True)]
    for place in [place for place, role in enumerate(roles) if role == CONSTANT]:
        pairs = [(words[place], rest) for words, rest in lines if len(words) > place]
        role = _role(pairs, may_be_unit=UNIT not in roles).replace(CONSTANT, NOISE)
        roles = roles[:place] + role + roles[place + 1 :]
    return roles


def columns(prefixes: Sequence[str], roles: str) -> dict[str, list[str]]:
    """The unit and the text of each line, as far as the roles have them."""
    found: dict[str, list[str]] = {}
    lines = [_words(prefix) for prefix in prefixes] if roles.strip(NOISE) else []
    if UNIT in roles:
        place = roles.index(UNIT)
        found["unit"] = ["".join(words[place : place + 1]).strip("[]()<>:,") for words in lines]
    if TEXT in roles:
        found[COLUMN] = [
            " ".join(w for n, w in enumerate(words) if roles[n : n + 1] in (TEXT, "")).strip(" :,-")
            for words in lines
        ]
    return found


def _words(prefix: str) -> list[str]:
    return [word for word in _BREAKS.split(prefix) if word]


def _role(pairs: list[tuple[str, str]], may_be_unit: bool) -> str:
    words = Counter(word for word, _ in pairs)
    lettered = sum(n for w, n in words.items() if _LETTER.search(w) and cell_kind(w) != "date")
    if lettered <= len(pairs) / 2 or len(words) > max(_MANY, len(pairs) / 3):
        return NOISE
    if len(words) == 1 and not re.search(LEVEL, pairs[0][0]):
        return CONSTANT
    stems = {re.sub(r"\d+|(?<=[-_])[a-zA-Z]\b", "0", word) for word in words}
    wordings = {(word, re.sub(r"\d+", "", rest)) for word, rest in pairs}
    # Unlike a code, a machine's name comes with the same messages as the others do.
    shares_messages = len(wordings) > 1.2 * len({rest for _, rest in wordings})
    if may_be_unit and len(stems) <= len(words) / 2 and len(words) <= _MANY and shares_messages:
        return UNIT
    return NOISE if sum(word in rest for word, rest in pairs) > 0.9 * len(pairs) else TEXT
