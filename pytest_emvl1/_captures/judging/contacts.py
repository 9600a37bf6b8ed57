"""The rules on activation, resets, a stopped clock and deactivation."""

from ..._rules import sequence, spans
from ..._rules.book import card, recorded
from ..._rules.spans import Span
from ..._tester.card.limits import ATR_DELAY_CYCLES
from ..._tester.terminal.limits import EMV2000
from ..._trace.events import Contact, Side
from ..decoding.model import Change, Character, End, Kind, Message
from .findings import Findings

_RESET_AFTER_POWER = spans.COLD_RESET._replace(demand="raise RST {} after CLK starts, which follows VCC")
_CLOCK_STOP = Span("Clock stop", "stop CLK {} after the last character", early=recorded.CLOCK_STOP_EARLY)
_CLOCK_RESTART = Span("Clock restart", "let CLK run {} before I/O is used again", early=recorded.CLOCK_RESTART_SHORT)

_SHORTEST_RESET = 400
_IDLE_BEFORE_STOP, _IDLE_AFTER_RESTART = 1_860, 700
_FREQUENCIES_HZ = (1e6, 5e6)
_FREQUENCY_ERROR = 0.01
_RAMP_SECONDS = 10e-6
"""An analyser sees a slow edge late, and the edge of a contact that follows VCC early."""


