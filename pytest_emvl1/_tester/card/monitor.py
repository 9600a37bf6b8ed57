"""The always-on checks on what a card sends."""

from bisect import bisect_right
from collections.abc import Callable
from math import inf
from operator import sub

from ..._iso7816.character import Etu
from ..._probe.interface import Capability
from ..._rules import spans
from ..._rules.book import pps
from ..._rules.finding import Finding
from ..._trace.events import Characters, Contact, Event, Level, Side
from ..._trace.text import figure
from ..intervals import Intervals
from ..record import Record
from . import limits, rulings
from .edges import EdgeGauge
from .parameters import Parameters, at_least, at_most, parameters_of

_UNCHECKED = {
    Capability.TIMING: "character spacing, turnaround and waiting times",
    Capability.BIT_EDGES: "bit edges",
    Capability.FRAMING: "parity",
    Capability.ERROR_SIGNAL: "stray error signals",
}
_SPANS = {
    None: (
        spans.INITIAL_WAITING_TIME_BETWEEN._replace(late=pps.WAITING_TIME),
        spans.PPS_TURNAROUND,
        spans.PPS_WAITING_TIME,
    ),
    0: (spans.WORK_WAITING_TIME_BETWEEN, spans.T0_TURNAROUND, spans.WORK_WAITING_TIME),
    1: (spans.CHARACTER_WAITING_TIME, spans.BLOCK_GUARD_TIME, spans.BLOCK_WAITING_TIME),
}


