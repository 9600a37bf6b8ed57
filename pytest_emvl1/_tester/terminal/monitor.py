"""The always-on checks on characters and contacts (EMVCo test cases, Appendix 4)."""

from functools import lru_cache
from operator import sub
from typing import NamedTuple

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, OTHER_CONVENTION, Etu
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._record.result import Measurement
from ..._record.verdicts import ProductFailure
from ..._trace.events import Characters, Contact, Event, Level, Side
from ..._trace.text import figure
from ..intervals import Intervals
from ..record import Exact, Record
from .limits import Limits
from .timing import Since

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
    turnaround: int = 16


@lru_cache(maxsize=64)
def _measure_etu(etu: Etu, nominal: Etu, tolerance: Exact) -> Measurement:
    low, high = nominal * (1 - tolerance), nominal * (1 + tolerance)
    return Measurement("Etu", float(etu), "cycles", round(float(low), 2), round(float(high), 2), low <= etu <= high)


class Monitor:
    """Sees every event of a subcase in order, and raises `ProductFailure` at the first that breaks a rule."""

    def __init__(self, record: Record, limits: Limits) -> None:
        self._record, self._limits = record, limits
        self._timed = record.can(Capability.TIMING)
        self._intervals = Intervals(record, "terminal")
        self._etus: set[tuple[Etu, Etu]] = set()
        for capability, checks in _UNCHECKED.items():
            if not record.can(capability):
                record.note(f"Not checked on this bench: {checks}.")
        self.begin_insertion(0)

    def begin_insertion(self, time: int) -> None:
        self.frame = Frame()
        self.marks = dict.fromkeys(Since, time)
        self.last_event = self.last_sent = self.reset_fall = time
        self._high: set[Contact] = set()
        self._last_side: Side | None = None
        self._card_frame_end = time
        self._signal_due: tuple[int, bool] | None = None
        self._signal_start: int | None = None
        self._disputed = self._atr_is_damaged = False

    def see(self, events: list[Event], timely: int | None = None, signal_optional: bool = False) -> None:
        """`timely` is how many of the card's characters count for the terminal's guard times, if not all."""
        for event in events:
            if type(event) is Level:
                self._level(event)
            elif type(event) is Characters:
                self._close_error_signal(event.time)
                if event.side is Side.CARD:
                    self._card_sent(event, timely, signal_optional)
                else:
                    self._terminal_sent(event)

    def record_tightest(self) -> None:
        for etu, nominal in self._etus:
            self._record.result.measurements.append(_measure_etu(etu, nominal, self._limits.etu_tolerance))
        self._intervals.record_tightest()

    def _card_sent(self, sent: Characters, timely: int | None, signal_optional: bool) -> None:
        self.last_sent = self.last_event = sent.starts[-1]
        if self._last_side is None:
            self.marks[Since.TS] = sent.time
            # The virtual line would carry the ATR all the same, and a real one would not.
            if Contact.IO not in self._high and self._record.can(Capability.CONTACTS):
                raise ProductFailure(
                    "The terminal must release I/O before it raises RST, or no card can answer. "
                    "It still held I/O low when the ATR began.",
                    sent.time,
                )
        if counted := sent.starts[:timely]:
            self.marks[Since.LAST_CHARACTER] = counted[-1]
            self._card_frame_end = counted[-1] + int(FRAME_BITS * sent.etu)
            self._last_side = Side.CARD
        self._atr_is_damaged = bool(sent.bad_parity) and self.frame.protocol is None
        if sent.bad_parity and self.frame.protocol == 0:
            self._signal_due = (sent.starts[sent.bad_parity[-1]], not signal_optional)

    def _terminal_sent(self, sent: Characters) -> None:
        self._check_framing(sent)
        if self._timed:
            self._check_lead_in(sent.time)
            self._check_spacing(sent.starts)
        self._last_side, self._disputed = Side.TERMINAL, False
        last = self.last_sent = self.last_event = sent.starts[-1]
        self.marks[Since.LAST_CHARACTER] = self.marks[Since.TERMINAL_CHARACTER] = last

    def _check_framing(self, sent: Characters) -> None:
        nominal = self.frame.etu
        if self._record.can(Capability.FRAMING) and (sent.etu, nominal) not in self._etus:
            self._etus.add((sent.etu, nominal))
            if not _measure_etu(sent.etu, nominal, self._limits.etu_tolerance).passed:
                raise ProductFailure(
                    f"The terminal must send with an etu of {figure(float(nominal))} cycles. "
                    f"It used {figure(float(sent.etu))}.",
                    sent.time,
                )
        if len(sent.bad_parity) == len(sent.data) > 1:
            right, wrong = ("inverse", "direct") if sent.inverse else ("direct", "inverse")
            raise ProductFailure(
                f"The terminal must use the {right} convention, as TS says. Every character had wrong parity; "
                f"in the {wrong} convention they read {spaced(sent.data[:8].translate(OTHER_CONVENTION))}.",
                sent.time,
            )
        if sent.bad_parity:
            index = sent.bad_parity[0]
            raise ProductFailure(
                f"The terminal must send even parity. That of character {index + 1} ({sent.data[index]:02X}) is wrong.",
                sent.starts[index],
            )

    def _check_lead_in(self, start: int) -> None:
        frame, previous = self.frame, self.marks[Since.LAST_CHARACTER]
        if self._last_side is Side.CARD:
            # Just after a change of speed the guard time, in the new etu, can be shorter than the character.
            least = max(frame.turnaround * frame.etu, self._card_frame_end - previous)
            name = "Block guard time" if frame.turnaround == self._limits.block_guard_time else "Turnaround"
            self._check(name, previous, start, least, None, "start sending {} after the card's last character")
        elif self._disputed:
            least = self._limits.repetition_delay * frame.etu
            demand = "repeat a disputed character, and so start its next character {} after it"
            self._check("Repetition delay", previous, start, least, None, demand)
        if self._last_side is Side.TERMINAL:
            self._check_spacing([previous, start], within_block=False)

    def _check_spacing(self, starts: list[int], within_block: bool = True) -> None:
        if gaps := list(map(sub, starts[1:], starts)):
            frame = self.frame
            check, etu = self._intervals.check, frame.etu
            first = gaps.index(min(gaps))
            demand = "start each character {} after the one before (TC1)"
            did = f"Character {first + 2} began" if within_block else "Its next character began"
            check("Character spacing", starts[first], starts[first + 1], frame.spacing * etu, None, etu, demand, did)
            if frame.longest_spacing and within_block:
                first, most = gaps.index(max(gaps)), frame.longest_spacing * etu
                demand, did = (
                    "start each character of a block {} of the one before (CWT)",
                    f"Character {first + 2} began",
                )
                check("Longest spacing in a block", starts[first], starts[first + 1], None, most, etu, demand, did)

    def _check(self, name: str, origin: int, at: int, low: Exact | None, high: Exact | None, demand: str) -> None:
        self._intervals.check(name, origin, at, low, high, self.frame.etu, demand)

    def _level(self, level: Level) -> None:
        time, contact, high, side = level
        if side is Side.CARD:
            if not high:
                self.marks[Since.ERROR_SIGNAL], self._disputed = time, True
            return
        in_session = Contact.RST in self._high
        if high:
            self._high.add(contact)
        else:
            self._high.discard(contact)
        if contact is Contact.VPP and high:
            raise ProductFailure("The terminal must never generate VPP. It did.", time)
        if contact is Contact.RST:
            self._reset_changed(time, high)
        elif contact is Contact.IO and in_session:
            self._error_signal_edge(time, high)
        elif not high and self._record.can(Capability.CONTACTS):
            self._check_deactivation(level, in_session)

    def _reset_changed(self, time: int, high: bool) -> None:
        self.last_event = time
        if high:
            self.marks[Since.RESET] = time
            self.frame, self._last_side = Frame(), None
            return
        self.reset_fall = time
        # An error signal that is only tolerated may still be under way.
        if self._atr_is_damaged or (self._signal_due and not self._signal_due[1]):
            self._signal_due = self._signal_start = None
        self._close_error_signal(time)

    def _check_deactivation(self, level: Level, in_session: bool) -> None:
        order = "The terminal must deactivate in order: RST low, then CLK and I/O low, then VCC off."
        if in_session and level.contact is not Contact.VPP:
            raise ProductFailure(f"{order} {level.contact} went off while RST was high.", level.time)
        # I/O may follow VCC down, and is left to 1CC.002.
        if level.contact is Contact.VCC and Contact.CLK in self._high:
            raise ProductFailure(f"{order} VCC went off before CLK.", level.time)

    def _error_signal_edge(self, time: int, released: bool) -> None:
        etu = self.frame.etu
        if not released:
            self._signal_start = time
            if self._signal_due:
                low, high = (limit * etu for limit in self._limits.error_signal_start)
                demand = "begin the error signal {} after the start of the damaged character"
                self._check("Error signal start", self._signal_due[0], time, low, high, demand)
        elif self._signal_start is not None:
            start, due = self._signal_start, self._signal_due
            self._signal_start = self._signal_due = None
            if due:
                shortest, longest = (limit * etu for limit in self._limits.error_signal_length)
                self._check("Error signal length", start, time, shortest, longest, "end the error signal after {}")
            elif self.frame.protocol == 1:
                raise ProductFailure("The terminal must not use the error signal in T=1. It did.", start)
            elif self.frame.protocol == 0:
                raise ProductFailure("The terminal signalled an error on a character that had none.", start)

    def _close_error_signal(self, time: int) -> None:
        """Something else happens on the line: any error signal must have come and gone."""
        start, due = self._signal_start, self._signal_due
        self._signal_start = self._signal_due = None
        if start is not None and due:
            held = figure(float((time - start) / self.frame.etu))
            raise ProductFailure(f"The error signal must end after 1 to 2 etu. I/O was still low after {held}.", start)
        if start is not None:
            raise ProductFailure(
                "While RST is high the terminal must leave I/O released, except to send. It held I/O low.", start
            )
        if due and due[1]:
            raise ProductFailure(
                "The card sent a character with wrong parity. The terminal must signal the error by holding "
                "I/O low from 10.3 to 10.7 etu after its start. It did not.",
                due[0],
            )
