"""The card's side of T=0."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from ..._iso7816 import apdu
from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, SUCCESS, WRONG_LENGTH, Command, Response
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import ErrorSignal
from ..._rules.book import t0 as rules
from ..._rules.book import transport
from ..._rules.rule import Rule
from ..record import Exact
from .applications import plain_difference
from .session import Session
from .turns import Demand, Remark, Transmission

REPETITION_GAP = 16
"""Etu before the card repeats a character: well after the longest error signal."""
_LATEST_SAMPLE = Fraction("11.3")
"""Etu after which a terminal may no longer look for the error signal."""
_SELECT_INS = 0xA4
_TELLING = (rules.NULL, rules.INS_COMPLEMENT)
_BY_SW1 = {MORE_DATA: transport.GET_RESPONSE, WRONG_LENGTH: transport.WRONG_LENGTH}


class Bytes(NamedTuple):
    """T=0 characters with their meaning."""

    data: bytes
    meaning: str
    rule: Rule | None = None
    """The one that says how the terminal must take them."""
    is_header: bool = False


NULL = Bytes(bytes([apdu.NULL]), "NULL", rules.NULL)
_GET_RESPONSE_ACK = Bytes(GET_RESPONSE[1:2], "INS", rules.INS)


def header(command: Command, p3: int | None = None) -> Bytes:
    """The five bytes that open a command, with another P3 if one is given."""
    data = command.t0_header if p3 is None else command.header + bytes([p3])
    meaning = "the header of SELECT" if command.ins == _SELECT_INS else f"a case {command.case} header"
    return Bytes(data, meaning if p3 is None else f"{meaning} with P3 = {p3:02X}", is_header=True)


def get_response(p3: int) -> Bytes:
    return Bytes(GET_RESPONSE + bytes([p3]), "GET RESPONSE", is_header=True)


def ack(command: Command, *, one_byte: bool = False) -> Bytes:
    """The procedure byte INS, or its complement, which lets one data byte pass."""
    if one_byte:
        return Bytes(bytes([command.ins ^ 0xFF]), "INS complemented", rules.INS_COMPLEMENT)
    return Bytes(bytes([command.ins]), "INS", rules.INS)


def data(content: bytes, meaning: str = "") -> Bytes:
    return Bytes(content, meaning or ("1 data byte" if len(content) == 1 else f"{len(content)} data bytes"))


def status(sw: bytes | str) -> Bytes:
    """Two status bytes, 61 xx and 6C xx included."""
    content = bytes.fromhex(sw) if isinstance(sw, str) else sw
    return Bytes(content, f"status {spaced(content)}", _BY_SW1.get(content[0] if content else 0, transport.STATUS))


class CharacterLink:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._offset = 0
        """How many bytes of its command the terminal has sent."""
        self._last_rule: Rule | None = None

    def transmission(self, *parts: Bytes, gaps: Mapping[int, Exact] = {}) -> Transmission:
        contents, meanings, rules_of_parts, _ = zip(*parts, strict=True)
        stated = list(filter(None, rules_of_parts))
        telling = next(filter(stated.__contains__, _TELLING), None)
        if parts[-1].data == SUCCESS and rules.INS in stated:
            stated = [rules.INS]
        self._last_rule = stated[-1] if stated else self._last_rule
        rule = telling or self._last_rule or rules.INS
        return Transmission(b"".join(contents), ", ".join(meanings), rule, gaps, is_telling=bool(telling))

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
                    rules.USE_REPETITION,
                    gaps={0: REPETITION_GAP} if attempt else {},
                    bad_parity=(0,),
                    signal_optional=last_signal_optional and attempt == times - 1,
                    is_telling=True,
                )
            )

    def expect(self, expected: Bytes, dispute: tuple[Exact, Exact] | None = None) -> None:
        """With `dispute`, signal an error on the last character, from and to so many etu after its start."""
        session, is_repetition = self._session, self._last_rule is rules.REPEAT
        offset = 0 if expected.is_header and not is_repetition else self._offset
        self._offset = offset + len(expected.data) - bool(dispute)
        rule = self._rule_behind(expected)
        due = session.due

        def remarks(got: bytes) -> Iterator[Remark]:
            if got == expected.data:
                return
            if expected.data[:-1] == GET_RESPONSE:
                yield _get_response_remark(got, got[-1:] == expected.data[-1:], expected.data)
            elif remark := session.application.difference(due, offset, expected.data, got, in_t0=True):
                yield plain_difference(expected.data, got) if is_repetition else remark

        signal = self._signal(*dispute) if dispute else None
        wording = f"repeat it, and so send {expected.meaning}" if is_repetition else f"send {expected.meaning}"
        demand = Demand(wording, len(expected.data), remarks, expected.meaning, signal=signal, rule=rule)
        if expected.data == due.command.t0_header and (account := session.application.account_of_reset(due)):
            demand = demand._replace(if_reset=account)
        session.demand(demand)
        self._last_rule = rules.REPEAT if dispute else None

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

    def offer(
        self, response: Response, portion: int = 256, exact: bool = False, gaps: Mapping[int, Exact] = {}
    ) -> None:
        """Hand a response over through 61 xx and GET RESPONSE, at most `portion` bytes at a time.

        `gaps` are those of the first status.
        """
        rest, exact = response.data, exact and self._session.ics.edition != "emv43"
        while rest:
            offered = min(len(rest), portion)
            self._session.send(self.transmission(status(bytes([MORE_DATA, offered % 256])), gaps=gaps))
            gaps = {}
            if exact:
                self.expect(get_response(offered % 256))
            asked = offered if exact else self.expect_get_response(offered)
            self.send(_GET_RESPONSE_ACK, data(rest[:asked]))
            rest = rest[asked:]
        self._session.send(self.transmission(status(response.status), gaps=gaps))

    def expect_get_response(self, offered: int) -> int:
        """Take GET RESPONSE for at most `offered` bytes, and return how many it asks for."""

        def remarks(got: bytes) -> Iterator[Remark]:
            fits = len(got) == HEADER_LENGTH and (got[-1] or 256) <= offered
            if got[:-1] != GET_RESPONSE or not fits:
                yield _get_response_remark(got, fits)

        wording = f"send GET RESPONSE for at most {offered} bytes"
        reaction = self._session.demand(Demand(wording, HEADER_LENGTH, remarks, "GET RESPONSE"))
        self._session.sync()
        self._last_rule = None
        asked = reaction.data[-1] or 256
        if asked < offered:
            self._session.record.lean_on("Shorter GET RESPONSE", "GET RESPONSE asked for less than 61 xx offered.")
        return asked

    def _rule_behind(self, expected: Bytes) -> Rule | None:
        if self._last_rule is rules.REPEAT:
            return rules.REPEAT
        asks_unbidden = self._last_rule is transport.STATUS and expected.data == GET_RESPONSE + b"\0"
        return transport.CASE_4_WARNING if asks_unbidden else None

    def _signal(self, start: Exact, end: Exact) -> ErrorSignal:
        """Both edges are rounded towards the nominal signal, but it gets no shorter than it is meant to be."""
        session = self._session
        session.record.must_produce(Capability.ERROR_SIGNAL)
        etu, accuracy = session.frame.etu, session.script.probe.accuracy
        begins = ceil(start * etu) + accuracy if 2 * start < 21 else floor(start * etu) - accuracy
        seen_until = ceil(min(end, _LATEST_SAMPLE) * etu) + accuracy
        return ErrorSignal(begins, max(begins + ceil((end - start) * etu), seen_until))


def _get_response_remark(got: bytes, p3_is_right: bool, expected: bytes = b"") -> Remark:
    if len(got) != HEADER_LENGTH or got[1] != GET_RESPONSE[1]:
        return Remark(f"It sent {spaced(got)}.")
    if got[:-1] != GET_RESPONSE:
        observed = f"It sent {spaced(got)}, and GET RESPONSE always begins {spaced(GET_RESPONSE)}."
        return Remark(observed, transport.GET_RESPONSE_HEADER, is_minor=p3_is_right)
    due = f" instead of {expected[-1] or 256}" if expected else ""
    return Remark(f"It asked for {got[-1] or 256}{due}.")
