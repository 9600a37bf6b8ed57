"""The reader's end of the line: sending at a pace, and demanding an answer or silence."""

from collections.abc import Callable
from math import ceil, floor
from typing import NoReturn

from ..._iso7816.block import LEN_INDEX, OVERHEAD, describe_block
from ..._iso7816.character import INITIAL_ETU, Etu
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import Configure, Deactivate, Ending, ErrorSignal, Outcome, Receive, Send, Step
from ..._record.verdicts import ProductFailure
from ..._rules import spans
from ..._trace.events import Characters, Level, Side
from ..._trace.text import figure
from ..record import Exact
from ..script import Script, characters_in, place_in_case
from . import limits
from .edges import skew_for
from .monitor import Monitor
from .parameters import Parameters, at_least, at_most
from .setup import Pace, Turn

PATIENCE = 2
"""The reader listens for this many waiting times, so that a failure can say how late the card was."""
_SIGNAL_WATCH_ETU = 100
_LONGEST_PPS = 6
# A card waits for the reader for ever.
_ANY_TIME = 1 << 40


class Session:
    def __init__(self, script: Script) -> None:
        self.script, self.record = script, script.record
        self.monitor = Monitor(self.record)
        self.timed = self.record.can(Capability.TIMING)
        self.powered = False
        self.stimulus = ""
        """What the reader did last, in a sentence."""
        self.hurried_turns = 0
        self._pace, self._hurried_turnaround = Pace(), 0
        script.describe = self.describe
        script.at_end(self.monitor.record_tightest)
        self.follow(self.monitor.parameters)

    @property
    def parameters(self) -> Parameters:
        return self.monitor.parameters

    def play(self, step: Step) -> Outcome:
        """Play what is queued, then this step, which is the caller's to judge."""
        outcomes: list[Outcome] = []
        self.script.queue(step, outcomes.append)
        self.script.sync()
        return outcomes[0]

    def fail(self, wording: str, observed: str, at: int | None = None) -> NoReturn:
        """`wording` completes "The card must ..."."""
        raise self.failure(f"The card must {wording}. {observed}", at)

    def failure(self, reason: str, at: int | None = None) -> ProductFailure:
        failure = ProductFailure(f"{self.stimulus} {reason}".lstrip(), self.monitor.last_start if at is None else at)
        failure.location = "{}:{}".format(*place_in_case())
        return failure

    def judge(self, check: Callable[..., object], *arguments: object) -> None:
        """Run one of the monitor's checks, and give its failure the stimulus and the line of the case."""
        try:
            check(*arguments)
        except ProductFailure as failure:
            told = self.failure(str(failure), failure.at)
            told.rule, told.figures = failure.rule, failure.figures
            raise told from None

    def set_pace(self, pace: Pace, protocol: int) -> None:
        self._pace, self._hurried_turnaround = pace, limits.SHORTEST_READER_TURNAROUND[protocol]

    def follow(self, parameters: Parameters) -> None:
        """Go on with the parameters of a phase that begins when the card has just sent at the initial etu."""
        self.monitor.follow(parameters)
        self._in_command_phase = parameters.protocol is not None
        self._spacing = self._spacing_cycles(parameters)
        self._skew = skew_for(self._pace.shifts, parameters.etu) if self._in_command_phase else ()
        # Which etu counts across a change of rate is open, so take the longer.
        self._opening_etu: Etu | None = max(parameters.etu, INITIAL_ETU)

    def set_rate(self, parameters: Parameters, inverse: bool) -> None:
        self.follow(parameters)
        if parameters.etu != INITIAL_ETU and self.record.can(Capability.CHARACTERS):
            self.play(Configure(parameters.etu, inverse))

    def deactivate(self, last_word: bool = False) -> None:
        """With `last_word`, the card has had its turn and may send no more."""
        if self.powered:
            self.powered = False
            outcome = self.play(Deactivate(ceil(limits.READER_TURNAROUND * self.parameters.etu)))
            if last_word and (extra := characters_in(outcome)):
                self.fail("stop after its answer", f"It went on with {spaced(extra.data)}.", extra.time)

    def send(self, data: bytes, meaning: str, turn: Turn | None, bad_parity: tuple[int, ...] = ()) -> None:
        """`turn` is None if the reader itself sent the character before."""
        self.record.must_produce(Capability.CHARACTERS)
        if bad_parity:
            self.record.must_produce(Capability.PARITY_FAULTS)
        step, manner = self._send_step(data, turn, bad_parity)

        def judge(outcome: Outcome) -> None:
            sent = characters_in(outcome)
            if sent:
                sent.meaning = meaning + ("" if len(sent.data) == len(data) else ", interrupted")
                self.stimulus = f"The reader sent {meaning}{manner}."
            self.judge(self.monitor.see, outcome.events)
            if outcome.ending is not Ending.COMPLETE:
                self.stimulus = f"It was the reader's turn to send {meaning}{manner}."
                if sent:
                    observed = f"It cut in after character {len(sent.data)} of {len(data)} began."
                    self.fail("wait for all of it", observed, outcome.time)
                self.fail("wait for it", "It sent a character of its own.", outcome.time)

        self.script.queue(step, judge)

    def send_damaged(self, value: int, meaning: str, turn: Turn | None, again: bool) -> None:
        """Send a T=0 character with wrong parity, and demand the error signal. `again` follows one such."""
        etu = self.parameters.etu
        step, _ = self._send_step(bytes([value]), turn, (0,))
        outcome = self.play(step._replace(gaps=(self._repetition,)) if again else step)
        sent = characters_in(outcome)
        if not sent:
            self.stimulus = f"It was the reader's turn to send {meaning}."
            self.fail("wait for it", "It sent a character of its own.", outcome.time)
        sent.meaning = f"{meaning}, with wrong parity"
        self.stimulus = f"The reader sent {sent.meaning}."
        self.monitor.see([sent])
        events = outcome.events + self.play(Receive(1, self._repetition - 1, 0)).events
        if len([event for event in events if type(event) is Level]) < 2:
            events += self.play(Receive(1, ceil(_SIGNAL_WATCH_ETU * etu), 0)).events
        self._judge_signal(sent, [event.time for event in events if type(event) is Level and event.side is Side.CARD])
        for event in events:
            if type(event) is Characters and event.side is Side.CARD:
                self.fail("wait for the repetition", f"It sent {spaced(event.data)}.", event.time)

    def repeat(self, value: int, meaning: str) -> None:
        """Send a character again after the card's error signal."""
        spacing, self._spacing = self._spacing, self._repetition
        self.send(bytes([value]), f"{meaning} again", None)
        self._spacing = spacing

    def receive(
        self,
        wording: str,
        length: int | None,
        signal: ErrorSignal | None = None,
        complaint: Callable[[bytes], str | None] | None = None,
    ) -> Characters:
        """Demand so many characters, or with None a block. `complaint` is heard before their timing is judged."""
        timeout = PATIENCE * self.monitor.multiplier * self.parameters.waiting_time
        outcome = self.play(self._receive_step(length, timeout, signal))
        came = characters_in(outcome)
        if came:
            came.meaning = self.describe(came)
            if complaint and (wrong := complaint(came.data)):
                self.fail(wording, wrong, came.time)
        self.judge(self.monitor.see, outcome.events)
        if not came:
            self.fail(wording, self.silence(timeout), outcome.time)
        if outcome.ending is not Ending.COMPLETE:
            self.fail(wording, f"It stopped after {len(came.data)} character{'s' * (len(came.data) > 1)}.")
        return came

    def expect_silence(self, why: str) -> None:
        waiting_time = self.parameters.waiting_time
        length = {None: _LONGEST_PPS, 0: 1, 1: None}[self.parameters.protocol]
        outcome = self.play(self._receive_step(length, waiting_time, None))
        if came := characters_in(outcome):
            came.meaning = self.describe(came)
            self.fail(f"stay mute {why}", f"It sent {came.meaning or spaced(came.data)}.", came.time)
        self.judge(self.monitor.see, outcome.events)
        self.record.note(f"The card stayed mute for {self._in_etu(waiting_time)} etu, its whole waiting time.")

    def join(self, first: Characters, rest: Characters) -> Characters:
        """Make one row of the trace out of two that follow each other."""
        events = self.script.trace.events
        if events[-1] is rest and events[-2] is first:
            events.pop()
            first.starts += rest.starts
            first.data += rest.data
            return first
        return rest

    def silence(self, cycles: int) -> str:
        return f"It sent nothing for {self._in_etu(cycles)} etu."

    def describe(self, characters: Characters) -> str:
        return describe_block(characters.data) if self.parameters.protocol == 1 else ""

    @property
    def _repetition(self) -> int:
        return max(self._spacing, ceil(limits.READER_REPETITION * self.parameters.etu))

    def _in_etu(self, cycles: Exact) -> str:
        return figure(round(float(cycles / self.parameters.etu), 1))

    def _spacing_cycles(self, parameters: Parameters) -> int:
        etu, guard_time = parameters.etu, parameters.guard_time
        spacing = self._pace.spacing if self._in_command_phase else None
        if spacing == "shortest":
            return ceil((guard_time - limits.SPACING_SHORTFALL) * etu)
        if spacing == "longest":
            usual = floor((parameters.cwt + limits.SPACING_BEYOND_CWT) * etu)
        elif not self.timed:
            # A bench that cannot keep time is asked for the least spacing, which it may exceed.
            usual = 0
        elif parameters.protocol == 1:
            usual = floor((parameters.cwt - limits.READER_SPACING_BELOW_CWT) * etu)
        else:
            usual = ceil(limits.READER_SPACING_T0 * etu)
        return max(usual, ceil(guard_time * etu))

    def _send_step(self, data: bytes, turn: Turn | None, bad_parity: tuple[int, ...]) -> tuple[Send, str]:
        """The step, and what is unusual about it in words."""
        pace, etu = self._pace, self.parameters.etu
        if self._opening_etu:
            turn, etu, self._opening_etu = Turn.AFTER_ATR, self._opening_etu, None
        first, slack, manner = self._spacing, _ANY_TIME, ""
        if turn and turn is pace.hurried:
            first, slack = ceil(self._hurried_turnaround * etu), 0
            manner = f", {self._hurried_turnaround} etu after the card's last character"
            self.hurried_turns += 1
        elif turn:
            first = ceil(max(limits.READER_TURNAROUND, self.parameters.guard_time) * etu)
        if pace.spacing and self._in_command_phase:
            manner = f", with {self._in_etu(self._spacing)} etu between characters"
        elif self._skew:
            manner = f", with bit edges {figure(float(limits.EDGE_SHIFT))} etu off their places"
        return Send(data, (first,) + (self._spacing,) * (len(data) - 1), bad_parity, slack, self._skew), manner

    def _receive_step(self, length: int | None, timeout: int, signal: ErrorSignal | None) -> Receive:
        gap_timeout = PATIENCE * max(self.parameters.waiting_time, ceil(self.parameters.cwt * self.parameters.etu))
        if length is None:
            return Receive(OVERHEAD, timeout, gap_timeout, LEN_INDEX)
        return Receive(length, timeout, gap_timeout, signal=signal)

    def _judge_signal(self, sent: Characters, edges: list[int]) -> None:
        etu, check = self.parameters.etu, self.monitor.intervals.interval
        if not edges:
            self.fail("signal the error by holding I/O low from 10.3 to 10.7 etu after its start", "It did not.")
        stuck = f"I/O was still low {_SIGNAL_WATCH_ETU} etu after the character began." if len(edges) == 1 else ""
        if self.timed:
            try:
                low, high = limits.ERROR_SIGNAL_START
                check(spans.ERROR_SIGNAL_START, sent.time, edges[0], at_least(low, etu), at_most(high, etu), etu)
                if not stuck:
                    low, high = limits.ERROR_SIGNAL_LENGTH
                    check(spans.ERROR_SIGNAL_LENGTH, edges[0], edges[1], at_least(low, etu), at_most(high, etu), etu)
            except ProductFailure as failure:
                raise self.failure(f"{failure} {stuck}".rstrip(), failure.at) from None
        if stuck:
            self.fail("end the error signal after 1 to 2 etu", stuck, edges[0])
