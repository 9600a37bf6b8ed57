"""The card's end of the line: sending at a time, and demanding a reaction in a window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple, NoReturn

from ..._ics.model import TerminalIcs
from ..._iso7816.atr import Atr, parse_atr
from ..._iso7816.block import LEN_INDEX, OVERHEAD, describe_block
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.pps import parse_pps
from ..._probe.interface import Capability
from ..._probe.steps import Await, Configure, Ending, ErrorSignal, Outcome, Receive, Send
from ..._record.verdicts import ProductFailure
from ..._rules.gauge import limits_in_words, miss_in_words
from ..._trace.events import Characters, Contact
from ..._trace.text import figure
from ..record import Exact
from ..script import Script, characters_in
from .limits import LIMITS
from .monitor import Frame, Monitor
from .timing import CHARACTER_ETU, Since, Timing, Window, waiting_time_in_words

FASTEST_CLOCK_HZ = 5_000_000
# A little over the least that the protocols allow, so that only the cases about those limits test them.
_EASY_TURNAROUND = {None: 20, 0: 20, 1: 26}
_NO_EXTRA_GUARD_TIME = 0xFF


class Transmission(NamedTuple):
    """What the card sends. Times are in etu."""

    data: bytes
    meaning: str
    gaps: Mapping[int, Exact] = {}
    """Where the time before a character is not the usual one, by index."""
    bad_parity: tuple[int, ...] = ()
    late_from: int | None = None
    """From this character on, the card is out of time, or its turn is over: the terminal may cut in."""
    decisive_at: int | None = None
    """Once so many characters have begun, the terminal may set RST low."""
    signal_optional: bool = False
    multiplier: int = 1
    """Of BWT, if the terminal has just granted WTX."""


class Demand(NamedTuple):
    """What the terminal must do next."""

    wording: str
    """Completes "The terminal must ..."."""
    length: int | None = None
    """How many characters; None for a block."""
    complaint: Callable[[bytes], str | None] | None = None
    """Says what is wrong with the characters. None if no character may come."""
    meaning: str = ""
    window: Window | None = None
    may_reset: bool = False
    signal: ErrorSignal | None = None


@dataclass(slots=True)
class Reaction:
    """Filled in when the demand is judged."""

    data: bytes = b""
    reset: bool = False


class Session:
    """The attributes describe the session as it will be once the queue has played; the monitor lags behind."""

    def __init__(self, script: Script, ics: TerminalIcs) -> None:
        self.script, self.record, self.ics = script, script.record, ics
        self.limits = LIMITS[ics.edition]
        self.monitor = Monitor(self.record, self.limits)
        self.frame = Frame()
        self.timing = Timing(self.limits, parse_atr(b""))
        self.spacing: Exact | None = None
        self.turnaround: Exact | None = None
        self._card_spoke_last = False
        self._host_was_consulted = False
        self._peeked: Characters | None = None
        self._stimulus = ""
        script.describe = self._describe
        script.at_end(self.monitor.record_tightest)
        if not self.limits.has_deadlines:
            self.record.note("The EMV96 limits are derived from the EMV2000 ones, not taken from the 3.1.1 text.")

    def insert(self) -> None:
        self.monitor.begin_insertion(self.script.insert())
        self._stimulus = "The card was inserted."

    def sync(self) -> None:
        self.script.sync()
        self._host_was_consulted = True

    def cycles(self, milliseconds: int) -> int:
        """Until the bench knows the clock, assume the fastest, which waits longest."""
        return milliseconds * (self.script.probe.clock_hz or FASTEST_CLOCK_HZ) // 1000

    @property
    def patience(self) -> int:
        return self.cycles(self.ics.reaction_timeout_ms)

    def configure(self, atr: Atr, inverse: bool, protocol: int | None, f: int = INITIAL_ETU, d: int = 1) -> None:
        """Go on with these parameters. `protocol` is None during the ATR and PPS."""
        limits, extra = self.limits, atr.interface.get("TC1", 0)
        self.timing = Timing(limits, atr, f, d)
        if extra == _NO_EXTRA_GUARD_TIME:
            spacing = limits.shortest_spacing_t1 if protocol == 1 else limits.spacing
        else:
            spacing = limits.spacing + extra
        frame = self.frame = Frame(
            protocol,
            f // d if f % d == 0 else Fraction(f, d),
            spacing,
            self.timing.cwt if protocol == 1 else None,
            limits.block_guard_time if protocol == 1 else limits.turnaround_t0,
        )
        if inverse or frame.etu != INITIAL_ETU:
            self.record.must_observe(Capability.FRAMING)

        def follow(outcome: Outcome) -> None:
            self.monitor.see(outcome.events)
            self.monitor.frame = frame

        self.script.queue(Configure(frame.etu, inverse), follow)

    def send(self, transmission: Transmission, usual_delay: int | None = None) -> None:
        """`usual_delay`, in cycles, takes the place of the turnaround time."""
        step, timing = self._send_step(transmission), self.timing
        if usual_delay and 0 not in transmission.gaps:
            step = step._replace(gaps=(usual_delay, *step.gaps[1:]), slack=0)
        self._card_spoke_last, self._host_was_consulted = True, False
        self.script.queue(step, lambda outcome: self._judge_send(transmission, step, timing, outcome))

    def demand(self, demand: Demand) -> Reaction:
        reaction, peeked = Reaction(), self._peeked
        self._peeked, self._card_spoke_last = None, False
        if demand.window and demand.window.is_criterion:
            self.record.must_observe(Capability.TIMING)
        # Listen past the deadline, so that a failure can say how late the terminal was.
        pause = self._longest_pause(self.frame)
        timeout = pause + (self.bounds(demand.window, self.frame.etu)[1] if demand.window else 0)
        taken = len(peeked.data) if peeked else 0
        if demand.length is None:
            step = Receive(OVERHEAD - taken, timeout, pause, LEN_INDEX - taken)
        else:
            step = Receive(demand.length - taken, timeout, pause, signal=demand.signal)
        self.script.queue(step, lambda outcome: self._judge_demand(demand, peeked, outcome, reaction))
        return reaction

    def peek(self, wording: str) -> int:
        """Play the queue and return the terminal's next character, which the next demand gets too."""
        pause = self._longest_pause(self.frame)

        def keep(outcome: Outcome) -> None:
            came = characters_in(outcome)
            if not came:
                self._judge_demand(Demand(wording), self._peeked, outcome, Reaction())
            self.monitor.see([event for event in outcome.events if event is not came])
            self._peeked = self._join(self._peeked, came) if self._peeked else came

        self.script.queue(Receive(1, pause, pause), keep)
        self.sync()
        return self._peeked.data[-1] if self._peeked else 0

    def await_contact(self, contact: Contact, high: bool, wording: str, grace: int) -> None:
        """Demand a change of RST or VCC. `grace` is how many cycles the specification itself allows for it."""

        def judge(outcome: Outcome) -> None:
            self.monitor.see(outcome.events)
            if outcome.ending is Ending.CHARACTER:
                self._fail(wording, "It sent a character instead.", outcome.time)
            elif outcome.ending is Ending.CONTACT:
                did = "deactivated the card" if high else "raised RST again, which makes it a warm reset"
                self._fail(wording, f"It {did}.", outcome.time)
            elif outcome.ending is Ending.TIMEOUT:
                self._fail(wording, self._silence(outcome.time), outcome.time)
            self._stimulus = "The card stayed silent." if high else ""

        self._card_spoke_last = False
        self.script.queue(Await(contact, high, grace + self.patience), judge)

    def bounds(self, window: Window, etu: Exact) -> tuple[int, int]:
        """A window in cycles, rounded in the terminal's favour."""
        scale = 1 if window.in_cycles else etu
        low = floor(window.earliest * scale)
        high = ceil(window.latest * scale) + self.cycles(window.plus_ms)
        if not (window.is_criterion and self.limits.has_deadlines):
            high += self.patience
        return low, high

    def _longest_pause(self, frame: Frame) -> int:
        """The time that the terminal must let pass does not count against its reaction time."""
        return self.patience + ceil(max(frame.spacing, self.limits.block_guard_time) * frame.etu)

    def _send_step(self, transmission: Transmission) -> Send:
        etu, unusual = self.frame.etu, transmission.gaps
        if unusual or self.spacing or self.turnaround:
            self.record.must_produce(Capability.TIMING)
        if transmission.bad_parity:
            self.record.must_produce(Capability.PARITY_FAULTS)
        gaps = [self._gap(self.spacing, CHARACTER_ETU)] * len(transmission.data)
        slack, usual_first = 0, CHARACTER_ETU
        if not self._card_spoke_last:
            usual_first = _EASY_TURNAROUND[self.frame.protocol]
            gaps[0] = self._gap(self.turnaround, usual_first)
            # No probe can answer within a few etu of something that the host first had to see.
            if 0 not in unusual and (self._host_was_consulted or not self.turnaround):
                waiting_time = self.timing.bwt if self.frame.protocol == 1 else self.timing.wwt
                slack = floor(waiting_time * etu) - gaps[0]
        for index, gap in unusual.items():
            gaps[index] = self._gap(gap, CHARACTER_ETU if index else usual_first, index == transmission.late_from)
        return Send(transmission.data, tuple(gaps), transmission.bad_parity, slack)

    def _gap(self, chosen: Exact | None, usual: int, is_late: bool = False) -> int:
        """In cycles. Neither rounding nor the bench's error may take a chosen gap across the limit that it is at."""
        if chosen is None:
            return ceil(usual * self.frame.etu)
        accuracy = self.script.probe.accuracy
        # Rounding up keeps a shortest time legal, and the longest ones are whole etu.
        return ceil(chosen * self.frame.etu) + (accuracy if is_late or chosen < usual else -accuracy)

    def _judge_send(self, transmission: Transmission, step: Send, timing: Timing, outcome: Outcome) -> None:
        sent = characters_in(outcome)
        count = len(sent.data) if sent else 0
        late_from, decisive_at = transmission.late_from, transmission.decisive_at
        if sent:
            sent.meaning = transmission.meaning + ("" if count == len(step.data) else ", interrupted")
        self.monitor.see(outcome.events, late_from, transmission.signal_optional)
        owed = len(step.data) if late_from is None else late_from
        if decisive_at is not None and outcome.ending is Ending.CONTACT:
            owed = min(owed, decisive_at)
        if count < owed:
            self._fail_interruption(transmission, count, step.gaps[count], timing, outcome)
        if late_from is None:
            self._stimulus = f"The card sent {transmission.meaning}{_pace_in_words(transmission)}."
        elif late_from in transmission.gaps:
            wait = figure(float(transmission.gaps[late_from]))
            self._stimulus = f"The card let {wait} etu pass before {'the rest of ' * bool(late_from)}its answer."
        elif late_from:
            self._stimulus = f"The card sent {transmission.meaning}."

    def _fail_interruption(
        self, transmission: Transmission, count: int, gap: int, timing: Timing, outcome: Outcome
    ) -> NoReturn:
        """The terminal cut in after `count` characters, with the next one due `gap` cycles after the last."""
        protocol, etu = self.monitor.frame[:2]
        if outcome.ending is Ending.CONTACT:
            did, at, since = "set RST low", self.monitor.reset_fall, self.monitor.last_sent
        else:
            did, at, since = "started a character of its own", outcome.time, self.monitor.last_event
        since = max(since, self.monitor.marks[Since.RESET])
        waited = due = limit = ""
        if self.script.trace.timed:
            waited = f" after {figure(float((at - since) / etu))} etu"
            due = f", character {count + 1} being due after {figure(float(gap / etu))} etu"
            if protocol is not None and gap > (CHARACTER_ETU if count else _EASY_TURNAROUND[protocol]) * etu:
                limit = f" {waiting_time_in_words(timing, protocol, count > 0, transmission.multiplier)}"
            if not self.record.is_within(at - since, gap, None):
                self.record.measure("Wait for the card", since, at, gap, None, "etu", etu)
        raise ProductFailure(
            f"It was the card's turn to send {transmission.meaning}{due}.{limit} "
            f"The terminal must wait for it. It {did}{waited}.",
            at,
        )

    def _judge_demand(self, demand: Demand, peeked: Characters | None, outcome: Outcome, reaction: Reaction) -> None:
        monitor, came = self.monitor, characters_in(outcome)
        events = outcome.events
        if demand.window and demand.window.cause:
            self._stimulus += f" {demand.window.cause}"
        if peeked:
            events = [peeked, *(event for event in events if event is not came)]
            came = self._join(peeked, came)
        marks, last_sent, last_event = monitor.marks.copy(), monitor.last_sent, monitor.last_event
        if came:
            came.meaning = demand.meaning or self._describe(came)
            complaint = demand.complaint(came.data) if demand.complaint else f"It sent {self._named(came)}."
            if complaint and demand.meaning:
                came.meaning = f"should be: {demand.meaning}"
            if complaint and not self.ics.pps and _is_pps(came.data):
                came.meaning, complaint = "PPS request", "It sent a PPS request (the ICS has pps = false)."
            # A wrong etu or parity explains wrong bytes, but is beside the point where none may come at all.
            if demand.complaint:
                monitor.see(events)
            if complaint:
                self._fail(demand.wording, complaint, came.time)
            reaction.data, at = came.data, came.time
        else:
            monitor.see(events)
            if outcome.ending is not Ending.CONTACT:
                self._fail(self._with_window(demand), self._silence(outcome.time), outcome.time)
            if not demand.may_reset:
                self._fail(demand.wording, "It set RST low instead.", monitor.reset_fall)
            reaction.reset, at = True, monitor.reset_fall
        if self.script.trace.timed:
            if demand.window:
                self._judge_window(demand, demand.window, marks[demand.window.since], last_sent, at)
            elif at - last_event > self._longest_pause(monitor.frame):
                self._fail(demand.wording, self._silence(at, last_event), at)
        if came:
            self._stimulus = "The card stayed silent."

    def _judge_window(self, demand: Demand, window: Window, origin: int, last_sent: int, at: int) -> None:
        low, high = self.bounds(window, self.monitor.frame.etu)
        if window.allows_late_card:
            high += last_sent - origin
        unit, scale = self._unit(window)
        if not self.record.measure(window.name, origin, at, low or None, high, unit, scale):
            self._fail(
                self._with_window(demand), f"It did so after {miss_in_words(at - origin, low, high, unit, scale)}.", at
            )

    def _unit(self, window: Window) -> tuple[str, Exact]:
        return ("cycles", 1) if window.in_cycles else ("etu", self.monitor.frame.etu)

    def _with_window(self, demand: Demand) -> str:
        if not (demand.window and self.script.trace.timed):
            return demand.wording
        limits = limits_in_words(*self.bounds(demand.window, self.monitor.frame.etu), *self._unit(demand.window))
        return f"{demand.wording} {limits} after {demand.window.since.value}"

    def _silence(self, until: int, since: int | None = None) -> str:
        if not self.script.trace.timed:
            return "It did nothing."
        waited = (until - (self.monitor.last_event if since is None else since)) / self.cycles(1)
        return (
            f"It did nothing for {waited:,.0f} ms (the ICS has reaction_timeout_ms = {self.ics.reaction_timeout_ms})."
        )

    def _fail(self, wording: str, observed: str, at: int) -> NoReturn:
        raise ProductFailure(f"{self._stimulus} The terminal must {wording}. {observed}".lstrip(), at)

    def _join(self, peeked: Characters, rest: Characters | None) -> Characters:
        if rest:
            events = self.script.trace.events
            events[:] = [event for event in events if event is not rest]
            peeked.bad_parity += tuple(index + len(peeked.data) for index in rest.bad_parity)
            peeked.starts += rest.starts
            peeked.data += rest.data
        return peeked

    def _describe(self, characters: Characters) -> str:
        return describe_block(characters.data) if self.monitor.frame.protocol == 1 else ""

    def _named(self, characters: Characters) -> str:
        return self._describe(characters) or characters.data.hex(" ").upper()


def _is_pps(raw: bytes) -> bool:
    try:
        parse_pps(raw)
    except ValueError:
        return False
    return True


def _pace_in_words(transmission: Transmission) -> str:
    longest = max(transmission.gaps.values(), default=0)
    return f", with a wait of {figure(float(longest))} etu" if longest > 2 * CHARACTER_ETU else ""
