"""T=1 blocks with an LRC."""

from functools import lru_cache
from typing import NamedTuple

from .octets import checksum, spaced, with_checksum

PROLOGUE_LENGTH = 3
LEN_INDEX = 2
OVERHEAD = 4

I_NUMBER = 0x40
I_MORE = 0x20
R_BLOCK = 0x80
R_NUMBER = 0x10
S_BLOCK = 0xC0
S_RESPONSE = 0x20

RESYNCH, IFS, ABORT, WTX = range(4)
S_NAMES = ("RESYNCH", "IFS", "ABORT", "WTX")
NO_ERROR, EDC_ERROR, OTHER_ERROR = range(3)


class Block(NamedTuple):
    pcb: int
    inf: bytes = b""
    nad: int = 0

    @property
    def kind(self) -> str:
        """One of the letters I, R and S."""
        return "IIRS"[self.pcb >> 6]

    @property
    def number(self) -> int:
        """N(S) of an I-block, N(R) of an R-block."""
        return 1 if self.pcb & (R_NUMBER if self.pcb & R_BLOCK else I_NUMBER) else 0

    @property
    def more(self) -> bool:
        return self.pcb & (R_BLOCK | I_MORE) == I_MORE

    def encode(self) -> bytes:
        return with_checksum(bytes([self.nad, self.pcb, len(self.inf)]) + self.inf)

    def describe(self) -> str:
        pcb, inf, nad = self
        text = _name(pcb, inf[0] if len(inf) == 1 else None)
        return f"{text}, NAD {nad:02X}" if nad else text


@lru_cache(maxsize=256)
def _name(pcb: int, only_byte: int | None) -> str:
    block = Block(pcb)
    if block.kind == "I":
        return f"I({block.number}{', more' * block.more})"
    if block.kind == "R":
        code = pcb & 0x0F
        return f"R({block.number}{('', ', EDC error', ', other error')[code] if code < 3 else f', code {code}'})"
    code = pcb & 0x1F
    name = S_NAMES[code] if code < len(S_NAMES) else "unknown"
    value = "" if only_byte is None else f" {only_byte}"
    return f"S({name} {'response' if pcb & S_RESPONSE else 'request'}{value})"


def i_pcb(number: int, more: bool = False) -> int:
    return number * I_NUMBER | more * I_MORE


def r_pcb(number: int, error: int = NO_ERROR) -> int:
    return R_BLOCK | number * R_NUMBER | error


def s_pcb(function: int, response: bool = False) -> int:
    return S_BLOCK | response * S_RESPONSE | function


def parse_block(raw: bytes) -> Block:
    """Checks the framing alone. Raises ValueError with the cause."""
    if len(raw) < OVERHEAD or len(raw) < raw[LEN_INDEX] + OVERHEAD:
        raise ValueError("a block that is cut short")
    if len(raw) > raw[LEN_INDEX] + OVERHEAD:
        raise ValueError("a block that is longer than its LEN")
    if checksum(raw):
        raise ValueError(f"a block with LRC {spaced(raw[-1:])} instead of {checksum(raw[:-1]):02X}")
    return Block(raw[1], raw[PROLOGUE_LENGTH:-1], raw[0])


def is_whole_block(raw: bytes) -> bool:
    return len(raw) >= OVERHEAD and len(raw) == raw[LEN_INDEX] + OVERHEAD and not checksum(raw)


def describe_block(raw: bytes) -> str:
    try:
        return parse_block(raw).describe()
    except ValueError as error:
        return str(error)
