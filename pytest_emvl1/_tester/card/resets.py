"""Resetting the card, and judging its answer."""

from typing import NamedTuple

from ..._iso7816.atr import Atr, parse_atr
from ..._iso7816.character import INITIAL_ETU, TS_DIRECT, TS_INVERSE
from ..._iso7816.octets import checksum
from ..._probe.interface import Capability
from ..._probe.steps import Activate, Ending, Outcome, Receive, ReceiveAtr, WarmReset
from ..._rules import spans
from ..._rules.book import card
from ..._trace.events import Characters, Contact, Level
from ..script import characters_in
from . import limits, rulings
from .atr_classes import AtrClass, classify
from .parameters import parameters_of
from .session import PATIENCE, Session

_WAITING_TIME = limits.INITIAL_WAITING_TIME * INITIAL_ETU
_MOST_READ = 2 * limits.MAX_ATR_LENGTH
"""An ATR that is too long is read to its end, so that the session can go on."""


class Answer(NamedTuple):
    """An ATR that is complete and readable. Its methods judge one criterion each."""

    session: Session
    warm: bool
    reset: int
    characters: Characters
    stimulus: str

    @property
    def raw(self) -> bytes:
        return self.characters.data

    @property
    def atr(self) -> Atr:
        return parse_atr(self.raw)

    @property
    def name(self) -> str:
        return atr_name(self.warm)

    def check_delay(self) -> None:
        if self._can_observe(Capability.TIMING):
            interval = self.reset, self.characters.time, *limits.ATR_DELAY_CYCLES, 1
            span = spans.ATR_DELAY._replace(name=f"Delay of the {self.name}")
            self.session.monitor.intervals.interval(span, *interval)

    def check_edges(self) -> None:
        if self._can_observe(Capability.BIT_EDGES):
            gauge = self.session.monitor.edge_gauge(f" in the {self.name}")
            self.session.script.at_end(gauge.record_extremes)
            gauge.check(self.characters, INITIAL_ETU)

    def check_spacing(self) -> None:
        if self._can_observe(Capability.TIMING):
            self.session.monitor.check_atr_spacing(self.characters, f" in the {self.name}")

    def check_duration(self) -> None:
        if self._can_observe(Capability.TIMING):
            starts = self.characters.starts
            interval = starts[0], starts[-1], None, limits.ATR_DURATION * INITIAL_ETU, INITIAL_ETU
            span = spans.ATR_DURATION._replace(name=f"Duration of the {self.name}")
            self.session.monitor.intervals.interval(span, *interval, own_etu=self.characters.etu)

    def check_class(self) -> None:
        """Call it before anything else follows the ATR."""
        session = self.session
        if not session.record.can(Capability.CHARACTERS):
            session.record.note("Not checked on this bench: characters beyond those that the ATR announces.")
        elif extra := characters_in(session.play(Receive(limits.MAX_ATR_LENGTH, _WAITING_TIME, _WAITING_TIME))):
            session.report(session.overrun(extra))
        kind, why = classify(self.atr, self.warm)
        session.record.result.parameters["Warm ATR class" if self.warm else "ATR class"] = kind.value
        if kind is AtrClass.NONE:
            wording = "send an ATR that is compatible with EMV or with ISO 7816-3"
            session.find(card.ATR_VALUES, wording, f"Its {self.name} is neither: {why}.", self.characters.time)
            return
        if kind is AtrClass.ISO:
            session.record.lean_on(*rulings.ISO_ATR)
        session.record.note(f"The {self.name} is {kind.value}{': ' * bool(why)}{why}.")

    def _can_observe(self, capability: Capability) -> bool:
        self.session.stimulus = self.stimulus
        self.session.record.must_observe(capability)
        return self.session.record.can(capability)


def atr_name(warm: bool) -> str:
    return "warm ATR" if warm else "cold ATR"


def cold_reset(session: Session, step: Activate, conditions: str, most: int | None = None) -> Answer:
    """`conditions` completes "The reader made a cold reset". With `most`, the ATR is read no further."""
    session.deactivate()
    session.script.insert()
    session.powered = True
    return _read_atr(session, session.play(step), False, conditions, most)


def warm_reset(session: Session, after_etu: int, reset_low: int, conditions: str) -> Answer:
    outcome = session.play(WarmReset(after_etu * INITIAL_ETU, reset_low))
    return _read_atr(session, outcome, True, conditions, None)


def _read_atr(session: Session, reset: Outcome, warm: bool, conditions: str, most: int | None) -> Answer:
    is_warm = warm or not session.record.can(Capability.COLD_RESET)
    session.stimulus = f"The reader made a {'warm' if is_warm else 'cold'} reset{conditions}."
    session.follow(parameters_of(b"", None))
    timeout = PATIENCE * limits.ATR_DELAY_CYCLES[1]
    outcome = session.play(ReceiveAtr(timeout, PATIENCE * _WAITING_TIME, most or _MOST_READ))
    came = characters_in(outcome)
    if not came:
        seen = session.record.can(Capability.CHARACTERS)
        silence = f"It sent nothing for {timeout:,} cycles." if seen else "The reader got none that it accepts."
        session.fail(card.WARM_RESET if is_warm else card.COLD_RESET, "answer with its ATR", silence, outcome.time)
    atr = parse_atr(came.data)
    came.meaning = atr.describe()
    session.monitor.check_readable(came)
    if came.data[0] not in (TS_DIRECT, TS_INVERSE):
        session.fail(card.TS, "begin its ATR with TS = 3B or 3F", f"It sent {came.data[0]:02X}.", came.time)
    session.monitor.see([event for event in outcome.events if event is not came])
    session.monitor.see_atr(came)
    session.ended = card.ATR_OVERRUN, "the characters that its ATR announces"
    # A reader that runs the protocol itself may refuse such an ATR, and the card would be blamed for what follows.
    breach = session.find if session.record.can(Capability.CHARACTERS) else session.fail
    if not most and atr.announced_length > limits.MAX_ATR_LENGTH:
        wording, observed = (
            f"keep its ATR to {limits.MAX_ATR_LENGTH} characters",
            f"It announces {atr.announced_length}.",
        )
        (breach if len(came.data) == atr.announced_length else session.fail)(card.ATR_LENGTH, wording, observed)
    if outcome.ending is not Ending.COMPLETE:
        wording = f"send the {max(atr.announced_length, 2)} characters that its ATR announces"
        lacks_tck = any(atr.protocols) and len(came.data) == atr.announced_length - 1
        observed = f"It stopped after {len(came.data)}{', where TCK is due' * lacks_tck}."
        # The interface bytes are all that the reader needs to go on.
        (breach if atr.historical or lacks_tck else session.fail)(card.ATR_INCOMPLETE, wording, observed)
    elif most:
        came.meaning = "the start of the ATR"
    elif not atr.tck_ok:
        breach(card.TCK, f"end its ATR with TCK = {checksum(came.data[1:-1]):02X}", f"It sent {atr.tck:02X}.")
    rises = [event.time for event in reset.events if type(event) is Level and event.contact is Contact.RST]
    return Answer(session, warm, rises[-1] if rises else reset.time, came, session.stimulus)
