"""The card slot: contacts, and the timing that both protocols share."""

from math import ceil
from typing import NamedTuple

from ..._ics.model import TerminalIcs
from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from ..._line.actions import Heard
from ..._line.port import Port, Task
from ..._trace.events import Contact
from .tuning import Position, Timer, Tuning


class SessionEnd(Exception):
    """The card must be deactivated."""


class Timeout(NamedTuple):
    expiry: int
    action: int


class Slot:
    sends_runs = False
    """The line can take a run of T=0 characters at once, which is only faster."""

    def __init__(self, ics: TerminalIcs, tuning: Tuning) -> None:
        self.ics, self.tuning = ics, tuning
        self.port = Port()
        self.tolerant = ics.edition != "emv96"
        self.etu: Etu = INITIAL_ETU
        self.warm = False
        self.last_start = 0
        """Of the last character in either direction."""
        self.last_sent = 0
        self.sent_last = False

    def activate(self) -> Task[None]:
        port, tuning = self.port, self.tuning
        yield from port.set(Contact.VCC, True)
        clock_start = port.now + tuning.vcc_to_clock
        for time, contact in sorted([(clock_start, Contact.CLK), (clock_start + tuning.io_release, Contact.IO)]):
            port.wait_until(time)
            yield from port.set(contact, True)
        yield from self.raise_reset(clock_start + tuning.cold_reset_low)

    def warm_reset(self) -> Task[None]:
        self.warm = True
        yield from self.port.set(Contact.RST, False)
        yield from self.raise_reset(self.port.now + self.tuning.warm_reset_low)

    def raise_reset(self, time: int) -> Task[None]:
        self.set_speed(INITIAL_ETU, inverse=False)
        self.port.wait_until(time)
        yield from self.port.set(Contact.RST, True)

    def deactivate(self) -> Task[None]:
        start = self.port.now
        for step, contact in enumerate((Contact.RST, Contact.CLK, Contact.IO, Contact.VCC)):
            self.port.wait_until(start + self.tuning.power_down * step // 3)
            yield from self.port.set(contact, False)

    def set_speed(self, etu: Etu, inverse: bool) -> None:
        self.etu = etu
        self.port.configure(etu + self.tuning.etu_error, inverse)

    def cycles(self, etu: Etu) -> int:
        """Rounded up. Arithmetic on a Fraction would be ten times slower."""
        if type(etu) is int and type(self.etu) is int:
            return etu * self.etu
        return -(-etu.numerator * self.etu // etu.denominator)

    def send(self, data: bytes, spacing: int, turnaround: int) -> Task[None]:
        """Send as soon as the guard times, in cycles, allow."""
        self.port.wait_until(self.last_start + (spacing if self.sent_last else turnaround))
        self.last_start = self.last_sent = yield from self.port.send(data, spacing)
        self.sent_last = True

    def send_watching(self, data: bytes, spacing: int, turnaround: int, sample: int) -> Task[int | None]:
        """The same up to the first character that finds I/O low `sample` cycles after its start. Returns its index."""
        port = self.port
        port.wait_until(self.last_start + (spacing if self.sent_last else turnaround))
        sample = max(sample, ceil(FRAME_BITS * port.etu))
        disputed = yield from port.send_watching(data, max(spacing, sample), sample, self.sends_runs)
        self.last_start = self.last_sent = port.now - sample
        self.sent_last = True
        return disputed

    def receive(self, deadline: int, deaf_until: int = 0) -> Task[Heard | None]:
        self.port.wait_until(deaf_until)
        heard = yield from self.port.receive(deadline)
        if heard:
            self.last_start, self.sent_last = heard.start, False
        return heard

    def receive_run(self, most: int, least_gap: int, longest_gap: int) -> bytes:
        """Straight after `receive`: as many of the next good characters as the port can give at once."""
        run, self.last_start = self.port.receive_run(most, self.last_start, least_gap, longest_gap)
        return run

    def deaf_times(self, spacing: Etu, turnaround: int) -> tuple[int, int]:
        """Cycles for which the receiver is busy after a character of the card's, and after one of its own."""
        return (
            self.cycles(spacing) + self.tuning.listens_after_character.at(self.etu),
            self.cycles(turnaround) + self.tuning.listens_after_sending.at(self.etu),
        )

    def timeout(self, timer: Timer, earliest: int, latest: int) -> Timeout:
        """Place a timer in a window, given in cycles."""
        expiry = self.place(timer.expiry, earliest, latest)
        return Timeout(expiry, max(expiry, self.place(timer.action, earliest, latest)))

    def place(self, position: Position, earliest: int, latest: int) -> int:
        if not self.tolerant:
            # EMV96 sets no deadlines, which leaves the ICS's own.
            latest = max(latest, earliest + self.ics.reaction_timeout_ms * self.tuning.clock_hz // 1000)
        return position.within(earliest, latest, self.etu)

    def end_session(self, position: Position, since: int, deadline_etu: int) -> SessionEnd:
        """Wait for the chosen instant before a deadline, and return the exception to raise."""
        self.port.wait_until(self.place(position, since, since + self.cycles(deadline_etu)))
        return SessionEnd()
