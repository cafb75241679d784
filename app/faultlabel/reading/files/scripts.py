"""Which code page spells a few non-Latin words in the everyday letters of its language."""

import math

# Each standard keeps its everyday characters together: their codes, and about how many they are.
_EVERYDAY = {
    "gb18030": ([(0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)], 3755),
    "cp949": ([(0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)], 2350),
    "cp950": ([(0xA140, 0xA17E), (0xA440, 0xC67E)], 5401),
    "cp932": ([(0x8140, 0x8396), (0x889F, 0x9872)], 2965),
}
_COMMONEST = {"cp1251": "оеаинтсрвлкм", "cp866": "оеаинтсрвлкм", "cp1253": "αοειτνησςρκπάέίόή"}
_RARE = 10**6  # the odds against any other character
_DECISIVE = math.log(100)


def everyday_script(readings: dict[str, str]) -> str | None:
    """`readings` has the same bytes as each code page reads them. None if it is not clear."""
    shares = {page: _common_share(readings.get(page, ""), own) for page, own in _COMMONEST.items()}
    best, second = sorted(shares.values(), reverse=True)[:2]
    if best > 0.55:
        return max(shares, key=shares.__getitem__) if best > second + 0.15 else None
    costs = sorted((_cost(readings[page], page), page) for page in _EVERYDAY if page in readings)
    if not costs or costs[0][0][0] > math.log(_RARE) * 0.66 or costs[0][0][1] < 6:
        return None
    (cost, size), page = costs[0]
    return page if len(costs) == 1 or (costs[1][0][0] - cost) * size > _DECISIVE else None


def _common_share(text: str, commonest: str) -> float:
    """Of the letters, if there are enough, in words that are written as words are."""
    words = [word for word in set(text.split()) if not word.isascii()]
    plain = [w for w in words if w.isalpha() and (w[1:].islower() or w.isupper())]
    letters = sum(map(len, words))
    common = sum(letter in commonest for word in plain for letter in word.lower())
    return common / letters if letters >= 20 else 0.0


def _cost(text: str, page: str) -> tuple[float, int]:
    """How surprising its characters are on average, and how many different ones it has."""
    ranges, size = _EVERYDAY[page]
    codes = [c.encode(page, errors="replace") for c in set(text) if not c.isascii()]
    everyday = sum(
        any(low <= int.from_bytes(code) <= high for low, high in ranges)
        and (code[-1] > 0xA0 or page in ("cp950", "cp932"))
        for code in codes
    )
    total = everyday * math.log(size) + (len(codes) - everyday) * math.log(_RARE)
    return total / max(len(codes), 1), len(codes)
