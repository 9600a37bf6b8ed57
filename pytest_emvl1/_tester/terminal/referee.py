"""Judging the outcome of each step, and finding the rule that a wrong reaction breaks."""

from typing import NoReturn

from ..._ics.model import TerminalIcs
from ..._iso7816.block import describe_block, is_whole_block
from ..._iso7816.octets import spaced
from ..._iso7816.pps import is_pps
from ..._probe.steps import Await, Ending, Outcome, Send
from ..._record.verdicts import ProductFailure
from ..._rules.book import atr, characters, contacts, pps, t0, t1, transport
from ..._rules.finding import Finding
from ..._rules.gauge import figures_of, limits_in_words, miss_in_words, own_etu_in_words
from ..._rules.rule import Rule
from ..._trace.events import TERMINAL, Characters
from ..._trace.text import figure
from ..record import Exact
from ..script import Script, characters_in
from .monitor import Monitor
from .patience import Patience
from .strain import Strain, timer_rule
from .timing import CHARACTER_ETU, EASY_TURNAROUND, Since, Timing, Window, waiting_time_in_words
from .turns import Demand, Reaction, Remark, Transmission

_SILENT = "The card stayed silent."
_ACCEPTANCE = (atr.ACCEPT, atr.ACCEPT_WARM_TB1)
_OPENINGS = (b"\x00\xa4", b"\x00\xc1\x01")
"""By protocol: how SELECT and S(IFS request) begin."""
_ORDINARY = (t0.INS, transport.STATUS, t1.EXCHANGE)


