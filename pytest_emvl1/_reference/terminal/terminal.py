"""One card session, from activation to deactivation."""

from contextlib import suppress
from dataclasses import dataclass, field

from ..._ics.model import TerminalIcs
from ..._line.actions import Program
from ..._line.port import Task
from .. import loopback
from .atr_reader import AtrReader
from .atr_rules import AtrRules, Parameters
from .negotiator import Negotiator
from .slot import SessionEnd, Slot
from .t0 import T0
from .t1 import T1
from .t1_framing import Framing
from .tuning import Tuning


class Terminal:
    def __init__(self, ics: TerminalIcs, design: "Design") -> None:
        self.design = design
        self.slot = design.slot(ics, design.tuning)

    def run(self) -> Program:
        yield from self.slot.activate()
        with suppress(SessionEnd):
            parameters = yield from self.answer_to_reset()
            if not parameters:
                yield from self.reset_again()
                parameters = yield from self.answer_to_reset()
            if parameters:
                yield from self.run_application(self.open_link(parameters))
        yield from self.slot.deactivate()

    def reset_again(self) -> Task[None]:
        yield from self.slot.warm_reset()

    def answer_to_reset(self) -> Task[Parameters | None]:
        reader = self.design.atr_reader(self.slot, self.design.atr_rules)
        rules = yield from reader.read()
        return (yield from self.design.negotiator(self.slot, rules).run()) if rules else None

    def open_link(self, parameters: Parameters) -> T0 | T1:
        # At a higher speed a guard time can end before the ATR's last character and its stop bit do.
        self.slot.port.wait_until(self.slot.last_start + self.slot.cycles(11))
        self.slot.set_speed(parameters.etu, parameters.inverse)
        if parameters.protocol == 1:
            return self.design.t1(self.design.framing(self.slot, parameters), parameters.ifsc)
        return self.design.t0(self.slot, parameters)

    def application(self) -> loopback.Application:
        return loopback.application(self.slot.ics.loopback, self.slot.tuning.select_p1)

    def run_application(self, link: T0 | T1) -> Task[None]:
        port, tuning = self.slot.port, self.slot.tuning
        application = self.application()
        yield from link.begin()
        port.wait_until(self.slot.last_start + tuning.first_thinking_time)
        response = yield from link.transmit(application.first_command())
        while command := application.next_command(response):
            port.wait_until(self.slot.last_start + tuning.thinking_time)
            response = yield from link.transmit(command)


@dataclass(frozen=True)
class Design:
    """The parts that a terminal is built from. A defect replaces one of them."""

    tuning: Tuning = field(default_factory=Tuning)
    terminal: type[Terminal] = Terminal
    slot: type[Slot] = Slot
    atr_reader: type[AtrReader] = AtrReader
    atr_rules: type[AtrRules] = AtrRules
    negotiator: type[Negotiator] = Negotiator
    t0: type[T0] = T0
    framing: type[Framing] = Framing
    t1: type[T1] = T1

    def start(self, ics: TerminalIcs, sends_runs: bool = False) -> Program:
        terminal = self.terminal(ics, self)
        terminal.slot.sends_runs = sends_runs
        return terminal.run()