class Monitor:
    """Sees the events of a subcase in order, from the first `follow` on."""

    def __init__(self, record: Record, report: Callable[[Finding], None], stop: Callable[[Finding], None]) -> None:
        self._record = record
        self._timed, self._sees_edges = record.can(Capability.TIMING), record.can(Capability.BIT_EDGES)
        self.intervals = Intervals(record, Side.CARD, report)
        self.fatal = Intervals(record, Side.CARD, stop)
        """For the faults after which the reader cannot follow."""
        self._edges = self.edge_gauge()
        self.own_etu: Etu | None = None
        """The one with which the card last sent, at the present rate."""
        self.last_start = 0
        self._reader_starts: list[int] = []
        self._last_side = Side.TERMINAL
        self._disputed = False
        self.parameters = parameters_of(b"", None)
        for capability, checks in _UNCHECKED.items():
            if not record.can(capability):
                record.note(f"Not checked on this bench: {checks}.")

    def follow(self, parameters: Parameters) -> None:
        if parameters.etu != self.parameters.etu:
            self.own_etu = None
        self.parameters, etu, protocol = parameters, parameters.etu, parameters.protocol
        self.multiplier = 1
        """Of the waiting time, for the card's next block."""
        self._least_spacing = at_least(limits.SPACING[protocol or 0], etu)
        self._most_spacing = at_most(parameters.cwt, etu)
        self._least_turnaround = at_least(limits.SPACING[0] if protocol is None else limits.TURNAROUND[protocol], etu)
        self._between, self._turnaround, self._wait = _SPANS[protocol]
        self._of = " in PPS" if protocol is None else ""
        # Between two times that have passed, a third can neither fail nor be the tightest, and is not judged.
        self._good_spacings: tuple[float, float] = (inf, 0)
        self._good_turnarounds: tuple[float, float] = (inf, 0)

    def record_tightest(self) -> None:
        self.intervals.record_tightest()
        self._edges.record_extremes()
        for one in self._record.result.measurements:
            # Every limit is a whole number of tenths of an etu, until it is rounded to a cycle.
            if one.cycles_per_unit and one.value in (one.low, one.high) and one.value != round(one.value, 1):
                self._record.lean_on(*rulings.ROUNDING)

    def edge_gauge(self, label: str = "") -> EdgeGauge:
        return EdgeGauge(self._record, self.intervals, self.fatal, label)

    def see(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Characters:
                if event.side is Side.CARD:
                    self._card_sent(event)
                else:
                    self._reader_starts = event.starts
                self.last_start, self._last_side, self._disputed = event.starts[-1], event.side, False
            elif type(event) is Level and event.contact is Contact.IO and not event.high:
                self._disputed = True
                if event.side is Side.CARD:
                    self._stray_signal(event.time)

    def check_readable(self, sent: Characters) -> None:
        """At a wrong etu the bytes are wrong too, so this comes before any look at them."""
        if self._sees_edges and (sent.skew or sent.etu != self.parameters.etu):
            self.edge_gauge().check_readable(sent, self.parameters.etu)

    def see_atr(self, atr: Characters) -> None:
        """The timing of an ATR has cases of its own."""
        self._check_parity(atr)
        self.own_etu = atr.etu
        self.last_start, self._last_side, self._disputed = atr.starts[-1], Side.CARD, False

    def check_atr_spacing(self, atr: Characters, of: str) -> None:
        self.own_etu = atr.etu
        self._check_spacing(atr.starts, spans.INITIAL_WAITING_TIME_BETWEEN, of)

    def _check_spacing(self, starts: list[int], between: spans.Span, of: str) -> bool:
        check, etu, own = self.intervals.spacing, self.parameters.etu, self.own_etu
        kept = check(spans.SPACING._replace(name=f"Shortest spacing{of}"), starts, self._least_spacing, None, etu, own)
        return check(between._replace(name=f"Longest spacing{of}"), starts, None, self._most_spacing, etu, own) and kept

    def _card_sent(self, sent: Characters) -> None:
        if self._sees_edges:
            self._edges.check(sent, self.parameters.etu)
        self._check_parity(sent)
        if not self._timed:
            return
        starts, etu, self.own_etu = sent.starts, self.parameters.etu, sent.etu
        if self._last_side is Side.TERMINAL:
            self._check_turnaround(starts[0])
        else:
            if self._disputed:
                delay = at_least(limits.REPETITION_DELAY, etu)
                span = spans.REPETITION_DELAY
                self.intervals.interval(span, self.last_start, starts[0], delay, None, etu, own_etu=sent.etu)
            starts = [self.last_start, *starts]
        if len(starts) > 1:
            gaps, (least, most) = sorted(map(sub, starts[1:], starts)), self._good_spacings
            if (gaps[0] < least or gaps[-1] > most) and self._check_spacing(starts, self._between, self._of):
                self._good_spacings = min(least, gaps[0]), max(most, gaps[-1])

    def _check_turnaround(self, at: int) -> None:
        origin, (least, most) = self.last_start, self._good_turnarounds
        if least <= at - origin <= most and self.multiplier == 1:
            return
        check, etu, own = self.intervals.interval, self.parameters.etu, self.own_etu
        shortest = self._turnaround._replace(name=f"Shortest turnaround{self._of}")
        kept = check(shortest, origin, at, self._least_turnaround, None, etu, own_etu=own)
        wait = spans.EXTENDED_WAITING_TIME if self.multiplier > 1 else self._wait
        kept &= check(wait, origin, at, None, self.multiplier * self.parameters.waiting_time, etu, own_etu=own)
        if kept and self.multiplier == 1:
            self._good_turnarounds = min(least, at - origin), max(most, at - origin)

    def _check_parity(self, sent: Characters) -> None:
        if sent.bad_parity:
            # In the other convention every character has wrong parity, and reads as another.
            gauge = self.fatal if len(sent.bad_parity) == len(sent.data) > 1 else self.intervals
            gauge.parity(sent.data, sent.bad_parity, sent.starts, sent.inverse)

    def _stray_signal(self, time: int) -> None:
        when = ""
        if self._timed and self._last_side is Side.TERMINAL and (begun := bisect_right(self._reader_starts, time)):
            delay = float((time - self._reader_starts[begun - 1]) / self.parameters.etu)
            when = f" {figure(round(delay, 1))} etu after character {begun} began"
        # Outside T=1 the card now waits for a repetition that the reader has not sent.
        protocol = self.parameters.protocol
        (self.intervals if protocol == 1 else self.fatal).stray_signal(protocol, time, when)
