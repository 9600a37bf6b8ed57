"""Whether a recording of a live run names the rule that the run did.

python -m tests.captures.agreement    # every defect, with those that differ
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from pytest_emvl1._benches import open_bench
from pytest_emvl1._campaign.catalogue import subcases
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._captures.decode import Decoder, decode_all
from pytest_emvl1._captures.files.formats import open_capture
from pytest_emvl1._probe.interface import BenchSettings
from pytest_emvl1._reference.card.defects import DEFECTS as OF_CARDS
from pytest_emvl1._reference.terminal.defects import DEFECTS as OF_TERMINALS
from pytest_emvl1._trace.vcd import vcd_lines

from ..support import ROOT, ics

# A sweep plays many sessions, so its trace need not be the one that failed.
DEFECTS = {"terminal": [one for one in OF_TERMINALS if not one.aims.startswith("SWEEP")], "card": OF_CARDS}


class Comparison(NamedTuple):
    live: str
    recorded: set[str]
    """The rules that the recording holds against the product."""
    subcase: str

    @property
    def outcome(self):
        return "the same rule" if self.live in self.recorded else "another rule" if self.recorded else "no rule"


def first_failure(kind, defect):
    """The first of the subcases that it aims at which brings its rule."""
    for path in sorted(ROOT.glob(f"ics/*{kind}*.toml")):
        dut = ics(path.stem)
        if not defect.shows_under(dut):
            continue
        bench = open_bench(f"reference:{defect.name}", BenchSettings(dut))
        for subcase in (one for one in subcases(kind, extra=True) if defect.aims_at(one.number)):
            result = run_subcase(subcase, dut, bench)
            if any(finding.rule == defect.rule for finding in result.findings):
                return result
    raise AssertionError(f"{defect.name} does not bring {defect.rule}")


def compare(kind, defect, folder):
    return compare_result(first_failure(kind, defect), kind, defect.rule, folder)


def compare_result(result, kind, rule, folder):
    path = Path(folder, "live.vcd")
    path.write_text("\n".join(vcd_lines(result.trace)) + "\n")
    findings = decode_all(Decoder(open_capture(path), {})).findings
    return Comparison(rule, {one.finding.rule for one in findings if one.side == kind}, result.id)


if __name__ == "__main__":
    for kind in sys.argv[1:] or DEFECTS:
        outcomes = Counter()
        with tempfile.TemporaryDirectory() as folder:
            for defect in DEFECTS[kind]:
                one = compare(kind, defect, folder)
                outcomes[one.outcome] += 1
                if one.live not in one.recorded:
                    print(f"{defect.name} ({one.subcase}): {one.live} / {' '.join(sorted(one.recorded)) or '-'}")
        print(f"{len(DEFECTS[kind])} defects of the {kind}: {dict(outcomes)}")
