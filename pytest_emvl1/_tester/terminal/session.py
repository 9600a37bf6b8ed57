"""The card's end of the line: sending at a time, and demanding a reaction in a window."""

from fractions import Fraction
from functools import partial
from math import ceil, floor

from ..._ics.model import TerminalIcs
from ..._iso7816.atr import Atr, parse_atr
from ..._iso7816.block import LEN_INDEX, OVERHEAD
from ..._iso7816.character import INITIAL_ETU
from ..._probe.interface import Capability, Criterion
from ..._probe.steps import Await, Configure, Outcome, Receive, Send
from ..._rules.book.characters import BIT_EDGES
from ..._rules.finding import Phase
from ..._rules.rule import Rule
from ..._trace.events import Contact
from ..record import Exact
from ..script import Script, Stretch
from .applications import APPLICATIONS, Due
from .limits import LIMITS
from .monitor import Frame, Monitor
from .patience import Patience
from .referee import Referee
from .strain import Strain, strain_of
from .timing import CHARACTER_ETU, EASY_TURNAROUND, Timing, Window
from .turns import Demand, Reaction, Transmission

_NO_EXTRA_GUARD_TIME = 0xFF


class Session:
    """The attributes describe the session as it will be once the queue has played; the referee lags behind."""

    def __init__(self, script: Script, ics: TerminalIcs) -> None:
        self.script, self.record, self.ics = script, script.record, ics
        self.limits = LIMITS[ics.edition]
        self.application = APPLICATIONS[ics.loopback]
        self.due = Due(self.application.select)
        """The command that the application must send next."""
        self.monitor = Monitor(self.record, self.limits)
        self.patience = Patience(script.probe, ics, self.limits, self.application.pause_ms)
        self.referee = Referee(script, self.monitor, self.patience, ics)
        self.frame = Frame()
        self.timing = Timing(self.limits, parse_atr(b""))
        self.spacing: Exact | None = None
        self.turnaround: Exact | None = None
        self.has_begun = False
        """The case has queued a step of its own since the insertion."""
        self._card_spoke_last = False
        self._host_was_consulted = False
        script.describe = self.referee.describe
        script.at_end(self._note_ideal_edges)
        if not self.limits.has_deadlines:
            self.record.note("The EMV96 limits are derived from the EMV2000 ones, not taken from the 3.1.1 text.")

    @property
    def branches(self) -> bool:
        """Whether the card can afford to look at each block before it chooses its answer."""
        return self.script.probe.branches

    def phase(self, phase: Phase) -> Stretch:
        """No code of the case may run within."""
        return Stretch(self.script, phase)

    def insert(self) -> None:
        self.referee.begin_insertion(self.script.insert())
        self.due, self.has_begun = Due(self.application.select), False

    def sync(self) -> None:
        self.script.sync()
        self._host_was_consulted = True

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
            limits.spacing if protocol is None else (limits.turnaround_t0, limits.block_guard_time)[protocol],
        )
        if inverse or frame.etu != INITIAL_ETU:
            self.record.must_observe(Capability.FRAMING)

        def follow(outcome: Outcome) -> None:
            self.monitor.see(outcome.events)
            self.monitor.frame = frame

        self.script.queue(Configure(frame.etu, inverse), follow)

    def send(self, transmission: Transmission, usual_delay: int | None = None, strain: Strain | None = None) -> None:
        """`usual_delay`, in cycles, takes the place of the turnaround time. `strain` is for the ATR and PPS."""
        step, timing, protocol = self._send_step(transmission), self.timing, self.frame.protocol
        if usual_delay and 0 not in transmission.gaps:
            step = step._replace(gaps=(usual_delay, *step.gaps[1:]), slack=0)
        if protocol is not None and (transmission.gaps or self.spacing or self.turnaround):
            turnaround = None if self._card_spoke_last else self.turnaround or EASY_TURNAROUND[protocol]
            strain = strain_of(transmission, protocol, timing, self.spacing, turnaround)
        self._card_spoke_last, self._host_was_consulted = True, False
        self.has_begun = self.has_begun or self.script.phase is Phase.OWN
        self.script.queue(step, partial(self.referee.sent, transmission, strain, step, timing))

    def demand(self, demand: Demand) -> Reaction:
        opens = not self.has_begun and self.due.response is None and self.frame.protocol is not None
        if opens and demand.remarks and not (demand.signal or demand.window) and self.script.phase is Phase.OWN:
            # The terminal opens the protocol unasked, before the case has done anything of its own.
            with self.phase(Phase.OPENING):
                return self.demand(demand)
        reaction, taken = Reaction(), self.referee.take_peeked()
        self._card_spoke_last = False
        self.has_begun = self.has_begun or self.script.phase is Phase.OWN
        if demand.window and demand.window.is_criterion:
            self.record.must_observe(Capability.TIMING)
        timeout, pause = self._timeouts(demand.window)
        count = len(taken.data) if taken else 0
        if demand.length is None:
            step = Receive(OVERHEAD - count, timeout, pause, LEN_INDEX - count)
        else:
            step = Receive(demand.length - count, timeout, pause, None, demand.signal)
        self.script.queue(step, partial(self.referee.reacted, demand, taken, reaction))
        return reaction

    def peek(self, demand: Demand) -> int | None:
        """Play the queue and return the terminal's next character, which the next demand gets too.

        None if the terminal sets RST low, which `demand` must allow.
        """
        self.script.queue(Receive(1, *self._timeouts(demand.window)), partial(self.referee.peeked, demand))
        self.sync()
        return self.referee.last_peeked

    def await_contact(self, contact: Contact, wording: str, grace: int, late: Rule, instead: Rule | None) -> None:
        """Demand that RST rises or VCC falls. `grace` is how many cycles the specification itself allows for it.

        The terminal breaks `late` if it does nothing, and `instead`, or else the rule at stake, if it does otherwise.
        """
        self._card_spoke_last = False
        step = Await(contact, contact is Contact.RST, grace + self.patience.reaction_time)
        self.script.queue(step, partial(self.referee.switched, step, wording, late, instead))

    def _timeouts(self, window: Window | None) -> tuple[int, int]:
        """For the first character and each further one. Past the deadline, so that a failure can say how late."""
        pause = self.patience.longest_pause(self.frame)
        return pause + (self.patience.bounds(window, self.frame.etu)[1] if window else 0), pause

    def _note_ideal_edges(self) -> None:
        if self.record.result.case in BIT_EDGES.cases and (
            why := self.script.probe.why_cannot_fail(Criterion.BIT_EDGES)
        ):
            self.record.note(why)

    def _send_step(self, transmission: Transmission) -> Send:
        etu, unusual = self.frame.etu, transmission.gaps
        if unusual or self.spacing or self.turnaround:
            self.record.must_produce(Capability.TIMING)
        if transmission.bad_parity:
            self.record.must_produce(Capability.PARITY_FAULTS)
        gaps = [self._gap(self.spacing, CHARACTER_ETU)] * len(transmission.data)
        slack, usual_first = 0, CHARACTER_ETU
        if not self._card_spoke_last:
            usual_first = EASY_TURNAROUND[self.frame.protocol]
            gaps[0] = self._gap(self.turnaround, usual_first)
            # No probe can answer within a few etu of something that the host first had to see.
            if 0 not in unusual and (self._host_was_consulted or not self.turnaround):
                waiting_time = self.timing.bwt if self.frame.protocol == 1 else self.timing.wwt
                slack = max(floor(waiting_time * etu) - gaps[0], 0)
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
