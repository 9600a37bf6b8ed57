"""The loop-back applications as the card sees them: how a response names a command, and what a wrong one means."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..._iso7816.apdu import GET_RESPONSE, SUCCESS, Command, Response
from ..._iso7816.octets import checksum, spaced
from ..._rules.book import transport
from .turns import Remark

_P1, _P2, _P3 = 2, 3, 4
_SHOWN = 16
_SELECT_START = bytes.fromhex("00 A4")


class Due(NamedTuple):
    command: Command
    response: Response | None = None
    """The one that brings it, unless it is the first of the session."""


class Application(ABC):
    key: str
    """Its value of the ICS's loopback key."""
    name: str
    select: Command
    ending: Response
    """Ends the test."""
    shows_status: bool
    STEERING_LENGTH: int
    """A response with less data brings SELECT."""
    pause_ms: int = 0
    """Its longest pause before a command."""

    @abstractmethod
    def command_after(self, response: Response) -> Command: ...

    @abstractmethod
    def _misdelivery(self, due: Due, wrong: dict[int, tuple[int, int]], whole: bool) -> Remark | None:
        """What it means that the bytes at these indices are not as due. Each has its due and its sent value."""

    def difference(self, due: Due, offset: int, expected: bytes, got: bytes, in_t0: bool) -> Remark | None:
        """What is wrong with the part of a command that begins at `offset`, if anything."""
        if got == expected:
            return None
        whole = due.command.t0_header + due.command.data if in_t0 else due.command.encode()
        if whole[offset : offset + len(expected)] != expected:
            return plain_difference(expected, got)
        pairs = enumerate(zip(expected, got, strict=False), offset)
        wrong = {index: pair for index, pair in pairs if pair[0] != pair[1] and not self._is_free(due, index, pair[1])}
        if not wrong and len(got) == len(expected):
            return None
        if not offset and (remark := self._other_command(due, got)):
            return remark
        # In T=0 another P3 leaves the two sides at odds over what follows.
        can_follow = len(got) == len(expected) and not (in_t0 and (1 in wrong or _P3 in wrong))
        remark = self._misdelivery(due, wrong, len(got) == len(expected)) if wrong and due.response else None
        remark = remark or plain_difference(expected, got, offset)
        return remark._replace(rule=remark.rule or transport.COMMAND, is_minor=can_follow)

    def account_of_reset(self, due: Due) -> Remark | None:
        """Why the terminal may have set RST low in place of this command."""
        return None

    def _is_free(self, due: Due, index: int, value: int) -> bool:
        return False

    def _other_command(self, due: Due, got: bytes) -> Remark | None:
        sent = f"It sent {spaced(got[:_SHOWN])}"
        if got[:2] == GET_RESPONSE[:2] != due.command.header[:2] and len(got) == len(GET_RESPONSE) + 1:
            return Remark(f"{sent}: a GET RESPONSE that is not due.", transport.STATUS)
        if due.response is None:
            other = next(one for one in APPLICATIONS.values() if one is not self)
            if got[:2] == _SELECT_START and other.select.encode()[_P3:].startswith(got[_P3:] or b"none"):
                cure = f'set loopback = "{other.key}" in the ICS'
                return Remark(f"{sent}, the first SELECT of {other.name}: {cure}.", transport.SELECT)
            if got[:2] == _SELECT_START and got[_P3 : _P3 + 1] not in (b"", due.command.t0_header[_P3:]):
                return Remark(f"{sent}, and so does not run {self.name}.", transport.SELECT)
        elif got[:2] == _SELECT_START != due.command.header[:2]:
            lost = f"the application lost the response's {len(due.response.data)} data bytes, or most of them"
            return Remark(f"{sent}, the SELECT that follows a short response: {lost}.", transport.RESPONSE)
        return None


