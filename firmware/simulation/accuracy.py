"""How far the probe's trace is from what really happened on the line."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pytest_emvl1._iso7816.character import INITIAL_ETU, Etu
from pytest_emvl1._trace.events import Characters, Contact, Event, Insertion, Level, Side, Trace

from .terminal import Truth


class _Pair(NamedTuple):
    reported: int
    true: float
    etu: Etu
    is_probes: bool
    is_io: bool
    is_rise: bool = False


@dataclass
class Worst:
    cycles: float = 0
    etu: float = 0
    count: int = 0

    def see(self, cycles: float, etu: Etu) -> None:
        self.cycles, self.etu = max(self.cycles, abs(cycles)), max(self.etu, abs(cycles) / etu)
        self.count += 1


class Errors:
    """Everything counts from the start of CLK, and is compared for as long as CLK runs."""

    def __init__(self) -> None:
        self.edge = Worst()
        """Of the probe's edges, against the times at which the steps asked for them."""
        self.timestamp = Worst()
        """Of the terminal's characters, error signals and contacts."""
        self.rise, self.release = Worst(), Worst()
        """Of the rises of I/O, with RST high and low. They count apart. The truth is when the terminal let go."""
        self.interval = self.io_interval = 0.0
        """Between any two of those in one session, and between two on I/O. The probe states a bound for each.

        The rules hold a rise of I/O against another contact only in its release, which can only be too late."""

    def add(self, trace: Trace, sessions: list[Truth]) -> None:
        """The trace must be of a subcase that passed. That of a sweep has the last sessions alone."""
        insertions: list[list[Event]] = []
        for event in trace.events:
            if type(event) is Insertion:
                insertions.append([])
            insertions[-1].append(event)
        for events, truth in zip(insertions, sessions[-len(insertions) :], strict=True):
            origin, *pairs = _pairs(events, truth)
            errors = [(pair.reported - origin.reported - pair.true + origin.true, pair) for pair in pairs]
            for error, pair in errors:
                rise = self.rise if pair.is_io else self.release
                (self.edge if pair.is_probes else rise if pair.is_rise else self.timestamp).see(error, pair.etu)
            sharp = [0, *(error for error, pair in errors if not pair.is_rise)]
            releases = (error - min(sharp) for error, pair in errors if pair.is_rise and not pair.is_io)
            self.interval = max(self.interval, _spread(sharp), *releases)
            self.io_interval = max(self.io_interval, _spread([error for error, pair in errors if pair.is_io]))


def _spread(errors: list[float]) -> float:
    return max(errors, default=0) - min(errors, default=0)


def _pairs(events: list[Event], truth: Truth) -> Iterator[_Pair]:
    """The start of CLK comes first."""
    levels, starts = iter(truth.levels), iter(truth.starts)
    resets = [event.time for event in events if type(event) is Level and event[1:3] == (Contact.RST, False)]
    edges = truth.probe_edges[::2], truth.probe_edges[1::2]
    etu: Etu = INITIAL_ETU
    high: set[Contact] = set()
    shift = 0

    def probe_edge(time: int, rises: bool) -> _Pair:
        place = bisect_left(edges[rises], time + shift)
        nearest = min(edges[rises][max(place - 1, 0) : place + 1], key=lambda edge: abs(edge - time - shift))
        return _Pair(time, nearest, etu, True, True)

    for event in events:
        if type(event) is Level and event.side is Side.CARD:
            yield probe_edge(event.time, event.high)
        elif type(event) is Level:
            true = next(levels)
            assert true[1:] == event[1:], f"the probe saw {event} for {true}"
            if event.contact is Contact.CLK and event.high:
                shift = true.time - event.time
            if Contact.CLK in high or event.contact is Contact.CLK:
                is_io = event.contact is Contact.IO
                yield _Pair(event.time, true.time, etu, False, is_io and Contact.RST in high, is_io and event.high)
            high ^= {event.contact}
        elif type(event) is Characters and event.side is Side.TERMINAL:
            etu = event.etu
            yield from (_Pair(start, next(starts), etu, False, True) for start in event.starts)
        elif type(event) is Characters:
            etu = event.etu
            # A fall of RST cuts a character short.
            cut = min((time for time in resets if time >= event.time), default=event.end)
            for fall, rise in event.low_periods():
                if rise <= cut:
                    yield from (probe_edge(fall, False), probe_edge(rise, True))
