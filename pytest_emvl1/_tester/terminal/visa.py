"""What Visa's loop-back application sends, as the card sees it."""

from ..._iso7816.apdu import Command
from ..._iso7816.octets import spaced

SELECT = Command(bytes.fromhex("00 A4 04 00"), bytes.fromhex("A0 00 00 00 03 10 10"), le=0)
STOP = bytes.fromhex("6A 82")
STEERING_LENGTH = 6
"""A response with this much data names the next command: CLA, INS, P1, case, Lc and Le."""
INS_BY_CASE = {1: 0x44, 2: 0xB2, 3: 0xDC, 4: 0xAE}

_P1, _P2 = 2, 3
_COMMAND_STARTS = {bytes([0, ins]) for ins in (SELECT.ins, *INS_BY_CASE.values())}


def difference(expected: bytes, got: bytes) -> str | None:
    """What is wrong with a command or a part of one, if anything."""
    # Visa's table gives SELECT a P1 of 00 and its sample code one of 04.
    if expected[:3] == SELECT.header[:3] and got[_P1 : _P1 + 1] == b"\0":
        expected = expected[:_P1] + b"\0" + expected[_P2:]
    if got == expected:
        return None
    wrong = [index for index, (one, other) in enumerate(zip(expected, got, strict=False)) if one != other]
    if not wrong:
        return f"It sent {len(got)} bytes where {len(expected)} were due."
    if wrong == [_P2] and expected[:2] in _COMMAND_STARTS:
        return (
            f"P2 is {got[_P2]:02X} instead of {expected[_P2]:02X}, the LRC of the last response: "
            "the application did not get that response as the card sent it."
        )
    if len(expected) <= 16:
        return f"It sent {spaced(got[:16])} instead of {spaced(expected)}."
    return f"Byte {wrong[0] + 1} is {got[wrong[0]]:02X} instead of {expected[wrong[0]]:02X}."
