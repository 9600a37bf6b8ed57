"""The bounds on real time. They are looked at now and then, so that they cost a message nothing."""

from collections.abc import Callable
from time import monotonic

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..._record.verdicts import BenchError

_PROGRESS_CYCLES = FRAME_BITS * INITIAL_ETU
# In hang timeouts: how long firmware may take whose clock does move.
_LONGEST_WAIT = 3
_LONGEST_INSERTION = 30


class Watchdog:
    def __init__(self, hang_timeout: float, position: Callable[[], tuple[int, int]]) -> None:
        """`position` gives the time up to which the tester waits, and the firmware's clock."""
        self.hang_timeout, self._position = hang_timeout, position
        self._awaited, self._clock = position()
        self._inserted_at = self._waiting_since = self._moved_at = monotonic()
        self._deadline: float | None = None

    def allow(self, seconds: float) -> None:
        """From now on there is only this one limit."""
        self._deadline = monotonic() + seconds

    def check(self, now: float) -> None:
        """Raises TimeoutError for firmware that has hung, and BenchError for one that is merely too slow."""
        if self._deadline is not None:
            if now > self._deadline:
                raise TimeoutError
            return
        awaited, clock = self._position()
        if awaited != self._awaited:
            self._awaited, self._clock, self._waiting_since, self._moved_at = awaited, clock, now, now
        elif abs(clock - self._clock) > _PROGRESS_CYCLES:
            self._clock, self._moved_at = clock, now
        if now - self._moved_at > self.hang_timeout:
            raise TimeoutError
        for since, times, what in (
            (self._waiting_since, _LONGEST_WAIT, "one wait on the line"),
            (self._inserted_at, _LONGEST_INSERTION, "one insertion"),
        ):
            if now == self._moved_at and now - since > times * self.hang_timeout:
                raise BenchError(
                    f"The firmware is too slow to be judged: {what} took over {times * self.hang_timeout:g} s of "
                    f"real time ({times} × --emvl1-hang-timeout). Have it skip idle time, with emvl1_next_change() "
                    "or the UNTIL of each answer, or raise that option."
                )
