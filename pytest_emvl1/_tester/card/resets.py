"""Resetting the card, and judging its answer."""

from typing import NamedTuple

from ..._iso7816.atr import Atr, parse_atr
from ..._iso7816.character import INITIAL_ETU, TS_DIRECT, TS_INVERSE
from ..._iso7816.octets import checksum, spaced
from ..._probe.interface import Capability
from ..._probe.steps import Activate, Ending, Outcome, Receive, ReceiveAtr, WarmReset
from ..._rules import spans
from ..._trace.events import Characters, Contact, Level
from ..script import characters_in
from . import limits
from .atr_classes import AtrClass, classify
from .edges import EdgeGauge
from .parameters import parameters_of
from .session import PATIENCE, Session

_WAITING_TIME = limits.INITIAL_WAITING_TIME * INITIAL_ETU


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
        return "warm ATR" if self.warm else "cold ATR"

    def check_delay(self) -> None:
        if self._can_observe(Capability.TIMING):
            interval = self.reset, self.characters.time, *limits.ATR_DELAY_CYCLES, 1
            span = spans.ATR_DELAY._replace(name=f"Delay of the {self.name}")
            self.session.judge(self.session.monitor.intervals.interval, span, *interval)

    def check_edges(self) -> None:
        if self._can_observe(Capability.BIT_EDGES):
            gauge = EdgeGauge(self.session.record, f" in the {self.name}")
            self.session.script.at_end(gauge.record_extremes)
            self.session.judge(gauge.check, self.characters, INITIAL_ETU)

    def check_spacing(self) -> None:
        if self._can_observe(Capability.TIMING):
            self.session.judge(self.session.monitor.check_spacing, self.characters.starts, f" in the {self.name}")

    def check_duration(self) -> None:
        if self._can_observe(Capability.TIMING):
            starts = self.characters.starts
            interval = starts[0], starts[-1], None, limits.ATR_DURATION * INITIAL_ETU, INITIAL_ETU
            span = spans.ATR_DURATION._replace(name=f"Duration of the {self.name}")
            self.session.judge(self.session.monitor.intervals.interval, span, *interval)

    def check_class(self) -> None:
        """Call it before anything else follows the ATR."""
        session = self.session
        if not session.record.can(Capability.CHARACTERS):
            session.record.note("Not checked on this bench: characters beyond those that the ATR announces.")
        elif extra := characters_in(session.play(Receive(limits.MAX_ATR_LENGTH, _WAITING_TIME, _WAITING_TIME))):
            extra.meaning = "not announced"
            session.fail(
                "send only the characters that its ATR announces", f"{spaced(extra.data)} followed.", extra.time
            )
        kind, why = classify(self.atr, self.warm)
        if kind is AtrClass.NONE:
            wording = "send an ATR that is compatible with EMV or with ISO 7816-3"
            session.fail(wording, f"Its {self.name} is neither: {why}.", self.characters.time)
        session.record.note(f"The {self.name} is {kind.value}{': ' * bool(why)}{why}.")

    def _can_observe(self, capability: Capability) -> bool:
        self.session.stimulus = self.stimulus
        self.session.record.must_observe(capability)
        return self.session.record.can(capability)


def cold_reset(session: Session, step: Activate, conditions: str, most: int = limits.MAX_ATR_LENGTH) -> Answer:
    """`conditions` completes "The reader made a cold reset". With `most`, the ATR is read no further."""
    session.deactivate()
    session.script.insert()
    session.powered = True
    return _read_atr(session, session.play(step), False, conditions, most)


def warm_reset(session: Session, after_etu: int, reset_low: int, conditions: str) -> Answer:
    outcome = session.play(WarmReset(after_etu * INITIAL_ETU, reset_low))
    return _read_atr(session, outcome, True, conditions, limits.MAX_ATR_LENGTH)


def _read_atr(session: Session, reset: Outcome, warm: bool, conditions: str, most: int) -> Answer:
    is_warm = warm or not session.record.can(Capability.COLD_RESET)
    session.stimulus = f"The reader made a {'warm' if is_warm else 'cold'} reset{conditions}."
    session.follow(parameters_of(b"", None))
    timeout = PATIENCE * limits.ATR_DELAY_CYCLES[1]
    outcome = session.play(ReceiveAtr(timeout, PATIENCE * _WAITING_TIME, most))
    came = characters_in(outcome)
    if not came:
        seen = session.record.can(Capability.CHARACTERS)
        silence = f"It sent nothing for {timeout:,} cycles." if seen else "The reader got none that it accepts."
        session.fail("answer with its ATR", silence, outcome.time)
    atr = parse_atr(came.data)
    came.meaning = atr.describe()
    if came.data[0] not in (TS_DIRECT, TS_INVERSE):
        session.fail("begin its ATR with TS = 3B or 3F", f"It sent {came.data[0]:02X}.", came.time)
    session.judge(session.monitor.see, [event for event in outcome.events if event is not came])
    session.judge(session.monitor.see_atr, came)
    if outcome.ending is not Ending.COMPLETE:
        wording = f"send the {max(atr.announced_length, 2)} characters that its ATR announces"
        session.fail(wording, f"It stopped after {len(came.data)}.")
    if most < limits.MAX_ATR_LENGTH:
        came.meaning = "the start of the ATR"
    elif atr.announced_length > most:
        session.fail(f"keep its ATR to {most} characters", f"It announces {atr.announced_length}.")
    elif not atr.tck_ok:
        session.fail(f"end its ATR with TCK = {checksum(came.data[1:-1]):02X}", f"It sent {atr.tck:02X}.")
    rises = [event.time for event in reset.events if type(event) is Level and event.contact is Contact.RST]
    return Answer(session, warm, rises[-1] if rises else reset.time, came, session.stimulus)
