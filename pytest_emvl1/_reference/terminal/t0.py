"""T=0: characters with error signalling, procedure bytes, and the transport of APDUs."""

from fractions import Fraction
from math import floor
from typing import NamedTuple

from ..._iso7816.apdu import GET_RESPONSE, MORE_DATA, NULL, SUCCESS, WRONG_LENGTH, Command, is_sw1
from ..._line.port import Task
from ..._trace.events import Contact
from .atr_rules import Parameters
from .slot import SessionEnd, Slot

SHORTEST_SPACING = Fraction("11.8")
SHORTEST_REPETITION = Fraction("12.8")


class Reply(NamedTuple):
    data: bytes
    status: bytes
    all_sent: bool
    """The card took all of the command's data."""


class T0:
    max_attempts_to_send = 5
    max_attempts_to_receive = 5

    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        self.slot, self.tuning, self.d = slot, slot.tuning, parameters.d
        tuning, etu = slot.tuning, slot.etu
        self.spacing = slot.cycles(12 + max(parameters.extra_guard_time, 0)) + tuning.guard_time.at(etu)
        self.turnaround = slot.cycles(16) + tuning.turnaround.at(etu)
        self.repetition = slot.cycles(SHORTEST_REPETITION) + tuning.repetition_delay.at(etu)
        self.signal_sample = round(tuning.signal_sample * etu)
        self.deaf_times = slot.deaf_times(SHORTEST_SPACING, 15 if slot.tolerant else 16)
        wwt = 960 * self.d * parameters.wi
        longest = wwt + 480 * self.d * slot.tolerant
        self.wwt = slot.timeout(tuning.wwt, slot.cycles(longest), slot.cycles(wwt + 9_600 * self.d))

    def begin(self) -> Task[None]:
        yield from ()

    # Transport

    def transmit(self, command: Command) -> Task[bytes]:
        data, status, all_sent = yield from self.exchange_with_retry(command.t0_header, command.data, command.case == 2)
        first_status = None
        if command.case == 4 and all_sent and self.is_warning(status):
            first_status = status
            data, status, _ = yield from self.exchange_with_retry(GET_RESPONSE + b"\0", b"", True)
        while self.has_more(status):
            header = GET_RESPONSE + bytes([self.length_to_get(status[1])])
            more, status, _ = yield from self.exchange_with_retry(header, b"", True)
            data = self.gather(data, more)
        return self.response(data, status, first_status)

    def is_warning(self, status: bytes) -> bool:
        return status[0] in (0x62, 0x63) or (status[0] >> 4 == 0x9 and status != SUCCESS)

    def has_more(self, status: bytes) -> bool:
        return status[0] == MORE_DATA

    def length_to_get(self, offered: int) -> int:
        return min(offered or 256, self.tuning.longest_get_response) % 256

    def gather(self, data: bytes, more: bytes) -> bytes:
        return data + more

    def response(self, data: bytes, status: bytes, first_status: bytes | None) -> bytes:
        return data + (first_status or status)

    def exchange_with_retry(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        reply = yield from self.exchange(header, outgoing, expects_data)
        if expects_data and reply.status[0] == WRONG_LENGTH:
            reply = yield from self.exchange(header[:4] + reply.status[1:], b"", True)
        return reply

    # Procedure bytes

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        yield from self.send(header)
        incoming = bytearray()
        remaining = header[4] or 256 if expects_data else len(outgoing)
        while True:
            procedure = yield from self.receive_procedure_byte()
            if self.begins_status(procedure):
                return Reply(bytes(incoming), (yield from self.receive_status(procedure)), not remaining)
            count = self.bytes_to_pass(procedure, header[1], remaining)
            if expects_data:
                end = len(incoming) + count
                while len(incoming) < end:
                    incoming += self.slot.receive_run(end - len(incoming), self.deaf_times[False], self.wwt.expiry)
                    if len(incoming) < end:
                        incoming.append((yield from self.receive()))
            else:
                yield from self.send(outgoing[len(outgoing) - remaining :][:count])
            remaining -= count

    def receive_procedure_byte(self) -> Task[int]:
        while (procedure := (yield from self.receive())) == NULL:
            pass
        return procedure

    def begins_status(self, procedure: int) -> bool:
        return is_sw1(procedure)

    def receive_status(self, sw1: int) -> Task[bytes]:
        return bytes([sw1, (yield from self.receive())])

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        if procedure == ins:
            return remaining
        if procedure == ins ^ 0xFF:
            return min(remaining, 1)
        raise self.slot.end_session(self.tuning.bad_procedure_byte, self.slot.last_start, 9_600)

    # Characters

    def send(self, data: bytes) -> Task[None]:
        slot, attempts = self.slot, 0
        while data and (disputed := (yield from self.send_until_disputed(data))) is not None:
            data, attempts = data[disputed:], 1 if disputed else attempts + 1
            slot.port.wait_until(slot.last_start + self.repetition)
            if attempts == self.max_attempts_to_send:
                # The card's signal may have begun as early as 10.3 etu.
                signal = slot.last_start + floor(Fraction("10.3") * slot.etu)
                raise slot.end_session(self.tuning.fifth_disputed_character, signal, 960 * self.d)

    def send_until_disputed(self, data: bytes) -> Task[int | None]:
        return self.slot.send_watching(data, self.spacing, self.turnaround, self.signal_sample)

    def receive(self) -> Task[int]:
        slot = self.slot
        for attempt in range(1, self.max_attempts_to_receive + 1):
            last = slot.last_start
            heard = yield from slot.receive(last + self.wwt.expiry, last + self.deaf_times[slot.sent_last])
            if not heard:
                slot.port.wait_until(last + self.wwt.action)
                raise SessionEnd
            if heard.parity_ok:
                return heard.value
            if attempt < self.max_attempts_to_receive or self.tuning.signals_fifth_error:
                yield from self.signal_error(heard.start, heard.value)
        raise slot.end_session(self.tuning.fifth_damaged_character, slot.last_start, 960 * self.d)

    def signal_error(self, start: int, value: int) -> Task[None]:
        port, etu, tuning = self.slot.port, self.slot.etu, self.tuning
        port.wait_until(start + round(tuning.signal_start * etu))
        yield from port.set(Contact.IO, False)
        port.wait_until(port.now + round(tuning.signal_length * etu))
        yield from port.set(Contact.IO, True)
