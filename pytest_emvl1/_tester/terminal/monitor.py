"""The always-on checks on characters and contacts (EMVCo test cases, Appendix 4)."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from ..._probe.interface import Capability
from ..._record.result import Measurement
from ..._record.verdicts import ProductFailure
from ..._rules import sequence, spans
from ..._rules.book import characters, contacts, t0
from ..._rules.gauge import figures_of
from ..._trace.events import CARD, CLK, IO, RST, TERMINAL, VCC, VPP, Characters, Contact, Event, Level, Side
from ..._trace.text import figure
from ..intervals import Intervals
from ..record import Exact, Record
from .limits import Limits
from .timing import Since

_CHARACTER_ETU = 12
_READABLE = Fraction(1, 20)
"""With an etu further off, a UART samples the last bits of a character outside them."""
_SPACING_BY_TC1 = spans.SPACING._replace(demand=f"{spans.SPACING.demand} (TC1)")
_TURNAROUNDS = {None: spans.PPS_TURNAROUND, 0: spans.T0_TURNAROUND, 1: spans.BLOCK_GUARD_TIME}
_ORIGINS = tuple(Since)
_LAST_CHARACTER, _TERMINAL_CHARACTER = Since.LAST_CHARACTER, Since.TERMINAL_CHARACTER
_UNCHECKED = {
    Capability.TIMING: "character spacing and turnaround times",
    Capability.FRAMING: "etu, convention and parity",
    Capability.CONTACTS: "the release of I/O and the order of deactivation",
    Capability.VPP: "VPP",
    Capability.ERROR_SIGNAL: "stray error signals",
}


class Frame(NamedTuple):
    """How the terminal must send. Times are in etu."""

    protocol: int | None = None
    """None until the ATR is over."""
    etu: Etu = INITIAL_ETU
    spacing: int = 12
    longest_spacing: int | None = None
    turnaround: int = 12


@lru_cache(maxsize=64)
def _measure_etu(etu: Etu, nominal: Etu, tolerance: Exact) -> Measurement:
    low, high = nominal * (1 - tolerance), nominal * (1 + tolerance)
    return Measurement("Etu", float(etu), "cycles", round(float(low), 2), round(float(high), 2), low <= etu <= high)


class Monitor:
    """Sees every event of a subcase in order, and records each rule that is broken.

    It raises `ProductFailure` only where a card could not follow any further.
    """

    def __init__(self, record: Record, limits: Limits) -> None:
        self._record, self._limits = record, limits
        self._timed, self._sees_framing = record.can(Capability.TIMING), record.can(Capability.FRAMING)
        self._sees_contacts = record.can(Capability.CONTACTS)
        self.gauge = Intervals(record, TERMINAL)
        self._etus: set[tuple[Etu, Etu]] = set()
        self.own_rate: Fraction | None = None
        """The terminal's etu over the nominal one, if it is known to differ."""
        for capability, checks in _UNCHECKED.items():
            if not record.can(capability):
                record.note(f"Not checked on this bench: {checks}.")
        self.on_stray_signal: Callable[[int], None] | None = None
        """May raise a failure that explains such a signal better."""
        self.begin_insertion(0)

    def begin_insertion(self, time: int) -> None:
        self.frame = Frame()
        self.marks = dict.fromkeys(_ORIGINS, time)
        self.last_event = self.last_sent = self.reset_fall = time
        self._last_value: int | None = None
        self.last_spacing = 0
        """Between the terminal's last two characters in a row."""
        self._high: set[Contact] = set()
        self.last_side: Side | None = None
        self._atr_end = time
        self._card_etu: Etu = INITIAL_ETU
        self._signal_due: tuple[int, bool] | None = None
        self._signal_start: int | None = None
        self._disputed = self._atr_is_damaged = False

    def see(self, events: list[Event], timely: int | None = None, signal_optional: bool = False) -> None:
        """`timely` is how many of the card's characters count for the terminal's guard times, if not all."""
        for event in events:
            if type(event) is Level:
                self._level(event)
            elif type(event) is Characters:
                if self._signal_due or self._signal_start is not None:
                    self._close_error_signal(event.time)
                if event.side is CARD:
                    self._card_sent(event, timely, signal_optional)
                else:
                    self._terminal_sent(event)

    def end(self) -> None:
        """Record the tightest figures, and let go of the referee."""
        self.on_stray_signal = None
        for etu, nominal in self._etus:
            self._record.result.measurements.append(_measure_etu(etu, nominal, self._limits.etu_tolerance))
        self.gauge.record_tightest()

    def _card_sent(self, sent: Characters, timely: int | None, signal_optional: bool) -> None:
        self.last_sent = self.last_event = sent.starts[-1]
        if self.last_side is None:
            self.marks[Since.TS] = sent.time
            # The virtual line would carry the ATR all the same, and a real one would not.
            if IO not in self._high and self._sees_contacts:
                raise ProductFailure(
                    "The terminal must release I/O before it raises RST, or no card can answer. "
                    "It still held I/O low when the ATR began.",
                    sent.time,
                    rule=contacts.IO_RELEASE,
                )
        if counted := sent.starts[:timely]:
            self.marks[_LAST_CHARACTER] = counted[-1]
            self._card_etu = sent.etu
            self.last_side = CARD
        in_atr = self.frame.protocol is None
        self._atr_is_damaged = in_atr and bool(sent.bad_parity)
        self._atr_end = self.last_sent + _CHARACTER_ETU * INITIAL_ETU if in_atr else self._atr_end
        if sent.bad_parity and self.frame.protocol == 0:
            self._signal_due = (sent.starts[sent.bad_parity[-1]], not signal_optional)

    def _terminal_sent(self, sent: Characters) -> None:
        self._check_framing(sent)
        if self._timed:
            self._check_lead_in(sent.starts[0], sent.data[0] == self._last_value)
            self._check_spacing(sent.starts[:2] if sent.even_gap else sent.starts)
        self.last_side, self._disputed, self._last_value = TERMINAL, False, sent.data[-1]
        if len(sent.starts) > 1:
            self.last_spacing = sent.starts[-1] - sent.starts[-2]
        last = self.last_sent = self.last_event = sent.starts[-1]
        self.marks[_LAST_CHARACTER] = self.marks[_TERMINAL_CHARACTER] = last

    def _check_framing(self, sent: Characters) -> None:
        nominal, gauge = self.frame.etu, self.gauge
        if self._sees_framing and (sent.etu, nominal) not in self._etus:
            self._etus.add((sent.etu, nominal))
            self.own_rate = None if sent.etu == nominal else Fraction(sent.etu) / nominal
            is_right = gauge.etu(sent.etu, nominal, self._limits.etu_tolerance, sent.time)
            if not is_right and abs(Fraction(sent.etu) / nominal - 1) > _READABLE:
                self._record.stop()
        if sent.bad_parity and not gauge.parity(sent.data, sent.bad_parity, sent.starts, sent.inverse):
            self._record.stop()
        if sent.skew and self._sees_framing:
            self._check_edges(sent)

    def _check_edges(self, sent: Characters) -> None:
        """An etu that is wrong has a rule of its own, so the edges are judged by the terminal's own."""
        bit, cycles = max(enumerate(sent.skew, 1), key=lambda edge: abs(edge[1]))
        tolerance, index = self._limits.edge_tolerance * sent.etu, sent.most_skewed or 0
        if not self._record.is_within(cycles, -tolerance, tolerance):
            figures = figures_of(cycles, -tolerance, tolerance, "etu", sent.etu)
            text = (
                f"The terminal must put each bit edge within 0.2 etu of its place. In character {index + 1} "
                f"({sent.data[index]:02X}) the edge due {bit} etu after the start was off by {figures.least:+.2f} etu."
            )
            self.gauge.breach(characters.BIT_EDGES, text, sent.starts[index], figures)

    @property
    def own_etu(self) -> Exact | None:
        return self.own_rate and self.own_rate * self.frame.etu

    def _check_lead_in(self, start: int, repeats: bool) -> None:
        frame, previous = self.frame, self.marks[_LAST_CHARACTER]
        if self.last_side is CARD:
            least = frame.turnaround * frame.etu
            if self._card_etu != frame.etu:
                # After a change of speed the card's character must be over, and no text asks for more than its 12 etu.
                least = max(min(least, _CHARACTER_ETU * self._card_etu), FRAME_BITS * self._card_etu)
            self._check(_TURNAROUNDS[frame.protocol], previous, start, least, None)
        elif self._disputed and repeats:
            self._check(spans.REPETITION_DELAY, previous, start, self._limits.repetition_delay * frame.etu, None)
        if self.last_side is TERMINAL:
            self._check(_SPACING_BY_TC1, previous, start, frame.spacing * frame.etu, None, "Its next one began after")

    def _check_spacing(self, starts: list[int]) -> None:
        if len(starts) < 2:
            return
        (_, etu, least, most, _), own_etu = self.frame, self.own_etu
        self.gauge.spacing(_SPACING_BY_TC1, starts, least * etu, None, etu, own_etu)
        if most:
            self.gauge.spacing(spans.CHARACTER_WAITING_TIME, starts, None, most * etu, etu, own_etu)

    def _check(
        self,
        span: spans.Span,
        origin: int,
        at: int,
        low: Exact | None,
        high: Exact | None,
        did: str = "It did so after",
    ) -> None:
        self.gauge.interval(span, origin, at, low, high, self.frame.etu, did=did, own_etu=self.own_etu)

    def _level(self, level: Level) -> None:
        time, contact, high, side = level
        if side is CARD:
            if not high:
                self.marks[Since.ERROR_SIGNAL], self._disputed = time, True
            return
        in_session = RST in self._high
        if high:
            self._high.add(contact)
        else:
            self._high.discard(contact)
        if contact is VPP and high:
            self.gauge.breach(contacts.VPP, "The terminal must never generate VPP. It did.", time)
        if contact is RST:
            self._reset_changed(time, high)
        elif contact is IO and in_session:
            self._error_signal_edge(time, high)
        elif not high and self._sees_contacts:
            self._check_deactivation(level, in_session)

    def _reset_changed(self, time: int, high: bool) -> None:
        self.last_event = time
        if high:
            self.marks[Since.RESET] = time
            self.frame, self.last_side = Frame(), None
            return
        self.reset_fall = time
        # An error signal that is only tolerated may still be under way.
        if self._atr_is_damaged or (self._signal_due and not self._signal_due[1]):
            self._signal_due = self._signal_start = None
        self._close_error_signal(time)

    def _check_deactivation(self, level: Level, in_session: bool) -> None:
        if in_session and level.contact is not VPP:
            sequence.fell_before(self.gauge, level.contact, RST, level.time)
        # I/O may follow VCC down, and is left to 1CC.002.
        elif level.contact is VCC and CLK in self._high:
            sequence.fell_before(self.gauge, VCC, CLK, level.time)

    def _error_signal_edge(self, time: int, released: bool) -> None:
        etu = self.frame.etu
        if not released:
            self._signal_start = time
            if self._signal_due:
                low, high = (limit * etu for limit in self._limits.error_signal_start)
                self._check(spans.ERROR_SIGNAL_START, self._signal_due[0], time, low, high)
        elif self._signal_start is not None:
            start, due = self._signal_start, self._signal_due
            self._signal_start = self._signal_due = None
            if due:
                shortest, longest = (limit * etu for limit in self._limits.error_signal_length)
                self._check(spans.ERROR_SIGNAL_LENGTH, start, time, shortest, longest)
            # The frame has moved on by the time that the ATR's last character can be disputed.
            elif self.frame.protocol is None or start <= self._atr_end:
                self._record.lean_on("Error signal in the ATR", "The terminal gave an error signal in the ATR.")
            else:
                if self.on_stray_signal:
                    self.on_stray_signal(start)
                self.gauge.stray_signal(self.frame.protocol, start)

    def _close_error_signal(self, time: int) -> None:
        """Something else happens on the line: any error signal must have come and gone."""
        start, due = self._signal_start, self._signal_due
        self._signal_start = self._signal_due = None
        if start is not None and due:
            held = figure(float((time - start) / self.frame.etu))
            text = f"The error signal must end after 1 to 2 etu. I/O was still low after {held}."
            self.gauge.breach(t0.ERROR_SIGNAL_LONG, text, start)
        elif start is not None:
            sequence.held_io_low(self.gauge, start)
        elif due and due[1]:
            # A card would not repeat the character.
            self.gauge.missing_signal(due[0])
            self._record.stop()
