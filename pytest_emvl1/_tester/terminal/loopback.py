"""The `loopback` fixture: it steers the terminal's test application and knows what that must send."""

from functools import lru_cache

from ..._iso7816.apdu import HEADER_LENGTH, SUCCESS, Command, Response
from ..._iso7816.octets import spaced
from ..._record.verdicts import NotTestable
from ..._rules.book import transport
from ..._rules.finding import Phase
from . import resets
from .applications import Due, Emvco, Visa
from .card import Card

USUAL_LENGTH = 8
_INS_BY_CASE = {1: 0x44, 2: 0xB2, 3: 0xDC, 4: 0xAE}
_LONGEST_RESPONSE = 256
_LONGEST_IN_ONE_BLOCK = 252
# Some implementations of EMVCo's application end the test on these in a short response.
_AVOIDED = bytes.maketrans(b"\x70\xff", b"\x71\xfe")


class _WithP1(Command):
    """A command whose P1 the case has chosen."""


def command(
    case: int, *, lc: int = 4, le: int | None = None, cla: int = 0, ins: int | None = None, p1: int | None = None
) -> Command:
    """A command of case 1 to 4 to steer to. Le is 8 in case 2 and 0 in case 4 unless given."""
    if le is None:
        le = USUAL_LENGTH if case == 2 else 0
    header = bytes([cla, _INS_BY_CASE[case] if ins is None else ins, p1 or 0, 0])
    kind = Command if p1 is None else _WithP1
    return kind(header, bytes(range(lc)) if case > 2 else b"", le if case in (2, 4) else None)


def command_of_length(length: int) -> Command:
    """A case 4 command of 7 to 261 bytes in all."""
    return command(4, lc=length - 6)


@lru_cache(maxsize=256)
def _filler(response_number: int, length: int) -> bytes:
    """No zero and no two alike in a row, so that a lost or doubled byte changes the LRC."""
    return bytes((response_number * 29 + index * 7) % 255 + 1 for index in range(length))


_PLAIN = command(4, lc=2)
"""It asks nothing of a terminal that the opening SELECT has not, and fits a response of the usual length."""


