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
from ..._record.verdicts import ProductFailure
from ..._trace.events import Characters
from ..._trace.text import figure
from ..record import Exact
from . import limits
from .link import WARNING, Link, is_accepted
from .setup import Turn

_MIDDLE_OF_WINDOW = Fraction("10.5")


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
    _damage: _Errors | None = None
    _disputes: _Errors | None = None
    _strict = False
    disputed_data = 0
    """How many bytes of the card's data have had the error signal."""

    def damage(self, times: int, part: Part | None = None) -> None:
        """Send each character with wrong parity so many times before it goes right."""
        for capability in (Capability.PARITY_FAULTS, Capability.ERROR_SIGNAL):
            self._session.record.must_produce(capability)
        self._session.record.must_observe(Capability.TIMING)
        self._damage = _Errors(times, part)

    def dispute(self, start: Exact, length: Exact, times: int, part: Part | None = None) -> None:
        """Give each of the card's characters the error signal so many times. `start` and `length` are in etu."""
        for capability in (Capability.ERROR_SIGNAL, Capability.TIMING):
            self._session.record.must_produce(capability)
        etu = self._session.parameters.etu
        begin = (floor if start > _MIDDLE_OF_WINDOW else ceil)(start * etu)
        self._signal = ErrorSignal(begin, begin + (floor if length > 1 else ceil)(length * etu))
        self._signal_in_words = f"from {figure(float(start))} etu for {figure(float(length))} etu"
        self._disputes = _Errors(times, part)

    def run_to_fifth_error(self) -> None:
        """Play the transaction up to the part that `damage` or `dispute` named, and deactivate."""
        with suppress(_SessionOver):
            self.run_transaction()
            if self._damage and self._damage.part:
                self._session.record.note(f"Not played on {self._damage.part.value}: the transaction has none.")
        self.end()

    def insist_on_standard_answers(self) -> None:
        """Refuse the procedure bytes that ISO 7816-3 allows and TC_T0.09 does not list."""
        self._session.record.must_observe(Capability.PROCEDURE_BYTES)
        self._strict = True

    def order_for(self, apdu: bytes) -> Order:
        command = parse_command(apdu)
        return Order(0, command.t0_header + command.data, spaced(apdu), outgoing=command.case == 2)

    def transmit(self, order: Order) -> Response:
        try:
            response = self.send_command(order.data, order.outgoing, Turn.BETWEEN_COMMANDS)
        except ProductFailure as failure:
            if order.outgoing and self._is_silent_after_ack(order):
                cure = f"If the card expects data with this command ({order.place}), write it as T0 IN."
                failure.args = (f"{failure} {cure}",)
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
            response = self._with_right_length(header, self.send_command(header, True))
            if not response.data and is_accepted(response.status) and response.status[0] != MORE_DATA:
                self._session.fail("send the data that it offered", f"It answered {spaced(response.status)}.")
            data += response.data
        raise self._session.failure(
            f"The card must come to the end of its response. It offered more {limits.MAX_TURNS_A_COMMAND:,} times."
        )

    def send_command(self, command: bytes, outgoing: bool, turn: Turn = Turn.IN_COMMAND) -> Response:
        """One header, up to the status that it gets."""
        if not self._session.record.can(Capability.CHARACTERS):
            return self._transfer(command)
        header, unsent = command[:HEADER_LENGTH], command[HEADER_LENGTH:]
        ins, wanted, data = header[1], (header[-1] or 256) * outgoing, b""
        self._send(header, f"the header {spaced(header)}", Part.HEADER, turn)
        for _ in range(limits.MAX_TURNS_A_COMMAND):
            came = self._take(1, Part.PROCEDURE_BYTE, "send a procedure byte or a status")
            value = came.data[0]
            if is_sw1(value):
                response = Response(data, self._take_status(came, unsent))
                if self._strict:
                    self._check_standard_ending(header[-1], outgoing, response)
                return response
            came.meaning = {ins: "ACK", ins ^ 0xFF: "ACK for one byte", NULL: "NULL"}.get(value, "no procedure byte")
            if value == NULL:
                if self._strict:
                    self._session.record.must_observe(Capability.TIMING)
                continue
            if value not in (ins, ins ^ 0xFF):
                wording = f"send {ins:02X}, {ins ^ 0xFF:02X}, 60 or a status"
                self._session.fail(wording, f"It sent {value:02X}.")
            count = len(unsent) or wanted if value == ins else 1
            if unsent:
                self._send(unsent[:count], "the data", Part.COMMAND_DATA, Turn.IN_COMMAND)
                unsent = unsent[count:]
            elif wanted:
                data += self._take_data(count)
                wanted -= count
            elif self._strict:
                self._session.fail("send 60 or a status, as no data is left to move", f"It sent {value:02X}.")
        raise self._session.failure(
            f"The card must end the command. It had not after {limits.MAX_TURNS_A_COMMAND:,} procedure bytes."
        )

    def _is_silent_after_ack(self, order: Order) -> bool:
        said = [event for event in self._session.record.result.trace.events if type(event) is Characters]
        return [row.data for row in said[-2:]] == [order.data, order.data[1:2]] and said[-1].meaning == "ACK"

    def _with_right_length(self, header: bytes, response: Response) -> Response:
        if response.status[0] == WRONG_LENGTH:
            response = self.send_command(header[:-1] + response.status[1:], True)
            if response.status[0] == WRONG_LENGTH:
                self._session.fail("take the length that it asked for", f"It answered {spaced(response.status)}.")
        return response

    def _take_status(self, first: Characters, unsent: bytes) -> bytes:
        sw1, first.meaning = first.data, "SW1"
        second = self._take(1, Part.STATUS, "send SW2")
        status = sw1 + second.data
        row = self._session.join(first, second)
        row.meaning = "status" if row is first else "SW2"
        if unsent and is_accepted(status) and (self._strict or status[0] != WARNING):
            self._session.fail("ask for all the data before it accepts a command", f"It answered {spaced(status)}.")
        return status

    def _check_standard_ending(self, p3: int, outgoing: bool, response: Response) -> None:
        count, sw1, status = len(response.data), response.status[0], spaced(response.status)
        if outgoing and sw1 >> 4 == 0x9:
            if not count:
                self._session.fail("send the data, 6C or 61", f"It answered {status} and no data.")
            if count < p3:
                self._session.fail(f"send all {p3} bytes, 6C or 61", f"It answered {status} after {count}.")
        if not outgoing and not p3 and sw1 == MORE_DATA:
            cure = "If this command returns data, write it as T0 OUT."
            self._session.fail("end a command without data with a status", f"It answered {status}. {cure}")

    def _send(self, data: bytes, meaning: str, part: Part, turn: Turn | None) -> None:
        session, errors = self._session, self._damage
        if not errors or errors.part not in (None, part):
            session.send(data, meaning, turn)
            return
        for value in data:
            for attempt in range(errors.times):
                session.send_damaged(value, part.value, turn, again=attempt > 0)
            if errors.part:
                raise _SessionOver
            session.repeat(value, part.value)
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
            return session.receive(wording, length)
        came = session.receive(wording, 1, self._signal)
        disputed = came.data
        self.disputed_data += part is Part.RESPONSE_DATA

        def complaint(data: bytes) -> str | None:
            return None if data == disputed else f"It sent {spaced(data)}."

        for count in range(1, errors.times + 1):
            came.meaning = "disputed"
            often = f" {count} times" if count > 1 else ""
            session.stimulus = f"The reader gave {spaced(disputed)} the error signal{often}, {self._signal_in_words}."
            if count == limits.MAX_TRANSMISSIONS:
                session.expect_silence("after the fifth error signal")
                raise _SessionOver
            came = session.receive(
                "repeat that character", 1, self._signal if count < errors.times else None, complaint
            )
        return came
