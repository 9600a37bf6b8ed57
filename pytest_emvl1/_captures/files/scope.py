"""Oscilloscope CSV files, streamed in seconds, volts and amperes."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._input.errors import InputError
from .scope_channels import settle_unit
from .scope_layout import no_time_base, read_layout
from .scope_rows import Floats, RowReader, read_head
from .units import folded

KEPT_NUMBERS = 1 << 21
"""A file with no more than this is read only once."""
_OVER_RANGE = 1e30
"""Oscilloscopes write a sample beyond the screen as inf or as 9.9E+37."""
_FLOAT32_ERROR = 2.0**-22
"""Some work their times out in single precision."""


class Channel(NamedTuple):
    name: str
    unit: str
    """V, A or "logic". Nothing if it is another one, or cannot be told."""
    lowest: float
    highest: float
    over_range: bool
    """The file marks samples as beyond the screen. They read as `lowest` or `highest`."""
    aliases: tuple[str, ...] = ()


class Samples(NamedTuple):
    time: Floats
    values: Floats
    """A row for each time and a column for each channel."""


class Scope(ABC):
    """Channels on one time base."""

    paths: tuple[Path, ...]
    count: int
    start: float
    interval: float | None
    """Seconds. None if the samples are not evenly spaced."""
    channels: tuple[Channel, ...]
    notices: list[str]
    """What was assumed or left out. Each begins with the path of its file."""

    @property
    def path(self) -> Path:
        return self.paths[0]

    @property
    def name(self) -> str:
        return " + ".join(map(str, self.paths))

    @abstractmethod
    def blocks(self) -> Iterator[Samples]:
        """The samples in order, a few megabytes at a time. Each call starts again."""

    def column(self, name: str) -> int:
        """Which channel has this name. "CH1", "C1", "Channel 1" and "1" are the same."""
        for known_as in ([(one.name,) for one in self.channels], [one.aliases for one in self.channels]):
            for spelling in (folded, channel_number):
                found = [index for index, names in enumerate(known_as) if spelling(name) in map(spelling, names)]
                if len(found) == 1:
                    return found[0]
        several = sum(channel_number(name) in map(channel_number, (one.name, *one.aliases)) for one in self.channels)
        problem = "several channels are" if several else "no channel is"
        has = "The files have" if len(self.paths) > 1 else "The file has"
        raise InputError(
            f"{self.name}: {problem} named {name!r}. {has} {', '.join(one.name for one in self.channels)}."
        )


class ScopeFile(Scope):
    """Opening one reads it through once, so that a fault anywhere in it raises InputError at the start."""

    def __init__(self, path: Path, needs_seconds: bool = True) -> None:
        """Unless it `needs_seconds`, a file of logic levels may count its time in any unit."""
        self.paths = (path,)
        self._encoding, head = read_head(path)
        self.layout = layout = read_layout(path, head)
        if needs_seconds and not layout.time.known:
            raise self._no_seconds()
        self._kept: list[Samples] = []
        axis, reader = _TimeAxis(), RowReader(path, self._encoding, layout)
        lowest, highest, over_range = self._scan(reader, axis)
        self.count = axis.count
        self.start, self.interval = axis.grid()
        self._range = lowest, highest
        units, factors, assumed = zip(*map(settle_unit, layout.sources, lowest, highest), strict=True)
        self._factors = np.array(factors)
        self.channels = tuple(
            Channel(source.name, unit, float(low * factor), float(high * factor), bool(over), (source.heading,))
            for source, unit, factor, low, high, over in zip(
                layout.sources, units, factors, lowest, highest, over_range, strict=True
            )
        )
        if not layout.time.known and not set(lowest) | set(highest) <= {0, 1}:
            raise self._no_seconds()
        notices = [*layout.notices, *filter(None, assumed)]
        if reader.left_out:
            notices.append(f"comments among its samples, and rows after them, are left out: {reader.left_out:,}.")
        if layout.stated_length and layout.stated_length > self.count:
            notices.append(
                f"holds {self.count:,} of the {layout.stated_length:,} samples that its heading announces, "
                "so it may be truncated."
            )
        if self.interval and axis.longest_step > 2.5 * self.interval:
            notices.append("the times are rounded, as a spreadsheet does, and were spaced evenly again.")
        self.notices = [f"{path}: {notice}" for notice in notices]

    def blocks(self) -> Iterator[Samples]:
        done, rescaled = 0, (self._factors != 1).any()
        for time, values in self._kept or self._written(RowReader(self.path, self._encoding, self.layout)):
            if self.interval:
                time = self.start + self.interval * np.arange(done, done + len(time), dtype=np.float64)
            done += len(time)
            clipped = np.clip(values, *self._range)
            yield Samples(time, clipped * self._factors if rescaled else clipped)

    def _scan(self, reader: RowReader, axis: "_TimeAxis") -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The range of each channel, and whether it leaves the screen."""
        path, width = self.path, len(self.layout.sources)
        lowest, highest, over_range = np.full(width, np.inf), np.full(width, -np.inf), np.zeros(width, dtype=bool)
        for block in self._written(reader):
            fits = (axis.count + len(block.time)) * (1 + width) <= KEPT_NUMBERS
            self._kept = [*self._kept, block] if fits else []
            if not (np.abs(block.time) < _OVER_RANGE).all() or not axis.add(block.time):
                falls = (np.diff(block.time) <= 0).all()
                how = "falls from row to row, so their order is in doubt" if falls else "does not rise from row to row"
                raise InputError(f"{path}: the time column {how}. Export one acquisition, unsorted, with its times.")
            for column, values in enumerate(block.values.T):
                in_range = values[np.abs(values) < _OVER_RANGE]
                over_range[column] |= len(in_range) < len(values)
                lowest[column] = in_range.min(initial=lowest[column])
                highest[column] = in_range.max(initial=highest[column])
        if axis.last <= axis.first:
            raise InputError(f"{path}: the samples span no time. Export the whole capture, with its time values.")
        if (lowest > highest).any():
            raise InputError(f"{path}: a channel is beyond the screen throughout. Set its range and capture again.")
        return lowest, highest, over_range

    def _written(self, reader: RowReader) -> Iterator[Samples]:
        (column, scale, offset, _), sources, done = self.layout.time, self.layout.sources, 0
        scales, columns = np.array([source.scale for source in sources]), self.layout.columns
        packed = {index: source.bit for index, source in enumerate(sources) if source.bit is not None}
        for rows in reader:
            ticks = np.arange(done, done + len(rows), dtype=np.float64) if column is None else rows[:, 0]
            done += len(rows)
            values = rows[:, -len(columns) :]
            if packed:
                values = values[:, [columns.index(source.column) for source in sources]]
                for index, bit in packed.items():
                    values[:, index] = values[:, index] // (1 << bit) % 2
            yield Samples(offset + scale * ticks, values * scales)

    def _no_seconds(self) -> InputError:
        if self.layout.time.column is None:
            return no_time_base(self.path)
        return InputError(
            f"{self.path}: this needs a time column with a unit, and its own holds whole numbers that may be samples "
            "or microseconds. Put the unit in the heading, as in 'Time (us)', or export the time values."
        )


def channel_number(name: str) -> str:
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