class Referee:
    """A wrong reaction breaks the rule that says how to take the card's last stimulus: the rule at stake."""

    def __init__(self, script: Script, monitor: Monitor, patience: Patience, ics: TerminalIcs) -> None:
        self._script, self._record, self._monitor = script, script.record, monitor
        self._patience, self._ics = patience, ics
        self._peeked: Characters | None = None
        self._stimulus = self._unusual = ""
        self._stake = contacts.ACTIVATION
        self._telling: Rule | None = None
        """The rule of something unusual since the terminal's last right reaction. It outranks the one at stake."""
        monitor.on_stray_signal = self._misheard
        script.at_end(monitor.end)

    def begin_insertion(self, time: int) -> None:
        self._monitor.begin_insertion(time)
        self._stimulus, self._stake, self._telling, self._peeked = (
            "The card was inserted.",
            contacts.ACTIVATION,
            None,
            None,
        )

    # The card's turn

    def sent(self, what: Transmission, strain: Strain | None, step: Send, timing: Timing, outcome: Outcome) -> None:
        sent = characters_in(outcome)
        count, late_from = len(sent.data) if sent else 0, what.late_from
        manner = f", {strain.manner}" if strain else ""
        before, earlier = self._telling, self._stimulus
        if sent:
            sent.meaning = what.meaning + ("" if count == len(step.data) else ", interrupted")
            self._stake = what.rule
            is_telling = what.is_telling and (before, what.rule) != (t0.NULL, t0.INS_COMPLEMENT)
            self._telling = what.rule if is_telling else before or (strain.rule if strain else None)
            if late_from is None:
                if is_telling or not before:
                    told = self._unusual = f"{what.meaning}{manner}"
                else:
                    told = f"{self._unusual}, and later {what.meaning}"
                self._stimulus = f"The card sent {told}. {what.comment}".rstrip()
        follows_on = self._monitor.last_side is TERMINAL and not sent
        self._monitor.see(outcome.events, late_from, what.signal_optional)
        owed = len(step.data) if late_from is None else late_from
        if what.decisive_at is not None and outcome.ending is Ending.CONTACT:
            owed = min(owed, what.decisive_at)
        if count < owed:
            if follows_on and outcome.ending is Ending.CHARACTER and self._follows_on(outcome.time):
                self._fail_on_excess(outcome.time)
            self._stimulus = earlier if before else ""
            self._fail_interruption(what, strain, count, step.gaps[count], timing, outcome)
        if late_from in what.gaps and late_from is not None:
            wait = figure(float(what.gaps[late_from]))
            self._stimulus = f"The card let {wait} etu pass before {'the rest of ' * bool(late_from)}its answer."
        elif late_from:
            self._stimulus = f"The card sent {what.meaning}. {what.comment}".rstrip()

    def _fail_interruption(
        self, what: Transmission, strain: Strain | None, count: int, gap: int, timing: Timing, outcome: Outcome
    ) -> NoReturn:
        """The terminal cut in after `count` characters, with the next one due `gap` cycles after the last."""
        monitor = self._monitor
        protocol, etu = monitor.frame[:2]
        if outcome.ending is Ending.CONTACT:
            did, at, since = "set RST low", monitor.reset_fall, monitor.last_sent
        else:
            did, at, since = "started a character of its own", outcome.time, monitor.last_event
        since = max(since, monitor.marks[Since.RESET])
        rule = self._telling or (strain.rule if strain else what.rule if count else self._stake)
        waited = due = limit = ""
        figures = None
        if self._script.trace.timed:
            waited = f" after {figure(float((at - since) / etu))} etu"
            due = f". Character {count + 1} was due after {figure(float(gap / etu))} etu"
            usual = (CHARACTER_ETU if count else EASY_TURNAROUND[protocol]) * etu
            if gap > usual and at - since > usual:
                figures = figures_of(at - since, gap, None, "etu", etu)
                if protocol is not None:
                    limit = f" {waiting_time_in_words(timing, protocol, count > 0, what.multiplier)}"
                    # RST after a pause far short of any waiting time answers what came before it.
                    if strain or outcome.ending is Ending.CHARACTER:
                        rule = self._telling or timer_rule(protocol, count > 0, what.multiplier)
                    waited += f".{own_etu_in_words(at - since, gap, None, etu, monitor.own_etu)}".removesuffix(".")
            if not self._record.is_within(at - since, gap, None):
                self._record.measure("Wait for the card", since, at, gap, None, "etu", etu)
        why = f" {what.comment}" * bool(what.comment)
        rejects = ", and so rejected a good ATR" * (what.rule in _ACCEPTANCE and outcome.ending is Ending.CONTACT)
        text = f"It was the card's turn to send {what.meaning}{due}.{limit}{why} The terminal must wait for it."
        raise ProductFailure(
            f"{self._stimulus} {text} It {did}{waited}{rejects}.".lstrip(), at, rule=rule, figures=figures
        )

    def _follows_on(self, time: int) -> bool:
        """Whether a character that starts then belongs to the terminal's last ones, by its pace."""
        frame = self._monitor.frame
        pace = max(frame.spacing + 2, self._monitor.last_spacing / frame.etu + 2)
        return self._script.trace.timed and time - self._monitor.last_sent <= pace * frame.etu

    def _fail_on_excess(self, at: int) -> NoReturn:
        if self._monitor.frame.protocol == 1:
            text = "The terminal must stop after the LRC of its block. It sent a byte more than LEN announces."
        else:
            text = "The terminal must stop after the bytes that were due, and wait for the card. It sent one more."
        raise ProductFailure(text, at, rule=self._stake if self._stake is t0.INS_COMPLEMENT else characters.OUT_OF_TURN)

    def _misheard(self, at: int) -> None:
        """The terminal gave an error signal that nothing called for. Unusual timing is the likelier cause."""
        if self._telling in (t0.RECEIVE_SPACING, t0.RECEIVE_TURNAROUND):
            self._fail("receive it", "It signalled an error on a character that had none.", at, self._telling)

    # The terminal's turn

    def take_peeked(self) -> Characters | None:
        peeked, self._peeked = self._peeked, None
        return peeked

    @property
    def last_peeked(self) -> int | None:
        return self._peeked.data[-1] if self._peeked else None

    def peeked(self, demand: Demand, outcome: Outcome) -> None:
        if came := characters_in(outcome):
            self._monitor.see([event for event in outcome.events if event is not came])
            self._peeked = self._join(self._peeked, came) if self._peeked else came
        else:
            self.reacted(demand, self.take_peeked(), Reaction(), outcome)

    def reacted(self, demand: Demand, peeked: Characters | None, reaction: Reaction, outcome: Outcome) -> None:
        monitor, window, came, events = self._monitor, demand.window, characters_in(outcome), outcome.events
        if demand.comment:
            self._stimulus += f" {demand.comment}"
        if window and window.cause:
            self._stimulus += f" {window.cause}"
        if peeked:
            events = [peeked, *(event for event in events if event is not came)]
            came = self._join(peeked, came)
        origin = monitor.marks[window.since] if window else 0
        last_sent, last_event = monitor.last_sent, monitor.last_event
        if came:
            came.meaning = demand.meaning or self.describe(came)
            if self._is_excess(came):
                self._fail_on_excess(came.time)
            # A wrong etu or parity explains wrong bytes, but is beside the point where none may come at all.
            if demand.remarks:
                monitor.see(events)
            self.hear(demand, came)
            reaction.characters, at = came, came.starts[0]
        else:
            monitor.see(events)
            if outcome.ending is not Ending.CONTACT:
                late = window.late if window else None
                self._fail(self._with_window(demand), self._silence(outcome.time), outcome.time, late, demand)
            if not demand.may_reset:
                rejects = self._stake in _ACCEPTANCE and monitor.last_side is not TERMINAL
                did = "It set RST low, and so rejected a good ATR." if rejects else "It set RST low instead."
                account = demand.if_reset if demand.if_reset and self._blamed(demand) in _ORDINARY else Remark(did)
                self._fail(demand.wording, account.observed, monitor.reset_fall, account.rule, demand)
            reaction.reset, at = True, monitor.reset_fall
        if self._script.trace.timed:
            if window:
                self._judge_window(demand, window, origin, last_sent, at)
            elif at - last_event > self._patience.longest_pause(monitor.frame):
                self._fail(demand.wording, self._silence(at, last_event), at, None, demand)
        self._telling = None
        if came:
            self._stimulus = "The card signalled an error on the last character." if demand.signal else _SILENT

    def hear(self, demand: Demand, came: Characters) -> None:
        """Judge what the characters say."""
        if demand.remarks:
            remarks = demand.remarks(came.data)
        else:
            better = demand.unwanted and demand.unwanted(came.data)
            accepts = ", and so accepted it" * (self._monitor.frame.protocol is None)
            remarks = [better or Remark(f"It sent {self.describe(came) or spaced(came.data)}{accepts}.")]
        for remark in remarks:
            if demand.meaning and not remark.is_minor:
                came.meaning = f"should be: {demand.meaning}"
            if not remark.is_minor and demand.remarks and self._stake in _ACCEPTANCE:
                remark = self._other_opening(came) or remark
            rule = self._telling if self._telling and remark.rule is transport.RESPONSE else remark.rule
            if not remark.is_minor:
                self._fail(demand.wording, remark.observed, came.time, rule, demand)
            text = self._sentence(demand.wording, remark.observed)
            if not remark.is_demanded:
                # What every subcase watches has nothing to do with the stimulus.
                text = remark.observed.replace("It ", "The terminal ", 1).replace("Its ", "The terminal's ", 1)
            self._record.find(Finding((rule or self._blamed(demand)).id, text, came.time), remark.is_demanded)

    def _other_opening(self, came: Characters) -> Remark | None:
        protocol = self._monitor.frame.protocol
        if protocol is not None and is_pps(came.data):
            came.meaning = "PPS request"
            why = "in specific mode" if self._ics.pps else "(the ICS has pps = false)"
            return Remark(f"It sent a PPS request {why}.", pps.UNDECLARED)
        if protocol is not None and came.data.startswith(_OPENINGS[1 - protocol]):
            return Remark(f"It sent {spaced(came.data[:5])}, which opens T={1 - protocol}.", atr.FIRST_PROTOCOL)
        return None

    def switched(self, step: Await, wording: str, late: Rule, instead: Rule | None, outcome: Outcome) -> None:
        self._monitor.see(outcome.events)
        if outcome.ending is Ending.CHARACTER:
            self._fail(wording, "It sent a character instead.", outcome.time, characters.OUT_OF_TURN)
        elif outcome.ending is Ending.CONTACT:
            did = "deactivated the card" if step.high else "raised RST again, which makes it a warm reset"
            self._fail(wording, f"It {did}.", outcome.time, instead)
        elif outcome.ending is Ending.TIMEOUT:
            self._fail(wording, self._silence(outcome.time), outcome.time, late)
        self._stimulus = _SILENT if step.high else ""

    def describe(self, came: Characters) -> str:
        if self._monitor.frame.protocol != 1:
            return ""
        return "after the LRC" if self._is_excess(came) else describe_block(came.data)

    def _is_excess(self, came: Characters) -> bool:
        monitor = self._monitor
        in_a_row = monitor.frame.protocol == 1 and monitor.last_side is TERMINAL and came.time > monitor.last_sent
        return in_a_row and self._follows_on(came.time) and not is_whole_block(came.data)

    def _judge_window(self, demand: Demand, window: Window, origin: int, last_sent: int, at: int) -> None:
        """A right reaction at the wrong time lets the case go on."""
        low, high = self._patience.bounds(window, self._monitor.frame.etu)
        if window.allows_late_card:
            high += last_sent - origin
        unit, scale = self._unit(window)
        if not self._record.measure(window.name, origin, at, low or None, high, unit, scale):
            cycles = at - origin
            observed = f"It did so after {miss_in_words(cycles, low, high, unit, scale)}."
            observed += own_etu_in_words(cycles, low, high, scale, self._monitor.own_etu)
            rule = window.early if cycles < low and window.early else window.late
            text = self._sentence(self._with_window(demand), observed)
            self._record.find(Finding(rule.id, text, at, figures_of(cycles, low or None, high, unit, scale)), True)

    def _unit(self, window: Window) -> tuple[str, Exact]:
        return ("cycles", 1) if window.in_cycles else ("etu", self._monitor.frame.etu)

    def _with_window(self, demand: Demand) -> str:
        window = demand.window
        if not (window and self._script.trace.timed):
            return demand.wording
        limits = limits_in_words(*self._patience.bounds(window, self._monitor.frame.etu), *self._unit(window))
        return f"{demand.wording} {limits} after {window.since.value}"

    def _silence(self, until: int, since: int | None = None) -> str:
        if not self._script.trace.timed:
            return "It did nothing."
        waited = (until - (self._monitor.last_event if since is None else since)) / self._patience.cycles(1)
        return (
            f"It did nothing for {waited:,.0f} ms (the ICS has reaction_timeout_ms = {self._ics.reaction_timeout_ms})."
        )

    def _blamed(self, demand: Demand | None) -> Rule:
        stated = demand and (demand.rule or (demand.window and demand.window.instead))
        return stated or self._telling or self._stake

    def _sentence(self, wording: str, observed: str) -> str:
        return f"{self._stimulus} The terminal must {wording}. {observed}".lstrip()

    def _fail(
        self,
        wording: str,
        observed: str,
        at: int,
        rule: Rule | None,
        demand: Demand | None = None,
    ) -> NoReturn:
        raise ProductFailure(self._sentence(wording, observed), at, rule=rule or self._blamed(demand))

    def _join(self, peeked: Characters, rest: Characters | None) -> Characters:
        if rest:
            events = self._script.trace.events
            del events[next(index for index in range(len(events) - 1, -1, -1) if events[index] is rest)]
            peeked.bad_parity += tuple(index + len(peeked.data) for index in rest.bad_parity)
            peeked.starts += rest.starts
            peeked.data += rest.data
        return peeked
