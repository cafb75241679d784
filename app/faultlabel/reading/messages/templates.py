"""Message texts to types: readings are masked, and names such as "Pump 2" are kept."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from faultlabel.reading.cells.arrow import Shapes, Text, factorize, matches, text_of
from faultlabel.reading.messages.masking import Slot, masks
from faultlabel.reading.recipe import Templates
from faultlabel_models.arrays import Ints

MASK = "#"

# It must split a text and its shape alike, so it cannot ask for any one digit.
_VARIABLE = re.compile(
    r"((?<![\w/.])\.{0,2}(?:/[\w.+~-]+){2,}/?|\b[A-Za-z]:\\\S+|\bhttps?://\S+"
    r"|\b\dx[\da-fA-F]{2,}\b|\b[\da-fA-F]{2,}(?:[:-][\da-fA-F]{2,}){4,}\b"
    r"|\b(?=[a-fA-F]*\d)[\da-fA-F]{8,}\b(?![.,]\d)|\b\d{4}-\d\d-\d\d|\b\d\d?/\d\d?/\d{2,4}\b"
    r"|[-+]?\d+(?:[.,:]\d+)*(?:[eE][-+]\d+)?)",
    re.ASCII,
)
_ID = r"([A-Za-z][-_])[0-9a-fA-F]{8,}(?:-[0-9a-fA-F]{4,})*\b"
_MOST_SLOTS = 64
_TYPES_WORTH_MINING, _MOST_MINED, _MANY_WORDS = 50, 20_000, 20


def to_types(texts: Text, rows: Ints, known: Templates | None) -> tuple[Ints, Text, Templates]:
    """For distinct `texts` that occur in `rows` rows each: their types, the names, the rules."""
    mask_ids = known.mask_ids if known else _has_ids(texts, rows) or None
    if mask_ids:
        texts = pc.replace_substring_regex(texts, _ID, rf"\1{MASK}")
    wordings = _Wordings(texts, rows)
    rules = {_key(pieces): (pieces, flags) for pieces, flags in (known.wordings if known else ())}
    values = list(wordings.values())
    for wording, key in enumerate(wordings.keys):
        if len(key) > 1 and key not in rules:
            rules[key] = wordings.pieces(wording), masks(wordings.slots(wording, values))
    chosen = [rules.get(key, (key, ())) for key in wordings.keys]
    types = wordings.of_text.astype(np.int64)
    for place, (members, codes, _) in enumerate(values):
        kept = np.array([place < len(flags) and not flags[place] for _, flags in chosen])
        own = kept[wordings.of_text[members]]
        if own.any():
            types *= int(codes.max()) + 2
            types[members[own]] += codes[own] + 1
            types = pd.factorize(types)[0]
    examples = np.zeros(types.max() + 1, np.int64)
    examples[types] = np.arange(len(types))
    pairs = zip(texts.take(examples).to_pylist(), wordings.of_text[examples].tolist(), strict=True)
    names = [_name(text, *chosen[wording]) for text, wording in pairs]
    phrases = known.phrases if known else _mine(names, np.bincount(types, rows))
    merged, distinct = factorize(text_of(_with_phrases(names, phrases)))
    learned = Templates(wordings=tuple(rules.values()), phrases=phrases, mask_ids=mask_ids)
    return merged[types], distinct, learned


def _has_ids(texts: Text, rows: Ints) -> bool:
    """Whether words such as req-68b1fa49 are many, and seldom come again."""
    first = texts[:_MOST_MINED]
    likely = matches(first, _ID)
    found = [re.search(_ID, text) for text in first.filter(likely).to_pylist()]
    ids = {match[0] for match in found if match and re.search("[a-fA-F]", match[0][2:])}
    holding = rows[: len(likely)][likely].sum()
    return len(ids) > max(_MANY_WORDS / 2, holding / 50)


def first_lines(texts: Text) -> Text:
    return pc.list_element(pc.split_pattern(texts, "\n", max_splits=1), 0)


def _split(text: str) -> list[str]:
    """Fixed text and variable parts in turn."""
    return _VARIABLE.split(text, _MOST_SLOTS)


def _key(pieces: Sequence[str]) -> tuple[str, ...]:
    """Blanks around numbers are padding: "temp: 65" and "temp:101" have one wording."""
    return tuple(" ".join(piece.split()) for piece in pieces)


def _name(text: str, pieces: Sequence[str], flags: Sequence[bool]) -> str:
    if not flags:
        return " ".join(text.split())
    shown = (
        MASK if masked else value for value, masked in zip(_split(text)[1::2], flags, strict=False)
    )
    return pieces[0] + "".join(
        value + piece for value, piece in zip(shown, pieces[1:], strict=False)
    )


class _Wordings:
    """Texts grouped by what stands between their numbers."""

    def __init__(self, texts: Text, rows: Ints) -> None:
        self._texts, self._shapes = texts, Shapes(texts)
        self._splits = [_split(shape) for shape in self._shapes.shapes]
        members: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        for shape, split in enumerate(self._splits):
            members[_key(split[::2])].append(shape)
        self.keys, self._members = list(members), list(members.values())
        of_shape = np.zeros(len(self._splits), np.int64)
        for wording, shapes in enumerate(self._members):
            of_shape[shapes] = wording
        self.of_text = of_shape[self._shapes.codes]
        self._shape_rows = np.bincount(self._shapes.codes, rows).tolist()
        self._rows = np.bincount(self.of_text, rows)

    def values(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """For each place: the texts with a number there, its code, and each wording's variety."""
        ends = [
            np.cumsum([len(part.encode()) for part in split]).tolist() for split in self._splits
        ]
        counts = np.array([len(split) // 2 for split in self._splits])[self._shapes.codes]
        for place in range(counts.max()):
            members = np.flatnonzero(counts > place)
            spans = np.array(
                [e[2 * place : 2 * place + 2] if len(e) > 2 * place + 1 else (0, 0) for e in ends]
            )
            first, last = spans[self._shapes.codes[members]].T
            codes = self._shapes.piece_codes(members, first, last)
            size = int(codes.max()) + 1
            pairs = pd.unique(self.of_text[members] * size + codes)
            yield members, codes, np.bincount(pairs // size, minlength=len(self.keys))

    def pieces(self, wording: int) -> tuple[str, ...]:
        commonest = max(self._members[wording], key=self._shape_rows.__getitem__)
        return tuple(re.sub(r"\s+", " ", piece) for piece in self._splits[commonest][::2])

    def slots(self, wording: int, values: Sequence[tuple[Ints, Ints, Ints]]) -> list[Slot]:
        pieces, splits = self.pieces(wording), [self._splits[s] for s in self._members[wording]]
        return [
            Slot(
                pieces[place],
                pieces[place + 1],
                frozenset(split[2 * place + 1] for split in splits),
                int(values[place][2][wording]),
                int(self._rows[wording]),
            )
            for place in range(len(pieces) - 1)
        ]


def _mine(names: list[str], rows: Ints) -> tuple[tuple[str, ...], ...]:
    """Types that differ in a word which hardly ever repeats, such as a user's or batch's name.

    Drain proposes the groups. Taken as they come, they would also join "opened" with "closed".
    """
    if len(names) < _TYPES_WORTH_MINING:
        return ()
    from drain3.drain import Drain

    drain = Drain(depth=4, sim_th=0.5, max_clusters=500)
    clusters: defaultdict[int, list[int]] = defaultdict(list)
    for index, name in enumerate(names[:_MOST_MINED]):
        if 2 < len(name.split()) < 100:
            clusters[drain.add_log_message(name)[0].cluster_id].append(index)
    phrases: dict[tuple[str, ...], None] = {}
    for members in clusters.values():
        if len(members) < max(_MANY_WORDS, 0.7 * rows[members].sum()):
            continue
        sentences = [names[index].split() for index in members]
        # Numbers were judged already, and the first word is most often a tag.
        variety = [{re.sub(r"\d+", "", w) for w in place} for place in zip(*sentences, strict=True)]
        free = {
            i
            for i, seen in enumerate(variety)
            if i and len(seen) >= max(_MANY_WORDS, len(members) / 3)
        }
        if free:
            phrases |= {
                tuple("" if i in free else w for i, w in enumerate(s)): None for s in sentences
            }
    return tuple(phrases)


def _with_phrases(names: list[str], phrases: Sequence[tuple[str, ...]]) -> list[str]:
    if not phrases:
        return names
    known = set(phrases)
    outlines = list(dict.fromkeys(tuple(map(bool, phrase)) for phrase in phrases))

    def masked(name: str) -> str:
        words = name.split()
        for outline in (outline for outline in outlines if len(outline) == len(words)):
            phrase = tuple(word * fixed for word, fixed in zip(words, outline, strict=True))
            if phrase in known:
                return " ".join(word or MASK for word in phrase)
        return name

    return list(map(masked, names))
