"""The card slot as Python firmware sees it: the counterpart of emvl1_hal.h."""

from collections import deque
from collections.abc import Generator
from math import ceil
from typing import Any, TypeVar

from .._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from .._trace.events import Contact
from .actions import Action, Drive, Heard, Listen, Sense, Transmit

T = TypeVar("T")
Task = Generator[Action, Any, T]
"""Work that takes virtual time. Call it with `yield from`."""


class Port:
    def __init__(self) -> None:
        self.now = 0
        self._ahead: deque[Heard] = deque()
        self.configure(INITIAL_ETU, inverse=False)

    def configure(self, etu: Etu, inverse: bool) -> None:
        self.etu, self.inverse = etu, inverse
        self._frame = ceil(FRAME_BITS * etu)
        self._ahead.clear()

    def wait_until(self, time: int) -> None:
        self.now = max(self.now, time)

    def set(self, contact: Contact, high: bool) -> Task[None]:
        self._ahead.clear()
        yield Drive(self.now, contact, high)

    def io_is_high(self) -> Task[bool]:
        return bool((yield Sense(self.now)))

    def send(self, data: bytes, spacing: int = 0, bad_parity: tuple[int, ...] = ()) -> Task[int]:
        """Start now, and return 10 etu after the last character starts, with the time of that start."""
        self._ahead.clear()
        spacing = max(spacing, self._frame)
        starts = list(range(self.now, self.now + len(data) * spacing, spacing))
        yield Transmit(starts, data, self.etu, self.inverse, bad_parity)
        self.now = starts[-1] + self._frame
        return starts[-1]

    def receive(self, deadline: int) -> Task[Heard | None]:
        """Wait for a start bit until the deadline, and return 10 etu after it. There is no FIFO."""
        if deadline < self.now:
            return None
        if not self._ahead or self._ahead[0].start < self.now:
            self._ahead = deque((yield Listen(self.now, deadline, self.etu, self.inverse)))
        if not self._ahead or self._ahead[0].start > deadline:
            self.now = deadline
            return None
        heard = self._ahead.popleft()
        self.now = heard.start + self._frame
        return heard
