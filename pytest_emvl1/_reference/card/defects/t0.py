"""Defects in T=0."""

from ...._iso7816.apdu import MORE_DATA, NULL, SUCCESS, Response
from ...._line.port import Task
from ...._trace.events import Contact
from ...defect import Defect
from ..application import WRITE_BINARY
from ..card import Design
from ..t0 import T0
from ..tuning import Span, Tuning
from .making import CardDefect, tuned

_WRONG_LENGTH = Response(b"", b"\x67\x00")


class RepeatsNext(T0):
    def again(self, data: bytes, disputed: int) -> bytes:
        return data[disputed + 1 :] or b"\x00"


class SendsDataBlindly(T0):
    def send_data(self, ins: int, data: bytes) -> Task[None]:
        yield from self.send(bytes([ins]))
        self.uart.rest(self.tuning.spacing)
        yield from self.uart.send(data, self.spacing)


class GivesUpEarly(T0):
    max_transmissions = 4


class RepeatsTooOften(T0):
    max_transmissions = 6


class HoldsIoLow(T0):
    def signal_error(self, start: Span, length: Span) -> Task[None]:
        self.uart.rest(Span(12.5))
        yield from self.uart.port.set(Contact.IO, False)


class SignalsFourTimes(T0):
    signals_left = 4

    def signal_error(self, start: Span, length: Span) -> Task[None]:
        if self.signals_left:
            self.signals_left -= 1
            yield from super().signal_error(start, length)


class NeverSignals(SignalsFourTimes):
    signals_left = 0


class KeepsDamagedCharacter(T0):
    def keeps(self, parity_ok: bool) -> bool:
        return True


