"""Visa's loop-back application: each response tells the terminal its next command."""

from .._iso7816.apdu import Command
from .._iso7816.octets import checksum

VISA_CREDIT = bytes.fromhex("A0 00 00 00 03 10 10")
STOP = bytes.fromhex("6A 82")


def select(p1: int = 0x04, p2: int = 0) -> Command:
    return Command(bytes([0x00, 0xA4, p1, p2]), VISA_CREDIT, le=0)


def next_command(response: bytes, select_p1: int = 0x04) -> Command | None:
    """The command that follows a response, or None when the run is over."""
    if response.endswith(STOP):
        return None
    if len(response) < 8:
        return select(select_p1, checksum(response))
    case, lc, le = response[3:6]
    data = bytes(range(lc)) if case > 2 else b""
    return Command(response[:3] + bytes([checksum(response)]), data, le if case in (2, 4) else None)
