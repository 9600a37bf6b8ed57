"""Where card numbers, track data, names and PIN blocks lie in the data of a command or a response."""

import re
from collections.abc import Iterator

PIN_INSTRUCTIONS = frozenset({0x20, 0x21, 0x24, 0x26, 0x28, 0x2C})
"""VERIFY, and those that change, disable, enable or unblock a PIN."""

_NUMBER_TAG = 0x5A
_TAGS = frozenset(
    {_NUMBER_TAG, 0x5F53, 0x9F5E}  # the card number, the IBAN, and an identifier that holds the number
    | {0x56, 0x57, 0x5F21, 0x5F22, 0x5F23, 0x9F1F, 0x9F20, 0x9F6B}  # tracks
    | {0x5B, 0x5F20, 0x9F0B}  # names
    | {0x99}  # a PIN block
    | {0x9F46, 0x9F2D}  # the card's certificates, from which public keys recover the number
)
_TEMPLATES = (b"\x70", b"\x77")
_DEEPEST = 8
_BCD = b"[" + b"".join(b"\\x%d0-\\x%d9" % (tens, tens) for tens in range(10)) + b"]"
_LIKELY_OBJECTS = re.compile(
    rb"(?:\x5a|\x57|\x9f\x6b)\x81?([\x06-\x28])(?=%s{5}|%s{1,4}\Z)" % (_BCD, _BCD)
    + rb"|\x56\x81?([\x0c-\x7f])(?=%?B\d{3})"
    + rb"|(?:\x5f\x20|\x9f\x0b|\x9f\x1f)\x81?([\x02-\x40])(?=[ -~]{2}|[ -~]\Z)"
    + rb"|\x9f\x20([\x01-\x20])(?=%s)" % _BCD
)
"""A tag, a length and the start of a value that fits them, for data that does not parse."""
_NUMBER_AS_TEXT = re.compile(rb"(?<!\d)(\d{13,19})(?!\d)(?:=\d+|\^[ -~]{0,80})?")
_TRACK_2 = re.compile(r"d\d\d(?:0[1-9]|1[0-2])\d{3}\d*")
_PIN_BLOCK = re.compile(rb"[\x24-\x2c]%s{2}.{4}\xff" % _BCD, re.DOTALL)
_BARE_NUMBER = re.compile(rb"(?=([\x22-\x69\x90-\x99](?<=%s)%s{7}))" % (_BCD, _BCD))
_MOST_NUMBERS = 64


class Secrets:
    """Remembers the card numbers that it finds, since a command may carry one again without its tag."""

    def __init__(self) -> None:
        self._numbers: set[bytes] = set()

    def find(self, data: bytes, in_context: bool = True) -> list[range]:
        """Data that is not `in_context` may begin anywhere, so whatever looks like a card number counts."""
        objects, whole = _objects(data, 0, len(data))
        found = [value for tag, value in objects if tag in _TAGS] if whole or data[:1] in _TEMPLATES else []
        for match in _LIKELY_OBJECTS.finditer(data):
            found.append(value := range(match.end(), min(match.end() + match[match.lastindex or 0][0], len(data))))
            if match[0][0] in (_NUMBER_TAG, 0x57):
                self._remember(data[value.start : value.stop])
        found += _untagged(data)
        for number in self._numbers:
            if number in data:
                found += [range(*match.span()) for match in re.finditer(re.escape(number), data)]
        if not in_context:
            found += [range(*one.span(1)) for one in _BARE_NUMBER.finditer(data) if _has_check_digit(one[1].hex())]
        return found

    def _remember(self, value: bytes) -> None:
        digits = re.split("[a-f]", value.hex())[0]
        if 12 <= len(digits) <= 19 and len(set(digits)) > 2 and len(self._numbers) < _MOST_NUMBERS:
            self._numbers |= {value[: (len(digits) + 1) // 2], digits.encode()}


def _untagged(data: bytes) -> Iterator[range]:
    for text in _NUMBER_AS_TEXT.finditer(data):
        if text.end() > text.end(1) or _has_check_digit(text[1].decode()):
            yield range(*text.span())
    digits = data.hex()
    for track in _TRACK_2.finditer(digits):
        before = digits[max(0, track.start() - 19) : track.start()]
        if (length := len(before) - len(before.rstrip("0123456789"))) >= 12:
            yield range((track.start() - length) // 2, (track.end() + 1) // 2)
    for block in _PIN_BLOCK.finditer(data):
        if re.fullmatch(rf"..\d{{{block[0][0] & 0x0F}}}f+", block[0].hex()):
            yield range(*block.span())


def _objects(data: bytes, at: int, end: int, depth: int = 0) -> tuple[list[tuple[int, range]], bool]:
    """The primitive BER-TLV objects as far as they go, and whether they fill the data."""
    found: list[tuple[int, range]] = []
    while at < end:
        first, at = data[at], at + 1
        if first in (0x00, 0xFF):
            continue
        tag, more = first, first & 0x1F == 0x1F
        while more and at < end:
            tag, more, at = tag << 8 & 0xFFFFFF | data[at], data[at] > 0x7F, at + 1
        if at >= end:
            return found, False
        size = data[at] & 0x7F if data[at] > 0x7F else 0
        start = at + 1 + size
        at = start + (int.from_bytes(data[at + 1 : start]) if size else data[at])
        if first & 0x20 and depth < _DEEPEST:
            found += _objects(data, start, min(at, end), depth + 1)[0]
        else:
            found.append((tag, range(start, min(at, end))))
    return found, at == end


def _has_check_digit(digits: str) -> bool:
    """Luhn's."""
    return sum(sum(divmod(int(digit) * (1 + place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10 == 0
