"""A Phoenix reader as a pyserial port, `simphoenix://NAME`, in virtual time: a read that waits takes none of ours."""

from collections import deque
from dataclasses import dataclass
from fractions import Fraction

import serial

from pytest_emvl1._iso7816.character import OTHER_CONVENTION
from pytest_emvl1._probe.steps import Receive
from tests.pcsc.wired_card import WiredCard

USB_LATENCY = 0.016
READERS = {}


@dataclass
class Reader:
    card: WiredCard | None
    reset: tuple[str, bool] = ("rts", True)
    """The modem line and its state that hold RST low."""
    power: tuple[str, bool] | None = None
    echoes: bool = True
    plugged_in: bool = True
    on_write: object = None


class Serial(serial.SerialBase):
    cts = dsr = ri = cd = False

    def open(self):
        self.reader = READERS[self.port.partition("://")[2]]
        self._clock = 0.0
        self._on_their_way = deque()
        self._running = False
        self._check_cable()
        self.is_open = True
        self._follow_lines()

    def close(self):
        self.is_open = False

    @property
    def in_waiting(self):
        self._check_cable()
        return sum(due <= self._clock for due, _ in self._on_their_way)

    def read(self, size=1):
        if not self.in_waiting:
            self._let_pass(self.timeout)
        return bytes(self._on_their_way.popleft()[1] for _ in range(min(size, self.in_waiting)))

    def write(self, data):
        self._check_cable()
        reader = self.reader
        if reader.on_write:
            reader.on_write()
        clear = len(data)
        if card := self._card:
            inverse = self.parity == serial.PARITY_ODD
            card.configure(Fraction(card.clock_hz, self.baudrate), inverse)
            clear = card.send(data.translate(OTHER_CONVENTION) if inverse else data, 0, 10 + self.stopbits)
        self._clock += len(data) * 12 / self.baudrate
        if reader.echoes:
            self._deliver(data[:clear] + bytes(value & 0x55 ^ 0x80 for value in data[clear:]))
        return len(data)

    @property
    def _card(self):
        return self.reader.card if self._running else None

    def _let_pass(self, seconds):
        self._clock += seconds
        if not (card := self._card):
            return
        until = card.now + round(seconds * card.clock_hz)
        while came := card.play(Receive(1, until - card.anchor, 0)):
            in_step = abs(came.etu * self.baudrate / card.clock_hz - 1) < 0.03
            self._deliver((came.data.translate(OTHER_CONVENTION) if came.inverse else came.data) if in_step else b"\0")

    def _deliver(self, data):
        self._on_their_way.extend((self._clock + USB_LATENCY, value) for value in data)

    def _follow_lines(self):
        self._check_cable()
        reader = self.reader
        supplied = not reader.power or getattr(self, reader.power[0]) == reader.power[1]
        running = supplied and getattr(self, reader.reset[0]) != reader.reset[1]
        if reader.card and not supplied:
            reader.card.powered = False
        if reader.card and running and not self._running:
            reader.card.reset()
        self._running = running

    _update_rts_state = _update_dtr_state = _follow_lines

    def _check_cable(self):
        if not self.reader.plugged_in:
            raise serial.SerialException("device disconnected")

    _reconfigure_port = reset_input_buffer = reset_output_buffer = _check_cable
