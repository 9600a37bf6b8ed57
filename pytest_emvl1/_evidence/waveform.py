"""Measurements on evenly spaced samples. Nothing here knows a limit."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .limits import US

Values = NDArray[np.float32]
Indices = NDArray[np.intp]

STEADY_SECONDS = 10 * US
"""A level is the median over this long, which ringing and noise do not move."""
_FEWEST_STEADY_SAMPLES = 5
_FEWEST_LEVELS = 50
NOISE_V = 0.2
"""A larger step between two samples is no noise."""
_LEAST_SWING = 0.2
"""Of the supply."""
_NEAR_LEVEL_V = 0.05
_EDGE_END = 0.11
"""Of the supply: how far from its level the 10 or 90 % point of the highest edge lies."""
_NOISE_STRETCH = 14
"""Three deviations of noise, where an exponential edge is slowest: 3 / (0.1 × ln 9)."""
_SMOOTHING = 25
"""An edge is averaged over this fraction of its own length, so that noise does not cross the thresholds early."""


class Plateau(NamedTuple):
    """The samples from one edge to the next."""

    start: int
    stop: int
    high: bool
    level: float
    noise: float
    """The standard deviation about that level."""
    ends_in_edge: bool

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2


class Edge(NamedTuple):
    """Where it passes 10, 50 and 90 % of the way from one steady level to the next, in samples."""

    rising: bool
    begins: float
    middle: float
    ends: float
    noise: float
    """As a share of the amplitude."""

    @property
    def samples(self) -> float:
        return self.ends - self.begins

    @property
    def doubt(self) -> float:
        """By how many samples the sampling and the noise may have lengthened it."""
        return 0.5 + _NOISE_STRETCH * self.noise * self.samples


@dataclass(frozen=True)
class Waveform:
    values: Values
    start: float
    interval: float
    supply: float = 5.0
    """The volts of VCC, which give the scale of its levels."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def seconds(self) -> float:
        return len(self) * self.interval

    def time(self, index: float) -> float:
        return self.start + index * self.interval

    def index(self, time: float) -> int:
        return round((time - self.start) / self.interval)

    def samples(self, seconds: float) -> int:
        return round(seconds / self.interval)

    def first_above(self, volts: float, start: int = 0) -> int | None:
        return _first(self.values[start:] >= volts, start)

    def first_below(self, volts: float, start: int = 0) -> int | None:
        return _first(self.values[start:] <= volts, start)

    def last_above(self, volts: float, stop: int) -> int | None:
        return _last(self.values[:stop] >= volts)

    def last_below(self, volts: float, stop: int) -> int | None:
        return _last(self.values[:stop] <= volts)

    def steady(self, window: range) -> tuple[Indices, Values]:
        """The levels in a window, and where each lies. A window too short for a level has none."""
        size = max(_FEWEST_STEADY_SAMPLES, self.samples(STEADY_SECONDS))
        count = len(window) // size
        blocks = self.values[window.start : window.start + count * size].reshape(count, size)
        return window.start + size // 2 + size * np.arange(count), np.median(blocks, axis=1)

    def steady_at(self, indices: Indices) -> NDArray[np.float64]:
        return np.asarray(np.interp(indices, *self._levels))

    def level_around(self, index: int, within: range | int) -> float:
        """The steady level at a sample, from a window or from so many samples on either side."""
        window = within if isinstance(within, range) else range(max(0, index - within), index + within)
        reach = max(_FEWEST_STEADY_SAMPLES, self.samples(STEADY_SECONDS)) // 2
        return float(np.median(self.values[max(window.start, index - reach) : min(window.stop, index + reach + 1)]))

    def level_and_noise(self, window: range) -> tuple[float, float]:
        values = self.values[window.start : window.stop]
        return float(np.median(values)), float(values.std())

    @cached_property
    def levels(self) -> Values:
        """The steady ones, from shorter stretches in a short capture."""
        size = max(1, min(len(self) // _FEWEST_LEVELS, max(_FEWEST_STEADY_SAMPLES, self.samples(STEADY_SECONDS))))
        return np.asarray(np.median(self.values[: len(self) // size * size].reshape(-1, size), axis=1))

    @cached_property
    def histogram(self) -> tuple[Values, Indices]:
        """Each value that occurs, and how often."""
        return np.unique(self.values, return_counts=True)

    @cached_property
    def step(self) -> float:
        """Between the two closest values."""
        return float(np.diff(self.histogram[0]).min(initial=np.inf))

    @cached_property
    def _levels(self) -> tuple[Indices, Values]:
        places, levels = self.steady(range(len(self)))
        return (places, levels) if len(places) else (np.array([0]), np.median(self.values, keepdims=True))

    def flips(self, low: float, high: float, window: range | None = None) -> tuple[bool, Indices]:
        """The first state, and each sample at which the signal has gone from below `low` to above `high` or back."""
        window = range(len(self)) if window is None else window
        values = self.values[window.start : window.stop]
        decided = np.flatnonzero((values <= low) | (values >= high))
        states = values[decided] >= high
        return bool(states[:1].any()), window.start + decided[1:][states[1:] != states[:-1]]

    @cached_property
    def switches(self) -> tuple[bool, Indices]:
        """The flips between on and off."""
        return self.flips(0.4 * self.supply, 0.6 * self.supply)

    def crossings(self, rising: bool, shortest: float = 0.0) -> list[int]:
        """Where a contact goes on, or off, for `shortest` seconds or until the end of the capture."""
        first, flips = self.switches
        lasts = np.diff(flips, append=np.inf) * self.interval >= shortest
        wanted = slice(int(first == rising), None, 2)
        return list(flips[wanted][lasts[wanted]].tolist())

    def thresholds(self, window: range) -> tuple[float, float] | None:
        """35 and 65 % of the way between the signal's two levels, if it has two."""
        values = self.values[window.start : window.stop]
        above = values > (values.min() + values.max()) / 2
        if above.all() or not above.any():
            return None
        base, top = float(np.median(values[~above])), float(np.median(values[above]))
        return (
            (0.65 * base + 0.35 * top, 0.35 * base + 0.65 * top) if top - base >= _LEAST_SWING * self.supply else None
        )

    def plateaus(
        self, window: range | None = None, shortest: float = 0.0, thresholds: tuple[float, float] | None = None
    ) -> list[Plateau]:
        """A pulse of under `shortest` seconds is a perturbation of the plateau around it, and no plateau itself."""
        window = range(len(self)) if window is None else window
        if not (thresholds := thresholds or self.thresholds(window)):
            return []
        first, flips = self.flips(*thresholds, window)
        bursts = np.flatnonzero(np.diff(flips, prepend=-np.inf) * self.interval >= shortest)
        flips = flips[bursts[np.diff(bursts, append=len(flips)) % 2 == 1]]
        plateaus = []
        for number, (start, stop) in enumerate(pairwise([window.start, *flips.tolist(), window.stop])):
            length = stop - start
            settled = self.values[start + length * 3 // 10 : stop - length * 2 // 10]
            level, noise = float(np.median(settled)), float(settled[len(settled) // 2 :].std())
            plateaus.append(Plateau(start, stop, first != bool(number % 2), level, noise, stop < window.stop))
        return plateaus

    def edge(self, before: Plateau, after: Plateau) -> Edge | None:
        """None if the samples do not hold the whole of it."""
        if abs(after.level - before.level) < _LEAST_SWING * self.supply / 2:
            return None
        progress = (self.values[before.start : after.stop] - before.level) / (after.level - before.level)
        flip = after.start - before.start
        points = _crossings(progress, flip)
        if points and (reach := int(points[2] - points[0]) // (2 * _SMOOTHING)):
            sums = np.cumsum(np.pad(progress, (reach + 1, reach), mode="edge"), dtype=np.float64)
            points = _crossings((sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1), flip)
        if not points:
            return None
        begins, middle, ends = (before.start + point for point in points)
        return Edge(after.high, begins, middle, ends, min(before.noise, after.noise) / abs(after.level - before.level))

    def edges(self, plateaus: list[Plateau]) -> list[Edge]:
        return [edge for pair in pairwise(plateaus) if (edge := self.edge(*pair))]

    def settled(self, plateau: Plateau, limit: float, tolerance: float, longest_tail: float) -> Indices:
        """The samples of a plateau that are no part of an edge.

        An edge lasts until the signal is near its level, or for `longest_tail` seconds beyond its 10 or 90 % point. Yet
        if it has passed `limit` by `tolerance`, a sample that falls as far short of it again is a perturbation.
        """
        sign = 1 if plateau.high else -1
        values, level, limit = sign * self.values[plateau.start : plateau.stop], sign * plateau.level, sign * limit

        def span(threshold: float) -> tuple[int, int]:
            reached = np.flatnonzero(values >= threshold)
            return int(reached[0]), int(reached[-1]) + 1

        # Noise alone cannot take a signal from here to outside the limit.
        inside, tail = min(limit + tolerance, level), self.samples(longest_tail)
        near, past, entered = (
            span(max(level - _NEAR_LEVEL_V, inside)),
            span(level - _EDGE_END * self.supply),
            span(inside),
        )
        start, stop = min(near[0], past[0] + tail), max(near[1], past[1] - tail)
        places = np.arange(len(values))
        is_steady = (places >= start) & ((places < stop) | (not plateau.ends_in_edge))
        has_entered = (places >= entered[0]) & (places < entered[1])
        return plateau.start + np.flatnonzero(is_steady | (has_entered & (values < limit - tolerance)))

    def ramp_end(self, window: range, limit: float, tolerance: float, rising: bool) -> int:
        """Where a ramp that is at `limit` as the window begins comes near its level, or turns back out of the limit.

        Before that, noise takes it back and forth across the limit.
        """
        sign = 1 if rising else -1
        values, limit = sign * self.values[window.start : window.stop], sign * limit
        if not len(values):
            return window.start
        level = float(np.median(values[len(values) // 2 :]))
        is_near = values >= max(level - _NEAR_LEVEL_V, min(limit + tolerance, level))
        turns_back = values < np.minimum(limit - tolerance, np.maximum.accumulate(values) - 2 * tolerance)
        return window.start + int((is_near | turns_back).argmax())


class Clock(NamedTuple):
    period: float
    """In samples."""
    duty: float
    cycles: int
    plateaus: list[Plateau]
    edges: list[Edge]

    @property
    def doubt(self) -> float:
        """By how many samples a pulse's measured length may be off. An edge that has samples on it is placed well."""
        return 1.0 if min(edge.samples for edge in self.edges) < 2 else 0.1


def clock_of(waveform: Waveform) -> Clock | None:
    """The mean period and duty cycle, at half the amplitude. The capture cuts the first and the last plateau short."""
    plateaus = waveform.plateaus()[1:-1]
    edges = waveform.edges(plateaus)
    cycles = [
        (fall.middle - rise.middle, again.middle - rise.middle)
        for rise, fall, again in zip(edges, edges[1:], edges[2:], strict=False)
        if rise.rising and again.rising and not fall.rising
    ]
    if not cycles:
        return None
    high, period = np.mean(cycles, axis=0)
    return Clock(float(period), float(high / period), len(cycles), plateaus, edges)


def _first(truths: NDArray[np.bool_], offset: int = 0) -> int | None:
    return offset + int(truths.argmax()) if truths.any() else None


def _last(truths: NDArray[np.bool_]) -> int | None:
    return len(truths) - 1 - int(truths[::-1].argmax()) if truths.any() else None


def _crossings(progress: NDArray[np.floating], flip: int) -> tuple[float, float, float] | None:
    """Where a step from 0 to 1 leaves 0.1 for the last time before `flip`, and then first reaches 0.5 and 0.9."""
    leaves = _last(progress[:flip] <= 0.1)
    if leaves is None or (ends := _first(progress[leaves:] >= 0.9, leaves)) is None:
        return None
    middle = leaves + int((progress[leaves : ends + 1] >= 0.5).argmax())

    def between(index: int, share: float) -> float:
        return index + float((share - progress[index]) / (progress[index + 1] - progress[index]))

    return between(leaves, 0.1), between(middle - 1, 0.5), between(ends - 1, 0.9)
