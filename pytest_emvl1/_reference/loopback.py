"""The loop-back applications: each response tells the terminal its next command.

Visa's follows its published description. EMVCo's is reconstructed from three vendors' implementations.
"""

from contextlib import suppress

from .._iso7816.apdu import Command, parse_command
from .._iso7816.octets import checksum

VISA_CREDIT = bytes.fromhex("A0 00 00 00 03 10 10")
PAYMENT_DIRECTORY = b"1PAY.SYS.DDF01"


class Visa:
    def __init__(self, select_p1: int = 0x04) -> None:
        self._select_p1 = select_p1

    def first_command(self) -> Command:
        return self._select(0)

    def next_command(self, response: bytes) -> Command | None:
        """None when the run is over. `response` ends with its status."""
        if response.endswith(b"\x6a\x82"):
            return None
        if len(response) < 8:
            return self._select(checksum(response))
        case, lc, le = response[3:6]
        data = bytes(range(lc)) if case > 2 else b""
        return Command(response[:3] + bytes([checksum(response)]), data, le if case in (2, 4) else None)

    def _select(self, p2: int) -> Command:
        return Command(bytes([0x00, 0xA4, self._select_p1, p2]), VISA_CREDIT, le=0)


class Emvco:
    def first_command(self) -> Command:
        return Command(bytes.fromhex("00 A4 04 00"), PAYMENT_DIRECTORY, le=0)

    def next_command(self, response: bytes) -> Command | None:
        """None when the run is over, as it is for data that no transport layer could carry as a command."""
        if len(response) < 6:
            return self.first_command()
        if response[1] != 0x70:
            with suppress(ValueError):
                return parse_command(response[:-2])
        return None


Application = Visa | Emvco


def application(name: str, select_p1: int = 0x04) -> Application:
    """`name` is the ICS's loopback key. Only Visa's leaves a choice of P1."""
    return Emvco() if name == "emvco" else Visa(select_p1)
