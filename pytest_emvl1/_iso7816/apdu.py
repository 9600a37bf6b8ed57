"""Short command APDUs, and the T=0 bytes that carry them."""

from typing import NamedTuple

HEADER_LENGTH = 5
NULL = 0x60
MORE_DATA = 0x61
WRONG_LENGTH = 0x6C
GET_RESPONSE = bytes.fromhex("00 C0 00 00")
SUCCESS = bytes.fromhex("90 00")


class Command(NamedTuple):
    header: bytes
    """CLA, INS, P1 and P2."""
    data: bytes = b""
    le: int | None = None
    """As coded: 0 asks for up to 256 bytes."""

    @property
    def ins(self) -> int:
        return self.header[1]

    @property
    def case(self) -> int:
        return 1 + (self.le is not None) + 2 * bool(self.data)

    @property
    def t0_header(self) -> bytes:
        return self.header + bytes([len(self.data) or self.le or 0])

    def encode(self) -> bytes:
        body = bytes([len(self.data)]) + self.data if self.data else b""
        return self.header + body + (b"" if self.le is None else bytes([self.le]))


class Response(NamedTuple):
    """What the application must get: the data, then SW1 and SW2."""

    data: bytes
    status: bytes

    def encode(self) -> bytes:
        return self.data + self.status


def parse_command(raw: bytes) -> Command:
    """Raises ValueError with the cause."""
    if len(raw) < 4:
        raise ValueError("a command has at least four bytes")
    header, body = raw[:4], raw[4:]
    if len(body) <= 1:
        return Command(header, le=body[0] if body else None)
    lc = body[0]
    if lc == 0 or len(body) - 1 - lc not in (0, 1):
        raise ValueError(f"Lc announces {lc} bytes of data and {len(body) - 1} follow")
    return Command(header, body[1 : 1 + lc], body[-1] if len(body) > 1 + lc else None)


def is_sw1(value: int) -> bool:
    """Whether a T=0 procedure byte begins a status."""
    return value != NULL and value >> 4 in (0x6, 0x9)
