"""CSV files as digital edges: Saleae's rows of 0 and 1, and an oscilloscope's volts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .scope import Channel, Scope
from .signals import Capture, Chunk, Edges, Times, edges_of, left_out_notice
from .units import AMPERES, VOLTS

_LOGIC_STEP = 1e-9
_HIGHEST_SUPPLY = 5.5
_FALLS_AT, _RISES_AT = 0.35, 0.55
_STEADY = 0.25
"""A channel that moves by less than this part of the highest voltage carries no edges."""


class _Thresholds(NamedTuple):
    low: float
    high: float


_LOGIC = _Thresholds(0.5, 0.5)


def open_table(scope: Scope, timed: bool = True) -> Capture:
    columns = [index for index, channel in enumerate(scope.channels) if channel.unit != AMPERES]
    channels = [scope.channels[column] for column in columns]
    logic = [{channel.lowest, channel.highest} <= {0, 1} for channel in channels]
    volts = [one.highest for one, digital in zip(channels, logic, strict=True) if one.unit == VOLTS and not digital]
    top = min(max(volts, default=0), _HIGHEST_SUPPLY)

    def read(indices: Sequence[int]) -> Iterator[Chunk]:
        slicers = [_Slicer(_LOGIC if logic[at] else _thresholds(channels[at], top), logic[at]) for at in indices]
        start = None
        for time, values in scope.blocks():
            edges = [one.edges(time, values[:, columns[index]]) for one, index in zip(slicers, indices, strict=True)]
            yield Chunk(float(time[0]) if start is None else start, float(time[-1]), edges)
            start = float(time[-1])

    description = "logic levels in CSV" if all(logic) else "oscilloscope CSV"
    if scope.interval and timed:
        description += f", sampled at {1e-6 / scope.interval:.6g} MHz"
    notices = [*scope.notices]
    if currents := [channel.name for channel in scope.channels if channel.unit == AMPERES]:
        notices.append(left_out_notice(scope.name, currents, "they are currents"))
    names = [channel.name for channel in channels]
    step = scope.interval or (_LOGIC_STEP if timed else 1.0)
    return Capture(scope.name, description, names, read, step, bool(scope.interval), tuple(notices), timed)


def _thresholds(channel: Channel, top: float) -> _Thresholds:
    low, high = channel.lowest, channel.highest
    if channel.unit != VOLTS:
        # Where zero lies is not known, so only the swing tells.
        top = max(high, -low)
    elif high < 2 * _HIGHEST_SUPPLY:
        low, high = max(low, 0), min(high, _HIGHEST_SUPPLY)
    if high - low < _STEADY * top or (channel.unit == VOLTS and low > _RISES_AT * high):
        level = -np.inf if low > _STEADY * top else np.inf
        return _Thresholds(level, level)
    return _Thresholds(low + _FALLS_AT * (high - low), low + _RISES_AT * (high - low))


class _Slicer:
    """A comparator with hysteresis, so that noise on a slow edge gives one edge."""

    def __init__(self, thresholds: _Thresholds, logic: bool) -> None:
        self._thresholds, self._logic = thresholds, logic
        self._level: bool | None = None
        self._last: tuple[float, float] | None = None

    def edges(self, time: Times, volts: Times) -> Edges:
        low, high = self._thresholds
        if self._level is None:
            self._level = bool(volts[0] > high)
        last_time, last_volts = self._last or (time[0], volts[0])
        self._last = time[-1], volts[-1]
        decided = np.flatnonzero((volts > high) | (volts < low))
        first, places = edges_of(volts[decided] > high, decided.astype(np.float64), self._level)
        at = places.astype(np.intp)
        times = time[at]
        if not self._logic:
            time_before, before = np.append(last_time, time)[at], np.append(last_volts, volts)[at]
            crossed = np.where(volts[at] > high, high, low)
            times = time_before + (times - time_before) * (crossed - before) / (volts[at] - before)
        edges = Edges(first, times)
        self._level = edges.last
        return edges
