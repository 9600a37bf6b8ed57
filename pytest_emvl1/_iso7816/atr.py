"""The structure of an answer to reset."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from .character import TS_DIRECT, TS_INVERSE
from .octets import checksum, with_checksum

F_BY_CODE = {
    0: 372,
    1: 372,
    2: 558,
    3: 744,
    4: 1116,
    5: 1488,
    6: 1860,
    9: 512,
    10: 768,
    11: 1024,
    12: 1536,
    13: 2048,
}
D_BY_CODE = {1: 1, 2: 2, 3: 4, 4: 8, 5: 16, 6: 32, 7: 64, 8: 12, 9: 20}
GLOBAL_BYTES = 15
"""The "protocol" T=15, which only announces more global bytes."""


def rate_factors(code: int) -> tuple[int, int] | None:
    """F and D of a TA1 or PPS1 byte, or None if either code is reserved."""
    f, d = F_BY_CODE.get(code >> 4), D_BY_CODE.get(code & 0x0F)
    return (f, d) if f and d else None


@dataclass(frozen=True)
class Atr:
    """Any bytes read as an ATR, however short, long or wrong."""

    raw: bytes
    interface: Mapping[str, int]
    """The interface bytes by name, as "TB1", in their order on the line."""
    historical: bytes
    tck: int | None
    announced_length: int
    """How long the ATR must be, as far as `raw` tells. It can grow as more bytes come."""

    @cached_property
    def inverse(self) -> bool:
        return self.raw[:1] == bytes([TS_INVERSE])

    @cached_property
    def protocols(self) -> list[int]:
        """The protocol of each TD byte, or T=0 alone if there is none."""
        return [value & 0x0F for name, value in self.interface.items() if name[1] == "D"] or [0]

    @cached_property
    def specific_mode(self) -> bool:
        return "TA2" in self.interface

    @cached_property
    def tck_ok(self) -> bool:
        return self.tck is None or checksum(self.raw[1 : self.announced_length]) == 0

    def specific_byte(self, letter: str, protocol: int) -> int | None:
        """The first TA, TB or TC (`letter` A, B or C) from level 3 on that belongs to a protocol."""
        for level, offered in enumerate(self.protocols[1:], start=3):
            if offered == protocol and f"T{letter}{level}" in self.interface:
                return self.interface[f"T{letter}{level}"]
        return None

    def describe(self) -> str:
        return self._description

    @cached_property
    def _description(self) -> str:
        if self.raw[:1] not in (bytes([TS_DIRECT]), bytes([TS_INVERSE])):
            return "ATR: invalid TS"
        facts = [f"T={self.protocols[0]}"]
        if self.inverse:
            facts.append("inverse")
        if (factors := rate_factors(self.interface.get("TA1", 0x11))) != (372, 1):
            rate = f"D={factors[1]}" if factors and factors[0] == 372 else f"TA1={self.interface['TA1']:02X}"
            facts.append(rate if self.specific_mode else f"{rate} offered")
        facts += [f"{name}={self.interface[name]:02X}" for name in ("TB1", "TC1") if self.interface.get(name)]
        if (ifsc := self.specific_byte("A", 1)) is not None:
            facts.append(f"IFSC={ifsc}")
        if (waiting := self.specific_byte("B", 1)) is not None:
            facts.append(f"BWI={waiting >> 4}, CWI={waiting & 0x0F}")
        if len(self.raw) != self.announced_length:
            facts.append("cut short" if len(self.raw) < self.announced_length else "too long")
        elif not self.tck_ok:
            facts.append("wrong TCK")
        return "ATR: " + ", ".join(facts)


@lru_cache(maxsize=2048)
def parse_atr(raw: bytes) -> Atr:
    interface: dict[str, int] = {}
    position, level = 2, 1
    indicator = raw[1] if len(raw) > 1 else 0
    historical_count = indicator & 0x0F
    has_tck = False
    while indicator & 0xF0:
        for bit, letter in enumerate("ABCD", start=4):
            if indicator >> bit & 1:
                if position < len(raw):
                    interface[f"T{letter}{level}"] = raw[position]
                position += 1
        indicator = interface.get(f"TD{level}", 0)
        has_tck |= bool(indicator & 0x0F)
        level += 1
    end = position + historical_count
    tck = raw[end] if has_tck and end < len(raw) else None
    return Atr(raw, interface, raw[position:end], tck, end + has_tck)


def build_atr(interface: Mapping[str, int], historical: bytes = b"", inverse: bool = False) -> bytes:
    """An ATR from named interface bytes. Of a TD byte only the protocol is taken; the rest and TCK follow."""
    return _built(tuple(interface.items()), bytes(historical), inverse)


@lru_cache(maxsize=256)
def _built(named: tuple[tuple[str, int], ...], historical: bytes, inverse: bool) -> bytes:
    interface = dict(named)

    def presence(level: int) -> int:
        return sum(1 << bit for bit, letter in enumerate("ABCD", start=4) if f"T{letter}{level}" in interface)

    body = bytearray([presence(1) | len(historical)])
    for name in sorted(interface, key=lambda name: (int(name[2:]), name[1])):
        value = interface[name]
        body.append(value & 0x0F | presence(int(name[2:]) + 1) if name[1] == "D" else value)
    body += historical
    has_tck = any(value & 0x0F for name, value in interface.items() if name[1] == "D")
    return bytes([TS_INVERSE if inverse else TS_DIRECT]) + (with_checksum(bytes(body)) if has_tck else bytes(body))
