"""The card's side of PPS."""

from ..._ics.model import CardIcs
from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import checksum, with_checksum
from ..._iso7816.pps import PPSS, Pps, parse_pps, pps_length
from ..._line.port import Task
from .uart import Mute, Uart

_WAITING_TIME = 9_600 * INITIAL_ETU


class Negotiation:
    def __init__(self, uart: Uart, atr: Atr, ics: CardIcs) -> None:
        self.uart, self.atr, self.ics = uart, atr, ics

    def run(self) -> Task[int]:
        """Serve a PPS request if the reader begins with one, and return the protocol to use."""
        uart = self.uart
        (first,) = yield from uart.receive(1)
        uart.put_back = first
        if first.value != PPSS:
            return self.atr.protocols[0]
        raw = yield from self.read_request()
        if not self.is_intact(raw):
            raise Mute
        request = parse_pps(with_checksum(raw[:-1]))
        if request.protocol not in self.atr.protocols or not self.offers(request.pps1):
            raise Mute
        response = self.response_to(request)
        uart.rest(uart.tuning.pps_delay, _WAITING_TIME)
        yield from uart.send(self.encode(response), uart.cycles(uart.tuning.atr_spacing))
        uart.rest(uart.tuning.ready_after_atr)
        self.switch(response)
        return request.protocol

    def read_request(self) -> Task[bytes]:
        heard = yield from self.uart.receive(2, _WAITING_TIME)
        heard += yield from self.uart.receive(pps_length(heard[-1].value) - 2, _WAITING_TIME)
        if len(heard) < 3 or len(heard) != pps_length(heard[1].value) or not all(one.parity_ok for one in heard):
            raise Mute
        return bytes(one.value for one in heard)

    def is_intact(self, raw: bytes) -> bool:
        return checksum(raw) == 0

    def offers(self, pps1: int | None) -> bool:
        ta1 = self.atr.interface.get("TA1")
        return pps1 in (None, 0x11, ta1) or (ta1 == 0x13 and pps1 == 0x12 and self.ics.supports_d2)

    def response_to(self, request: Pps) -> Pps:
        return request if self.uart.tuning.echoes_pps2_and_pps3 else Pps(request.protocol, request.pps1)

    def encode(self, response: Pps) -> bytes:
        return response.encode()

    def switch(self, response: Pps) -> None:
        self.uart.set_rate(*rate_factors(response.pps1 or 0x11) or (INITIAL_ETU, 1))
