"""The card's serial port, and the timing that all protocols share."""

from fractions import Fraction

from ..._iso7816.character import INITIAL_ETU, Etu
from ..._line.actions import Heard
from ..._line.port import Port, Task
from .tuning import Span, Tuning

FOR_EVER = 1 << 60


class Mute(Exception):
    """The card does nothing more until it is reset."""


class Uart:
    def __init__(self, port: Port, tuning: Tuning) -> None:
        self.port, self.tuning = port, tuning
        self.last_start = port.now
        """Of the last character in either direction."""
        self.put_back: Heard | None = None
        self.set_rate(INITIAL_ETU, 1)

    def set_rate(self, f: int, d: int) -> None:
        self.d = d
        self.etu: Etu = f // d if f % d == 0 else Fraction(f, d)
        self.tune(self.tuning)

    def tune(self, tuning: Tuning) -> None:
        self.tuning = tuning
        skew = tuple(int(round(offset.etu * 10) * self.etu / 10) + offset.cycles for offset in tuning.edge_offsets)
        self.port.configure(self.etu, tuning.inverse, skew, int(tuning.sampling_offset * self.etu))
        self._busy = self.cycles(tuning.ready_after_character)

    def cycles(self, span: Span, longest: int = 0) -> int:
        return span.at(self.etu, longest)

    def rest(self, span: Span, longest: int = 0) -> None:
        """Do nothing until so long after the last character began."""
        self.port.wait_until(self.last_start + span.at(self.etu, longest))

    def send(self, data: bytes, spacing: int) -> Task[None]:
        self.last_start = yield from self.port.send(data, spacing)

    def receive(self, count: int, timeout: int = FOR_EVER, until_error: bool = False) -> Task[list[Heard]]:
        """Up to so many characters, each within `timeout` cycles of the one before."""
        port, heard = self.port, [self.put_back] if self.put_back else []
        self.put_back = None
        while len(heard) < count and not (until_error and heard and not heard[-1].parity_ok):
            port.wait_until(self.last_start + self._busy)
            character = yield from port.receive(self.last_start + timeout)
            if not character:
                break
            self.last_start = character.start
            heard.append(character)
        return heard
