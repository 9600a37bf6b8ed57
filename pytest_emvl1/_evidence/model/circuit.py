"""Voltages as functions of time, exact at any sampling rate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .design import Driver

Floats = NDArray[np.float64]

_DAMPING = 1.6
"""Of the ring, per period."""
_PEAK_PHASE = np.arctan(2 * np.pi / _DAMPING) / (2 * np.pi)
_PEAK = np.exp(-_DAMPING * _PEAK_PHASE) * np.sin(2 * np.pi * _PEAK_PHASE)
_TEN_TO_NINETY = 0.8


class Step(NamedTuple):
    time: float
    """When it is half-way."""
    level: float
    edge: float
    """From 10 to 90 %."""
    peak: float = 0.0
    """Of the ring that follows, signed."""


def rise(driver: Driver, time: float, vcc: float) -> Step:
    return Step(time, vcc - driver.drop, driver.rise, driver.overshoot)


def fall(driver: Driver, time: float) -> Step:
    return Step(time, driver.low, driver.fall, -driver.undershoot)


def stepped(time: Floats, initial: float, steps: Sequence[Step] | Floats, ring_period: float = 1.0) -> Floats:
    middles, levels, edges, peaks = np.vstack([[-1e3, initial, 1.0, 0.0], np.reshape(steps, (-1, 4))]).T
    ramps = edges / _TEN_TO_NINETY
    starts = middles - ramps / 2
    at = np.searchsorted(starts, time, side="right") - 1
    before, since = levels[np.maximum(at - 1, 0)], time - starts[at]
    phase = np.clip((since - ramps[at]) / ring_period, 0, 20)
    ring = peaks[at] / _PEAK * np.exp(-_DAMPING * phase) * np.sin(2 * np.pi * phase)
    return np.asarray(before + (levels[at] - before) * np.minimum(since / ramps[at], 1) + ring)


def clocked(time: Floats, driver: Driver, vcc: float, hertz: float, duty: float, start: float, stop: float) -> Floats:
    """A clock that first rises at `start`, and stays low from the end of the cycle at `stop`."""
    period = 1 / hertz
    lead = driver.rise
    cycle, within = np.divmod(time - start + lead, period)
    one_cycle = [fall(driver, (duty - 1) * period), rise(driver, 0, vcc), fall(driver, duty * period)]
    volts = stepped(within - lead, vcc, one_cycle, driver.ring_period)
    return np.where((cycle >= 0) & (start + cycle * period < stop), volts, driver.low)
