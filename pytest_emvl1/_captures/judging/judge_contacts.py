"""The rules on activation, resets, a stopped clock and deactivation."""

from ..._tester.terminal.limits import EMV96, EMV2000
from ..._trace.events import Contact, Side
from ..decoding.model import EMV, ISO, Change, Character, End, Fault, Kind, Message, Rule
from .findings import Findings

ACTIVATION = Rule("Order of activation", ISO)
DEACTIVATION = Rule("Order of deactivation", ISO)
RESET_TIME = Rule("RST low time", ISO)
ATR_DELAY = Rule("Start of the ATR", ISO)
FREQUENCY = Rule("CLK frequency", ISO)
CLOCK_STOP = Rule("Clock stop", ISO)
EMV_RESET_TIME = Rule("RST low time", EMV)
EMV_IO_RELEASE = Rule("I/O release", EMV)
EMV_DEACTIVATION = Rule("Order of deactivation", EMV)
EMV_POWER_DOWN = Rule("Power-down time", EMV)
EMV_CLOCK_STOP = Rule("Clock stop", EMV)

_SHORTEST_RESET = 400
_IDLE_BEFORE_STOP, _IDLE_AFTER_RESTART = 1_860, 700
_FREQUENCIES_HZ = (1e6, 5e6)
_FREQUENCY_ERROR = 0.01
_RAMP_SECONDS = 10e-6
"""An analyser sees a slow edge late, and the edge of a contact that follows VCC early."""
_TERMINAL = Side.TERMINAL


