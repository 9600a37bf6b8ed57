"""Faults in T=0 procedure bytes and character repetition."""

from ...._iso7816.apdu import NULL, is_sw1
from ...._line.port import Task
from ..atr_rules import Parameters
from ..slot import SessionEnd, Slot
from ..t0 import T0, Reply
from .catalogue import Catalogue

catalogue = Catalogue()

GAVE_UP = "set RST low"


@catalogue.part("no-turnaround", "t0.turnaround", "1CF.00[78]", "at least 16 etu after the card's")
class NoTurnaround(T0):
    """Answers after the usual 12 etu, with no 16 etu turnaround."""

    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        super().__init__(slot, parameters)
        self.turnaround = self.spacing


@catalogue.part("le-sent-after-data", "character.out-of-turn", "1CF.009", "sent one more")
class SendsLe(T0):
    """Sends one byte more than Lc after INS."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        return (yield from super().exchange(header, outgoing and outgoing + b"\0", expects_data))


@catalogue.part("length-signed", "t0.ins", "1CF.009 1CF.010 SWEEP.101.00", GAVE_UP)
class SignedLength(T0):
    """Keeps the count of data bytes in 7 bits."""

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        if remaining > 0x7F:
            raise SessionEnd
        return super().bytes_to_pass(procedure, ins, remaining)


@catalogue.part(
    "complement-passes-all",
    "t0.ins-complement",
    "1CF.01[12] SWEEP.103.00",
    "sent one more|character of its own|" + GAVE_UP,
)
class ComplementAsIns(T0):
    """Treats INS complemented as INS."""

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        return super().bytes_to_pass(ins if procedure == ins ^ 0xFF else procedure, ins, remaining)


@catalogue.part("ins-after-complement-restarts", "t0.ins-complement", "1CF.012.01", GAVE_UP)
class InsForgetsProgress(T0):
    """After single bytes, INS passes P3 bytes and not those that remain."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        self.p3 = header[4]
        return (yield from super().exchange(header, outgoing, expects_data))

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        return self.p3 if procedure == ins and self.p3 else super().bytes_to_pass(procedure, ins, remaining)


@catalogue.part("null-does-not-renew-wwt", "t0.null", "1CF.01[34]", GAVE_UP)
class NullKeepsTimer(T0):
    """Skips NULL, but does not start the work waiting time again."""

    def receive_procedure_byte(self) -> Task[int]:
        deadline = self.slot.last_start + self.wwt.expiry
        procedure = yield from super().receive_procedure_byte()
        if self.slot.last_start > deadline:
            raise SessionEnd
        return procedure


@catalogue.part("null-limited", "t0.null", "1CF.013.02", GAVE_UP)
class CountsNulls(T0):
    """Gives up at the 50th NULL in a row."""

    def receive_procedure_byte(self) -> Task[int]:
        for _ in range(50):
            if (procedure := (yield from self.receive())) != NULL:
                return procedure
        raise SessionEnd


@catalogue.part("sw2-not-awaited", "t0.wwt-timer-short", "1CF.016", "character of its own")
class HastyStatus(T0):
    """Waits 100 etu for SW2, and goes on with 00 in its place."""

    def receive_status(self, sw1: int) -> Task[bytes]:
        heard = yield from self.slot.receive(self.slot.last_start + self.slot.cycles(100))
        return bytes([sw1, heard.value if heard else 0])


@catalogue.part("sw1-9x-unknown", "transport.status", "1CF.016.1[4-9] 1CF.016.2", GAVE_UP)
class Only90(T0):
    """Of 9x, knows only 90 as a status byte."""

    def begins_status(self, procedure: int) -> bool:
        return is_sw1(procedure) and procedure <= 0x90


@catalogue.part(
    "invalid-procedure-byte-skipped",
    "t0.invalid-procedure-byte-late",
    "1CF.032",
    "must deactivate.*late",
    edition="emv2000",
)
class SkipsInvalidBytes(T0):
    """Skips an invalid procedure byte as if it were NULL."""

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        return super().bytes_to_pass(procedure, ins, remaining) if procedure in (ins, ins ^ 0xFF) else 0


@catalogue.part("no-error-signal", "t0.error-signal-missing", "1CF.03[3-6]", "must signal the error")
class NeverSignals(T0):
    """Drops a character with wrong parity without signalling the error."""

    def signal_error(self, start: int, value: int) -> Task[None]:
        yield from ()


@catalogue.part("no-error-signal-in-inverse", "t0.error-signal-missing", "1CF.033.01", "must signal the error")
class NeverSignalsInInverse(T0):
    """Does not signal errors in the inverse convention."""

    def signal_error(self, start: int, value: int) -> Task[None]:
        if not self.slot.port.inverse:
            yield from super().signal_error(start, value)


@catalogue.part("damaged-character-kept", "t0.use-repetition", "1CF.036", "instead of")
class KeepsDamaged(T0):
    """Signals the error, but keeps the damaged character and drops its repetition."""

    def receive(self) -> Task[int]:
        self.damaged: list[int] = []
        good = yield from super().receive()
        return self.damaged[0] if self.damaged else good

    def signal_error(self, start: int, value: int) -> Task[None]:
        self.damaged.append(value)
        yield from super().signal_error(start, value)


@catalogue.part("receives-4-times", "t0.use-repetition", "1CF.034", GAVE_UP)
class ReceivesFourTimes(T0):
    """Gives up at the fourth parity error in a row."""

    max_attempts_to_receive = 4


@catalogue.part("receives-6-times", "t0.give-up-late", "1CF.035", "must deactivate.*late", edition="emv2000")
class ReceivesSixTimes(T0):
    """Waits for a sixth attempt after five parity errors."""

    max_attempts_to_receive = 6


@catalogue.part("no-repetition", "t0.repeat", "1CF.03[789]", "must repeat it")
class NeverRepeats(T0):
    """Does not look for the card's error signal."""

    def send_until_disputed(self, data: bytes) -> Task[int | None]:
        yield from self.slot.send(data, self.spacing, self.turnaround)
        return None


@catalogue.part("sends-4-times", "t0.repeat", "1CF.038", GAVE_UP)
class SendsFourTimes(T0):
    """Gives up when a character is disputed for the fourth time."""

    max_attempts_to_send = 4


@catalogue.part("sends-6-times", "t0.send-limit", "1CF.039", "must deactivate. It sent")
class SendsSixTimes(T0):
    """Sends a disputed character a sixth time."""

    max_attempts_to_send = 6


@catalogue.part(
    "invalid-procedure-byte-is-sw1",
    "t0.invalid-procedure-byte",
    "1CF.032.01 SWEEP.202.0[12]",
    "must deactivate. It sent",
)
class AnySw1(T0):
    """Takes any byte that is not INS or its complement for SW1."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        self.ins = header[1]
        return (yield from super().exchange(header, outgoing, expects_data))

    def begins_status(self, procedure: int) -> bool:
        return procedure not in (self.ins, self.ins ^ 0xFF)


@catalogue.part("error-signal-on-status", "t0.error-signal-stray", "1CF.001", "only on a character that has one")
class SignalsOnStatus(T0):
    """Gives the error signal on every SW2, as its UART does when the FIFO is full."""

    def receive_status(self, sw1: int) -> Task[bytes]:
        status = yield from super().receive_status(sw1)
        yield from self.signal_error(self.slot.last_start, status[1])
        return status
