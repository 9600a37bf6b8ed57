"""Protocol and parameters selection."""

from typing import NamedTuple

from .atr import rate_factors
from .octets import checksum, with_checksum

PPSS = 0xFF


class Pps(NamedTuple):
    protocol: int
    pps1: int | None = None
    pps2: int | None = None
    pps3: int | None = None

    def encode(self) -> bytes:
        present = {bit: value for bit, value in enumerate(self[1:], start=4) if value is not None}
        return with_checksum(bytes([PPSS, self.protocol | sum(1 << bit for bit in present), *present.values()]))

    def describe(self) -> str:
        if self.pps1 is None:
            return f"T={self.protocol}"
        factors = rate_factors(self.pps1)
        rate = f"F={factors[0]}, D={factors[1]}" if factors else f"reserved PPS1={self.pps1:02X}"
        return f"T={self.protocol}, {rate}"


def pps_length(pps0: int) -> int:
    return 3 + (pps0 & 0x70).bit_count()


def is_pps(raw: bytes) -> bool:
    """Whether the bytes begin with a whole request or response."""
    return (
        len(raw) >= 3 and raw[0] == PPSS and len(raw) >= pps_length(raw[1]) and not checksum(raw[: pps_length(raw[1])])
    )


def parse_pps(raw: bytes) -> Pps:
    """Raises ValueError with the cause."""
    if len(raw) < 3 or raw[0] != PPSS or len(raw) != pps_length(raw[1]):
        raise ValueError("its length or first byte is wrong")
    if checksum(raw):
        raise ValueError("its PCK is wrong")
    values = iter(raw[2:])
    return Pps(raw[1] & 0x0F, *(next(values) if raw[1] >> bit & 1 else None for bit in (4, 5, 6)))