class ContactJudge:
    def __init__(self, findings: Findings, recorded: set[Contact]) -> None:
        self._findings, self._recorded = findings, recorded
        self._state: dict[Contact, Change] = {}
        self._last_character: float | None = None
        self._stop: Change | None = None
        self._restarted_at = -1.0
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
            span, limits = (self.reset_rise, end.time), (None, EMV96.atr_delay_cycles[1])
            demand = "begin its ATR {} of the rise of RST"
            self._findings.check(ATR_DELAY, Side.CARD, demand, span, limits, observed="It stayed silent for")
        self._last_character = None

    def _is(self, contact: Contact, high: bool) -> bool:
        """False for a contact that is not recorded."""
        change = self._state.get(contact)
        return contact in self._recorded and bool(change and change.high) == high

    def _since(self, contact: Contact) -> float | None:
        change = self._state.get(contact)
        return change.time if change and not change.initial else None

    def _answer(self, ts: Character) -> None:
        time = ts.time
        if self.reset_rise is not None:
            demand = "begin its ATR {} after RST rises"
            self._findings.check(ATR_DELAY, Side.CARD, demand, (self.reset_rise, time), EMV96.atr_delay_cycles)
        hz, (slowest, fastest) = ts.etu / ts.etu_seconds, _FREQUENCIES_HZ
        within = slowest * (1 - _FREQUENCY_ERROR) <= hz <= fastest * (1 + _FREQUENCY_ERROR)
        if self._findings.clocked and not within:
            text = f"CLK must run at 1 to 5 MHz until the ATR is over. It ran at {hz / 1e6:.2f} MHz."
            self._findings.add(Fault(FREQUENCY, _TERMINAL, text), time)

    def _reset_rises(self, rise: Change) -> None:
        findings, fall, clock = self._findings, self._since(Contact.RST), self._since(Contact.CLK)
        self.reset_rise = rise.time
        restarted = clock is not None and (fall is None or clock > fall)
        cold = self._powered_without_reset or (restarted and Contact.VCC not in self._recorded)
        released = self._since(Contact.IO)
        unbroken = Contact.VCC in self._recorded or Contact.CLK in self._recorded
        self.is_warm = False if cold else True if fall is not None and unbroken else None
        self._powered_without_reset = False
        for contact in (Contact.VCC, Contact.CLK):
            if self._is(contact, False):
                text = f"RST must rise last, with VCC on and CLK running. It rose before {contact}."
                findings.add(Fault(ACTIVATION, _TERMINAL, text), rise.time)
                self.reset_rise = None
                return
        if restarted and self.is_warm:
            text = "CLK must run throughout a warm reset. It stopped."
            findings.add(Fault(EMV_CLOCK_STOP, _TERMINAL, text), rise.time)
            return
        since, origin = (clock, "CLK starts") if restarted else (fall if self.is_warm else None, "RST falls")
        if since is None:
            return
        span, demand = (since, rise.time), f"raise RST {{}} after {origin}"
        if findings.check(RESET_TIME, _TERMINAL, demand, span, (_SHORTEST_RESET, None)):
            findings.check(EMV_RESET_TIME, _TERMINAL, demand, span, EMV2000.reset_low_cycles)
        if self._is(Contact.IO, False):
            findings.add(
                Fault(EMV_IO_RELEASE, _TERMINAL, "I/O must be released before RST rises. It was low."), rise.time
            )
        elif released is not None and released > since and restarted:
            limits = None, EMV2000.io_release_cycles
            findings.check(EMV_IO_RELEASE, _TERMINAL, f"release I/O {{}} after {origin}", (since, released), limits)

    def _reset_falls(self, fall: Change) -> None:
        self._outlasts_power(fall)
        stopped, lowered = self._since(Contact.CLK), self._since(Contact.IO)
        if self._is(Contact.CLK, False) and stopped is not None and self._clearly_before(stopped, fall):
            text = "RST must fall before CLK stops. CLK stopped while RST was high."
            self._findings.add(Fault(EMV_DEACTIVATION, _TERMINAL, text), stopped)
        if self._is(Contact.IO, False) and lowered is not None and self._clearly_before(lowered, fall):
            text = "RST must fall before I/O is set low. I/O was held low while RST was high."
            self._findings.add(Fault(DEACTIVATION, _TERMINAL, text), lowered)

    def _outlasts_power(self, change: Change) -> None:
        off = self._since(Contact.VCC)
        if self._is(Contact.VCC, False) and off is not None and self._clearly_before(off, change):
            text = f"VCC must go off last. It went off before {change.contact}."
            self._findings.add(Fault(DEACTIVATION, _TERMINAL, text), off)

    def _power_on(self, change: Change) -> None:
        self._powered_without_reset = True
        for contact in (Contact.RST, Contact.CLK, Contact.IO):
            since = self._since(contact)
            if self._is(contact, True) and since is not None and self._clearly_before(since, change):
                text = f"VCC must come on first. {contact} went high before it."
                self._findings.add(Fault(ACTIVATION, _TERMINAL, text), change.time)

    def _power_off(self, change: Change) -> None:
        findings, fall = self._findings, self._since(Contact.RST)
        if self._is(Contact.RST, False) and fall is not None:
            millisecond = findings.hz / 1000
            limits = None, EMV2000.power_down_ms
            demand = "switch VCC off {} of setting RST low"
            findings.check(EMV_POWER_DOWN, _TERMINAL, demand, (fall, change.time), limits, "ms", millisecond)

    def _clearly_before(self, time: float, change: Change) -> bool:
        return change.time - time > self._findings.slack + _RAMP_SECONDS * self._findings.hz

    def _clock_stop(self, stop: Change, last_character: float, next_character: float) -> None:
        findings = self._findings
        findings.add(Fault(EMV_CLOCK_STOP, _TERMINAL, "CLK must run throughout the session. It stopped."), stop.time)
        demand = "stop CLK {} after the last character"
        if findings.check(CLOCK_STOP, _TERMINAL, demand, (last_character, stop.time), (_IDLE_BEFORE_STOP, None)):
            span = self._restarted_at, next_character
            demand = "let CLK run {} before I/O is used again"
            findings.check(CLOCK_STOP, _TERMINAL, demand, span, (_IDLE_AFTER_RESTART, None), observed="It ran for")
