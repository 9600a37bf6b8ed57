"""The reference card: its resets, and the parts that it is built from."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from ..._ics.model import CardIcs
from ..._iso7816.atr import Atr, build_atr, parse_atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._line.actions import Interrupted, Program, Reset
from ..._line.port import Port, Task
from .application import Application
from .negotiation import Negotiation
from .t0 import T0
from .t1 import T1
from .tuning import Tuning
from .uart import Mute, Uart

INTERFACE_BYTES: dict[tuple[int, ...], dict[str, int]] = {
    (0,): {"TA1": 0x18, "TB1": 0x00, "TC1": 0x00},
    (0, 1): {"TA1": 0x18, "TB1": 0x00, "TC1": 0x00, "TD1": 0, "TD2": 1, "TA3": 0x20, "TB3": 0x15},
    (1,): {"TA1": 0x13, "TB1": 0x00, "TC1": 0xFF, "TD1": 1, "TD2": 1, "TA3": 0x20, "TB3": 0x15},
}
"""By the protocols that the card offers."""
SUPPLY_RANGES_MV = {"A": (4_500, 5_500), "B": (2_700, 3_300), "C": (1_620, 1_980)}
CLOCK_RANGE_HZ = (1_000_000, 5_000_000)
SHORTEST_RESET = 400


def protocols_for(ics: CardIcs) -> tuple[int, ...]:
    """The card offers each protocol that the ICS leaves possible. There is no key for it, since an ATR tells."""
    protocols = {order.protocol for order in ics.commands}
    if len(protocols) == 1:
        return tuple(protocols)
    return (1,) if ics.chains or ics.requests_wtx else (0, 1)


@lru_cache(maxsize=16)
def _built(interface: tuple[tuple[str, int], ...], historical: bytes, inverse: bool) -> bytes:
    return build_atr(dict(interface), historical, inverse)


class Card:
    def __init__(self, ics: CardIcs, design: "Design") -> None:
        self.ics, self.design = ics, design
        self.port = Port()

    def run(self) -> Program:
        while True:
            with suppress(Interrupted, Mute):
                reset = yield from self.port.await_reset()
                yield from self.session(reset)

    def session(self, reset: Reset) -> Task[None]:
        if not self.starts(reset):
            return
        uart = self.design.uart(self.port, self.design.tuning)
        raw = self.atr()
        yield from self.answer(uart, raw)
        atr = parse_atr(raw)
        if atr.specific_mode:
            protocol = atr.protocols[0]
            uart.set_rate(*rate_factors(atr.interface.get("TA1", 0x11)) or (INITIAL_ETU, 1))
        else:
            protocol = yield from self.design.negotiation(uart, atr, self.ics).run()
        yield from self.serve(uart, atr, protocol)

    def starts(self, reset: Reset) -> bool:
        ranges = [SUPPLY_RANGES_MV[name] for name in self.ics.classes]
        return (
            any(low <= reset.supply_mv <= high for low, high in ranges)
            and CLOCK_RANGE_HZ[0] <= reset.clock_hz <= CLOCK_RANGE_HZ[1]
            and reset.reset_low >= SHORTEST_RESET
        )

    def atr(self) -> bytes:
        tuning = self.design.tuning
        named = {**INTERFACE_BYTES[protocols_for(self.ics)], **tuning.interface}
        present = {name: value for name, value in named.items() if value is not None}
        return _built(tuple(present.items()), tuning.historical, tuning.inverse)

    def answer(self, uart: Uart, atr: bytes) -> Task[None]:
        self.port.wait_until(self.port.now + uart.tuning.atr_delay)
        yield from self.finish_answer(uart, atr)

    def finish_answer(self, uart: Uart, atr: bytes) -> Task[None]:
        tuning = uart.tuning
        yield from uart.send(atr[:-1], uart.cycles(tuning.atr_spacing))
        uart.rest(tuning.atr_pause)
        yield from uart.send(atr[-1:], 0)
        uart.rest(tuning.ready_after_atr)

    def serve(self, uart: Uart, atr: Atr, protocol: int) -> Task[None]:
        design = self.design
        application = design.application(self.ics.aid)
        link = design.t1(uart, atr, application, self.ics) if protocol else design.t0(uart, atr, application)
        yield from link.serve()


@dataclass(frozen=True)
class Design:
    """The parts that a card is built from. A defect replaces one of them."""

    tuning: Tuning = field(default_factory=Tuning)
    card: type[Card] = Card
    uart: type[Uart] = Uart
    negotiation: type[Negotiation] = Negotiation
    t0: type[T0] = T0
    t1: type[T1] = T1
    application: type[Application] = Application

    def start(self, ics: CardIcs) -> Program:
        return self.card(ics, self).run()
