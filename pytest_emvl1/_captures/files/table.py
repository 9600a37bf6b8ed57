"""CSV files as digital edges: Saleae's rows of 0 and 1, and an oscilloscope's volts."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._input.errors import InputError
from .scope import Channel, ScopeFile
from .signals import Capture, Chunk, Edges, Times, edges_of

_LOGIC_STEP = 1e-9
_HIGHEST_SUPPLY = 5.5
_FALLS_AT, _RISES_AT = 0.35, 0.55
_STEADY = 0.25
"""A channel that moves by less than this part of the highest voltage carries no edges."""
_RAW_EXPORT = "In Logic, export the raw data as CSV, with the time in seconds and a column for each channel."
_OTHER_EXPORTS = {
    r"start_time|parity error|time ?\[s\]\W+value": "it is the table of a protocol analyser",
    r"time ?\[s\]\W+data ?\[": "its channels are packed into one number",
    r"time ?\[s\].*time ?\[s\]": "it has a time column for each channel",
    r"time ?\[s\].*\n\W*\d{4}-\d\d-\d\d": "its times are dates",
    r"^\W*sample\W+(channel|data)": "it counts samples and does not give their rate",
}


class _Thresholds(NamedTuple):
    low: float
    high: float


def open_table(path: Path, head: list[str]) -> Capture:
    for pattern, cause in _OTHER_EXPORTS.items():
        if re.search(pattern, "\n".join(head[:2]), re.IGNORECASE):
            raise InputError(f"{path}: {cause}. {_RAW_EXPORT}")
    file = ScopeFile(path)
    columns = [index for index, channel in enumerate(file.channels) if channel.unit == "V"]
    channels = [file.channels[column] for column in columns]
    logic = all({channel.lowest, channel.highest} <= {0, 1} for channel in channels)
    top = min(max((channel.highest for channel in channels), default=0), _HIGHEST_SUPPLY)

    def read(indices: Sequence[int]) -> Iterator[Chunk]:
        slicers = [_Slicer(_thresholds(channels[index], top), logic) for index in indices]
        start = None
        for time, values in file.blocks():
            edges = [one.edges(time, values[:, columns[index]]) for one, index in zip(slicers, indices, strict=True)]
            yield Chunk(float(time[0]) if start is None else start, float(time[-1]), edges)
            start = float(time[-1])

    description = "logic levels in CSV" if logic else "oscilloscope CSV"
    if file.interval:
        description += f", sampled at {1e-6 / file.interval:.6g} MHz"
    names = [channel.name for channel in channels]
    step = file.interval or _LOGIC_STEP
    return Capture(str(path), description, names, read, step, bool(file.interval), tuple(file.notices))


def _thresholds(channel: Channel, top: float) -> _Thresholds:
    low, high = max(channel.lowest, 0), min(channel.highest, _HIGHEST_SUPPLY)
    if high - low < _STEADY * top or low > _RISES_AT * high:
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
