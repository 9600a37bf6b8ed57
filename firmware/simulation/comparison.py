"""Running subcases on the simulated probe and on the `reference` bench, side by side."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.subcase import Subcase
from pytest_emvl1._record.verdicts import Verdict

from .accuracy import Errors
from .bench import SimulatedBench
from .board import Build


@dataclass
class Comparison:
    verdicts: Counter[Verdict] = field(default_factory=Counter)
    """On the probe."""
    differences: list[str] = field(default_factory=list)
    errors: Errors = field(default_factory=Errors)
    seconds: float = 0
    """Of simulated time."""
    stack_used: int = 0

    def run(self, built: Build, model: ReferenceTerminal, subcases: Iterable[Subcase], label: str = "") -> None:
        bench = SimulatedBench(built, model)
        for subcase in subcases:
            bench.terminal.sessions.clear()
            result, expected = (run_subcase(subcase, model.ics, one) for one in (bench, model))
            self.verdicts[result.verdict] += 1
            if result.verdict is not expected.verdict:
                difference = f"{label} {result.id}: {result.verdict}, and {expected.verdict} on reference. "
                self.differences.append((difference + (result.reason or expected.reason)).strip())
            elif result.verdict is Verdict.PASS:
                self.errors.add(result.trace, bench.terminal.sessions)
        self.seconds += bench.board.now / bench.board.clock_hz
        self.stack_used = max(self.stack_used, bench.board.stack_used)
