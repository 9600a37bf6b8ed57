"""The recording in CLK cycles, read only as far as the decoder looks ahead."""

from bisect import insort
from collections.abc import Mapping
from math import inf
from operator import attrgetter

import numpy as np

from ..._input.errors import InputError
from ..._trace.events import Contact
from ..files.signals import Capture
from .clock import Clock
from .frames import PADDING
from .model import Change

_BOUNCE_CYCLES = 50
"""A level of RST or VCC that lasts less than this is a spike."""
_BUSY_EDGES = 20_000
_KEPT_EDGES = 4096
_BY_TIME = attrgetter("seconds")


class Tape:
    def __init__(self, capture: Capture, channels: Mapping[Contact, int], hz: float) -> None:
        self.contacts, self.hz = list(channels), hz
        self.edges: list[float] = list(PADDING)
        """Those of I/O: falling at even indices, rising at odd ones, then infinity."""
        self.seconds: list[float] = []
        self.changes: list[Change] = []
        self.cuts: list[Change] = []
        """The changes of RST and VCC that the decoder has not yet passed."""
        self.horizon = -inf
        self.finished = False
        self.spikes = 0
        self._name, self._chunks = capture.name, capture.read(list(channels.values()))
        self._clock: Clock | None = None
        self.reach(0)

    def reach(self, time: float) -> None:
        while self.horizon <= time + _BOUNCE_CYCLES and not self.finished:
            self._load()

    def edge(self, index: int) -> float:
        """Infinity if the recording ends first."""
        while index >= len(self.seconds) and not self.finished:
            self._load()
        return self.edges[index]

    def forget(self, index: int) -> int:
        """Drop the edges well before `index`, and return what that index becomes."""
        count = (index - 2) & ~1 if index > max(_KEPT_EDGES, len(self.seconds) // 2) else 0
        del self.edges[:count], self.seconds[:count]
        return index - count

    def add(self, change: Change) -> None:
        insort(self.changes, change, key=_BY_TIME)

    def _load(self) -> None:
        chunk = next(self._chunks, None)
        if chunk is None:
            self.finished = True
            return
        edges = dict(zip(self.contacts, chunk.edges, strict=True))
        if not self._clock:
            self._clock = Clock(self.hz, chunk.start)
            if not edges[Contact.IO].first:
                self.edges.insert(0, 0.0)
                self.seconds.append(chunk.start)
            for contact in (Contact.VCC, Contact.IO, Contact.RST):
                if contact in edges and edges[contact].first:
                    self._add_level(Change(0.0, chunk.start, contact, True, initial=True))
        clock = self._clock
        for change in clock.advance(edges[Contact.CLK].times if Contact.CLK in edges else np.zeros(0), chunk.end):
            self.add(change)
        io = edges[Contact.IO].times
        self.edges[-len(PADDING) :] = clock.cycles(io).tolist() + PADDING
        self.seconds += io.tolist()
        for contact in (Contact.VCC, Contact.RST):
            if contact in edges:
                high, times = edges[contact]
                if len(times) > _BUSY_EDGES and (times[-1] - times[0]) * self.hz < _BOUNCE_CYCLES * len(times):
                    raise InputError(
                        f"{self._name}: the channel taken for {contact} changes {len(times):,} times in "
                        f"{(times[-1] - times[0]) * 1000:,.1f} ms. Name another, or give --{contact.lower()}=none."
                    )
                for time, seconds in zip(clock.cycles(times).tolist(), times.tolist(), strict=True):
                    high = not high
                    self._add_level(Change(time, seconds, contact, high))
        self.horizon = float(clock.cycles(np.array([chunk.end]))[0])

    def _add_level(self, change: Change) -> None:
        last = next((one for one in reversed(self.cuts) if one.contact is change.contact), None)
        if last and not last.initial and change.time - last.time < _BOUNCE_CYCLES:
            self.cuts.remove(last)
            self.changes.remove(last)
            self.spikes += 1
            return
        self.add(change)
        if change.contact is not Contact.IO:
            insort(self.cuts, change, key=_BY_TIME)
