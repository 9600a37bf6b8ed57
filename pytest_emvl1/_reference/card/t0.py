"""The card's side of T=0."""

from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, NULL, WRONG_LENGTH, Command, Response
from ..._iso7816.atr import Atr
from ..._line.port import Task
from ..._trace.events import Contact
from .application import Application
from .tuning import Span
from .uart import Mute, Uart

NOTHING_TO_GET = Response(b"", b"\x69\x85")


class T0:
    max_transmissions = 5

    def __init__(self, uart: Uart, atr: Atr, application: Application) -> None:
        self.uart, self.tuning, self.application = uart, uart.tuning, application
        self.wwt = int(960 * uart.d * atr.interface.get("TC2", 10) * uart.etu)
        self.spacing = uart.cycles(self.tuning.spacing, self.wwt)
        self.watch_at = uart.cycles(self.tuning.signal_watch)
        self.held = NOTHING_TO_GET
        self.corrected = b""
        self.sent_last = self.will_offer_again = False

    def serve(self) -> Task[None]:
        while True:
            header = yield from self.receive(HEADER_LENGTH)
            yield from self.process(header)
            in_command = self.corrected or self.held.data
            self.uart.rest(self.tuning.ready_in_command if in_command else self.tuning.ready_after_command)

    def process(self, header: bytes) -> Task[None]:
        ins, p3 = header[1], header[-1]
        offers_again, self.will_offer_again = self.will_offer_again, False
        if ins == GET_RESPONSE[1]:
            yield from self.offer(self.held) if offers_again else self.deliver(header, self.held)
            return
        self.held = NOTHING_TO_GET
        if not self.application.takes_data(ins):
            yield from self.deliver(header, self.application.execute(Command(header[:4], le=p3)))
            return
        data = yield from self.take_data(ins, p3)
        if self.application.is_slow(ins):
            yield from self.work()
        self.will_offer_again = self.tuning.offers_twice
        yield from self.offer(self.application.execute(Command(header[:4], data)))

    def take_data(self, ins: int, length: int) -> Task[bytes]:
        data = b""
        while len(data) < length:
            yield from self.send(bytes([self.acknowledgement(ins)]))
            self.uart.rest(self.tuning.ready_in_command)
            data += yield from self.receive(1 if self.tuning.byte_by_byte else length)
        return data

    def acknowledgement(self, ins: int) -> int:
        return ins ^ 0xFF if self.tuning.byte_by_byte else ins

    def work(self) -> Task[None]:
        for _ in range(self.tuning.nulls):
            self.uart.rest(self.tuning.work, self.wwt)
            yield from self.send(bytes([NULL]))
        self.uart.rest(self.tuning.work, self.wwt)

    def offer(self, response: Response) -> Task[None]:
        self.held = response if response.data else NOTHING_TO_GET
        yield from self.send(bytes([MORE_DATA, len(response.data) % 256]) if response.data else response.status)

    def deliver(self, header: bytes, response: Response) -> Task[None]:
        data, wanted = response.data, header[-1] or 256
        is_second_try, self.corrected = self.corrected == header, b""
        if not data:
            yield from self.send(response.status)
        elif self.takes_length(wanted, len(data), is_second_try):
            yield from self.send_data(header[1], data[:wanted])
            yield from self.offer(Response(data[wanted:], response.status))
        else:
            self.corrected = header[:-1] + bytes([len(data) % 256])
            yield from self.send(bytes([WRONG_LENGTH, self.corrected[-1]]))

    def takes_length(self, wanted: int, available: int, is_second_try: bool) -> bool:
        if wanted == available:
            return is_second_try or not self.tuning.always_corrects_length or bool(self.held.data)
        return wanted < available and self.tuning.sends_part

    def send_data(self, ins: int, data: bytes) -> Task[None]:
        ack = bytes([self.acknowledgement(ins)])
        yield from self.send(
            b"".join(ack + bytes([value]) for value in data) if self.tuning.byte_by_byte else ack + data
        )

    def send(self, data: bytes) -> Task[None]:
        uart = self.uart
        uart.rest(self.tuning.spacing if self.sent_last else self.tuning.turnaround, self.wwt)
        self.sent_last, transmissions = True, 1
        while True:
            disputed = yield from uart.port.send_watching(data, self.spacing, self.watch_at)
            uart.last_start = uart.port.now - self.watch_at
            if disputed is None:
                return
            transmissions = 1 if disputed else transmissions
            if transmissions == self.max_transmissions:
                raise Mute
            data, transmissions = self.again(data, disputed), transmissions + 1
            uart.rest(self.tuning.repetition_delay, self.wwt)

    def again(self, data: bytes, disputed: int) -> bytes:
        return data[disputed:]

    def receive(self, count: int) -> Task[bytes]:
        data = b""
        while len(data) < count:
            heard = yield from self.uart.receive(count - len(data), until_error=True)
            if not heard[-1].parity_ok:
                yield from self.signal_error(self.tuning.signal_start, self.tuning.signal_length)
            data += bytes(one.value for one in heard if self.keeps(one.parity_ok))
        self.sent_last = False
        return data

    def keeps(self, parity_ok: bool) -> bool:
        return parity_ok

    def signal_error(self, start: Span, length: Span) -> Task[None]:
        port = self.uart.port
        self.uart.rest(start)
        yield from port.set(Contact.IO, False)
        port.wait_until(port.now + self.uart.cycles(length))
        yield from port.set(Contact.IO, True)
