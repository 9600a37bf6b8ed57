"""One capture file in memory, and whether its channels are clipped."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from .._captures.files.scope import ScopeFile
from .._captures.files.scope_rows import read_head
from .._record.verdicts import NotTestable
from .waveform import Values, Waveform

MAX_SAMPLES = 25_000_000
MAX_BYTES = 2 << 30
SYNTHETIC_MARK = "Synthetic capture from the pytest-emvl1 electrical model"
_KEPT_BYTES = 12 << 20
"""Several cases read the same files, so small ones are kept."""
_SAMPLES_FOR_NOISE = 100_000
_FEWEST_CLIPPED = 10
_PILE_UP = 4


@dataclass(frozen=True)
class Recording:
    name: str
    scope: ScopeFile
    waveforms: list[Waveform]
    synthetic: bool

    @property
    def notices(self) -> list[str]:
        return [notice.replace(str(self.scope.path), self.name) for notice in self.scope.notices]

    @property
    def seconds(self) -> float:
        return self.waveforms[0].seconds

    def clipped_at(self, column: int, screen: list[float] | None) -> float | None:
        """The voltage at which a channel is cut off. Where the `screen` is not known, the samples must show it."""
        channel = self.scope.channels[column]
        if screen and channel.unit == "V":
            step = (screen[1] - screen[0]) / 255
            if channel.lowest <= screen[0] + step:
                return channel.lowest
            return channel.highest if channel.highest >= screen[1] - step or channel.over_range else None
        levels, counts = np.unique(self.waveforms[column].values, return_counts=True)
        if channel.over_range:
            return float(levels[0] if counts[0] > counts[-1] else levels[-1])
        # Noise thins out towards the extremes. Only the edge of the screen makes samples pile up there.
        if len(levels) > 2 and np.diff(levels).min() <= self._noise:
            for end, next_two in ((-1, counts[-3:-1]), (0, counts[1:3])):
                if counts[end] >= max(_FEWEST_CLIPPED, _PILE_UP * next_two.max()):
                    return float(levels[end])
        return None

    @cached_property
    def _noise(self) -> float:
        return max(_noise(waveform.values) for waveform in self.waveforms)


def _noise(values: Values) -> float:
    """The usual height of a one-sample wiggle, if there are many. A signal's own edges go one way for longer."""
    steps = np.diff(values[:_SAMPLES_FOR_NOISE])
    turns = steps[1:] * steps[:-1] < 0
    heights = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))[turns]
    is_noise = len(heights) > len(steps) / 10 and np.median(heights) < 0.2
    return float(np.median(heights)) if is_noise else 0.0


def read_recording(path: Path, name: str) -> Recording:
    """Raises InputError if the file is faulty."""
    status = path.stat()
    if status.st_size > MAX_BYTES:
        raise _too_long(name)
    read = _read if status.st_size <= _KEPT_BYTES else _read.__wrapped__
    return read(path, name, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)
def _read(path: Path, name: str, _version: object) -> Recording:
    scope = ScopeFile(path)
    if scope.count > MAX_SAMPLES:
        raise _too_long(name)
    if not scope.interval:
        raise NotTestable(f"{name}: the samples are not evenly spaced. Export one whole acquisition")
    values, done = np.empty((len(scope.channels), scope.count), dtype=np.float32), 0
    for block in scope.blocks():
        values[:, done : done + len(block.time)] = block.values.T
        done += len(block.time)
    synthetic = any(SYNTHETIC_MARK in line for line in read_head(path)[1])
    return Recording(name, scope, [Waveform(row, scope.start, scope.interval) for row in values], synthetic)


def _too_long(name: str) -> NotTestable:
    return NotTestable(
        f"{name}: a capture may have {MAX_SAMPLES:,} rows and {MAX_BYTES >> 30} GiB at most. Export it in parts"
    )
