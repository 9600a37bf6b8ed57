"""The checks on a single T=1 block, live or recorded. Each returns the rule that is broken and what was sent."""

from typing import NamedTuple

from .._iso7816 import block as t1
from .._iso7816.block import Block
from .book import t1 as rules
from .rule import Rule

IFSD = 254
DEFAULT_IFS = 32
IFS_REQUEST = Block(t1.s_pcb(t1.IFS), bytes([IFSD]))
_INF_LENGTHS = {t1.RESYNCH: 0, t1.IFS: 1, t1.ABORT: 0, t1.WTX: 1}
_LOW_BITS = 0x1F
_RESERVED_LEN = 0xFF


class Complaint(NamedTuple):
    rule: Rule
    observed: str
    """A sentence that begins with "It"."""


def coding(block: Block) -> Complaint | None:
    """Whether PCB and LEN are defined, and fit each other."""
    pcb, length = block.pcb, len(block.inf)
    if block.kind == "I":
        valid = not pcb & _LOW_BITS and length != _RESERVED_LEN
    elif block.kind == "R":
        valid = not length and pcb & ~t1.R_NUMBER <= t1.r_pcb(0, t1.OTHER_ERROR)
    else:
        valid = _INF_LENGTHS.get(pcb & _LOW_BITS) == length
    sent = f"It sent an {block.kind}-block with PCB {pcb:02X} and LEN {length}, which is invalid."
    return None if valid else Complaint(rules.BLOCK_FORMAT, sent)


def address(block: Block) -> Complaint | None:
    return Complaint(rules.NAD, f"It sent NAD {block.nad:02X}, where only 00 is allowed.") if block.nad else None


def size(block: Block, ifs: int, name: str = "IFSC") -> Complaint | None:
    """`ifs` is the receiver's information field size."""
    if block.kind != "I" or len(block.inf) <= ifs:
        return None
    sent = f"It sent {len(block.inf)} bytes in {block.describe()}, and a block holds at most {name} = {ifs}."
    return Complaint(rules.BLOCK_SIZE, sent)


def chained_size(block: Block, ifsc: int) -> Complaint | None:
    """Only a terminal has to fill its chained blocks."""
    if not block.more or len(block.inf) >= ifsc:
        return None
    sent = f"It sent {len(block.inf)} bytes in {block.describe()}, and a chained block holds exactly IFSC = {ifsc}."
    return Complaint(rules.CHAINED_BLOCK_SIZE, sent)


def first_block(block: Block) -> Complaint | None:
    """Of a terminal."""
    if block._replace(nad=0) == IFS_REQUEST:
        return None
    return Complaint(
        rules.FIRST_BLOCK, f"Its first block was {block.describe()}, and must be {IFS_REQUEST.describe()}."
    )
