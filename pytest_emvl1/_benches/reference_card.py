"""The reference cards as a bench."""

from .._ics.model import CardIcs
from .._line.actions import Program
from .._line.reader import VirtualReader
from .._probe.interface import Bench, Probe
from .._reference.card.card import Design, protocols_for


class ReferenceCard(Bench):
    simulated = True

    def __init__(self, ics: CardIcs, design: Design, defect: str = "") -> None:
        self.ics, self.design = ics, design
        protocols = " and ".join(f"T={protocol}" for protocol in protocols_for(ics))
        flaw = f" with the defect {defect}" if defect else ""
        self.description = f"reference: a simulated {protocols} card{flaw}, on a simulated line"

    def probe(self) -> Probe:
        return _CardProbe(self)


class _CardProbe(VirtualReader):
    def __init__(self, bench: ReferenceCard) -> None:
        super().__init__()
        self._bench = bench

    def start_product(self) -> Program:
        return self._bench.design.start(self._bench.ics)


def open_card(defect: str, ics: CardIcs) -> ReferenceCard:
    if not defect:
        return ReferenceCard(ics, Design())
    from .._reference.card.defects import DEFECTS
    from .._reference.defect import find_defect

    found = find_defect(DEFECTS, defect)
    return ReferenceCard(ics, found.design, found.name)
