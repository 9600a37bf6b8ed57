"""A recording as digital edges, in pieces small enough to hold."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._input.errors import InputError

Times = NDArray[np.float64]


class NoSession(InputError):
    """The recording is readable, and holds nothing to decode."""


class Edges(NamedTuple):
    first: bool
    """The level before the first edge."""
    times: Times
    """The seconds at which the level flips."""

    @property
    def last(self) -> bool:
        return self.first != bool(len(self.times) % 2)

    def level_at(self, time: float) -> bool:
        return self.first != bool(np.searchsorted(self.times, time, "right") % 2)

    def inverted(self) -> "Edges":
        return Edges(not self.first, self.times)

    def wired_with(self, other: "Edges") -> "Edges":
        """The line that is low while either is."""
        times = np.union1d(self.times, other.times)
        ours, theirs = ((np.searchsorted(one.times, times, "right") + one.first) % 2 == 1 for one in (self, other))
        return edges_of(ours & theirs, times, self.first and other.first)


class Chunk(NamedTuple):
    """A stretch of the recording, in seconds."""

    start: float
    end: float
    edges: list[Edges]
    """One for each channel that was asked for."""


class Capture(NamedTuple):
    name: str
    description: str
    channels: list[str]
    read: Callable[[Sequence[int]], Iterator[Chunk]]
    """Goes through the recording from its start, for the channels with these indices."""
    resolution: float
    """The step of the times, in seconds."""
    sampled: bool = True
    """False if `resolution` is only that of the file's numbers, and the instrument's may be coarser."""
    notices: tuple[str, ...] = ()
    timed: bool = True
    """False if the file counts time in a unit that it does not give."""
    clock_hz: float | None = None
    """The frequency of CLK, if the file states it and shows only when it runs."""
    accuracy: int | None = None
    """By how many cycles an interval may be off, if the file states that and has its edges on whole cycles."""

    def scaled(self, factor: float) -> "Capture":
        def read(indices: Sequence[int]) -> Iterator[Chunk]:
            for start, end, edges in self.read(indices):
                yield Chunk(start * factor, end * factor, [Edges(first, times * factor) for first, times in edges])

        return self._replace(read=read, resolution=self.resolution * factor)


def left_out_notice(path: object, names: Sequence[str], cause: str) -> str:
    listed = ", ".join(map(repr, names[:8])) + f" and {len(names) - 8:,} more" * (len(names) > 8)
    return f"{path}: channels left out, as {cause}: {listed}."


def edges_of(levels: NDArray[np.bool_], times: Times, first: bool) -> Edges:
    """The changes in a series of levels that follows the level `first`."""
    return Edges(first, times[np.diff(levels, prepend=first)])
