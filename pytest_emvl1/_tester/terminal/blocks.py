"""T=1 blocks as a script names them. Sequence numbers are relative, and filled in as the script goes."""

from typing import Literal, NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.apdu import Command, Response
from ..._iso7816.block import Block

Function = Literal["RESYNCH", "IFS", "ABORT", "WTX"]
_RESERVED_LEN = 0xFF


class ScriptBlock(NamedTuple):
    pcb: int
    """Without the sequence number."""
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

    @property
    def advances(self) -> bool:
        return not (self.pcb & t1.R_BLOCK or self.other_number or self.fault)

    def numbered(self, own_next: int, peer_next: int) -> Block:
        """The block as sent by the side whose next I-block has the number `own_next`."""
        pcb = self.pcb
        if not pcb & t1.R_BLOCK:
            pcb |= t1.i_pcb(own_next ^ self.other_number)
        elif pcb & t1.S_BLOCK != t1.S_BLOCK:
            pcb |= t1.r_pcb(peer_next ^ self.other_number)
        return Block(pcb, self.inf, self.nad)


def i_block(content: Command | Response | bytes, *, more: bool = False, again: bool = False) -> ScriptBlock:
    """The sender's next I-block, or with `again` one with the number of its last. With 255 bytes it is invalid."""
    if not isinstance(content, bytes | Command | Response):
        raise TypeError(f"i_block takes bytes, a Command or a Response, not {content!r}")
    inf = content if isinstance(content, bytes) else content.encode()
    if len(inf) > _RESERVED_LEN:
        raise ValueError(f"an I-block cannot hold {len(inf)} bytes: chain them, with more=True")
    fault = "an I-block with LEN = FF" if len(inf) == _RESERVED_LEN else ""
    return ScriptBlock(t1.i_pcb(0, more), inf, other_number=again, fault=fault)


def r_block(*, again: bool = False, error: bool = False) -> ScriptBlock:
    """An R-block that asks for the other side's next I-block, or with `again` for its last one once more.

    The card sets the EDC error code with `again` or `error`. From a terminal, every defined code is accepted.
    """
    return ScriptBlock(t1.r_pcb(0, t1.EDC_ERROR if again or error else t1.NO_ERROR), other_number=again)


def s_request(function: Function, *inf: int) -> ScriptBlock:
    return ScriptBlock(t1.s_pcb(_code(function)), bytes(inf))


def s_response(function: Function, *inf: int) -> ScriptBlock:
    return ScriptBlock(t1.s_pcb(_code(function), response=True), bytes(inf))


def damaged(block: ScriptBlock, *, parity: bool = False, edc: bool = False) -> ScriptBlock:
    """The block with a parity error in one character, a wrong LRC, or both."""
    fault = " and ".join(name for name, present in (("a parity error", parity), ("a wrong LRC", edc)) if present)
    if not fault:
        raise ValueError("say how the block is damaged: parity=True, edc=True or both")
    return block._replace(bad_parity=parity, bad_edc=edc, fault=f"a block with {fault}")


def _code(function: Function) -> int:
    if function not in t1.S_NAMES:
        raise ValueError(f"an S-block's function is one of {', '.join(t1.S_NAMES)}, not {function!r}")
    return t1.S_NAMES.index(function)
