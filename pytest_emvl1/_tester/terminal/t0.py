"""The card's side of T=0."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from ..._iso7816 import apdu
from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, Command, Response
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import ErrorSignal
from ..record import Exact
from . import visa
from .session import Demand, Session, Transmission

REPETITION_GAP = 16
"""Etu before the card repeats a character: well after the longest error signal."""
_LATEST_SAMPLE = Fraction("11.3")
"""Etu after which a terminal may no longer look for the error signal."""


class Bytes(NamedTuple):
    """T=0 characters with their meaning."""

    data: bytes
    meaning: str


NULL = Bytes(bytes([apdu.NULL]), "NULL")
GET_RESPONSE_ACK = Bytes(GET_RESPONSE[1:2], "INS")


def header(command: Command, p3: int | None = None) -> Bytes:
    """The five bytes that open a command, with another P3 if one is given."""
    data = command.t0_header if p3 is None else command.header + bytes([p3])
    return Bytes(data, "the header of SELECT" if command.ins == visa.SELECT.ins else f"a case {command.case} header")


def get_response(p3: int) -> Bytes:
    return Bytes(GET_RESPONSE + bytes([p3]), "GET RESPONSE")


def ack(command: Command, *, one_byte: bool = False) -> Bytes:
    """The procedure byte INS, or its complement, which lets one data byte pass."""
    return Bytes(bytes([command.ins ^ 0xFF]), "INS complemented") if one_byte else Bytes(bytes([command.ins]), "INS")


def data(content: bytes) -> Bytes:
    return Bytes(content, "1 data byte" if len(content) == 1 else f"{len(content)} data bytes")


def status(sw: bytes | str) -> Bytes:
    """Two status bytes, 61 xx and 6C xx included."""
    content = bytes.fromhex(sw) if isinstance(sw, str) else sw
    return Bytes(content, f"status {spaced(content)}")


class CharacterLink:
    def __init__(self, session: Session) -> None:
        self._session = session

    @staticmethod
    def transmission(*parts: Bytes, gaps: Mapping[int, Exact] = {}) -> Transmission:
        return Transmission(b"".join(part.data for part in parts), ", ".join(part.meaning for part in parts), gaps)

    def send(self, *parts: Bytes) -> None:
        self._session.send(self.transmission(*parts))

    def send_damaged(self, value: int, times: int, last_signal_optional: bool = False) -> None:
        """Send one character with wrong parity, `times` in a row. The monitor demands each error signal."""
        self._session.record.must_produce(Capability.ERROR_SIGNAL)
        for attempt in range(times):
            self._session.send(
                Transmission(
                    bytes([value]),
                    "a character with wrong parity",
                    gaps={0: REPETITION_GAP} if attempt else {},
                    bad_parity=(0,),
                    signal_optional=last_signal_optional and attempt == times - 1,
                )
            )

    def expect(self, expected: Bytes, dispute: tuple[Exact, Exact] | None = None) -> None:
        """With `dispute`, signal an error on the last character, from and to so many etu after its start."""
        session, signal = self._session, None
        if dispute:
            session.record.must_produce(Capability.ERROR_SIGNAL)
            etu = session.frame.etu
            # Round both edges towards the nominal signal, but keep it from getting shorter than it is meant to be.
            accuracy = session.script.probe.accuracy
            start = ceil(dispute[0] * etu) + accuracy if 2 * dispute[0] < 21 else floor(dispute[0] * etu) - accuracy
            seen_until = ceil(min(dispute[1], _LATEST_SAMPLE) * etu) + accuracy
            signal = ErrorSignal(start, max(start + ceil((dispute[1] - dispute[0]) * etu), seen_until))
        session.demand(
            Demand(
                f"send {expected.meaning}",
                len(expected.data),
                lambda got: visa.difference(expected.data, got),
                expected.meaning,
                signal=signal,
            )
        )

    def expect_command(self, command: Command) -> None:
        self.expect(header(command))
        if command.data:
            self.send(ack(command))
            self.expect(data(command.data))

    def send_response(self, command: Command, response: Response) -> None:
        if not response.data:
            self.send(status(response.status))
        elif command.case == 2 and len(response.data) == (command.le or 256):
            self.send(ack(command), data(response.data), status(response.status))
        else:
            self.offer(response)

    def offer(self, response: Response, portion: int = 256, exact: bool = False) -> None:
        """Hand a response over through 61 xx and GET RESPONSE, at most `portion` bytes at a time."""
        rest = response.data
        while rest:
            offered = min(len(rest), portion)
            self.send(status(bytes([MORE_DATA, offered % 256])))
            if exact:
                self.expect(get_response(offered % 256))
            asked = offered if exact else self.expect_get_response(offered)
            self.send(GET_RESPONSE_ACK, data(rest[:asked]))
            rest = rest[asked:]
        self.send(status(response.status))

    def expect_get_response(self, offered: int) -> int:
        """Take GET RESPONSE for at most `offered` bytes, and return how many it asks for."""

        def complaint(got: bytes) -> str | None:
            if len(got) < HEADER_LENGTH or got[:-1] != GET_RESPONSE:
                return f"It sent {spaced(got)}."
            return None if (got[-1] or 256) <= offered else f"It asked for {got[-1] or 256}."

        wording = f"send GET RESPONSE for at most {offered} bytes"
        reaction = self._session.demand(Demand(wording, HEADER_LENGTH, complaint, "GET RESPONSE"))
        self._session.sync()
        return reaction.data[-1] or 256
