"""The firmware of a TPDU-level CCID reader, with a reference card in its slot."""

from fractions import Fraction

from pytest_emvl1._benches.ccid.serial_reader import Message, SlotError
from pytest_emvl1._iso7816.apdu import HEADER_LENGTH, NULL, is_sw1
from pytest_emvl1._iso7816.atr import parse_atr, rate_factors
from pytest_emvl1._iso7816.block import LEN_INDEX, OVERHEAD
from pytest_emvl1._iso7816.character import INITIAL_ETU
from pytest_emvl1._iso7816.pps import pps_length
from pytest_emvl1._probe.steps import Receive, ReceiveAtr

PATIENCE = 200_000_000
TURNAROUND = 30 * INITIAL_ETU


class Mute(Exception):
    pass


class CardSlot:
    def __init__(self, card):
        self.card = card
        self.requests = []
        self._protocol = None
        self._spacing = 12

    def __call__(self, request):
        self.requests.append(request)
        try:
            return self._serve(request)
        except Mute:
            return SlotError.MUTE

    def _serve(self, request):
        card = self.card
        if request.message is Message.POWER_OFF:
            card.powered = False
            return b""
        if request.message is Message.POWER_ON:
            return self._power_on()
        if request.message is Message.SET_PARAMETERS:
            self._protocol = request.option
            card.configure(Fraction(*rate_factors(request.data[0])), card.inverse)
            return request.data
        if self._protocol == 0:
            return self._t0(request.data)
        self._send(request.data)
        if self._protocol == 1:
            return self._receive(OVERHEAD, LEN_INDEX)
        start = self._receive(2)
        return start + self._receive(pps_length(start[1]) - 2)

    def _power_on(self):
        self.card.reset()
        atr = self.card.play(ReceiveAtr(42_000, 10_080 * INITIAL_ETU, 33))
        if not atr:
            raise Mute
        self.card.inverse, self._protocol = atr.inverse, None
        self._spacing = 12 + parse_atr(atr.data).interface.get("TC1", 0) % 255
        return atr.data

    def _t0(self, tpdu):
        header, outgoing = tpdu[:HEADER_LENGTH].ljust(HEADER_LENGTH, b"\0"), tpdu[HEADER_LENGTH:]
        reads, wanted, data = not outgoing, header[4] or 256, b""
        self._send(header)
        while not is_sw1(procedure := self._receive(1)[0]):
            if procedure == NULL:
                continue
            if procedure not in (header[1], header[1] ^ 0xFF):
                raise Mute
            count = wanted - len(data) if procedure == header[1] else 1
            if reads:
                data += self._receive(count)
            else:
                self._send(outgoing[:count])
                outgoing = outgoing[count:]
        return data + bytes([procedure]) + self._receive(1)

    def _send(self, data):
        if not data or self.card.send(data, TURNAROUND, self._spacing) < len(data):
            raise Mute

    def _receive(self, length, length_at=None):
        came = self.card.play(Receive(length, PATIENCE, PATIENCE, length_at))
        data = came.data if came else b""
        if len(data) < length or (length_at and len(data) < length + data[length_at]):
            raise Mute
        return data
