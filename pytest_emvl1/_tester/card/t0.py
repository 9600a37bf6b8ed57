"""The reader's side of T=0."""

from contextlib import suppress
from enum import Enum
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from ..._ics.transaction import Order
from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, NULL, WRONG_LENGTH, Response, is_sw1, parse_command
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import ErrorSignal
from ..._record.verdicts import Stop
from ..._rules.book import card, characters, t0
from ..._rules.book import card_protocols as rules
from ..._rules.rule import Rule
from ..._trace.events import Characters
from ..._trace.text import figure
from ..record import Exact
from . import limits, rulings
from .link import WARNING, Link, is_accepted
from .setup import Turn
from .signals import send_damaged

_MIDDLE_OF_WINDOW = Fraction("10.5")
_VPP_BIT = 0x01


class Part(Enum):
    HEADER = "a byte of the header"
    COMMAND_DATA = "a byte of data"
    PROCEDURE_BYTE = "a procedure byte"
    RESPONSE_DATA = "a byte of the card's data"
    STATUS = "a status byte"


class _Errors(NamedTuple):
    times: int
    """For each character."""
    part: Part | None = None
    """The first character of this part alone, which ends the session; None for every character."""


class _SessionOver(Exception):
    pass


class T0Link(Link):
    protocol, notation = 0, "T0 IN or T0 OUT"
    answer_rule = rules.ANSWER
    _damage: _Errors | None = None
    _disputes: _Errors | None = None
    _strict = False
    _follow_up = ""
    """The header with which the reader last followed a 61 or 6C of this command, in words."""
    disputed_data = 0
    """How many bytes of the card's data have had the error signal."""

    def damage(self, times: int, part: Part | None = None) -> None:
        """Send each character with wrong parity so many times before it goes right."""
        for capability in (Capability.PARITY_FAULTS, Capability.ERROR_SIGNAL):
            self._session.record.must_produce(capability)
        self._session.record.must_observe(Capability.TIMING)
        self._damage, self.strain = _Errors(times, part), t0.USE_REPETITION

    def dispute(self, start: Exact, length: Exact, times: int, part: Part | None = None) -> None:
        """Give each of the card's characters the error signal so many times. `start` and `length` are in etu."""
        for capability in (Capability.ERROR_SIGNAL, Capability.TIMING):
            self._session.record.must_produce(capability)
        etu = self._session.parameters.etu
        begin = (floor if start > _MIDDLE_OF_WINDOW else ceil)(start * etu)
        self._signal = ErrorSignal(begin, begin + (floor if length > 1 else ceil)(length * etu))
        self._signal_in_words = f"from {figure(float(start))} etu for {figure(float(length))} etu"
        self._disputes, self.strain = _Errors(times, part), t0.REPEAT

    def run_to_fifth_error(self) -> None:
        """Play the transaction up to the part that `damage` or `dispute` named, and deactivate."""
        with suppress(_SessionOver):
            self.run_transaction()
            if self._damage and self._damage.part:
                self._session.record.note(f"Not played on {self._damage.part.value}: the transaction has none.")
                self._session.record.lean_on(*rulings.NO_DATA_TO_DAMAGE)
        self.end()

    def insist_on_standard_answers(self) -> None:
        """Refuse the procedure bytes that ISO 7816-3 allows and TC_T0.09 does not list."""
        self._session.record.must_observe(Capability.PROCEDURE_BYTES)
        self._strict = True

    def order_for(self, apdu: bytes) -> Order:
        command = parse_command(apdu)
        return Order(0, command.t0_header + command.data, spaced(apdu), outgoing=command.case == 2)

    def transmit(self, order: Order) -> Response:  # noqa: RET503
        self._follow_up = ""
        try:
            response = self.send_command(order.data, order.outgoing, Turn.BETWEEN_COMMANDS)
        except Stop:
            if order.outgoing and self._is_silent_after_ack(order):
                finding = next(one for one in self._session.record.result.findings if one.stopped)
                finding.text += f" If the card expects data with this command ({order.place}), write it as T0 IN."
            raise
        if order.outgoing:
            response = self._with_right_length(order.data, response)
        if not order.fetches:
            return response
        data = response.data
        for _ in range(limits.MAX_TURNS_A_COMMAND):
            if response.status[0] != MORE_DATA:
                return Response(data, response.status)
            header = GET_RESPONSE + response.status[1:]
            self._follow_up = (
                f"the reader's own GET RESPONSE ({spaced(header)}), which followed its {spaced(response.status)}"
            )
            response = self._with_right_length(header, self.send_command(header, True))
            if not response.data and is_accepted(response.status) and response.status[0] != MORE_DATA:
                observed = f"It answered {spaced(response.status)}."
                self._session.find(rules.OFFERED_DATA, "send the data that it offered", observed)
            data += response.data
        observed = f"It offered more {limits.MAX_TURNS_A_COMMAND:,} times."
        self._session.fail(card.ENDLESS, "come to the end of its response", observed)

    def send_command(self, command: bytes, outgoing: bool, turn: Turn = Turn.IN_COMMAND) -> Response:  # noqa: RET503
        """One header, up to the status that it gets."""
        session = self._session
        if not session.record.can(Capability.CHARACTERS):
            return self._transfer(command)
        header, unsent = command[:HEADER_LENGTH], command[HEADER_LENGTH:]
        ins, wanted, data = header[1], (header[-1] or 256) * outgoing, b""
        self._send(header, f"the header {spaced(header)}", Part.HEADER, turn)
        for _ in range(limits.MAX_TURNS_A_COMMAND):
            came = self._take(1, Part.PROCEDURE_BYTE, "send a procedure byte or a status")
            value = came.data[0]
            if is_sw1(value):
                response = Response(data, self._take_status(came, unsent))
                self._check_ending(header, outgoing, response)
                return response
            came.meaning = {ins: "ACK", ins ^ 0xFF: "ACK for one byte", NULL: "NULL"}.get(value, "no procedure byte")
            if value == NULL:
                if self._strict:
                    session.record.must_observe(Capability.TIMING)
                continue
            if value not in (ins, ins ^ 0xFF):
                value = self._misread_ack(value, ins)
            count = len(unsent) or wanted if value == ins else 1
            if unsent:
                self._send(unsent[:count], "the data", Part.COMMAND_DATA, Turn.IN_COMMAND)
                unsent = unsent[count:]
            elif wanted:
                data += self._take_data(count)
                wanted -= count
            else:
                wording = "send 60 or a status, as no data is left to move"
                self._unlisted(rules.ACK_WITHOUT_DATA, wording, f"It sent {came.data[0]:02X}.")
        session.fail(
            card.ENDLESS, "end the command", f"It had not after {limits.MAX_TURNS_A_COMMAND:,} procedure bytes."
        )

    def _refusal(self, order: Order, status: bytes) -> tuple[str, str]:
        place, advice = super()._refusal(order, status)
        if "GET RESPONSE" in self._follow_up:
            advice = (
                "If it needs another GET RESPONSE, such as one with another class byte, "
                "write that as T0 OUT on the next line of a command file."
            )
        elif not order.outgoing and status[0] == WRONG_LENGTH:
            advice = "That status asks for another Le: if the command returns data, write it as T0 OUT."
        return f"{self._follow_up} to {place}" if self._follow_up else place, advice

    def _misread_ack(self, value: int, ins: int) -> int:
        """Fail a byte that is no procedure byte. One that also asks for VPP, as it once could, is followed."""
        ack = value ^ _VPP_BIT
        breach = self._session.find if ack in (ins, ins ^ 0xFF) else self._session.fail
        breach(rules.PROCEDURE_BYTE, f"send {ins:02X}, {ins ^ 0xFF:02X}, 60 or a status", f"It sent {value:02X}.")
        return ack

    def _unlisted(self, rule: Rule, wording: str, observed: str) -> None:
        """An answer that ISO 7816-3 allows and TC_T0.09 does not list."""
        if self._strict:
            self._session.find(rule, wording, observed)
        else:
            self._session.record.lean_on(*rulings.UNLISTED_ANSWER)

    def _is_silent_after_ack(self, order: Order) -> bool:
        said = [event for event in self._session.record.result.trace.events if type(event) is Characters]
        return [row.data for row in said[-2:]] == [order.data, order.data[1:2]] and said[-1].meaning == "ACK"

    def _with_right_length(self, header: bytes, response: Response) -> Response:
        if response.status[0] == WRONG_LENGTH:
            corrected = header[:-1] + response.status[1:]
            if not self._follow_up:
                self._follow_up = (
                    f"the header {spaced(corrected)}, with which the reader followed its {spaced(response.status)}"
                )
            response = self.send_command(corrected, True)
            if response.status[0] == WRONG_LENGTH:
                observed = f"It answered {spaced(response.status)}."
                self._session.find(rules.CORRECTED_LENGTH, "take the length that it asked for", observed)
                self._is_void = True
        return response

    def _take_status(self, first: Characters, unsent: bytes) -> bytes:
        session = self._session
        sw1, first.meaning = first.data, "SW1"
        second = self._take(1, Part.STATUS, "send SW2")
        status = sw1 + second.data
        row = session.join(first, second)
        row.meaning = "status" if row is first else "SW2"
        session.ended, self.has_answered = (characters.OUT_OF_TURN, "SW2"), True
        if unsent and is_accepted(status):
            breach = self._unlisted if status[0] == WARNING else session.find
            wording = "ask for all the data before it accepts a command"
            breach(rules.STATUS_BEFORE_DATA, wording, f"It answered {spaced(status)}.")
        return status

    def _check_ending(self, header: bytes, outgoing: bool, response: Response) -> None:
        p3, count, sw1 = header[-1], len(response.data), response.status[0]
        if outgoing and sw1 >> 4 == 0x9 and count < (p3 or 1):
            status = spaced(response.status)
            if count:
                self._unlisted(
                    rules.RESPONSE_DATA, f"send all {p3} bytes, 6C or 61", f"It answered {status} after {count}."
                )
            else:
                self._unlisted(rules.RESPONSE_DATA, "send the data, 6C or 61", f"It answered {status} and no data.")
        elif not outgoing and not p3 and sw1 == MORE_DATA:
            observed = f"It answered {spaced(response.status)}. If this command returns data, write it as T0 OUT."
            self._unlisted(rules.OFFER_WITHOUT_DATA, "end a command without data with a status", observed)
        elif sw1 == WARNING and self._strict:
            self._session.record.note(
                f"The card answered {spaced(response.status)} to {spaced(header)}. TC_T0.09 does not list warnings."
            )

    def _send(self, data: bytes, meaning: str, part: Part, turn: Turn | None) -> None:
        session, errors = self._session, self._damage
        if not errors or errors.part not in (None, part):
            session.send(data, meaning, turn)
            return
        for value in data:
            for attempt in range(errors.times):
                send_damaged(session, value, part.value, turn, again=attempt > 0)
            if errors.part:
                raise _SessionOver
            session.send(bytes([value]), f"{part.value} again", None, again=True)
            turn = None

    def _take_data(self, count: int) -> bytes:
        lengths = [1] * count if self._disputes and self._disputes.part in (None, Part.RESPONSE_DATA) else [count]
        data = b""
        for length in lengths:
            came = self._take(length, Part.RESPONSE_DATA, f"send {count} byte{'s' * (count > 1)} of data")
            came.meaning = "data"
            data += came.data
        return data

    def _take(self, length: int, part: Part, wording: str) -> Characters:
        session, errors = self._session, self._disputes
        if not errors or errors.part not in (None, part):
            return session.receive(rules.ANSWER, wording, length)
        came = session.receive(rules.ANSWER, wording, 1, self._signal)
        disputed = came.data
        self.disputed_data += part is Part.RESPONSE_DATA
        for count in range(1, errors.times + 1):
            came.meaning = "disputed"
            often = f" {count} times" if count > 1 else ""
            session.stimulus = f"The reader gave {spaced(disputed)} the error signal{often}, {self._signal_in_words}."
            if count == limits.MAX_TRANSMISSIONS:
                session.expect_silence(t0.SEND_LIMIT, "after the fifth error signal")
                raise _SessionOver
            signal = self._signal if count < errors.times else None
            came = session.receive(t0.REPEAT, "repeat that character", 1, signal, only=disputed)
        return came
