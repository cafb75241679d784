"""Whether a number in a message is a reading, to be masked, or names something, to be kept."""

import re
from dataclasses import dataclass
from functools import cached_property

from faultlabel.reading.vocabulary import MEASURE, Words, words_of

_NAMES_A_FAULT = Words(
    "error err fault alarm warning event reason state status step mode stage phase no nr number "
    "errno signal trip fehler störung défaut alarme",
    "code",
)
NAMES_A_PART = Words(
    "pump fan valve motor drive inverter converter generator turbine compressor conveyor belt "
    "tank heater boiler chiller cooler filter sensor switch breaker relay door gate axis robot "
    "cell zone line unit station channel input output port slot rack module string blade bearing "
    "cylinder engine burner feeder mixer press spindle machine plc cpu bus pompe vanne moteur "
    "bomba válvula pompa",
    "pumpe ventil lüfter antrieb kessel achse",
)
NAMES_A_QUANTITY = Words(
    "temp temperature pressure speed flow current voltage power load torque value count counter "
    "duration took after elapsed size length weight position pid total of "
    "temperatur druck drehzahl wert"
)
_MEASURED = re.compile(rf"\s?({MEASURE})(?![^\W\d])")
_MANY = 12
_PLACE = re.compile(r".*[/\\].*|[\d.]{7,}:\d+")  # a path, or an address with its port
_VOLTS = ("V", "kV", "VDC", "VAC")
_DECIMAL = re.compile(r"[-+]?\d+([.,]\d+([eE].*)?|[eE][-+]\d+)")
_MOMENT = re.compile(r"\d+([-/]\d+){2}|[-+]?\d\d?(:\d\d){1,2}([.,]\d+)?|\d\d\.\d\d\.\d{4}")
_ADDRESS = re.compile(r"0x\w+|(?=.*[a-fA-F])[0-9a-fA-F:-]{8,}")


@dataclass(frozen=True)
class Slot:
    """The place of a number in one wording, over all messages with that wording."""

    before: str
    after: str
    shapes: frozenset[str]  # the numbers, with 0 for every digit
    distinct: int
    rows: int

    @cached_property
    def word(self) -> str:
        """The one just before the number."""
        near = re.search(r"\w[ :=#.(]*$", self.before[-40:])
        return (words_of(self.before[-40:]) or ("",))[-1] if near else ""

    @property
    def measure(self) -> str:
        match = _MEASURED.match(self.after)
        return match[1] if match else ""

    @property
    def is_assigned(self) -> bool:
        return self.before.rstrip().endswith((":", "="))

    @property
    def is_glued(self) -> bool:
        return bool(re.match(r"\w", self.before[-1:])) or self.after.startswith("_")

    @property
    def is_named(self) -> bool:
        return self.word in _NAMES_A_FAULT or (self.word in NAMES_A_PART and not self.is_assigned)

    def has(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, self.shapes))


def masks(slots: list[Slot]) -> tuple[bool, ...]:
    """For each number of a wording, whether to mask it."""
    if not any(" " in slot.before + slot.after for slot in slots):  # one word: a tag or a code
        return tuple(s.before.endswith("=") or bool(s.measure and s.has(_DECIMAL)) for s in slots)
    plain = [_looks_like_a_reading(slot) for slot in slots]
    return tuple(
        is_reading or _varies_like_a_reading(slot, beside_a_reading=any(plain))
        for slot, is_reading in zip(slots, plain, strict=True)
    )


def _looks_like_a_reading(slot: Slot) -> bool:
    decimal, measure = slot.has(_DECIMAL), slot.measure
    if slot.before.endswith("[") and slot.after.startswith("]:"):  # a process number in syslog
        return True
    is_letter = len(measure) == 1 and measure.isalpha()  # as in "Pump 1A"
    if measure and (decimal or not (is_letter and (slot.is_named or slot.is_glued))):
        # A few voltages are ratings, as in "24 V supply failed".
        return decimal or slot.is_assigned or slot.distinct > (3 if measure in _VOLTS else 1)
    if slot.has(_MOMENT):
        return True
    if slot.is_named:
        return False
    return slot.has(_ADDRESS) or (decimal and not slot.is_glued and slot.before != "")


def _varies_like_a_reading(slot: Slot, beside_a_reading: bool) -> bool:
    """Names are few and come again; readings are many and seldom do."""
    distinct, rows = slot.distinct, slot.rows
    if slot.is_named and not slot.has(_DECIMAL):
        is_detail = beside_a_reading and slot.is_assigned and distinct > _MANY
        return is_detail or distinct > max(200, 0.8 * rows)
    if slot.is_glued and not slot.has(_DECIMAL):
        return distinct > min(2000, max(30, rows / 2))
    if slot.is_assigned and (beside_a_reading or distinct > 2):
        return True
    if slot.word in NAMES_A_QUANTITY or slot.has(_PLACE):
        return distinct > 1
    return distinct > min(50, max(_MANY, rows / 8)) or distinct >= max(5, 0.8 * rows)
