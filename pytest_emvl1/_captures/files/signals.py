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


def edges_of(levels: NDArray[np.bool_], times: Times, first: bool) -> Edges:
    """The changes in a series of levels that follows the level `first`."""
    return Edges(first, times[np.diff(levels, prepend=first)])
