"""Units as instruments write them: in a column's heading, in a setting, or in every cell."""

import re
import unicodedata
from typing import NamedTuple

SECONDS, VOLTS, AMPERES, HERTZ = "S", "V", "A", "Hz"
LOGIC = "logic"
OTHER = "other"
"""A unit that no contact is measured in."""

EXPONENTS = {"": 0, "k": 3, "m": -3, "u": -6, "\xb5": -6, "\u03bc": -6, "n": -9, "p": -12, "f": -15}
_SPELLED = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p", "femto": "f", "kilo": "k"}
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_UNIT = rf"({'|'.join(_SPELLED)}|[{''.join(EXPONENTS)}]?)(s|secs?|se[ck]onde?[sn]?|v|volts?|a|amps?|amperes?)(?: dc)?"
_BARE_UNIT = re.compile(rf"(?:in )?[(\[]? ?{_UNIT} ?[)\]]?", re.IGNORECASE)
_NAME_AND_UNIT = re.compile(
    rf"(.*?)(?: in | ?[(\[] ?| / |/(?=..)|(?<=\d)|_(?=(?-i:m[VA]|V)$)|(?<=time)[_/ ]){_UNIT} ?[)\]]?", re.IGNORECASE
)
_NAME_AND_OTHER_UNIT = re.compile(
    r"(.*?)(?: in | ?[(\[]|^(?=..))(?:[kmg]?hz|db\w{0,2}|[mk]?w(?:att)?|%|\W?c(?=[)\]])|deg|[mk]?ohm|min|h(?=[)\]])|"
    r"div|adc|lsb|raw|codes?|counts)[)\]]?",
    re.IGNORECASE,
)
_IN_BRACKETS = re.compile(r"\([^\W\d]{1,3}\)")
_CYRILLIC = str.maketrans("\u043c\u043d\u0441\u0412\u0410", "mnsVA")
_RATE = re.compile(r"([kmg]?)(?:hz|sa?/s|sps|samples/s)", re.IGNORECASE)
_QUANTITY = re.compile(r"\(?(?:\w+: *)?([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *\(?([^\s()]*)", re.IGNORECASE)
_TIME_NAMES = {"time", "times", "t", "x", "xaxis", "zeit", "temps", "tiempo", "tempo", "timestamp"}


class Label(NamedTuple):
    name: str = ""
    unit: str = ""
    """Nothing where the file does not say."""
    scale: float = 1.0

    @property
    def is_time(self) -> bool:
        return self.unit == SECONDS or folded(self.name) in _TIME_NAMES


def folded(word: str) -> str:
    return re.sub(r"[\W_]", "", word).lower()


def label_of(cell: str) -> Label:
    """From "VCC [mV]", "(ms)", "C1 in V", "CH1" and the like."""
    cell = unicodedata.normalize("NFKC", cell)
    cell = _IN_BRACKETS.sub(lambda unit: unit[0].replace("\u043c\u043a", "u").translate(_CYRILLIC), cell)
    if cell.lower() == LOGIC:
        return Label("", LOGIC)
    if match := _BARE_UNIT.fullmatch(cell):
        return Label("", match[2][0].upper(), _scale(match[1]))
    if match := _NAME_AND_UNIT.fullmatch(cell):
        return Label(match[1].strip(), match[3][0].upper(), _scale(match[2]))
    if match := _NAME_AND_OTHER_UNIT.fullmatch(cell):
        return Label(match[1].strip(), OTHER)
    return Label("", OTHER) if _IN_BRACKETS.fullmatch(cell) else Label("" if cell.lower() == "value" else cell)


def quantity(text: str, unit: str, otherwise: str = "") -> float | None:
    """The number that `text` begins with, in `unit`. `otherwise` is its unit if it has none. None for another unit."""
    match = _QUANTITY.match(text.replace(",", ".").strip())
    if not match or abs(value := float(match[1])) > 1e18:
        return None
    if not (written := match[2] or otherwise):
        return value
    if unit == HERTZ:
        rate = _RATE.fullmatch(written)
        return value * _MULTIPLES[rate[1].lower()] if rate else None
    label = label_of(written.removesuffix("/div"))
    return value * label.scale if label.unit == unit else None


def _scale(prefix: str) -> float:
    return float(f"1e{EXPONENTS[_SPELLED.get(prefix.lower(), prefix.lower())]}")
