"""The erroneous blocks that the card sends, and the order in which each case lists them."""

from collections.abc import Sequence
from typing import Any

from pytest_emvl1 import ScriptBlock, Variant, damaged, i_block, invalid, r_block, s_request, s_response, subcase

# A terminal that keeps any of this shows it in its next command.
DECOY = bytes.fromhex("11 22 90 00")
FOREIGN_NAD = 0x21
_RESERVED_R_BIT = 0x20
_UNDEFINED_FUNCTION = 0x05


def wrong_nad(block: ScriptBlock) -> ScriptBlock:
    return invalid(block, f"a block with NAD = {FOREIGN_NAD:02X}", nad=FOREIGN_NAD)


def with_inf(r: ScriptBlock) -> ScriptBlock:
    return invalid(r, "an R-block with LEN = 1", inf=b"\x00")


def with_b6(r: ScriptBlock) -> ScriptBlock:
    return invalid(r, "an R-block with bit b6 set", pcb_bits=_RESERVED_R_BIT)


def misnumbered(r: ScriptBlock) -> ScriptBlock:
    return invalid(r, "an R-block with the wrong sequence number")


def undefined(s: ScriptBlock, kind: str) -> ScriptBlock:
    return invalid(s, f"an undefined S({kind})", pcb_bits=_UNDEFINED_FUNCTION)


# Each is a block that would draw another reaction than an R-block from a terminal that overlooked the fault.
NAD = wrong_nad(i_block(DECOY))
R_LEN = with_inf(r_block(again=True))
R_B6 = with_b6(r_block(again=True))
R_NUMBER = misnumbered(r_block())
I_LEN_FF = invalid(i_block(DECOY), "an I-block with LEN = FF, cut short", length=0xFF)
I_NUMBER = invalid(i_block(DECOY, again=True), "an I-block with the wrong sequence number")
S_LEN = invalid(s_request("IFS", 0x20, 0x20), "S(IFS request) with LEN = 2")
IFS_LOW = invalid(s_request("IFS", 0x0F), "S(IFS request) with INF = 0F")
IFS_FF = invalid(s_request("IFS", 0xFF), "S(IFS request) with INF = FF")
ABORT = invalid(s_response("ABORT"), "S(ABORT response) unasked")
WTX = invalid(s_response("WTX", 1), "S(WTX response) unasked")
IFS = invalid(s_response("IFS", 0xFE), "S(IFS response) unasked")
RESYNCH = invalid(s_response("RESYNCH"), "S(RESYNCH response) unasked")
UNKNOWN = undefined(s_request("IFS", 0x20), "request")

FIRST_NINE = (NAD, R_LEN, I_LEN_FF, S_LEN, IFS_LOW, IFS_FF, R_B6, R_NUMBER, I_NUMBER)
ORDER_085 = (*FIRST_NINE, ABORT, WTX, IFS, RESYNCH, UNKNOWN)
ORDER_089 = (*FIRST_NINE, WTX, IFS, RESYNCH, ABORT, UNKNOWN)
ORDER_109 = (*FIRST_NINE, WTX, IFS, ABORT, RESYNCH, UNKNOWN)
ORDER_096 = (
    NAD,
    I_LEN_FF,
    I_NUMBER,
    S_LEN,
    IFS_LOW,
    IFS_FF,
    invalid(r_block(), "an R-block"),
    WTX,
    IFS,
    RESYNCH,
    ABORT,
    UNKNOWN,
)
ORDER_103 = (NAD, I_LEN_FF, R_LEN, S_LEN, IFS_LOW, IFS_FF, I_NUMBER, R_NUMBER, R_B6, UNKNOWN, WTX, IFS, ABORT, RESYNCH)
ORDER_113 = (
    *(wrong_nad(r_block()), with_inf(r_block()), with_b6(r_block())),
    *(S_LEN, IFS_LOW, IFS_FF, ABORT, WTX, IFS, RESYNCH, UNKNOWN),
    invalid(i_block(DECOY, again=True), "an I-block in the middle of the terminal's chain"),
)


def while_card_chains(block: ScriptBlock) -> ScriptBlock:
    """The terminal's I-block is acknowledged by then, so the wrong R-block is the one that asks for it again."""
    return misnumbered(r_block(again=True)) if block == R_NUMBER else block


def transmission_faults(block: ScriptBlock) -> tuple[ScriptBlock, ScriptBlock, ScriptBlock]:
    return damaged(block, parity=True), damaged(block, edc=True), damaged(block, parity=True, edc=True)


TRANSMISSION = PARITY, EDC, PARITY_AND_EDC = transmission_faults(i_block(DECOY))


def conditions(*blocks: ScriptBlock) -> dict[str, object]:
    return {"accepts_nonzero_nad": False} if any(block.nad for block in blocks) else {}


def each(blocks: Sequence[ScriptBlock], *, without: ScriptBlock | None = None, **params: Any) -> list[Variant]:
    """One subcase for each block, passed as `bad` and numbered by its place in the list."""
    return [
        subcase(xy, block.fault, needs=conditions(block), bad=block, **params)
        for xy, block in enumerate(blocks)
        if block != without
    ]


def once_and_twice(blocks: Sequence[ScriptBlock]) -> list[Variant]:
    return [
        subcase(f"{x}{y}", f"{block.fault}, {words}", bad=block, times=y + 1)
        for x, block in enumerate(blocks)
        for y, words in enumerate(("once", "twice"))
    ]
