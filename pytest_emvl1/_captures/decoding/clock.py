"""From seconds to CLK cycles."""

import numpy as np

from ..._trace.events import Contact
from ..files.signals import Times
from .model import Change

_STOPPED_CYCLES = 32
"""CLK counts as stopped after so long without an edge."""
_FIRST_EDGE_CYCLES = 1.01
"""A clock that ran before the recording has an edge within its first cycle."""
_RUNNING_EDGES = 16
"""Fewer edges than this are a pulled-up or ringing contact, and no clock."""


class Clock:
    """Counts the edges of CLK. Where there are none, time runs on at the nominal frequency."""

    def __init__(self, hz: float, start: float, whole: bool = False) -> None:
        """With `whole`, every time is known to fall on a cycle."""
        self._whole = whole
        self._hz, self._start = hz, start
        self._edges: Times = np.array([start])
        self._base = 0.0
        self._stops = np.zeros(0, np.intp)
        self._paused: Times = np.zeros(1)
        self._run: Change | None = None
        self._run_edges = 0

    def advance(self, edges: Times, end: float) -> list[Change]:
        """Take the next edges of CLK, up to `end`, and return when it started and stopped."""
        self._base += (len(self._edges) - 1) / 2 + self._paused[-1]
        self._edges = np.concatenate((self._edges[-1:], edges))
        gaps = np.diff(self._edges)
        self._stops = np.flatnonzero(gaps > _STOPPED_CYCLES / self._hz)
        self._paused = np.concatenate(([0.0], np.cumsum(gaps[self._stops] * self._hz - 0.5)))
        changes: list[Change] = []
        first = 1
        for last in self._stops.tolist():
            changes += self._run_on(first, last) + self._stop(last)
            first = last + 1
        changes += self._run_on(first, len(edges))
        if (end - self._edges[-1]) * self._hz > _STOPPED_CYCLES:
            changes += self._stop(len(edges))
        return changes

    def cycles(self, seconds: Times) -> Times:
        """For times within the stretch that `advance` took last."""
        index = np.maximum(np.searchsorted(self._edges, seconds, "right") - 1, 0)
        since = (seconds - self._edges[index]) * self._hz
        free = np.isin(index, self._stops) | (index == len(self._edges) - 1)
        paused = self._paused[np.searchsorted(self._stops, index)]
        cycles: Times = self._base + index / 2 + paused + np.where(free, since, np.minimum(since, 0.5))
        return cycles.round() if self._whole else cycles

    def _change(self, index: int, running: bool) -> Change:
        seconds = float(self._edges[index])
        time = float(self._base + index / 2 + self._paused[np.searchsorted(self._stops, index)])
        return Change(
            time, seconds, Contact.CLK, running, running and (seconds - self._start) * self._hz <= _FIRST_EDGE_CYCLES
        )

    def _run_on(self, first: int, last: int) -> list[Change]:
        if last < first:
            return []
        self._run = self._run or self._change(first, True)
        before, self._run_edges = self._run_edges, self._run_edges + last - first + 1
        return [self._run] if before < _RUNNING_EDGES <= self._run_edges else []

    def _stop(self, last: int) -> list[Change]:
        ran = self._run_edges >= _RUNNING_EDGES
        self._run, self._run_edges = None, 0
        return [self._change(last, False)] if ran else []
