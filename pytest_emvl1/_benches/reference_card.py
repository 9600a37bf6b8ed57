"""The reference cards as a bench."""

from .._ics.model import CardIcs
from .._line.actions import Program
from .._line.reader import VirtualReader
from .._probe.interface import Bench, Probe
from .._reference.card.card import Design


class ReferenceCard(Bench):
    simulated = True

    def __init__(self, ics: CardIcs, design: Design, defect: str = "") -> None:
        self.ics, self.design, self.protocol = ics, design, _protocol_of(ics)
        flaw = f" with the defect {defect}" if defect else ""
        self.description = f"reference: a simulated T={self.protocol} card{flaw}, on a simulated line"

    def probe(self) -> Probe:
        return _CardProbe(self)


class _CardProbe(VirtualReader):
    def __init__(self, bench: ReferenceCard) -> None:
        super().__init__()
        self._bench = bench

    def start_product(self) -> Program:
        return self._bench.design.start(self._bench.ics, self._bench.protocol)


def _protocol_of(ics: CardIcs) -> int:
    """An ICS has no key for it, since a real card says so in its ATR."""
    protocols = {order.protocol for order in ics.commands}
    return protocols.pop() if len(protocols) == 1 else int("T=0" not in ics.product.name)


def open_card(defect: str, ics: CardIcs) -> ReferenceCard:
    if not defect:
        return ReferenceCard(ics, Design())
    from .._reference.card.defects import DEFECTS
    from .._reference.defect import find_defect

    found = find_defect(DEFECTS, defect)
    return ReferenceCard(ics, found.design, found.name)