class AcknowledgesNoData(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        if not response.data:
            yield from self.send(header[1:2])
        yield from super().deliver(header, response)


class AsksForVpp(T0):
    def acknowledgement(self, ins: int) -> int:
        return ins ^ 0x01


class WithholdsData(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        yield from super().deliver(header, response if self.held.data else Response(b"", SUCCESS))


class CutsDataShort(T0):
    def send_data(self, ins: int, data: bytes) -> Task[None]:
        yield from super().send_data(ins, data[:-1])


class WarnsBeforeData(T0):
    def process(self, header: bytes) -> Task[None]:
        yield from self.send(b"\x62\x00") if header[1] == WRITE_BINARY else super().process(header)


class OffersDataOfNoCommand(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        yield from super().deliver(header, response) if response.data else self.offer(response._replace(data=b"\0"))


class NeverStopsWorking(T0):
    def work(self) -> Task[None]:
        while True:
            yield from self.send(bytes([NULL]))


class RefusesUnpromptedLength(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        unprompted = header[-1] == len(response.data) > 0 and not (self.corrected or self.held.data)
        yield from super().deliver(header, _WRONG_LENGTH if unprompted else response)


class Truncates(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        yield from super().deliver(header, response._replace(data=response.data[: header[-1] or None]))


class MiscountsRest(T0):
    def offer(self, response: Response) -> Task[None]:
        self.held = response
        yield from self.send(bytes([MORE_DATA, len(response.data) + 1]) if response.data else response.status)


class RefusesLongLe(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        yield from super().deliver(header, _WRONG_LENGTH if header[-1] > len(response.data) > 0 else response)


class Pads(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        padded = response._replace(data=response.data.ljust(header[-1], b"\0"))
        yield from super().deliver(header, padded if response.data else response)


def _part(name: str, summary: str, aims: str, part: type[T0], symptom: str) -> CardDefect:
    return Defect(name, summary, aims, Design(t0=part), symptom)


_NO_REPETITION = "error signal.*must repeat that character"

DEFECTS: list[CardDefect] = [
    Defect(
        "signal-ignored",
        "it looks for the error signal before it can begin",
        "TC_T0.07",
        tuned(signal_watch=Span(10)),
        _NO_REPETITION,
    ),
    Defect(
        "signal-sought-early",
        "it looks for the error signal at 10.6 etu",
        "TC_T0.07.[23]",
        tuned(signal_watch=Span(10.6)),
        _NO_REPETITION,
    ),
    Defect(
        "signal-sought-late",
        "it looks for the error signal at 11.4 etu",
        "TC_T0.07.0",
        tuned(signal_watch=Span(11.4)),
        _NO_REPETITION,
    ),
    Defect(
        "repeats-early",
        "it repeats a character just before 12.8 etu",
        "TC_T0.07",
        tuned(repetition_delay=Span(12.8, -1)),
        "at least 12.8 etu",
    ),
    _part(
        "repeats-next-character",
        "it goes on to the next character instead of repeating",
        "TC_T0.07",
        RepeatsNext,
        _NO_REPETITION,
    ),
    _part(
        "data-not-repeated",
        "it repeats procedure and status bytes, but no data",
        "TC_T0.07",
        SendsDataBlindly,
        _NO_REPETITION,
    ),
    _part(
        "three-repetitions",
        "it gives up after the fourth error signal",
        "TC_T0.07.4",
        GivesUpEarly,
        "4 times.*must repeat",
    ),
    _part(
        "five-repetitions", "it repeats after the fifth error signal", "TC_T0.07.5", RepeatsTooOften, "must stay mute"
    ),
    Defect(
        "signal-early",
        "its error signal starts just before 10.3 etu",
        "TC_T0.08",
        tuned(signal_start=Span(10.3, -1)),
        "begin the error signal.*early",
    ),
    Defect(
        "signal-late",
        "its error signal starts just after 10.7 etu",
        "TC_T0.08",
        tuned(signal_start=Span(10.7)),
        "begin the error signal.*late",
    ),
    Defect(
        "signal-short",
        "its error signal is 1 cycle under 1 etu",
        "TC_T0.08",
        tuned(signal_length=Span(1, -1)),
        "end the error signal.*early",
    ),
    Defect(
        "signal-long",
        "its error signal is 1 cycle over 2 etu",
        "TC_T0.08",
        tuned(signal_length=Span(2, 1)),
        "end the error signal.*late",
    ),
    _part(
        "signal-stuck",
        "its error signal starts at 12.5 etu and is never released",
        "TC_T0.08",
        HoldsIoLow,
        r"after 12\.5.*still low",
    ),
    _part("no-signal", "it never signals a parity error", "TC_T0.08", NeverSignals, "must signal the error"),
    _part(
        "four-signals",
        "it signals four parity errors and no more",
        "TC_T0.08",
        SignalsFourTimes,
        "must signal the error",
    ),
    _part(
        "damaged-character-kept",
        "it keeps a character that it has disputed",
        "TC_T0.08.0",
        KeepsDamagedCharacter,
        "The reader sent a byte|reader's turn",
    ),
    _part(
        "ack-without-data",
        "it sends ACK to a command that has no data",
        "TC_T0.09",
        AcknowledgesNoData,
        "no data is left",
    ),
    _part("ack-asks-for-vpp", "its ACK has b1 inverted", "TC_T0.09", AsksForVpp, "60 or a status"),
    _part("data-withheld", "it answers 90 00 where data is due", "TC_T0.09", WithholdsData, "90 00 and no data"),
    Defect(
        "data-cut-short",
        "sending byte by byte, it leaves out the last",
        "TC_T0.09",
        Design(Tuning(byte_by_byte=True), t0=CutsDataShort),
        "must send all 10 bytes",
    ),
    _part(
        "warning-before-data",
        "it ends WRITE BINARY with 62 00 and never takes the data",
        "TC_T0.09",
        WarnsBeforeData,
        "ask for all the data",
    ),
    _part(
        "case-1-offers-data",
        "it answers 61 to a command that has no data",
        "TC_T0.09",
        OffersDataOfNoCommand,
        "command without data",
    ),
    Defect(
        "null-late",
        "its NULL comes 1 cycle after WWT",
        "TC_T0.05 TC_T0.09",
        tuned(work=Span(0, 1, waits=1)),
        r"\(WWT\).*1 cycle late",
    ),
    _part("null-for-ever", "it sends NULL bytes without end", "TC_T0.09(W)", NeverStopsWorking, "must end the command"),
    _part(
        "right-le-refused",
        "Le = Licc gets 67 00 unless the card asked for it",
        "TC_T0.10.0",
        RefusesUnpromptedLength,
        "It sent 67 00",
    ),
    _part(
        "short-le-truncates",
        "a short Le gets that many bytes and 90 00",
        "TC_T0.10.1",
        Truncates,
        "It sent 1 byte and 90 00",
    ),
    Defect(
        "rest-miscounted",
        "after a short Le, 61 offers one byte too many",
        "TC_T0.10.1",
        Design(Tuning(sends_part=True), t0=MiscountsRest),
        "It sent 1 byte and 61",
    ),
    _part("long-le-refused", "a long Le gets 67 00", "TC_T0.10.2", RefusesLongLe, "It sent 67 00"),
    _part("long-le-padded", "a long Le gets the data padded with zeros", "TC_T0.10.2", Pads, "It sent 255 bytes"),
]
