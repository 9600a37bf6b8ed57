"""The recording in CLK cycles, read only as far as the decoder looks ahead."""

from bisect import insort
from math import inf
from operator import attrgetter

import numpy as np

from ..._input.errors import InputError
from ..._trace.events import Contact, Side
from ..files.signals import Capture
from .clock import Clock
from .frames import PADDING
from .model import Change, Setup

_BOUNCE_CYCLES = 50
"""A level of RST or VCC that lasts less than this is a spike."""
_BUSY_EDGES = 20_000
_KEPT_EDGES = 4096
_BY_TIME = attrgetter("seconds")


class Tape:
    def __init__(self, capture: Capture, setup: Setup) -> None:
        self.contacts, self.hz = list(setup.channels), setup.hz
        self._second, self._gated = setup.second_line, setup.gated
        self.tells_sender = bool(self._second and self._second.of_terminal)
        self._terminal_edges: set[float] = set()
        self.edges: list[float] = list(PADDING)
        """Those of I/O: falling at even indices, rising at odd ones, then infinity."""
        self.seconds: list[float] = []
        self.changes: list[Change] = []
        self.cuts: list[Change] = []
        """The changes of RST and VCC that the decoder has not yet passed."""
        self.horizon = -inf
        self.finished = False
        self.spikes = 0
        indices = [*setup.channels.values(), *([self._second.channel] if self._second else [])]
        self._name, self._chunks = capture.name, capture.read(indices)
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
        if count and self._terminal_edges:
            self._terminal_edges.intersection_update(self.seconds)
        return index - count

    def sender(self, seconds: float) -> Side:
        """Who made this edge of I/O."""
        return Side.TERMINAL if seconds in self._terminal_edges else Side.CARD

    def add(self, change: Change) -> None:
        insort(self.changes, change, key=_BY_TIME)

    def _load(self) -> None:
        chunk = next(self._chunks, None)
        if chunk is None:
            self.finished = True
            return
        edges = dict(zip(self.contacts, chunk.edges, strict=False))
        if self._second:
            other = chunk.edges[-1].inverted() if self._second.inverted else chunk.edges[-1]
            edges[Contact.IO] = edges[Contact.IO].wired_with(other)
            self._terminal_edges.update(other.times.tolist())
        gate = edges.pop(Contact.CLK) if self._gated else None
        if not self._clock:
            self._clock = Clock(self.hz, chunk.start, whole=self._gated)
            if not edges[Contact.IO].first:
                self.edges.insert(0, 0.0)
                self.seconds.append(chunk.start)
            for contact in (Contact.VCC, Contact.IO, Contact.RST):
                if contact in edges and edges[contact].first:
                    self._add_level(Change(0.0, chunk.start, contact, True, initial=True))
            if gate and gate.first:
                self.add(Change(0.0, chunk.start, Contact.CLK, True, initial=True))
        clock = self._clock
        for change in clock.advance(edges[Contact.CLK].times if Contact.CLK in edges else np.zeros(0), chunk.end):
            self.add(change)
        if gate:
            for count, (time, seconds) in enumerate(zip(clock.cycles(gate.times), gate.times, strict=True)):
                self.add(Change(float(time), float(seconds), Contact.CLK, gate.first == bool(count % 2)))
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
