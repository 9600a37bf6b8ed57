"""Bringing the terminal to read data, with nothing that the opening SELECT has not needed."""

from typing import NamedTuple

from pytest_emvl1 import Bytes, Card, Command, Loopback, Response, ack, data, status

GET_RESPONSE = Command(bytes.fromhex("00 C0 00 00"))
INS, ONE_BYTE = ack(GET_RESPONSE), ack(GET_RESPONSE, one_byte=True)
REPETITION_GAP = 16
"""Etu before the card repeats a character: well after the longest error signal."""


class Reading(NamedTuple):
    data: bytes
    """What the terminal's GET RESPONSE asks for."""
    rest: Response
    """What is left if it asks for less than was offered, and the status."""

    @property
    def ending(self) -> Bytes:
        """What follows the data."""
        return status(f"61 {len(self.rest.data):02X}" if self.rest.data else self.rest.status)

    def place(self, index: int) -> int:
        """This index into the data, or else the last."""
        return min(index, len(self.data) - 1)

    def finish(self, card: Card) -> None:
        """Call it once `ending` is sent."""
        if self.rest.data:
            asked = card.expect_get_response(len(self.rest.data))
            card.send(INS, data(self.rest.data[:asked]))
            card.offer(self.rest._replace(data=self.rest.data[asked:]))


def begin_reading(card: Card, loopback: Loopback, length: int | None = None) -> Reading:
    """Answer the pending command with 61 xx and take GET RESPONSE. The card's procedure byte is due next."""
    with card.opening():
        card.expect_command(loopback.command)
        response = loopback.response(length=length)
        card.send(status(f"61 {len(response.data):02X}"))
        asked = card.expect_get_response(len(response.data))
    return Reading(response.data[:asked], response._replace(data=response.data[asked:]))
