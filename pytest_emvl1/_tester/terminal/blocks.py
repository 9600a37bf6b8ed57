"""T=1 blocks as a script names them. Sequence numbers are relative, and filled in as the script goes."""

from typing import Literal, NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.apdu import Command, Response
from ..._iso7816.block import Block

Function = Literal["RESYNCH", "IFS", "ABORT", "WTX"]
_RESERVED_LEN = 0xFF


class ScriptBlock(NamedTuple):
    pcb: int
    """Without the sequence number, unless `is_literal`."""
    inf: bytes = b""
    other_number: bool = False
    """Not the number that moves the exchange on."""
    nad: int = 0
    length: int | None = None
    """A LEN that is not the length of `inf`."""
    bad_parity: bool = False
    bad_edc: bool = False
    fault: str = ""
    """What makes the block invalid, in words."""
    is_literal: bool = False

    @property
    def advances(self) -> bool:
        return not (self.pcb & t1.R_BLOCK or self.other_number or self.fault)

    def is_due(self, own_next: int) -> bool:
        """Whether it is the valid I-block that is due from the side whose next one has this number."""
        return self.advances and (not self.is_literal or Block(self.pcb).number == own_next)

    def numbered(self, own_next: int, peer_next: int) -> Block:
        """The block as sent by the side whose next I-block has the number `own_next`."""
        pcb = self.pcb
        if not self.is_literal and not pcb & t1.R_BLOCK:
            pcb |= t1.i_pcb(own_next ^ self.other_number)
        elif not self.is_literal and pcb & t1.S_BLOCK != t1.S_BLOCK:
            pcb |= t1.r_pcb(peer_next ^ self.other_number)
        return Block(pcb, self.inf, self.nad)


def i_block(
    content: Command | Response | bytes, *, more: bool = False, again: bool = False, number: int | None = None
) -> ScriptBlock:
    """The sender's next I-block, or with `again` one with the number of its last. With 255 bytes it is invalid."""
    if not isinstance(content, bytes | Command | Response):
        raise TypeError(f"i_block takes bytes, a Command or a Response, not {content!r}")
    inf = content if isinstance(content, bytes) else content.encode()
    if len(inf) > _RESERVED_LEN:
        raise ValueError(f"an I-block cannot hold {len(inf)} bytes: chain them, with more=True")
    fault = "an I-block with LEN = FF" if len(inf) == _RESERVED_LEN else ""
    return ScriptBlock(t1.i_pcb(_bit(number), more), inf, again, fault=fault, is_literal=number is not None)


def r_block(*, again: bool = False, error: bool = False, number: int | None = None) -> ScriptBlock:
    """An R-block that asks for the other side's next I-block, or with `again` for its last one once more.

    The card sets the EDC error code with `again` or `error`. From a terminal, every defined code is accepted.
    """
    pcb = t1.r_pcb(_bit(number), t1.EDC_ERROR if again or error else t1.NO_ERROR)
    return ScriptBlock(pcb, other_number=again, is_literal=number is not None)


def s_request(function: Function, *inf: int) -> ScriptBlock:
    return ScriptBlock(t1.s_pcb(_code(function)), bytes(inf))


def s_response(function: Function, *inf: int) -> ScriptBlock:
    return ScriptBlock(t1.s_pcb(_code(function), response=True), bytes(inf))


def block(pcb: int, inf: bytes = b"", *, nad: int = 0) -> ScriptBlock:
    """A block with any PCB, sent as it is with its LEN and LRC."""
    if not (0 <= pcb <= 0xFF and 0 <= nad <= 0xFF and len(inf) <= _RESERVED_LEN):
        raise ValueError("PCB and NAD are one byte each, and a block holds at most 255")
    return ScriptBlock(pcb, inf, nad=nad, is_literal=True)


def invalid(
    valid: ScriptBlock,
    fault: str,
    *,
    nad: int | None = None,
    pcb_bits: int = 0,
    inf: bytes | None = None,
    length: int | None = None,
) -> ScriptBlock:
    """A block that the terminal must refuse, and that moves no sequence number on. `fault` names it in failures.

    `pcb_bits` are set in its PCB. A `length` is sent as LEN, whatever follows.
    """
    nad, inf = valid.nad if nad is None else nad, valid.inf if inf is None else inf
    return valid._replace(pcb=valid.pcb | pcb_bits, inf=inf, nad=nad, length=length, fault=fault)


def damaged(block: ScriptBlock, *, parity: bool = False, edc: bool = False) -> ScriptBlock:
    """The block with a parity error in one character, a wrong LRC, or both."""
    fault = " and ".join(name for name, present in (("a parity error", parity), ("a wrong LRC", edc)) if present)
    if not fault:
        raise ValueError("say how the block is damaged: parity=True, edc=True or both")
    return block._replace(bad_parity=parity, bad_edc=edc, fault=f"a block with {fault}")


def _bit(number: int | None) -> int:
    if number not in (None, 0, 1):
        raise ValueError(f"a sequence number is 0 or 1, not {number!r}")
    return number or 0


def _code(function: Function) -> int:
    if function not in t1.S_NAMES:
        raise ValueError(f"an S-block's function is one of {', '.join(t1.S_NAMES)}, not {function!r}")
    return t1.S_NAMES.index(function)
