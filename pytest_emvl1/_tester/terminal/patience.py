"""How long the card waits for the terminal, in cycles."""

from math import ceil, floor

from ..._ics.model import TerminalIcs
from ..._probe.interface import Probe
from ..record import Exact
from .limits import Limits
from .monitor import Frame
from .timing import Window

FASTEST_CLOCK_HZ = 5_000_000


class Patience:
    def __init__(self, probe: Probe, ics: TerminalIcs, limits: Limits, application_pause_ms: int) -> None:
        self._probe, self._limits = probe, limits
        self._reaction_ms, self._application_pause_ms = ics.reaction_timeout_ms, application_pause_ms
        self._known_for: object = None

    def cycles(self, milliseconds: int) -> int:
        """Until the bench knows the clock, assume the fastest, which waits longest."""
        return milliseconds * (self._probe.clock_hz or FASTEST_CLOCK_HZ) // 1000

    @property
    def reaction_time(self) -> int:
        return self._generously(self._reaction_ms)

    def longest_pause(self, frame: Frame) -> int:
        """Neither the time that the terminal must let pass nor its application's pause counts as reaction time."""
        if self._known_for != (asked := (frame, self._probe.clock_hz, self._probe.accuracy)):
            guard_time = ceil(max(frame.spacing, self._limits.block_guard_time) * frame.etu)
            self._longest_pause = self._generously(self._reaction_ms + self._application_pause_ms) + guard_time
            self._known_for = asked
        return self._longest_pause

    def bounds(self, window: Window, etu: Exact) -> tuple[int, int]:
        """Rounded in the terminal's favour."""
        scale = 1 if window.in_cycles else etu
        low = floor(window.earliest * scale)
        high = ceil(window.latest * scale) + self.cycles(window.plus_ms)
        if not (window.is_criterion and self._limits.has_deadlines):
            high += self.reaction_time
        return low, high

    def _generously(self, milliseconds: int) -> int:
        """A bench that is not exact only estimates the clock, which EMV lets vary by 1 %."""
        cycles = self.cycles(milliseconds)
        return cycles + cycles // 100 if self._probe.accuracy else cycles
