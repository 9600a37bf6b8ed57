"""Oscilloscope CSV files, streamed in seconds, volts and amperes."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._input.errors import InputError
from .scope_layout import folded, read_layout
from .scope_rows import Floats, RowReader, read_head

KEPT_NUMBERS = 1 << 21
"""A file with no more than this is read only once."""
_OVER_RANGE = 1e30
"""Oscilloscopes write a sample beyond the screen as inf or as 9.9E+37."""
_FLOAT32_ERROR = 2.0**-22
"""Some work their times out in single precision."""


class Channel(NamedTuple):
    name: str
    unit: str
    """V or A."""
    lowest: float
    highest: float
    over_range: bool
    """The file marks samples as beyond the screen. They read as `lowest` or `highest`."""


class Samples(NamedTuple):
    time: Floats
    values: Floats
    """A row for each time and a column for each channel."""


class ScopeFile:
    """Opening one reads it through once, so that a fault anywhere in it raises InputError at the start."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._encoding, head = read_head(path)
        self._layout = layout = read_layout(path, head)
        self._kept: list[Samples] = []
        axis = _TimeAxis()
        lowest, highest = np.full(len(layout.channels), np.inf), np.full(len(layout.channels), -np.inf)
        over_range = np.zeros(len(layout.channels), dtype=bool)
        for block in self._written():
            fits = (axis.count + len(block.time)) * (1 + len(layout.channels)) <= KEPT_NUMBERS
            self._kept = [*self._kept, block] if fits else []
            if not (np.abs(block.time) < _OVER_RANGE).all() or not axis.add(block.time):
                raise InputError(
                    f"{path}: the time column does not rise from row to row. Export one acquisition, unsorted, "
                    "with its time values."
                )
            for column, values in enumerate(block.values.T):
                in_range = values[np.abs(values) < _OVER_RANGE]
                over_range[column] |= len(in_range) < len(values)
                lowest[column] = in_range.min(initial=lowest[column])
                highest[column] = in_range.max(initial=highest[column])
        if axis.last <= axis.first:
            raise InputError(f"{path}: the samples span no time. Export the whole capture, with its time values.")
        if (lowest > highest).any():
            raise InputError(f"{path}: a channel is beyond the screen throughout. Set its range and capture again.")
        self.count = axis.count
        self.start, self.interval = axis.grid()
        """Seconds. `interval` is None if the samples are not evenly spaced."""
        self.channels = tuple(
            Channel(label.name, label.unit, float(low), float(high), bool(over))
            for label, low, high, over in zip(layout.channels.values(), lowest, highest, over_range, strict=True)
        )
        self.notices: list[str] = []
        if layout.stated_length and layout.stated_length > self.count:
            self.notices.append(
                f"{path}: holds {self.count:,} of the {layout.stated_length:,} samples that its heading announces, "
                "so it may be truncated."
            )
        if self.interval and axis.longest_step > 2.5 * self.interval:
            self.notices.append(f"{path}: the times are rounded, as a spreadsheet does, and were spaced evenly again.")

    def column(self, name: str) -> int:
        """Which channel has this name. "CH1", "C1", "Channel 1" and "1" are the same."""
        for spelling in (folded, _channel_number):
            found = [index for index, channel in enumerate(self.channels) if spelling(channel.name) == spelling(name)]
            if len(found) == 1:
                return found[0]
        names = ", ".join(channel.name for channel in self.channels)
        problem = "several channels are" if found else "no channel is"
        raise InputError(f"{self.path}: {problem} named {name!r}. The file has {names}.")

    def blocks(self) -> Iterator[Samples]:
        """The samples in order, a few megabytes at a time. Each call starts again."""
        done = 0
        lowest, highest = [channel.lowest for channel in self.channels], [channel.highest for channel in self.channels]
        for time, values in self._kept or self._written():
            if self.interval:
                time = self.start + self.interval * np.arange(done, done + len(time), dtype=np.float64)
            done += len(time)
            yield Samples(time, np.clip(values, lowest, highest))

    def _written(self) -> Iterator[Samples]:
        layout, done = self._layout, 0
        scales = np.array([label.scale for label in layout.channels.values()])
        for rows in RowReader(self.path, self._encoding, layout):
            ticks = np.arange(done, done + len(rows), dtype=np.float64) if layout.time_column is None else rows[:, 0]
            done += len(rows)
            yield Samples(layout.time_offset + layout.time_scale * ticks, rows[:, -len(scales) :] * scales)


def _channel_number(name: str) -> str:
    return re.sub(r"^(channel|chan|ch|c)(?=\d)", "", folded(name))


class _TimeAxis:
    """Finds the even grid behind times that were rounded when they were written."""

    def __init__(self) -> None:
        self.count = 0
        self.first = self.last = self.longest_step = 0.0
        self._shortest_step = math.inf
        self._digits = 1
        self._sum = self._moment = 0.0

    def add(self, time: Floats) -> bool:
        """Returns whether time goes forward."""
        if not self.count:
            self.first = float(time[0])
        steps = np.diff(time, prepend=self.last) if self.count else np.diff(time)
        self._shortest_step = steps.min(initial=self._shortest_step)
        self.longest_step = steps.max(initial=self.longest_step)
        self._sum += float((time - self.first).sum())
        self._moment += float(((time - self.first) * np.arange(self.count, self.count + len(time))).sum())
        tried = np.concatenate([time[:50], time[:: len(time) // 50 + 1], time[-50:]])
        while any(not math.isclose(float(f"{t:.{self._digits - 1}e}"), t, rel_tol=1e-13) for t in tried):
            self._digits += 1
        self.count, self.last = self.count + len(time), float(time[-1])
        return bool(self._shortest_step >= 0)

    def grid(self) -> tuple[float, float | None]:
        """The first time and the interval."""
        count = self.count
        mean_step = (self.last - self.first) / (count - 1)
        spread = self.longest_step - self._shortest_step
        if spread <= mean_step * 1e-6:
            return self.first, mean_step
        largest = max(abs(self.first), abs(self.last))
        rounding = 10.0 ** (math.floor(math.log10(largest)) - self._digits + 1) + largest * _FLOAT32_ERROR
        # Peak detection may write each time twice, with the lowest and the highest sample.
        paired = self._shortest_step == 0 and self.longest_step <= 2.02 * mean_step
        if not paired and max(self.longest_step - mean_step, mean_step - self._shortest_step) > 1.001 * rounding:
            return self.first, None
        middle = (count - 1) / 2
        slope = (self._moment - middle * self._sum) / (count * (count**2 - 1) / 12)
        return self.first + self._sum / count - slope * middle, slope
