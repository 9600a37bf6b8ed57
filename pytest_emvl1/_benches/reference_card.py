"""The reference cards as a bench."""

from .._ics.model import CardIcs
from .._line.actions import Program
from .._line.reader import VirtualReader
from .._probe.interface import Bench, Probe
from .._reference.card.card import Design, protocols_for


class ReferenceCard(Bench):
    simulated = True

    def __init__(self, ics: CardIcs, design: Design, flaws: str = "") -> None:
        self.ics, self.design = ics, design
        protocols = " and ".join(f"T={protocol}" for protocol in protocols_for(ics))
        self.description = f"reference: a simulated {protocols} card{flaws}, on a simulated line"

    def probe(self) -> Probe:
        return _CardProbe(self)


class _CardProbe(VirtualReader):
    def __init__(self, bench: ReferenceCard) -> None:
        super().__init__()
        self._bench = bench

    def start_product(self) -> Program:
        return self._bench.design.start(self._bench.ics)


def open_card(names: str, ics: CardIcs) -> ReferenceCard:
    if not names:
        return ReferenceCard(ics, Design())
    from .._reference.card.defects import DEFECTS
    from .._reference.defect import combine, find_defects, in_words

    defects = find_defects(DEFECTS, names)
    return ReferenceCard(ics, combine(Design(), defects), in_words(defects))