class Loopback:
    def __init__(self, card: Card, plain: bool = False) -> None:
        """With `plain`, the commands that a case does not choose are like SELECT, and not of case 2."""
        self._card, self._session = card, card._session
        self._application = self._session.application
        self._usual = _PLAIN if plain else command(2)
        self._responses = 0
        self._chosen: Due | None = None

    @property
    def command(self) -> Command:
        """What the terminal must send next. It shows what the application got of the last response."""
        return self._session.due.command

    @command.setter
    def command(self, command: Command) -> None:
        self._session.due = Due(command)

    def response(
        self, then: Command | None = None, *, length: int | None = None, status: bytes | str = SUCCESS
    ) -> Response:
        """Make the response to `self.command`, which then becomes the command that this response brings.

        `length` is that of the data; by default what the command asks for. After a few bytes or none the
        application goes back to SELECT. Otherwise it sends `then`, by default a case 2 command.
        """
        longest = _LONGEST_IN_ONE_BLOCK if self._card.protocol == 1 and length is None else _LONGEST_RESPONSE
        return self._respond(then, length, bytes.fromhex(status) if isinstance(status, str) else status, longest, True)

    def answer(self, then: Command | None = None, *, length: int | None = None) -> None:
        """Answer the command that the card has taken, in the usual way."""
        pending = self.command
        if self._fits(then, length):
            self._card.send_response(pending, self._respond(then, length, SUCCESS, _LONGEST_RESPONSE))
        else:
            self._card.send_response(pending, self._respond(None, length, SUCCESS, _LONGEST_RESPONSE))
            self._steer(then)

    def exchange(self, then: Command | None = None, *, length: int | None = None) -> None:
        """Take the pending command and answer it, both in the usual way."""
        self._card.expect_command(self.command)
        self.answer(then, length=length)

    def steer(self, to: Command) -> Command:
        """Exchange until the terminal must send a command like `to`, and return that command."""
        session = self._session
        with session.phase(session.script.phase if session.has_begun else Phase.OPENING):
            self._steer(to)
        return self.command

    def must_show_status(self) -> None:
        """The status that reaches the application is the case's only criterion."""
        if not self._application.shows_status:
            self._session.record.cannot_judge(f"{self._application.name} never shows the status that it got")

    def finish(self) -> None:
        """Demand that the session continues: two more exchanges, then the end of the test and deactivation."""
        session, ending = self._session, self._application.ending
        # A command shows what became of the response before it, so it still belongs to the case's own steps.
        is_chosen = session.due is self._chosen
        self._card.expect_command(self.command)
        with session.phase(session.script.phase if is_chosen else Phase.CLOSING):
            self.answer(self._filler_command())
            self._card.expect_command(self.command)
        with session.phase(Phase.CLOSING):
            self.answer(self._filler_command())
            if ending.data and self.command.le != 0:
                self._steer(_PLAIN)
            self._card.expect_command(self.command)
            self._card.send_response(self.command, ending)
            comment = f"With it came the closing response {spaced(ending.encode())}, which ends the test."
            resets.expect_deactivation(session, None, rule=transport.END, comment=comment)
        session.due = Due(self._application.select)

    def _filler_command(self) -> Command | None:
        """EMVCo's ending needs a command that takes its data."""
        return _PLAIN if self._application.ending.data and self.command.le == 0 and self._usual != _PLAIN else None

    def _steer(self, to: Command | None) -> None:
        while not self._can_name(to):
            self.exchange()
        self.exchange(to)

    def _can_name(self, then: Command | None) -> bool:
        le = self.command.le
        return le is not None and not 0 < le < self._application.STEERING_LENGTH and self._fits(then, None)

    def _fits(self, then: Command | None, length: int | None) -> bool:
        """Whether a response of this length, or of the one that the command asks for, can bring `then`."""
        if then is None or isinstance(self._application, Visa):
            return True
        asked = self.command.le if length is None else length
        return asked is None or (length is None and not asked) or asked == len(then.encode())

    def _respond(
        self, then: Command | None, length: int | None, status: bytes, longest: int, is_own: bool = False
    ) -> Response:
        """`is_own` if the case sends it by steps of its own."""
        session, application, pending = self._session, self._application, self.command
        is_chosen = session.due is self._chosen
        if length is None and pending.le != 0:
            length = pending.le or 0
        if then and length is not None and length < application.STEERING_LENGTH:
            raise ValueError(f"a response of {length} data bytes cannot name the next command")
        self._responses += 1
        if isinstance(application, Visa):
            data = self._naming(then or self._usual, USUAL_LENGTH if length is None else length)
        else:
            data = self._echoed(then, length, longest, prove_all=(is_own or is_chosen) and self._card.protocol == 0)
            if status != SUCCESS or is_chosen:
                session.record.note(
                    f"Not seen: the status that the application got. {application.name} never shows it."
                )
        response = Response(data, status)
        session.due = Due(application.command_after(response), response)
        if then and then is not _PLAIN:
            self._chosen = session.due
        return response

    def _naming(self, then: Command, length: int) -> bytes:
        filler = _filler(self._responses, length)
        if length < Visa.STEERING_LENGTH:
            return filler
        p1 = then.header[2] if isinstance(then, _WithP1) else filler[0]
        return bytes([*then.header[:2], p1, then.case, len(then.data), then.le or 0]) + filler[Visa.STEERING_LENGTH :]

    def _echoed(self, then: Command | None, length: int | None, longest: int, prove_all: bool) -> bytes:
        """With `prove_all` the command is of case 3, since T=0 does not carry the Le of case 4."""
        filler = _filler(self._responses, _LONGEST_RESPONSE)
        if length is not None and length < Emvco.STEERING_LENGTH:
            return filler[:length].translate(_AVOIDED)
        if then is None:
            usual = self._usual
            is_usual = length == len(usual.encode()) or length is None
            then = (
                usual
                if is_usual and not (prove_all and usual.case == 4)
                else _command_filling(length or USUAL_LENGTH, prove_all)
            )
            then = then._replace(data=filler[HEADER_LENGTH:][: len(then.data)])
        elif then.ins == Emvco.ENDING_INS:
            raise NotTestable(f"{Emvco.name} takes INS = 70 for the end of the test")
        elif length not in (None, len(then.encode())):
            raise NotTestable(
                f"{Emvco.name} echoes a response, so one of {length} bytes cannot bring a command of "
                f"{len(then.encode())}: use loopback.answer, exchange or steer"
            )
        if (excess := len(then.encode()) - longest) > 0:
            self._session.record.note(
                f"A command of {longest + excess} bytes was cut to {longest}: {Emvco.name} can send no more "
                "than one response holds."
            )
            then = then._replace(data=then.data[:-excess])
        p1 = then.header[2] if isinstance(then, _WithP1) else filler[0]
        return then._replace(header=bytes([*then.header[:2], p1, filler[1]])).encode()


def _command_filling(length: int, without_le: bool) -> Command:
    """A command of this length after which the card is free to steer again."""
    if length <= HEADER_LENGTH:
        return command(1) if length < HEADER_LENGTH else command(2, le=0)
    return (
        command(3, lc=length - HEADER_LENGTH)
        if without_le or length == HEADER_LENGTH + 1
        else command_of_length(length)
    )
