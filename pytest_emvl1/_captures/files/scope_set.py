"""One capture in several files, as LeCroy and Tektronix TDS oscilloscopes save a file for each channel."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..._input.errors import InputError
from .scope import Channel, Samples, Scope, ScopeFile, channel_number

_CHANNEL_IN_NAME = re.compile(r"^C[1-8]|CH[1-8]|(?<![a-z\d])C[1-8](?![a-z\d])", re.IGNORECASE)
_CURE = "Stop the oscilloscope, and save every channel of that one acquisition."
_MOST_DRIFT = 1.001
"""In samples. The channels of a LeCroy are skewed by a part of one."""
_SPARE_SAMPLES = 2


def open_scope(paths: Sequence[Path]) -> Scope:
    return ScopeFile(paths[0]) if len(paths) == 1 else ScopeSet(paths)


class ScopeSet(Scope):
    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = tuple(paths)
        resolved = [path.resolve() for path in paths]
        if twice := [path for path in paths if resolved.count(path.resolve()) > 1]:
            raise InputError(f"{twice[-1]} is given twice for one capture. Name each channel's file once.")
        self._files = first, *others = [ScopeFile(path) for path in paths]
        for other in others:
            _check_time_base(first, other)
        self.count, self.start, self.interval = min(file.count for file in self._files), first.start, first.interval
        self.notices = [notice for file in self._files for notice in file.notices]
        for file in self._files:
            if file.count > self.count:
                self.notices.append(f"{file.path}: last samples that the other files lack: {file.count - self.count}.")
        owned = [(file, _named(file, index)) for file in self._files for index in range(len(file.channels))]
        names = [channel_number(channel.name) for _, channel in owned]
        self.channels = tuple(
            channel if names.count(name) == 1 else channel._replace(name=_qualified(file, channel))
            for (file, channel), name in zip(owned, names, strict=True)
        )

    def blocks(self) -> Iterator[Samples]:
        streams = [file.blocks() for file in self._files]
        pending = [next(stream) for stream in streams]
        while size := min(len(block.time) for block in pending):
            yield Samples(pending[0].time[:size], np.hstack([block.values[:size] for block in pending]))
            rests = [Samples(time[size:], values[size:]) for time, values in pending]
            pending = [rest if len(rest.time) else next(more, rest) for rest, more in zip(rests, streams, strict=True)]


def _check_time_base(first: ScopeFile, other: ScopeFile) -> None:
    lead = f"{first.path} and {other.path}"
    if not (first.interval and other.interval):
        raise InputError(f"{lead} cannot be joined, as their samples are not evenly spaced. Export them as one file.")
    triggers = first.layout.trigger, other.layout.trigger
    if all(triggers) and triggers[0] != triggers[1]:
        raise InputError(f"{lead} are two acquisitions, triggered at {triggers[0]} and at {triggers[1]}. {_CURE}")
    offset = other.start - first.start
    drift = offset + (other.interval - first.interval) * first.count
    if abs(first.count - other.count) > _SPARE_SAMPLES or max(abs(offset), abs(drift)) > _MOST_DRIFT * first.interval:
        spans = (f"{one.count:,} samples {one.interval:.6g} s apart from {one.start:.6g} s" for one in (first, other))
        raise InputError(f"{lead} are not on one time base: they have {', and '.join(spans)}. {_CURE}")


def _named(file: ScopeFile, index: int) -> Channel:
    channel = file.channels[index]
    if len(file.channels) > 1:
        return channel
    in_name = _CHANNEL_IN_NAME.search(file.path.stem)
    name = channel.name if file.layout.sources[index].named else in_name[0].upper() if in_name else file.path.stem
    return channel._replace(name=name, aliases=(file.path.name, file.path.stem))


def _qualified(file: ScopeFile, channel: Channel) -> str:
    return file.path.stem if len(file.channels) == 1 else f"{file.path.stem}.{channel.name}"