class Visa(Application):
    """A response of six data bytes names CLA, INS, P1, case, Lc and Le. P2 is the LRC of the whole response."""

    key, name = "visa", "Visa's loop-back application"
    select = Command(bytes.fromhex("00 A4 04 00"), bytes.fromhex("A0 00 00 00 03 10 10"), le=0)
    ending = Response(b"", bytes.fromhex("6A 82"))
    shows_status = True
    STEERING_LENGTH = 6

    def command_after(self, response: Response) -> Command:
        data, lrc = response.data, bytes([checksum(response.encode())])
        if len(data) < self.STEERING_LENGTH:
            return self.select._replace(header=self.select.header[:_P2] + lrc)
        case, lc, le = data[3:6]
        return Command(data[:_P2] + lrc, bytes(range(lc)) if case > 2 else b"", le if case in (2, 4) else None)

    def _is_free(self, due: Due, index: int, value: int) -> bool:
        """Visa's table gives SELECT a P1 of 00 and its sample code one of 04."""
        return (index, value) == (_P1, 0) and due.command.header[:_P2] == self.select.header[:_P2]

    def _misdelivery(self, due: Due, wrong: dict[int, tuple[int, int]], whole: bool) -> Remark | None:
        if _P2 not in wrong:
            return None
        lrc, sent = wrong[_P2]
        return Remark(
            f"P2 is {sent:02X} instead of {lrc:02X}, the LRC of the last response: "
            "the application did not get that response as the card sent it.",
            transport.RESPONSE,
        )


class Emvco(Application):
    """The data of a response is the next command. It is reconstructed from three vendors' implementations."""

    key, name = "emvco", "EMVCo's loop-back application"
    select = Command(bytes.fromhex("00 A4 04 00"), b"1PAY.SYS.DDF01", le=0)
    ending = Response(bytes.fromhex("00 70 00 00 00"), SUCCESS)
    shows_status = False
    pause_ms = 500
    STEERING_LENGTH = 4
    ENDING_INS = 0x70

    def command_after(self, response: Response) -> Command:
        data = response.data
        if len(data) < self.STEERING_LENGTH:
            return self.select
        if len(data) <= _P3 + 1:
            return Command(data[:_P3], le=data[_P3] if data[_P3:] else None)
        end = _P3 + 1 + data[_P3]
        return Command(data[:_P3], data[_P3 + 1 : end], data[end] if data[end:] else None)

    def account_of_reset(self, due: Due) -> Remark | None:
        if not due.response or due.response.status != SUCCESS or len(due.response.data) < self.STEERING_LENGTH:
            return None
        why = "as it would if the application did not get that response whole, and so had no command to echo"
        return Remark(f"It set RST low instead, {why}.", transport.RESPONSE)

    def _misdelivery(self, due: Due, wrong: dict[int, tuple[int, int]], whole: bool) -> Remark | None:
        assert due.response
        length = len(due.response.data)
        if length < self.STEERING_LENGTH:
            return None
        index, (byte, sent) = next(iter(wrong.items()))
        if whole and due.command.le is not None and index == length - 1:
            observed = f"Le is {sent:02X} instead of {byte:02X}, the last data byte of the response that it echoes."
            return Remark(observed, transport.LE)
        others = f", and {len(wrong) - 1} later bytes differ too" * (len(wrong) > 1)
        return Remark(
            f"The command echoes the last response, and data byte {index + 1} of {length} came back as {sent:02X} "
            f"instead of {byte:02X}{others}: the application did not get that response as the card sent it.",
            transport.RESPONSE,
        )


APPLICATIONS: dict[str, Application] = {one.key: one for one in (Visa(), Emvco())}


def plain_difference(expected: bytes, got: bytes, offset: int = 0) -> Remark:
    wrong = [index for index, (one, other) in enumerate(zip(expected, got, strict=False)) if one != other]
    if not wrong:
        return Remark(f"It sent {len(got)} bytes where {len(expected)} were due.")
    if len(expected) <= _SHOWN:
        return Remark(f"It sent {spaced(got[:_SHOWN])} instead of {spaced(expected)}.")
    first = wrong[0]
    return Remark(f"Byte {offset + first + 1} is {got[first]:02X} instead of {expected[first]:02X}.")
