"""The always-on checks on what a card sends."""

from bisect import bisect_right
from fractions import Fraction

from ..._probe.interface import Capability
from ..._record.verdicts import ProductFailure
from ..._rules import spans
from ..._rules.book import rule_named
from ..._rules.finding import Finding
from ..._trace.events import Characters, Contact, Event, Level, Side
from ..._trace.text import figure
from ..intervals import Intervals
from ..record import Record
from . import limits
from .edges import EdgeGauge
from .parameters import Parameters, at_least, at_most, parameters_of

_UNCHECKED = {
    Capability.TIMING: "character spacing, turnaround and waiting times",
    Capability.BIT_EDGES: "bit edges",
    Capability.FRAMING: "parity",
    Capability.ERROR_SIGNAL: "stray error signals",
}
_UNREADABLE = Fraction(1, 2)
_SPANS = {
    None: (spans.INITIAL_WAITING_TIME_BETWEEN, spans.PPS_TURNAROUND, spans.PPS_WAITING_TIME),
    0: (spans.WORK_WAITING_TIME_BETWEEN, spans.T0_TURNAROUND, spans.WORK_WAITING_TIME),
    1: (spans.CHARACTER_WAITING_TIME, spans.BLOCK_GUARD_TIME, spans.BLOCK_WAITING_TIME),
}


def _stop(finding: Finding) -> None:
    raise ProductFailure(finding.text, finding.at, rule=rule_named(finding.rule), figures=finding.figures)


class Monitor:
    """Sees the events of a subcase in order, and raises `ProductFailure` at the first that breaks a rule."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._timed, self._sees_edges = record.can(Capability.TIMING), record.can(Capability.BIT_EDGES)
        self.intervals = Intervals(record, Side.CARD, _stop)
        self._edges = EdgeGauge(record)
        self.last_start = 0
        self._reader_starts: list[int] = []
        self._last_side = Side.TERMINAL
        self._disputed = False
        self.follow(parameters_of(b"", None))
        for capability, checks in _UNCHECKED.items():
            if not record.can(capability):
                record.note(f"Not checked on this bench: {checks}.")

    def follow(self, parameters: Parameters) -> None:
        self.parameters, etu, protocol = parameters, parameters.etu, parameters.protocol
        self.multiplier = 1
        """Of the waiting time, for the card's next block."""
        self._least_spacing = at_least(limits.SPACING[protocol or 0], etu)
        self._most_spacing = at_most(parameters.cwt, etu)
        self._least_turnaround = at_least(limits.SPACING[0] if protocol is None else limits.TURNAROUND[protocol], etu)
        self._between, self._turnaround, self._wait = _SPANS[protocol]
        self._of = " in PPS" if protocol is None else ""

    def record_tightest(self) -> None:
        self.intervals.record_tightest()
        self._edges.record_extremes()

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
                    raise self._stray_signal(event.time)

    def see_atr(self, atr: Characters) -> None:
        """The timing of an ATR has cases of its own. Here it only has to be readable."""
        if self._sees_edges:
            EdgeGauge(self._record).check(atr, self.parameters.etu, _UNREADABLE)
        self._check_parity(atr)
        self.last_start, self._last_side, self._disputed = atr.starts[-1], Side.CARD, False

    def check_spacing(self, starts: list[int], of: str) -> None:
        check, etu = self.intervals.spacing, self.parameters.etu
        check(spans.SPACING._replace(name=f"Shortest spacing{of}"), starts, self._least_spacing, None, etu)
        check(self._between._replace(name=f"Longest spacing{of}"), starts, None, self._most_spacing, etu)

    def _card_sent(self, sent: Characters) -> None:
        if self._sees_edges:
            self._edges.check(sent, self.parameters.etu)
        self._check_parity(sent)
        if not self._timed:
            return
        starts, etu = sent.starts, self.parameters.etu
        if self._last_side is Side.TERMINAL:
            self._check_turnaround(starts[0])
        else:
            if self._disputed:
                least = at_least(limits.REPETITION_DELAY, etu)
                self.intervals.interval(spans.REPETITION_DELAY, self.last_start, starts[0], least, None, etu)
            starts = [self.last_start, *starts]
        self.check_spacing(starts, self._of)

    def _check_turnaround(self, at: int) -> None:
        check, etu, origin = self.intervals.interval, self.parameters.etu, self.last_start
        shortest = self._turnaround._replace(name=f"Shortest turnaround{self._of}")
        check(shortest, origin, at, self._least_turnaround, None, etu)
        wait = spans.EXTENDED_WAITING_TIME if self.multiplier > 1 else self._wait
        check(wait, origin, at, None, self.multiplier * self.parameters.waiting_time, etu)

    def _check_parity(self, sent: Characters) -> None:
        if sent.bad_parity:
            index = sent.bad_parity[0]
            if len(sent.bad_parity) == len(sent.data) > 1:
                raise ProductFailure(
                    f"The card must keep to the {'inverse' if sent.inverse else 'direct'} convention, as TS says, "
                    "and to even parity. Every character had wrong parity.",
                    sent.time,
                )
            raise ProductFailure(
                f"The card must send even parity. That of character {index + 1} ({sent.data[index]:02X}) is wrong.",
                sent.starts[index],
            )

    def _stray_signal(self, time: int) -> ProductFailure:
        rule = "signal an error only on a character that has one"
        if self.parameters.protocol == 1:
            rule = "not use the error signal in T=1"
        when = ""
        if self._timed and self._last_side is Side.TERMINAL and (begun := bisect_right(self._reader_starts, time)):
            delay = float((time - self._reader_starts[begun - 1]) / self.parameters.etu)
            when = f" {figure(round(delay, 1))} etu after character {begun} began"
        return ProductFailure(f"The card must {rule}. It pulled I/O low{when}.", time)
