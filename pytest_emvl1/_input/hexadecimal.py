"""Hex as people type and paste it."""

import re

_SEPARATORS = re.compile(r"""[\s,;:._\-'"`‘’“”\[\](){}]+|\\x|0x|\$""", re.IGNORECASE)  # noqa: RUF001
_MARKED_BYTE = re.compile(r"(0x|\\x|\$)([0-9a-f])(?![0-9a-f])", re.IGNORECASE)
_DIGITS = re.compile(r"[0-9a-f]+", re.IGNORECASE)


def parse_hex(text: str) -> bytes:
    """Read "3B 60", "3b60", "0x3B, 0x60", "3B:60", "3Bh 60h" and the like. Raises ValueError with the cause."""
    data = b""
    for word in filter(None, _SEPARATORS.split(_MARKED_BYTE.sub(r"\g<1>0\2", text))):
        digits = word.removesuffix("h").removesuffix("H")
        if not _DIGITS.fullmatch(digits):
            raise ValueError(f"{word[:40]!r} is not hex: use the digits 0-9 and A-F")
        if len(digits) % 2:
            raise ValueError(f"{word[:40]!r} has an odd number of digits: write each byte as two")
        data += bytes.fromhex(digits)
    return data