class ContactJudge:
    def __init__(self, findings: Findings, watched: set[Contact]) -> None:
        self._precision, self._recorded = findings.precision, watched
        self._iso, self._emv = findings.iso[Side.TERMINAL], findings.emv[Side.TERMINAL]
        self._card = findings.iso[Side.CARD]
        self._state: dict[Contact, Change] = {}
        self._last_character: float | None = None
        self._stop: Change | None = None
        self._restarted_at = self._io_lowered = -1.0
        self._powered_without_reset = False
        self.reset_rise: float | None = None
        self.is_warm: bool | None = None
        """None if the recording does not tell."""

    def clock_stopped_since(self, time: float) -> bool:
        return self._restarted_at > time or self._is(Contact.CLK, False)

    def see_change(self, change: Change) -> None:
        if not change.initial:
            match change.contact, change.high:
                case Contact.VCC, True:
                    self._power_on(change)
                case Contact.VCC, False:
                    self._power_off(change)
                case Contact.RST, True:
                    self._reset_rises(change)
                case Contact.RST, False:
                    self._reset_falls(change)
                case Contact.IO, False:
                    self._io_lowered = change.time
                case Contact.CLK, True:
                    self._restarted_at = change.time
                case Contact.CLK, False:
                    self._stop = self._stop or change
                    self._outlasts_power(change)
        self._state[change.contact] = change

    def see_message(self, message: Message) -> None:
        if message.kind is Kind.ATR:
            self._answer(message.characters[0])
        elif self._stop and self._last_character is not None and self._restarted_at > self._stop.time:
            self._clock_stop(self._stop, self._last_character, message.time)
        self._stop, self._last_character = None, message.characters[-1].time

    def see_end(self, end: End) -> None:
        if (
            self.reset_rise is not None
            and self._last_character is None
            and not self.clock_stopped_since(self.reset_rise)
        ):
            rule = card.WARM_RESET if self.is_warm else card.COLD_RESET
            span = Span(spans.ATR_DELAY.name, "begin its ATR {} of the rise of RST", late=rule)
            self._card.check(span, self.reset_rise, end.time, (None, ATR_DELAY_CYCLES[1]), did="It stayed silent for")
        self._last_character = None

    def finish(self, end: float) -> None:
        """CLK may never stop."""
        if self._is(Contact.CLK, True):
            self._outlasts_power(Change(end, 0.0, Contact.CLK, False))

    def _is(self, contact: Contact, high: bool) -> bool:
        """False for a contact that is not recorded."""
        change = self._state.get(contact)
        return contact in self._recorded and bool(change and change.high) == high

    def _since(self, contact: Contact) -> float | None:
        change = self._state.get(contact)
        return change.time if change and not change.initial else None

    def _answer(self, ts: Character) -> None:
        if self.reset_rise is not None:
            self._card.check(spans.ATR_DELAY, self.reset_rise, ts.time, ATR_DELAY_CYCLES)
        hz, (slowest, fastest) = ts.etu / ts.etu_seconds, _FREQUENCIES_HZ
        within = slowest * (1 - _FREQUENCY_ERROR) <= hz <= fastest * (1 + _FREQUENCY_ERROR)
        if self._precision.clocked and self._precision.timed and not within:
            text = f"CLK must run at 1 to 5 MHz until the ATR is over. It ran at {hz / 1e6:.2f} MHz."
            self._iso.breach(recorded.CLOCK_FREQUENCY, text, ts.time)

    def _reset_rises(self, rise: Change) -> None:
        fall, clock, power = self._since(Contact.RST), self._since(Contact.CLK), self._since(Contact.VCC)
        running = self._state.get(Contact.CLK)
        if running and running.initial and power is not None and power <= running.time + self._precision.slack:
            # The recording begins with the activation, so CLK's first edge is its start after all.
            clock = running.time
        self.reset_rise = rise.time
        restarted = clock is not None and (fall is None or clock > fall)
        powered = self._powered_without_reset
        cold = powered or (restarted and Contact.VCC not in self._recorded)
        unbroken = Contact.VCC in self._recorded or Contact.CLK in self._recorded
        self.is_warm = False if cold else True if fall is not None and unbroken else None
        self._powered_without_reset = False
        for contact in (Contact.VCC, Contact.CLK):
            if self._is(contact, False):
                sequence.rose_before(self._iso, Contact.RST, contact, rise.time)
                self.reset_rise = None
                return
        if restarted and self.is_warm:
            sequence.fell_in_warm_reset(self._emv, Contact.CLK, rise.time)
        elif restarted and clock is not None:
            self._reset_time(spans.COLD_RESET, clock, rise.time)
            self._io_release(spans.COLD_IO_RELEASE, clock, rise.time)
        elif self.is_warm and fall is not None:
            self._reset_time(spans.WARM_RESET, fall, rise.time)
            self._io_release(spans.WARM_IO_RELEASE, fall, rise.time)
        elif powered and power is not None:
            # CLK's start is not in the recording, but it cannot have come before that of VCC.
            did = "It did so no later than"
            self._iso.check(_RESET_AFTER_POWER, power, rise.time, (_SHORTEST_RESET, None), did=did)

    def _reset_time(self, span: Span, since: float, rise: float) -> None:
        if self._iso.check(span, since, rise, (_SHORTEST_RESET, None)):
            self._emv.check(span, since, rise, EMV2000.reset_low_cycles)

    def _io_release(self, span: Span, since: float, rise: float) -> None:
        released, lowered = self._since(Contact.IO), self._io_lowered
        if self._is(Contact.IO, False):
            sequence.rose_before(self._emv, Contact.RST, Contact.IO, rise)
        # Until RST falls, it may as well be the card that holds I/O low.
        elif released is not None and (span is spans.COLD_IO_RELEASE or lowered >= since):
            self._emv.check(span, since, released, (None, EMV2000.io_release_cycles))

    def _reset_falls(self, fall: Change) -> None:
        self._outlasts_power(fall)
        stopped, lowered = self._since(Contact.CLK), self._since(Contact.IO)
        if self._is(Contact.CLK, False) and stopped is not None and self._clearly_before(stopped, fall):
            sequence.fell_before(self._emv, Contact.CLK, Contact.RST, stopped)
        if self._is(Contact.IO, False) and lowered is not None and self._clearly_before(lowered, fall):
            sequence.held_io_low(self._iso, lowered)

    def _outlasts_power(self, change: Change) -> None:
        off = self._since(Contact.VCC)
        if self._is(Contact.VCC, False) and off is not None and self._clearly_before(off, change):
            sequence.fell_before(self._iso, Contact.VCC, change.contact, off)

    def _power_on(self, change: Change) -> None:
        self._powered_without_reset = True
        for contact in (Contact.RST, Contact.CLK, Contact.IO):
            since = self._since(contact)
            if self._is(contact, True) and since is not None and self._clearly_before(since, change):
                sequence.rose_before(self._iso, contact, Contact.VCC, change.time)

    def _power_off(self, change: Change) -> None:
        fall = self._since(Contact.RST)
        if self._is(Contact.RST, False) and fall is not None and self._precision.timed:
            limits, millisecond = (None, EMV2000.power_down_ms), self._precision.hz / 1000
            self._emv.check(spans.POWER_DOWN, fall, change.time, limits, millisecond, unit="ms")

    def _clearly_before(self, time: float, change: Change) -> bool:
        return change.time - time > self._precision.slack + self._precision.slowness(_RAMP_SECONDS)

    def _clock_stop(self, stop: Change, last_character: float, next_character: float) -> None:
        self._emv.breach(recorded.CLOCK_STEADY, "CLK must run throughout the session. It stopped.", stop.time)
        if self._iso.check(_CLOCK_STOP, last_character, stop.time, (_IDLE_BEFORE_STOP, None)):
            limits = _IDLE_AFTER_RESTART, None
            self._iso.check(_CLOCK_RESTART, self._restarted_at, next_character, limits, did="It ran for")
