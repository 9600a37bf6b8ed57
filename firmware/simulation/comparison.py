"""Running subcases on the simulated probe and on the `reference` bench, side by side."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._benches.serial.records import Hello
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.subcase import Subcase
from pytest_emvl1._record.verdicts import Verdict

from .accuracy import Errors
from .bench import SimulatedBench
from .board import BRIDGE_BYTES, Build, Desk

_MOST_ERROR_ETU = 0.05


@dataclass
class Comparison:
    desk: Desk = Desk()
    verdicts: Counter[Verdict] = field(default_factory=Counter)
    """On the probe."""
    differences: list[str] = field(default_factory=list)
    """Another verdict than on `reference`, or a finding that it does not make."""
    untestable: Counter[str] = field(default_factory=Counter)
    """Why the probe gave no verdict where `reference` did."""
    errors: Errors = field(default_factory=Errors)
    insertions: int = 0
    seconds: float = 0
    """Of simulated time."""
    stack_used: int = 0
    most_in_bridge: int = 0
    stated: Hello | None = None

    def run(self, built: Build, model: ReferenceTerminal, subcases: Iterable[Subcase], label: str = "") -> None:
        bench = SimulatedBench(built, model, desk=self.desk)
        for subcase in subcases:
            bench.terminal.sessions.clear()
            result, expected = (run_subcase(subcase, model.ics, one) for one in (bench, model))
            self.verdicts[result.verdict] += 1
            self.insertions += len(bench.terminal.sessions)
            rules = {finding.rule for finding in expected.findings}
            if result.verdict is Verdict.NOT_TESTABLE is not expected.verdict:
                self.untestable[result.reason] += 1
            elif result.verdict is not expected.verdict:
                difference = f"{label} {result.id}: {result.verdict}, and {expected.verdict} on reference. "
                self.differences.append((difference + (result.reason or expected.reason)).strip())
            elif extra := next((finding for finding in result.findings if finding.rule not in rules), None):
                self.differences.append(f"{label} {result.id}: {extra.rule} on the probe alone. {extra.text}".strip())
            elif result.verdict is Verdict.PASS:
                self.errors.add(result.trace, bench.terminal.sessions)
        self.seconds += bench.board.now / bench.board.clock_hz
        self.stack_used = max(self.stack_used, bench.board.stack_used)
        self.most_in_bridge = max(self.most_in_bridge, bench.board.most_in_bridge)
        self.stated = bench.link.reset()

    def overstatements(self) -> list[str]:
        """Where the probe did worse than it, or its manual, says."""
        if not self.stated:
            return []
        errors = self.errors
        bounds = [
            ("An edge or a timestamp, in etu", max(errors.edge.etu, errors.timestamp.etu), _MOST_ERROR_ETU),
            ("An interval, in cycles", errors.interval, self.stated.accuracy),
            ("An interval on I/O, in cycles", errors.io_interval, self.stated.io_accuracy),
            ("Bytes in the USB bridge", self.most_in_bridge, BRIDGE_BYTES),
        ]
        return [f"{what}: {worst:.3g}, over {most}." for what, worst, most in bounds if worst > most]
