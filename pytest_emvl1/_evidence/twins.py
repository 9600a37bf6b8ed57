"""Finding captures that hold the same samples.

An instrument's noise never repeats. So a stretch of it that two files share shows that one was made from the other,
however it was then saved, cut, shifted, thinned out or rounded.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import permutations
from math import log10, remainder
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._input.errors import InputError
from .._record.verdicts import NotTestable
from .files import Take, version
from .inventory import sha256_of
from .manifest import Entry, Manifest
from .plan import KINDS
from .recording import read_recording
from .waveform import NOISE_V, Values, Waveform

_STRETCH = 128
_FEWEST_TURNS = 24
"""So many small turns in a stretch are more than 50 bits of chance."""
_FLOAT_ERROR = 2e-5
_FINER = 1.5
_FEW_PLACES = 4
_MOST_TRIES = 200
_AKIN = (("exchange", "recovery"), ("supply", "vpp"))
"""A capture of one of these kinds would pass for the other."""


class _Use(NamedTuple):
    take: Take
    channels: tuple[tuple[str, str], ...]
    """Each contact, and its name in the files."""
    shows: str
    surroundings: tuple[object, ...]
    versions: tuple[object, ...]

    def may_share_with(self, other: "_Use") -> bool:
        return self == other or (self.shows != other.shows and self.surroundings == other.surroundings)


class _Stretch(NamedTuple):
    values: Values
    step: float
    """Between the values that its samples can have."""
    pairs: list[tuple[int, int]]
    """The places of its lowest and its highest sample, and of the next two, and so on."""


class _Sketch(NamedTuple):
    interval: float
    digest: bytes
    """Of all samples, for captures that have no noise."""
    stretches: dict[str, list[_Stretch]]


def find_twins(manifest: Manifest, shows: str) -> Mapping[Take, Take]:
    """For each capture of a kind that repeats one of another condition or repetition, that other one."""
    uses = [_use(entry, take) for entry in manifest.captures for take in manifest.takes(entry) if not take.missing]
    kinds = next((kinds for kinds in _AKIN if shows in kinds), (shows,))
    twins = _twins(tuple(use for use in uses if use.shows in kinds))
    found = {use.take: other for use, other in twins.items() if use.shows == shows}
    by_size: dict[int, list[tuple[_Use, Path]]] = {}
    for use in uses:
        for path in use.take.paths:
            by_size.setdefault(path.stat().st_size, []).append((use, path))
    for (use, path), (other, again) in (pair for files in by_size.values() for pair in permutations(files, 2)):
        is_rival = use.shows == shows and other.shows not in kinds and not use.may_share_with(other)
        if is_rival and sha256_of(path) == sha256_of(again):
            found.setdefault(use.take, other.take)
    return found


def _use(entry: Entry, take: Take) -> _Use:
    channels = tuple((contact, entry.channels.get(contact, contact)) for contact in KINDS[entry.shows].channels)
    return _Use(take, channels, entry.shows, entry.surroundings, tuple(map(version, take.paths)))


@lru_cache(maxsize=len(KINDS))
def _twins(uses: tuple[_Use, ...]) -> dict[_Use, Take]:
    """In two passes, so that only one capture need be in memory."""
    sketches = {use: _sketch(waveforms) for use, waveforms in _read(uses)} if len(uses) > 1 else {}
    twins: dict[_Use, Take] = {}
    for use, waveforms in _read(tuple(sketches)):
        for other, sketch in sketches.items():
            if use.may_share_with(other) or (use in twins and other in twins):
                continue
            if sketch.digest == sketches[use].digest or _holds_any(waveforms, sketch):
                twins.setdefault(use, other.take)
                twins.setdefault(other, use.take)
    return twins


def _read(uses: tuple[_Use, ...]) -> Iterator[tuple[_Use, dict[str, Waveform]]]:
    """A faulty capture is left to the case that judges it."""
    for use in uses:
        waveforms = {}
        with suppress(InputError, NotTestable):
            recording = read_recording(use.take)
            waveforms = {contact: recording.waveforms[recording.scope.column(name)] for contact, name in use.channels}
        if waveforms:
            yield use, waveforms


def _sketch(waveforms: Mapping[str, Waveform]) -> _Sketch:
    digest = hashlib.sha256()
    for waveform in waveforms.values():
        # Adding zero makes one value of -0.0 and 0.0.
        digest.update((waveform.values + 0.0).tobytes())
    stretches = {contact: _stretches(waveform.values) for contact, waveform in waveforms.items()}
    return _Sketch(waveforms["vcc"].interval, digest.digest(), stretches)


def _stretches(values: Values) -> list[_Stretch]:
    """The first, the middle and the last noisy one. If two captures overlap, an end of one lies within the other."""
    starts = [*range(0, len(values) - _STRETCH, _STRETCH), len(values) - _STRETCH] if len(values) >= _STRETCH else []
    searches = (search[:_MOST_TRIES] for search in (starts, starts[len(starts) // 2 :], starts[::-1]))
    chosen = {next((at for at in search if _is_noisy(values[at : at + _STRETCH])), None) for search in searches}
    stretches = []
    for part in (values[at : at + _STRETCH].copy() for at in chosen if at is not None):
        order = np.argsort(part).tolist()
        stretches.append(_Stretch(part, _step(part), list(zip(order[: _STRETCH // 2], order[::-1], strict=False))))
    return stretches


def _is_noisy(values: Values) -> bool:
    """Ripple turns as often as noise does, but it repeats itself, and may do so in the next capture."""
    steps = np.diff(values)
    steps = steps[(steps != 0) & (np.abs(steps) < NOISE_V)]
    if np.count_nonzero(np.diff(steps > 0)) < _FEWEST_TURNS:
        return False
    shifted = np.lib.stride_tricks.sliding_window_view(values, _STRETCH // 2)
    return bool((shifted[1:] != shifted[0]).sum(axis=1).min() >= _FEWEST_TURNS // 2)


def _step(values: Values) -> float:
    return float(np.diff(np.unique(values)).min(initial=np.inf))


def _holds_any(waveforms: Mapping[str, Waveform], sketch: _Sketch) -> bool:
    strides = {1, max(1, round(sketch.interval / waveforms["vcc"].interval))}
    return any(
        _holds(waveform.values, waveform.step, stretch, stride)
        for contact, waveform in waveforms.items()
        for stretch in sketch.stretches.get(contact, ())
        for stride in strides
    )


def _holds(values: Values, step: float, stretch: _Stretch, stride: int) -> bool:
    """Whether the stretch lies in `values` as it is, or else is what rounding makes of a part of them."""
    same = max(stretch.step / 2, _FLOAT_ERROR)
    if any(np.ptp(part - stretch.values) <= same for part in _candidates(values, stretch, stride, same)):
        return True
    # A coarser range of the instrument rounds too, but not to decimals.
    if step * _FINER >= stretch.step or abs(remainder(log10(stretch.step), 1)) > 0.01:
        return False
    rounded = 1.01 * stretch.step + _FLOAT_ERROR
    return any(
        np.ptp(part - stretch.values) <= rounded
        and _step(part) * _FINER < stretch.step
        and np.corrcoef(part, stretch.values)[0, 1] > 0.5
        for part in _candidates(values, stretch, stride, rounded)
    )


def _candidates(values: Values, stretch: _Stretch, stride: int, tolerance: float) -> Iterator[Values]:
    """The parts in which the stretch's most unusual samples lie as far apart as they do in it."""
    count = len(values) - (_STRETCH - 1) * stride
    if count < 1:
        return
    (low, high), *others = stretch.pairs
    rises = values[high * stride :][:count] - values[low * stride :][:count]
    places = np.flatnonzero(np.abs(rises - (stretch.values[high] - stretch.values[low])) <= tolerance)
    for low, high in others:
        if len(places) <= _FEW_PLACES:
            break
        rises = values[places + high * stride] - values[places + low * stride]
        places = places[np.abs(rises - (stretch.values[high] - stretch.values[low])) <= tolerance]
    for place in places:
        yield values[place::stride][:_STRETCH]
