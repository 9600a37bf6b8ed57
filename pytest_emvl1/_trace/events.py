"""The events of a trace."""

from bisect import bisect_right
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from .._iso7816 import character
from .._iso7816.character import Etu


class Side(StrEnum):
    TERMINAL = "terminal"
    CARD = "card"


class Contact(StrEnum):
    VCC = "VCC"
    RST = "RST"
    CLK = "CLK"
    IO = "I/O"
    VPP = "VPP"


# Python 3.11 takes five times as long to find an enum's member as a global, and these are needed for every event.
TERMINAL, CARD = Side
VCC, RST, CLK, IO, VPP = Contact


class Insertion(NamedTuple):
    """The card goes in. Every contact is low."""

    time: int


class Level(NamedTuple):
    """One side changes a contact. CLK high means running, and I/O high means released.

    An error signal is I/O set low and released again while RST is high.
    """

    time: int
    contact: Contact
    high: bool
    side: Side = Side.TERMINAL


@dataclass(slots=True)
class Characters:
    """Consecutive characters from one side: an ATR, a block, a header."""

    side: Side
    starts: list[int]
    """The leading edge of each start bit."""
    data: bytes
    etu: Etu
    """The bit length that the sender used."""
    inverse: bool = False
    """The convention in which `data` and `bad_parity` are read."""
    bad_parity: tuple[int, ...] = ()
    """Indices into `data`."""
    skew: tuple[int, ...] = ()
    """Cycles by which the edge that ends each of the ten bits is off its place, if that is known."""
    meaning: str = ""
    most_skewed: int | None = field(default=None, compare=False)
    """If `skew` gathers the worst edges of characters that differ: the index of the one with the worst of all."""
    masked: tuple[int, ...] = ()
    """Indices into `data` of bytes that were withheld. They hold FF."""

    @property
    def time(self) -> int:
        return self.starts[0]

    @property
    def end(self) -> int:
        return self.starts[-1] + round(character.FRAME_BITS * self.etu)

    @property
    def even_gap(self) -> int | None:
        """From one start to the next, if there are several and it is always the same, as it mostly is."""
        starts = self.starts
        if len(starts) < 2:
            return None
        first, gap = starts[0], starts[1] - starts[0]
        return gap if gap and starts == list(range(first, first + gap * len(starts), gap)) else None

    def last_start_by(self, time: int) -> int:
        """The start of the last character that had begun by then, or else of the first."""
        return self.starts[max(bisect_right(self.starts, time) - 1, 0)]

    def low_periods(self) -> list[tuple[int, int]]:
        """When these characters hold I/O low, as (falling edge, rising edge)."""
        return [
            period
            for index, (start, value) in enumerate(zip(self.starts, self.data, strict=True))
            for period in character.low_periods(
                character.encode(value, self.inverse, index not in self.bad_parity),
                start,
                self.etu,
                self.skew,
            )
        ]


Event = Insertion | Level | Characters


@dataclass(slots=True)
class Trace:
    events: list[Event] = field(default_factory=list)
    """In order of `time`. Events at one instant are in the order in which they took effect."""
    clock_hz: int | None = None
    timed: bool = True
    """False if the bench sees no timing. The times then give the order and nothing else."""
    accuracy: int | None = None
    """By how many cycles the bench may misjudge an interval, if that is known."""

    def unrecorded_contacts(self) -> set[Contact]:
        """Characters need every contact, so one that never changes beside them was not watched."""
        if not any(isinstance(event, Characters) for event in self.events):
            return set()
        return set(Contact) - {event.contact for event in self.events if isinstance(event, Level)}

    @property
    def seconds(self) -> float:
        """Line time from the first event to the last."""
        if not (self.events and self.clock_hz and self.timed):
            return 0.0
        last = self.events[-1]
        return ((last.end if isinstance(last, Characters) else last.time) - self.events[0].time) / self.clock_hz
