"""The contacts as Python firmware sees them: the counterpart of emvl1_hal.h."""

from collections.abc import Generator
from math import ceil
from operator import sub
from typing import Any, TypeVar

from .._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from .._trace.events import Contact
from .actions import SILENCE, Action, AwaitReset, Drive, Heard, Listen, Reset, Sense, Transmit, Watch, new

T = TypeVar("T")
Task = Generator[Action, Any, T]
"""Work that takes virtual time. Call it with `yield from`."""


class Port:
    def __init__(self) -> None:
        self.now = 0
        self._next = 0
        """An index into the last row that was heard."""
        self.configure(INITIAL_ETU, inverse=False)

    def configure(self, etu: Etu, inverse: bool, skew: tuple[int, ...] = (), sample_offset: int = 0) -> None:
        self.etu, self.inverse, self._skew, self._sample_offset = etu, inverse, skew, sample_offset
        self._frame = ceil(FRAME_BITS * etu)
        self._ahead = SILENCE

    def wait_until(self, time: int) -> None:
        if time > self.now:
            self.now = time

    def await_reset(self) -> Task[Reset]:
        """For a card: return as RST rises."""
        reset: Reset = yield AwaitReset()
        self.now = reset.time
        self.configure(INITIAL_ETU, inverse=False)
        return reset

    def set(self, contact: Contact, high: bool) -> Task[None]:
        self._ahead = SILENCE
        yield new(Drive, (self.now, contact, high))

    def io_is_high(self) -> Task[bool]:
        return bool((yield new(Sense, (self.now,))))

    def send(self, data: bytes, spacing: int = 0, bad_parity: tuple[int, ...] = ()) -> Task[int]:
        """Start now, and return 10 etu after the last character starts, with the time of that start."""
        self._ahead = SILENCE
        if len(data) == 1:
            starts = [self.now]
        else:
            spacing = max(spacing, self._frame)
            starts = list(range(self.now, self.now + len(data) * spacing, spacing))
        yield new(Transmit, (starts, data, self.etu, self.inverse, bad_parity, self._skew))
        self.now = starts[-1] + self._frame
        return starts[-1]

    def send_watching(self, data: bytes, spacing: int, watch_at: int, at_once: bool = True) -> Task[int | None]:
        """Send, and look at I/O `watch_at` cycles into each character.

        Returns at the look that finds it low, with the index of that character, or at the last look with None.
        Without `at_once` it goes a character at a time, for a line that does not know `Watch`.
        """
        first = self.now + watch_at
        instants = list(range(first, first + len(data) * spacing, spacing))
        if not at_once:
            for index, instant in enumerate(instants):
                self.now = instant - watch_at
                yield from self.send(data[index : index + 1])
                self.now = instant
                if not (yield from self.io_is_high()):
                    return index
            return None
        yield from self.send(data, spacing)
        disputed: int | None = yield new(Watch, (instants,))
        self.now = instants[-1 if disputed is None else disputed]
        return disputed

    def receive(self, deadline: int) -> Task[Heard | None]:
        """Wait for a start bit until the deadline, and return 10 etu after it. There is no FIFO."""
        if deadline < self.now:
            return None
        starts, data, wrong = self._ahead
        index = self._next
        if index >= len(starts) or starts[index] < self.now:
            self._ahead = yield new(Listen, (self.now, deadline, self.etu, self.inverse, self._sample_offset))
            starts, data, wrong = self._ahead
            index = self._next = 0
        if not starts or (start := starts[index]) > deadline:
            self.now = deadline
            return None
        self.now, self._next = start + self._frame, index + 1
        return new(Heard, (start, data[index], index not in wrong))

    def receive_run(self, most: int, last_start: int, least_gap: int, longest_gap: int) -> tuple[bytes, int]:
        """Straight after `receive`: the good characters that are known to follow it at such gaps, and the last start.

        It does the work of a `receive` for each, only faster, and may leave any of them to that.
        """
        (starts, data, wrong), first = self._ahead, self._next
        run = starts[first : first + most]
        if not run or (wrong and max(wrong) >= first):
            return b"", last_start
        gaps = {run[0] - last_start, *map(sub, run[1:], run)}
        if min(gaps) < max(least_gap, self._frame) or max(gaps) > longest_gap:
            return b"", last_start
        self.now, self._next = run[-1] + self._frame, first + len(run)
        return data[first : self._next], run[-1]
