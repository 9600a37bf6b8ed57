"""From the probe's two clocks to the one time of a trace.

The probe counts CLK, which is exact but stands still when CLK stops. Then its real time takes over.
"""

from collections import deque

from ..._trace.events import Contact, Level
from .records import BITS, Character, ClockEdge, Hello, Levels, Record, StepEnd

_CLK, _RST = BITS[Contact.CLK], BITS[Contact.RST]
ACTIVE = _CLK | _RST | BITS[Contact.VCC]
_SHORTEST_BASELINE_NS = 4_000_000
_STOP_RESOLUTION = 3
"""Units of real time within which it is unknown whether CLK stopped before RST fell."""


class ClockMeter:
    """Measures CLK against the probe's real time, over as long as it has run without a break."""

    def __init__(self, hello: Hello) -> None:
        self.hz: int | None = None
        self._unit_ns = hello.real_unit_ns
        self._since: Levels | ClockEdge | None = None

    def see(self, record: Levels | ClockEdge) -> None:
        is_running = record.levels & _CLK
        if self._since and (is_running or type(record) is ClockEdge):
            nanoseconds = (record.real - self._since.real) * self._unit_ns
            if nanoseconds >= _SHORTEST_BASELINE_NS:
                self.hz = round((record.cycles - self._since.cycles) * 10**9 // nanoseconds, -2)
        self._since = (self._since or record) if is_running else None


class Timeline:
    """One insertion. Records are converted only when they are needed, by when the frequency of CLK is known."""

    def __init__(self, start: int, hello: Hello) -> None:
        self.now = self._last_change = start
        self.levels: deque[Level] = deque()
        self.characters: deque[Character] = deque()
        self.step_ends: deque[StepEnd] = deque()
        self.meter = ClockMeter(hello)
        self.ever_high = 0
        self._hello = hello
        self._backlog: list[Record] = []
        self._high = 0
        self._offset = 0
        """From a count to a time."""
        self._stop: tuple[int, float] | None = None
        """The time and the real time at which CLK stopped, or the insertion began."""

    def add_before_activation(self, record: Levels | ClockEdge) -> None:
        """Only what follows the last moment at which all was off belongs to the insertion."""
        if record.levels & ACTIVE:
            self.add(record)
        else:
            self.meter = ClockMeter(self._hello)
            self.ever_high = record.levels
            self._backlog.clear()
            if record.levels:
                self._backlog.append(Levels(record.levels, record.cycles, record.real, is_beat=False))

    def add(self, record: Record) -> None:
        self._backlog.append(record)
        if isinstance(record, Levels | ClockEdge):
            self.ever_high |= record.levels
        # The probe reads its real time for an error signal when it gets round to it.
        if type(record) is ClockEdge or (type(record) is Levels and (record.is_beat or not self.meter.hz)):
            self.meter.see(record)

    def convert(self) -> None:
        for record in self._backlog:
            if type(record) is Character:
                self.characters.append(record._replace(start=record.start + self._offset))
            elif type(record) is StepEnd:
                time = record.time + self._offset
                if not self._high & _CLK and self._stop and time >= self._stop[0]:
                    time = self.now
                first_start = None if record.first_start is None else record.first_start + self._offset
                self.step_ends.append(record._replace(time=time, first_start=first_start))
            elif type(record) is Levels:
                self._change(record)
            elif type(record) is ClockEdge:
                self._switch_clock(record)
        self._backlog.clear()

    @property
    def _cycles_a_unit(self) -> float:
        return (self.meter.hz or 1000 * self._hello.fastest_clock_khz) * self._hello.real_unit_ns / 1e9

    def _time_while_stopped(self, real: float) -> int:
        time, since = self._stop = self._stop or (self.now, real)
        return time + round((real - since) * self._cycles_a_unit)

    def _change(self, record: Levels) -> None:
        is_running = self._high & _CLK
        time = record.cycles + self._offset if is_running else self._time_while_stopped(record.real)
        self.now = max(self.now, time)
        fell, rose = self._high & ~record.levels & ~_CLK, record.levels & ~self._high & ~_CLK
        self._high ^= fell | rose
        # Where the probe cannot tell the order of changes, the right order is assumed.
        if fell & _RST and not is_running and self.levels and self.levels[-1].contact is Contact.CLK:
            stop = self.levels[-1].time
            if time - stop <= _STOP_RESOLUTION * self._cycles_a_unit:
                self.levels.insert(-1, Level(stop, Contact.RST, False))
                fell &= ~_RST
        for contact in reversed(BITS):
            if BITS[contact] & fell:
                self._note(time, contact, False)
        for contact in BITS:
            if BITS[contact] & rose:
                self._note(time, contact, True)

    def _switch_clock(self, record: ClockEdge) -> None:
        real = record.real + (record.edge - record.cycles) / self._cycles_a_unit
        self._high = self._high & ~_CLK | record.levels & _CLK
        if record.levels & _CLK:
            self._offset = self._note(self._time_while_stopped(real), Contact.CLK, True) - record.edge
        else:
            self._stop = (self._note(record.edge + self._offset, Contact.CLK, False), real)

    def _note(self, time: int, contact: Contact, high: bool) -> int:
        time = self._last_change = max(time, self._last_change)
        self.now = max(self.now, time)
        self.levels.append(Level(time, contact, high))
        return time
