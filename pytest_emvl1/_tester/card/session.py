"""The reader's end of the line: sending, demanding an answer or silence, and recording what the card does wrong."""

from collections.abc import Callable
from math import ceil
from typing import NoReturn

from ..._iso7816.block import LEN_INDEX, OVERHEAD, describe_block
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._probe.steps import Configure, Deactivate, Ending, ErrorSignal, Outcome, Receive, Step
from ..._rules.book import characters, rule_named
from ..._rules.finding import Finding, Phase
from ..._rules.rule import Rule
from ..._trace.events import Characters, Side
from ..script import Script, characters_in
from . import limits
from .monitor import Monitor
from .pacing import Pacer
from .parameters import Parameters
from .setup import Turn

PATIENCE = 2
"""The reader listens for this many waiting times, so that a failure can say how late the card was."""
_LONGEST_PPS = 6
_OUT_OF_TURN = "out of turn"


class _Overrun(Exception):
    """The card sent more than its message, and so kept the reader from starting."""

    def __init__(self, send_again: Callable[[], None]) -> None:
        self.send_again = send_again


class Session:
    def __init__(self, script: Script) -> None:
        self.script, self.record = script, script.record
        self.monitor = Monitor(self.record, self.report, self.stop)
        self.timed = self.record.can(Capability.TIMING)
        self.pacer = Pacer(self.timed)
        self.powered = False
        self.stimulus = ""
        """What the reader did last, in a sentence."""
        self.ended: tuple[Rule, str] | None = None
        """If the card has just ended a message: the rule against sending more, and the end in words."""
        self.case = self.record.result.case
        """The case whose criteria are the subcase's own."""
        self.explain: Callable[[Finding], None] = lambda finding: None
        """May change a finding that stops the subcase, before it is recorded."""
        self._queued_sends = 0
        self._may_send_again = False
        script.describe = self.describe
        script.at_end(self.monitor.record_tightest)
        self.parameters = self.monitor.parameters

    def enter(self, phase: Phase) -> None:
        self.script.phase = self.record.phase = phase

    def find(self, rule: Rule, wording: str, observed: str, at: int | None = None, demanded: bool = False) -> None:
        """The subcase fails, and goes on. `wording` completes "The card must ..."."""
        self.report(Finding(rule.id, f"The card must {wording}. {observed}", at), demanded)

    def fail(self, rule: Rule, wording: str, observed: str, at: int | None = None, demanded: bool = False) -> NoReturn:
        """The same where the reader can no longer follow."""
        self.stop(Finding(rule.id, f"The card must {wording}. {observed}", at), demanded)

    def report(self, finding: Finding, demanded: bool = False) -> None:
        self.keep(self._told(finding), demanded)

    def stop(self, finding: Finding, demanded: bool = False) -> NoReturn:
        self.explain(self._told(finding))
        # No rule lists the cases of a user, so whatever stops one counts as its own.
        self.keep(finding, demanded or not self.case.startswith("TC_"))
        self.record.stop()

    def keep(self, finding: Finding, demanded: bool = False) -> None:
        """Record a finding whose text is complete."""
        self.record.find(finding, demanded or self.case in rule_named(finding.rule).cases)

    def play(self, step: Step) -> Outcome:
        """Play what is queued, then this step, which is the caller's to judge."""
        outcomes: list[Outcome] = []
        self._may_send_again, self._queued_sends = self._queued_sends == 1, 0
        self.script.queue(step, outcomes.append)
        try:
            self.script.sync()
        except _Overrun as overrun:
            overrun.send_again()
            return self.play(step)
        finally:
            self._may_send_again = False
        return outcomes[0]

    def follow(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.monitor.follow(parameters)
        self.pacer.follow(parameters)
        self._gap_timeout = PATIENCE * max(parameters.waiting_time, ceil(parameters.cwt * parameters.etu))

    def set_rate(self, parameters: Parameters, inverse: bool) -> None:
        self.follow(parameters)
        if parameters.etu != INITIAL_ETU and self.record.can(Capability.CHARACTERS):
            self.play(Configure(parameters.etu, inverse))

    def deactivate(self, last_word: bool = False) -> None:
        """With `last_word`, the card has had its turn and may send no more."""
        if self.powered:
            self.powered, phase = False, self.script.phase
            self.enter(Phase.CLOSING)
            outcome = self.play(Deactivate(ceil(limits.READER_TURNAROUND * self.parameters.etu)))
            if last_word and (extra := characters_in(outcome)):
                self.report(self.overrun(extra))
            self.enter(phase)

    def hear_out(self) -> Characters | None:
        """Drop what is queued, and let the card finish what it is saying."""
        events = self.script.probe.abandon()
        self.script.trace.events += events
        said = [event for event in events if type(event) is Characters and event.side is Side.CARD]
        for row in said:
            row.meaning = row.meaning or self.describe(row)
        return said[0] if said else None

    def send(
        self,
        data: bytes,
        meaning: str,
        turn: Turn | None,
        bad_parity: tuple[int, ...] = (),
        again: bool = False,
        if_cut: Rule = characters.OUT_OF_TURN,
    ) -> None:
        """`turn` is None if the reader itself sent the character before. `again` follows the card's error signal."""
        self.record.must_produce(Capability.CHARACTERS)
        if bad_parity:
            self.record.must_produce(Capability.PARITY_FAULTS)
        step, manner = self.pacer.step(data, turn, bad_parity, again)

        def judge(outcome: Outcome) -> None:
            sent = characters_in(outcome)
            if sent:
                sent.meaning = meaning + ("" if len(sent.data) == len(data) else ", interrupted")
                self.stimulus, self.ended = f"The reader sent {meaning}{manner}.", None
            self.monitor.see(outcome.events)
            if outcome.ending is Ending.COMPLETE:
                return
            if sent:
                self._cut_in(if_cut, sent, f"{meaning}{manner}", len(data), outcome.time)
            finding = self.kept_from_sending(f"{meaning}{manner}", outcome.time)
            if not self.ended:
                self.stop(finding)
            self.report(finding)
            # A hurried turn has passed by now, and cannot be made up for.
            if not (self._may_send_again and step.slack):
                self.record.stop()
            raise _Overrun(lambda: self.script.queue(step, judge))

        self._queued_sends += 1
        self.script.queue(step, judge)

    def kept_from_sending(self, what: str, at: int) -> Finding:
        extra = self.hear_out()
        if extra and self.ended:
            return self.overrun(extra)
        self.stimulus = f"It was the reader's turn to send {what}."
        sent = spaced(extra.data) if extra else "a character of its own"
        return Finding(characters.OUT_OF_TURN.id, f"The card must wait for it. It sent {sent}.", at)

    def overrun(self, extra: Characters) -> Finding:
        rule, end = self.ended or (characters.OUT_OF_TURN, "its answer")
        extra.meaning = f"after {end}"
        return Finding(rule.id, f"The card must stop after {end}. It went on with {spaced(extra.data)}.", extra.time)

    def receive(
        self,
        rule: Rule,
        wording: str,
        length: int | None,
        signal: ErrorSignal | None = None,
        *,
        only: bytes | None = None,
        cut_short: Rule | None = None,
    ) -> Characters:
        """Demand so many characters, or with None a block. Others than `only` fail before their timing is judged."""
        timeout = PATIENCE * self.monitor.multiplier * self.parameters.waiting_time
        outcome = self.play(self._receive_step(length, timeout, signal))
        came = characters_in(outcome)
        if came:
            came.meaning = self.describe(came)
            if only and came.data != only:
                self.monitor.check_readable(came)
                self.fail(rule, wording, f"It sent {spaced(came.data)}.", came.time)
        self.monitor.see(outcome.events)
        if not came:
            self.fail(rule, wording, f"It sent nothing for {self.pacer.in_etu(timeout)} etu.", outcome.time)
        if outcome.ending is not Ending.COMPLETE:
            count = len(came.data)
            self.fail(cut_short or rule, wording, f"It stopped after {count} character{'s' * (count > 1)}.")
        return came

    def expect_silence(self, rule: Rule, why: str) -> None:
        waiting_time = self.parameters.waiting_time
        length = {None: _LONGEST_PPS, 0: 1, 1: None}[self.parameters.protocol]
        outcome = self.play(self._receive_step(length, waiting_time, None))
        if came := characters_in(outcome):
            came.meaning = self.describe(came)
            self.find(rule, f"stay mute {why}", f"It sent {came.meaning or spaced(came.data)}.", came.time, True)
            self.hear_out()
        else:
            self.monitor.see(outcome.events)
            self.record.note(f"The card stayed mute for {self.pacer.in_etu(waiting_time)} etu, its whole waiting time.")

    def join(self, first: Characters, rest: Characters) -> Characters:
        """Make one row of the trace out of two that follow each other."""
        events = self.script.trace.events
        if events[-1] is rest and events[-2] is first:
            events.pop()
            first.starts += rest.starts
            first.data += rest.data
            return first
        return rest

    def describe(self, row: Characters) -> str:
        return describe_block(row.data) if self.parameters.protocol == 1 else ""

    def _told(self, finding: Finding) -> Finding:
        finding.text = f"{self.stimulus} {finding.text}".lstrip()
        if finding.at is None:
            finding.at = self.monitor.last_start
        return finding

    def _cut_in(self, rule: Rule, sent: Characters, what: str, length: int, at: int) -> NoReturn:
        spacing = "" if self.pacer.spacing_in_words in what else self.pacer.spacing_in_words
        self.stimulus = f"The reader was sending {what}{spacing}."
        delay = f"{self.pacer.in_etu(at - sent.starts[-1])} etu " * self.timed
        with_what = ""
        if extra := self.hear_out():
            if len(extra.data) < OVERHEAD or not extra.meaning:
                extra.meaning = _OUT_OF_TURN
            with_what = f", with {spaced(extra.data) if extra.meaning == _OUT_OF_TURN else extra.meaning}"
        observed = f"It cut in {delay}after character {len(sent.data)} of {length} began{with_what}."
        self.fail(rule, "wait for all of it", observed, at)

    def _receive_step(self, length: int | None, timeout: int, signal: ErrorSignal | None) -> Receive:
        if length is None:
            return Receive(OVERHEAD, timeout, self._gap_timeout, LEN_INDEX)
        return Receive(length, timeout, self._gap_timeout, signal=signal)
