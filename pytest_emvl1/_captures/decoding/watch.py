"""What each channel of a recording carries up to the first ATR and a little beyond: a clock, a TS, or neither."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np
from numpy.typing import NDArray

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..files.signals import Capture, Edges, NoSession, Times
from .frames import PADDING, clean_frames, follows_quiet, measured_etu, ts_at, ts_etu

CLOCK_EDGES = 256
KEPT_EDGES = 4_096
_USUAL_ETU_SECONDS = (INITIAL_ETU / 25e6, INITIAL_ETU / 0.2e6)
_SIMULATED_ETU_SECONDS = (INITIAL_ETU / 20e9, INITIAL_ETU / 10e3)
_USUAL_HALF_PERIOD, _SIMULATED_HALF_PERIOD = 5e-6, 50e-6
_TS_EDGES = 12
_LONGEST_ATR = 33
_ATR_ETU = 150
"""How far past TS the first characters are looked at."""
_SCENE_EDGES, _SCENE_ETU = 1_000, 100_000
"""Two ATRs have fewer edges, and a terminal has begun to send by then."""


@dataclass
class Channel:
    count: int = 0
    recent: Edges = field(default_factory=lambda: Edges(True, np.zeros(0)))
    hz: float | None = None
    clock_start: float = inf
    shortest: float = inf
    ts: float | None = None
    etu: float | None = None
    atr: bytes = b""
    """The good characters from TS on."""
    scene: dict[int, Edges] = field(default_factory=dict)
    """The edges of every channel around its TS."""
    _searched: float = -inf

    def see(self, edges: Edges, start: float, end: float) -> None:
        kept = self.recent.times[-KEPT_EDGES:]
        self.count += len(edges.times)
        self.recent = Edges(edges.first != bool(len(kept) % 2), np.concatenate((kept, edges.times)))
        if self.hz is None and self.ts is None:
            self._find_clock(_USUAL_HALF_PERIOD, 1 / 2)
        if self.hz is None and self.ts is None:
            self._find_clock(_SIMULATED_HALF_PERIOD, 1 / 50)
        if self.hz is None and self.ts is None:
            self._find_ts(start, end)

    def finish(self, start: float) -> None:
        """No more edges will come."""
        if self.hz is None and self.ts is None:
            self._find_ts(start, inf)

    def has_shown_enough(self, end: float) -> bool:
        if self.ts is None or self.etu is None:
            return False
        return end > self.ts + _SCENE_ETU * self.etu or int((self.recent.times > self.ts).sum()) > _SCENE_EDGES

    def _find_clock(self, longest_level: float, jitter: float) -> None:
        times = self.recent.times[: 64 * KEPT_EDGES]
        slow = np.flatnonzero(np.diff(times) > longest_level)
        bounds = np.concatenate(([-1], slow, [len(times) - 1]))
        for place in np.flatnonzero(np.diff(bounds) > CLOCK_EDGES)[:1]:
            run = times[bounds[place] + 1 : bounds[place + 1] + 1]
            # The first edges of a clock that starts are not to be trusted.
            periods = np.diff(run[8::2])
            if periods.mean() > 0 and periods.std() < periods.mean() * jitter and not _holds_characters(run):
                self.hz, self.clock_start = 1 / float(periods.mean()), float(run[0])
                self.shortest = float(np.diff(run[8:]).min())

    def _find_ts(self, start: float, end: float) -> None:
        """Among the edges that are new, or that were too close to the `end` of the stretch before."""
        times, low = self.recent.times, int(not self.recent.first)
        ahead = np.append(times, np.full(_TS_EDGES, inf))
        usual = ahead[_TS_EDGES:] - times > 3 * _USUAL_ETU_SECONDS[0]
        start_bit, three_bits = ahead[1 : len(times) + 1] - times, ahead[2 : len(times) + 2] - times
        shaped = (np.diff(times, prepend=-inf) > three_bits) & (2 * start_bit < three_bits)
        places = np.flatnonzero((times >= self._searched) & (usual | shaped) & ~_is_regular(times))
        edges = listed(self.recent, start) if len(places) else []
        for index in (places + low).tolist():
            self._searched = float(times[index - low])
            if index % 2:
                continue
            if edges[index + _TS_EDGES] == inf and self._searched + FRAME_BITS * _SIMULATED_ETU_SECONDS[1] > end:
                return
            etu = ts_etu(edges, index, *_USUAL_ETU_SECONDS)
            # At other speeds, other buses make such a shape too often for one character to count.
            fewest, etu = (1, etu) if etu else (2, ts_etu(edges, index, *_SIMULATED_ETU_SECONDS))
            if etu and follows_quiet(edges, index, etu):
                if self._searched + _ATR_ETU * etu >= end:
                    return
                inverse = bool(ts_at(edges, index, etu))
                frames = clean_frames(edges, index, etu, inverse, _LONGEST_ATR)
                if fewest == 1 or len(frames) >= fewest:
                    self.ts, self.etu = self._searched, measured_etu(frames[:12], etu)
                    self.atr = bytes(frame.read(inverse)[0] for frame in frames)
                    return


def _is_regular(times: Times) -> NDArray[np.bool_]:
    """Which edges have as many just before them as just after, unlike one that follows a quiet line."""
    regular = np.zeros(len(times), bool)
    before, after = times[4:-4] - times[:-8], times[8:] - times[4:-4]
    regular[4:-4] = np.abs(before - after) < after / 4
    return regular


def _holds_characters(run: Times) -> bool:
    """At a simulator's speed they come as fast as a clock's edges. A clock's pulses differ by one sample at most."""
    return any(
        np.percentile(widths, 90) > 2.5 * np.percentile(widths, 10)
        for widths in (np.diff(run[8:])[::2], np.diff(run[9:])[::2])
    )


def listed(edges: Edges, start: float) -> list[float]:
    """As `frames` wants edges, from the start of the recording."""
    return [*([] if edges.first else [0.0]), *(edges.times - start).tolist(), *PADDING]


def watch(
    capture: Capture, indices: Sequence[int], likely: Sequence[int], midway: bool
) -> tuple[dict[int, Channel], float]:
    """Reads until a channel that is `likely` to be I/O has shown enough. Also returns when the recording starts."""
    seen = {index: Channel() for index in indices}
    start: float | None = None
    for chunk in capture.read(indices):
        start = chunk.start if start is None else start
        for channel, edges in zip(seen.values(), chunk.edges, strict=True):
            channel.see(edges, start, chunk.end)
        for channel in seen.values():
            if not channel.scene and channel.has_shown_enough(chunk.end):
                channel.scene = {index: one.recent for index, one in seen.items()}
        if any(seen[at].scene or (midway and not seen[at].hz and seen[at].count > _SCENE_EDGES) for at in likely):
            break
    if start is None:
        raise NoSession(f"{capture.name}: the recording holds no samples. Export it again.")
    for channel in seen.values():
        channel.finish(start)
        channel.scene = channel.scene or {index: one.recent for index, one in seen.items()}
    return seen, start
