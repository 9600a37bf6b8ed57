"""The instructions that payment cards and SIMs have in common use."""

from typing import NamedTuple

from ..._trace.events import Side


class Instruction(NamedTuple):
    name: str
    sender: Side
    """Who sends the data that follows its T=0 header."""


_TO_CARD = {
    0x10: "TERMINAL PROFILE",
    0x14: "TERMINAL RESPONSE",
    0x20: "VERIFY",
    0x22: "MANAGE SECURITY ENVIRONMENT",
    0x24: "CHANGE PIN",
    0x2A: "PERFORM SECURITY OPERATION",
    0x2C: "UNBLOCK PIN",
    0x82: "EXTERNAL AUTHENTICATE",
    0x88: "INTERNAL AUTHENTICATE",
    0xA2: "SEARCH RECORD",
    0xA4: "SELECT",
    0xA8: "GET PROCESSING OPTIONS",
    0xAE: "GENERATE AC",
    0xC2: "ENVELOPE",
    0xD6: "UPDATE BINARY",
    0xDA: "PUT DATA",
    0xDC: "UPDATE RECORD",
    0xE2: "APPEND RECORD",
}
_FROM_CARD = {
    0x12: "FETCH",
    0x70: "MANAGE CHANNEL",
    0x84: "GET CHALLENGE",
    0xB0: "READ BINARY",
    0xB2: "READ RECORD",
    0xC0: "GET RESPONSE",
    0xCA: "GET DATA",
    0xF2: "STATUS",
}
INSTRUCTIONS = {
    ins: Instruction(name, sender)
    for sender, names in ((Side.TERMINAL, _TO_CARD), (Side.CARD, _FROM_CARD))
    for ins, name in names.items()
}
TWO_WAY = {0xF2}
"""A SIM's STATUS brings data, and GlobalPlatform's GET STATUS, with the same INS, sends some."""


def is_instruction(ins: int) -> bool:
    """The others would pass for a status as procedure bytes."""
    return ins >> 4 not in (0x6, 0x9)
