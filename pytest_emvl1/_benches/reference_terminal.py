"""The reference terminal as a bench."""

from .._ics.model import TerminalIcs
from .._line.actions import Program
from .._line.probe import VirtualProbe
from .._probe.interface import Bench, Probe
from .._reference.terminal.terminal import Design


class ReferenceTerminal(Bench):
    simulated = True

    def __init__(self, ics: TerminalIcs, design: Design, flaws: str = "") -> None:
        self.ics, self.design = ics, design
        self.description = f"reference: a simulated terminal{flaws}, on a simulated line"

    def probe(self) -> Probe:
        return _TerminalProbe(self.ics, self.design)


class _TerminalProbe(VirtualProbe):
    def __init__(self, ics: TerminalIcs, design: Design) -> None:
        super().__init__()
        self._ics, self._design = ics, design
        self.clock_hz = design.tuning.clock_hz

    def start_product(self) -> Program:
        return self._design.start(self._ics, sends_runs=True)


def open_terminal(names: str, ics: TerminalIcs) -> ReferenceTerminal:
    if not names:
        return ReferenceTerminal(ics, Design())
    from .._reference.defect import combine, find_defects, in_words
    from .._reference.terminal.defects import DEFECTS

    defects = find_defects(DEFECTS, names)
    return ReferenceTerminal(ics, combine(Design(), defects), in_words(defects))
