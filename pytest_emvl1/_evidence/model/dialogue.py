"""A loop-back session in T=0 as voltages on I/O, between the model and a card that drives as it is told."""

from typing import NamedTuple

from ..._iso7816.apdu import GET_RESPONSE, MORE_DATA, SUCCESS
from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, encode
from ..._reference.loopback import application
from .circuit import Step, fall, rise
from .design import Design

ATR = bytes.fromhex("3B 60 00 00")
_ATR_DELAY_CYCLES = 800
_SPACING_ETU, _TURNAROUND_ETU = 12, 17
_SCRIPTS = {
    "visa": ("00 B2 01 02 00 08 5A C3", "00 B2 02 02 00 08 0F 96", ""),
    "emvco": ("00 B2 01 0C 05", "00 B2 02 0C 05", "00 70 00 00 00"),
}
"""The data of the card's responses. The last one ends the test."""
_NOT_FOUND = bytes.fromhex("6A 82")


class CardDrive(NamedTuple):
    high_share: float
    low: float
    edge: float


CARD_DRIVES = {
    "nominal_levels": CardDrive(0.9, 0.1, 80e-9),
    "full_levels": CardDrive(1.0, 0.0, 80e-9),
    "weak_levels": CardDrive(0.6, 0.5, 80e-9),
    "slow_edges": CardDrive(0.9, 0.1, 1.2e-6),
}


def card_drive(design: Design, stimulus: str, vcc: float) -> CardDrive:
    drive = CARD_DRIVES[stimulus]
    return drive._replace(low=0.2 * vcc) if (design.edition, stimulus) == ("emv43", "weak_levels") else drive


class Dialogue:
    """RST rises at time 0."""

    def __init__(self, design: Design, vcc: float, stimulus: str) -> None:
        card = card_drive(design, stimulus, vcc)
        self._application = application(design.loopback)
        self._design, self._vcc, self._card = design, vcc, card
        self._etu = INITIAL_ETU / design.hertz
        reads_high = design.least_high_share <= card.high_share <= design.most_high_share
        self._misreads = not reads_high or card.low > design.most_low or card.edge > design.slowest_edge
        self.steps: list[Step] = []
        self.now = _ATR_DELAY_CYCLES / design.hertz
        self._from_card = True
        self._send(ATR, from_card=True)
        self.atr_end = self.now

    def first_header(self) -> None:
        self._send(self._application.first_command().t0_header, from_card=False)

    def whole_session(self) -> None:
        if self._misreads and self._design.on_misreading == "deactivate":
            return
        command = self._application.first_command()
        *responses, last = map(bytes.fromhex, _SCRIPTS[self._design.loopback])
        self.first_header()
        self._send(bytes([command.ins]), from_card=True)
        self._send(command.data, from_card=False)
        self._send(bytes([MORE_DATA, len(responses[0])]), from_card=True)
        header = GET_RESPONSE + bytes([len(responses[0])])
        for data in responses:
            self._send(header, from_card=False)
            self._send(header[1:2] + data, from_card=True)
            if self._misreads and self._design.on_misreading == "error signal":
                self._disputed(SUCCESS[0])
            self._send(SUCCESS, from_card=True)
            heard = bytearray(data)
            heard[2] ^= 0x03 * (self._misreads and self._design.on_misreading == "wrong byte")
            header = (self._application.next_command(bytes(heard) + SUCCESS) or command).t0_header
        self._send(header, from_card=False)
        self._send(header[1:2] + last + SUCCESS if last else _NOT_FOUND, from_card=True)

    def _disputed(self, value: int) -> None:
        start, io = self.now, self._design.io
        self._send(bytes([value]), from_card=True)
        self.steps += [fall(io, start + 10.5 * self._etu), rise(io, start + 12 * self._etu, self._vcc)]
        self.now += 2 * self._etu

    def _send(self, data: bytes, from_card: bool) -> None:
        if from_card != self._from_card:
            self.now += (_TURNAROUND_ETU - _SPACING_ETU) * self._etu
        self._from_card = from_card
        for value in data:
            levels = [True, *encode(value, inverse=False), True]
            for bit in range(FRAME_BITS + 1):
                if levels[bit + 1] != levels[bit] or (from_card and bit == FRAME_BITS):
                    self.steps.append(self._step(bit, levels[bit + 1]))
            self.now += _SPACING_ETU * self._etu

    def _step(self, bit: int, high: bool) -> Step:
        time, io, card = self.now + bit * self._etu, self._design.io, self._card
        if not self._from_card:
            return rise(io, time, self._vcc) if high else fall(io, time)
        if bit == FRAME_BITS:
            # The card lets go, and the terminal's pull-up takes over, more slowly than any driver.
            return Step(time, self._vcc - io.drop, 1.5e-6)
        return Step(time, card.high_share * self._vcc if high else card.low, card.edge)
