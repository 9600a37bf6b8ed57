"""The `loopback` fixture: it steers the terminal's test application and knows what that must send."""

from functools import lru_cache

from ..._iso7816.apdu import SUCCESS, Command, Response
from ..._iso7816.octets import checksum
from . import visa
from .card import Card

USUAL_LENGTH = 8


def command(case: int, *, lc: int = 4, le: int | None = None) -> Command:
    """A command of case 1 to 4 to steer to. Le is 8 in case 2 and 0 in case 4 unless given."""
    if le is None:
        le = USUAL_LENGTH if case == 2 else 0
    data = bytes(range(lc)) if case > 2 else b""
    return Command(bytes([0, visa.INS_BY_CASE[case], 0, 0]), data, le if case in (2, 4) else None)


def command_of_length(length: int) -> Command:
    """A case 4 command of 7 to 261 bytes in all."""
    return command(4, lc=length - 6)


@lru_cache(maxsize=256)
def _filler(response_number: int, length: int) -> bytes:
    """No zero and no two alike in a row, so that a lost or doubled byte changes the LRC."""
    return bytes((response_number * 29 + index * 7) % 255 + 1 for index in range(length))


class Loopback:
    def __init__(self, card: Card) -> None:
        self._card = card
        self._responses = 0
        self.command = visa.SELECT
        """What the terminal must send next. Its P2 is the LRC of the last response."""

    def response(
        self, then: Command | None = None, *, length: int | None = None, status: bytes | str = SUCCESS
    ) -> Response:
        """Make the response to `self.command`, which then becomes the command that this response brings.

        `length` is that of the data; by default what the command asks for. With under six bytes of data the
        application goes back to SELECT. Otherwise it sends `then`, by default a case 2 command.
        """
        if length is None:
            length = 0 if self.command.le is None else self.command.le or USUAL_LENGTH
        self._responses += 1
        data = _filler(self._responses, length)
        following = visa.SELECT
        if length >= visa.STEERING_LENGTH:
            shape = then or command(2)
            following = shape._replace(header=shape.header[:2] + bytes([data[0], 0]))
            steering = following.header[:3] + bytes([shape.case, len(shape.data), shape.le or 0])
            data = steering + data[visa.STEERING_LENGTH :]
        elif then:
            raise ValueError(f"a response of {length} data bytes cannot name the next command")
        response = Response(data, bytes.fromhex(status) if isinstance(status, str) else status)
        self.command = following._replace(header=following.header[:3] + bytes([checksum(response.encode())]))
        return response

    def exchange(self, then: Command | None = None, *, length: int | None = None) -> None:
        """Take the pending command and answer it, both in the usual way."""
        pending = self.command
        self._card.expect_command(pending)
        self._card.send_response(pending, self.response(then, length=length))

    def steer(self, to: Command) -> Command:
        """Exchange until the terminal must send a command like `to`, and return that command."""
        if self.command.le is None or 0 < self.command.le < visa.STEERING_LENGTH:
            self.exchange()
        self.exchange(to)
        return self.command

    def finish(self) -> None:
        """Demand that the session continues: two more exchanges, then 6A 82 and deactivation."""
        self.exchange()
        self.exchange()
        pending = self.command
        self._card.expect_command(pending)
        self._card.send_response(pending, Response(b"", visa.STOP))
        self._card.expect_deactivation()
        self.command = visa.SELECT
