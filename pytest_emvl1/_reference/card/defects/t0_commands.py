"""Defects in T=0's procedure bytes and lengths."""

from ...._iso7816.apdu import GET_RESPONSE, MORE_DATA, NULL, SUCCESS, Response
from ...._line.port import Task
from ...defect import Defect
from ..application import WRITE_BINARY
from ..card import Design
from ..t0 import T0
from ..tuning import Span, Tuning
from .making import CardDefect, tuned
from .t0_signals import part

_WRONG_LENGTH = Response(b"", b"\x67\x00")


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
        yield from super().deliver(header, response if self.held.data else response._replace(data=b""))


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


class WaitsWithoutAck(T0):
    def take_data(self, ins: int, length: int) -> Task[bytes]:
        return self.receive(length)


class LosesResponse(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        yield from super().deliver(header, Response(b"", SUCCESS) if header[1] == GET_RESPONSE[1] else response)


class CorrectsLengthAgain(T0):
    def takes_length(self, wanted: int, available: int, is_second_try: bool) -> bool:
        return not is_second_try and super().takes_length(wanted, available, is_second_try)


class SendsThirdStatusByte(T0):
    def process(self, header: bytes) -> Task[None]:
        yield from super().process(header)
        yield from self.send(b"\x00")


class OffersInsteadOfCorrecting(T0):
    def deliver(self, header: bytes, response: Response) -> Task[None]:
        yield from super().deliver(header, response) if header[1] == GET_RESPONSE[1] else self.offer(response)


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


DEFECTS: list[CardDefect] = [
    part(
        "ack-without-data",
        "it sends ACK to a command that has no data",
        "TC_T0.09",
        AcknowledgesNoData,
        "no data is left",
        "t0.ack-without-data",
    ),
    part("ack-asks-for-vpp", "its ACK has b1 inverted", "TC_T0.09", AsksForVpp, "60 or a status", "t0.procedure-byte"),
    part(
        "data-withheld",
        "it answers 90 00 where data is due",
        "TC_T0.09",
        WithholdsData,
        "90 00 and no data",
        "t0.response-data",
    ),
    Defect(
        "data-cut-short",
        "sending byte by byte, it leaves out the last",
        "TC_T0.09",
        Design(Tuning(byte_by_byte=True), t0=CutsDataShort),
        "must send all 10 bytes",
        rule="t0.response-data",
    ),
    part(
        "warning-before-data",
        "it ends WRITE BINARY with 62 00 and never takes the data",
        "TC_T0.09",
        WarnsBeforeData,
        "ask for all the data",
        "t0.status-before-data",
    ),
    part(
        "case-1-offers-data",
        "it answers 61 to a command that has no data",
        "TC_T0.09",
        OffersDataOfNoCommand,
        "command without data",
        "t0.offer-without-data",
    ),
    Defect(
        "null-late",
        "its NULL comes 1 cycle after WWT",
        "TC_T0.05 TC_T0.09",
        tuned(work=Span(0, 1, waits=1)),
        r"\(WWT\).*1 cycle late",
        rule="t0.work-waiting-time",
    ),
    part(
        "null-for-ever",
        "it sends NULL bytes without end",
        "TC_T0.09(W)",
        NeverStopsWorking,
        "must end the command",
        "command.endless",
    ),
    part(
        "right-le-refused",
        "Le = Licc gets 67 00 unless the card asked for it",
        "TC_T0.10.0",
        RefusesUnpromptedLength,
        "It sent 67 00",
        "t0.le-exact",
    ),
    part(
        "short-le-truncates",
        "a short Le gets that many bytes and 90 00",
        "TC_T0.10.1",
        Truncates,
        "It sent 1 byte and 90 00",
        "t0.le-short",
    ),
    Defect(
        "rest-miscounted",
        "after a short Le, 61 offers one byte too many",
        "TC_T0.10.1",
        Design(Tuning(sends_part=True), t0=MiscountsRest),
        "It sent 1 byte and 61",
        rule="t0.le-short",
    ),
    part("long-le-refused", "a long Le gets 67 00", "TC_T0.10.2", RefusesLongLe, "It sent 67 00", "t0.le-long"),
    part(
        "long-le-padded",
        "a long Le gets the data padded with zeros",
        "TC_T0.10.2",
        Pads,
        "It sent 255 bytes",
        "t0.le-long",
    ),
    part(
        "every-le-offered",
        "any Le gets 61, where 6C is due",
        "TC_T0.10",
        OffersInsteadOfCorrecting,
        "It sent 61 12",
        "t0.le-long",
    ),
    part(
        "length-corrected-twice",
        "the header that follows 6C gets 6C again",
        "TC_T0.09",
        CorrectsLengthAgain,
        "length that it asked for",
        "t0.corrected-length",
    ),
    part(
        "no-ack",
        "it waits for data without asking for it",
        "TC_T0.09",
        WaitsWithoutAck,
        "procedure byte or a status. It sent nothing",
        "t0.answer",
    ),
    part(
        "response-lost",
        "GET RESPONSE gets 90 00 and no data",
        "TC_T0.09",
        LosesResponse,
        "data that it offered",
        "t0.offered-data",
    ),
    part(
        "byte-after-status",
        "a byte follows SW2",
        "TC_T0.09",
        SendsThirdStatusByte,
        "stop after SW2. It went on with 00",
        "character.out-of-turn",
    ),
]
