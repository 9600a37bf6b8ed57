"""One capture in memory, and whether its channels are clipped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._captures.files.scope import Scope
from .._captures.files.scope_rows import read_head
from .._captures.files.scope_set import open_scope
from .._record.verdicts import NotTestable
from .files import Take, version
from .waveform import NOISE_V, Values, Waveform

MAX_SAMPLES = 25_000_000
MAX_BYTES = 2 << 30
SYNTHETIC_MARK = "Synthetic capture from the pytest-emvl1 electrical model"
_KEPT_SAMPLES = 8_000_000
"""Over all channels. Several cases read the same files, so the latest are kept."""
_SAMPLES_FOR_NOISE = 100_000
_FEWEST_CLIPPED = 10
_PILE_UP = 4


@dataclass(frozen=True)
class Recording:
    take: Take
    scope: Scope
    waveforms: list[Waveform]
    synthetic: bool

    @property
    def notices(self) -> list[str]:
        notices = self.scope.notices
        for path, name in zip(self.take.paths, self.take.names, strict=True):
            notices = [notice.replace(str(path), name) for notice in notices]
        return notices

    @property
    def name(self) -> str:
        return self.take.name

    @property
    def size(self) -> int:
        return sum(map(len, self.waveforms))

    @cached_property
    def step(self) -> float:
        """The finest in any channel that is in volts."""
        channels = zip(self.waveforms, self.scope.channels, strict=True)
        return min(waveform.step for waveform, channel in channels if channel.unit == "V")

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
        levels, counts = self.waveforms[column].histogram
        if channel.over_range:
            return float(levels[0] if counts[0] > counts[-1] else levels[-1])
        # Noise thins out towards the extremes. Only the edge of the screen makes samples pile up there.
        if len(levels) > 2 and np.diff(levels).min() <= self.noise:
            for end, next_two in ((-1, counts[-3:-1]), (0, counts[1:3])):
                if counts[end] >= max(_FEWEST_CLIPPED, _PILE_UP * next_two.max()):
                    return float(levels[end])
        return None

    @cached_property
    def noise(self) -> float:
        return max(_noise(waveform.values) for waveform in self.waveforms)


def _noise(values: Values) -> float:
    """The usual height of a one-sample wiggle, if there are many. A signal's own edges go one way for longer."""
    steps = np.diff(values[:_SAMPLES_FOR_NOISE])
    turns = steps[1:] * steps[:-1] < 0
    heights = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))[turns]
    is_noise = len(heights) > len(steps) / 10 and np.median(heights) < NOISE_V
    return float(np.median(heights)) if is_noise else 0.0


_kept: dict[object, Recording] = {}


def read_recording(take: Take) -> Recording:
    """Raises InputError if a file is faulty."""
    key = take, tuple(map(version, take.paths))
    recording = _kept.pop(key) if key in _kept else _read(take)
    _kept[key] = recording
    while sum(kept.size for kept in _kept.values()) > _KEPT_SAMPLES:
        del _kept[next(iter(_kept))]
    return recording


def _read(take: Take) -> Recording:
    name = take.name
    if any(path.stat().st_size > MAX_BYTES for path in take.paths):
        raise _too_long(name)
    scope = open_scope(take.paths)
    if scope.count > MAX_SAMPLES:
        raise _too_long(name)
    if not scope.interval:
        raise NotTestable(f"{name}: the samples are not evenly spaced. Export one whole acquisition")
    values, done = np.empty((len(scope.channels), scope.count), dtype=np.float32), 0
    for block in scope.blocks():
        values[:, done : done + len(block.time)] = block.values.T
        done += len(block.time)
    synthetic = any(SYNTHETIC_MARK in line for path in take.paths for line in read_head(path)[1])
    return Recording(take, scope, [Waveform(row, scope.start, scope.interval) for row in values], synthetic)


def _too_long(name: str) -> NotTestable:
    return NotTestable(
        f"{name}: a capture may have {MAX_SAMPLES:,} rows and {MAX_BYTES >> 30} GiB at most. Export it in parts"
    )
