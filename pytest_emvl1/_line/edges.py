"""Characters from the edges of a product that drives I/O itself."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache
from math import ceil, floor
from typing import NamedTuple

from .._iso7816 import character
from .._iso7816.character import FRAME_BITS, Etu
from .._trace.events import Contact
from .actions import Drive, Transmit

# In etu from the leading edge
_UNDISTURBED = Fraction("10.2")
"""The tester does nothing before then: the earliest error signal comes at 10.3."""
_HELD_LOW = 11
_LONGEST_SIGNAL = 3

_MOST_EDGES = 100


class _Times(NamedTuple):
    samples: tuple[int, ...]
    places: tuple[int, ...]
    """Of the edge that follows so many bits."""
    undisturbed: int
    held_low: int


@lru_cache(maxsize=64)
def times_at(etu: Etu) -> _Times:
    samples = tuple((2 * bit + 1) * etu // 2 for bit in range(FRAME_BITS))
    places = tuple(round(number * etu) for number in range(FRAME_BITS + 1))
    return _Times(samples, places, floor(_UNDISTURBED * etu), ceil(_HELD_LOW * etu))


class Frame:
    """What follows a fall of I/O, until it is clear whether that began a character.

    It is read as a UART at the etu that is due would read it.
    """

    def __init__(self, start: int, etu: Etu) -> None:
        self._start, self._etu, self._times = start, etu, times_at(etu)
        self._edges = [0]
        """Falls and rises in turn, from the start."""
        self.undisturbed_until = start + self._times.undisturbed
        self.held_low_at = start + self._times.held_low

    @property
    def is_high(self) -> bool:
        return len(self._edges) % 2 == 0

    @property
    def edges(self) -> list[int]:
        return [self._start + edge for edge in self._edges]

    def add_edge(self, time: int) -> None:
        self._edges.append(time - self._start)

    def is_over(self, time: int) -> bool:
        """Whether it is complete, if nothing happens before this time."""
        if self._is_noise():
            return True
        return time - self._start > self._times.samples[-1] if self.is_high else time >= self.held_low_at

    def levels(self) -> list[Drive]:
        """The edges as they came, for what is no character."""
        return [Drive(edge, Contact.IO, index % 2 == 1) for index, edge in enumerate(self.edges)]

    def actions(self, inverse: bool, may_be_signal: bool) -> Sequence[Drive | Transmit]:
        """What it was, once it is over. `may_be_signal` says that it began where an error signal would."""
        edges, (samples, places, *_) = self._edges, self._times
        if self._is_noise() or len(edges) == 1:
            return self.levels()
        levels = [bisect_right(edges, sample) % 2 == 0 for sample in samples]
        value, parity_ok = character.decode(levels, inverse)
        if len(edges) == 2 and edges[1] <= _LONGEST_SIGNAL * self._etu and (may_be_signal or not parity_ok):
            return self.levels()
        # A spike counts against the nearest edge that belongs there, so that none escapes the judge.
        numbers, skew = edges_of(value, inverse, parity_ok), [0] * FRAME_BITS
        for edge in edges[1:]:
            number = min(numbers, key=lambda number: abs(edge - places[number]))
            skew[number - 1] = max(skew[number - 1], edge - places[number], key=abs)
        sent = Transmit([self._start], bytes([value]), self._etu, inverse, () if parity_ok else (0,), tuple(skew))
        return [sent] if self.is_high else [sent, Drive(self._start + places[-1], Contact.IO, False)]

    def _is_noise(self) -> bool:
        edges = self._edges
        return len(edges) > _MOST_EDGES or (len(edges) == 2 and edges[1] <= self._times.samples[0])


@cache
def edges_of(value: int, inverse: bool, parity_ok: bool) -> tuple[int, ...]:
    """After how many bits a character has edges."""
    levels = [*character.encode(value, inverse, parity_ok), True]
    return tuple(number for number in range(1, len(levels)) if levels[number] != levels[number - 1])
