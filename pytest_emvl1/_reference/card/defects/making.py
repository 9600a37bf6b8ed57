"""Ways to make a faulty design."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...._iso7816.atr import Atr, build_atr, parse_atr
from ...._iso7816.character import INITIAL_ETU
from ...._line.actions import Reset
from ...._line.port import Task
from ...defect import Defect, combine
from ..card import Card, Design
from ..tuning import Tuning
from ..uart import Uart

CardDefect = Defect[Design]


def tuned(**figures: Any) -> Design:
    return Design(Tuning(**figures))


def announcing(**changes: int | None) -> type[Card]:
    """A card with these interface bytes in its ATR; TD1 is T=0 if it had none. None leaves one out."""

    class Announces(Card):
        def atr(self) -> bytes:
            atr = parse_atr(super().atr())
            named = {"TD1": 0, **atr.interface, **changes}
            present = {name: value for name, value in named.items() if value is not None}
            return build_atr(present, atr.historical, atr.inverse)

    return Announces


def only_if(condition: Callable[[Reset], bool], faulty: Design) -> Design:
    """The fault shows after such a reset alone, beside any others that the card has."""
    fault = Defect("", "", "", faulty)

    class Sometimes(Card):
        def session(self, reset: Reset) -> Task[None]:
            design = replace(self.design, card=Card)
            if condition(reset):
                design = combine(design, [fault])
            card = design.card(self.ics, design)
            card.port = self.port
            yield from card.session(reset)

    return Design(card=Sometimes)


def in_commands(*, only_after_pps: bool = False, **figures: Any) -> Design:
    """The figures hold once the ATR and any PPS are over."""

    class Retuned(Card):
        def serve(self, uart: Uart, atr: Atr, protocol: int) -> Task[None]:
            if uart.etu != INITIAL_ETU or not only_after_pps:
                uart.tune(replace(uart.tuning, **figures))
            yield from super().serve(uart, atr, protocol)

    return Design(card=Retuned)
