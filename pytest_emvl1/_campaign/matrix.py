"""Running each defect of a reference product against the subcases that it aims at."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._benches import open_bench
from .._cases.subcase import Subcase
from .._ics.model import Ics
from .._probe.interface import BenchSettings
from .._record.verdicts import Verdict
from .._reference.defect import Defect
from .run import run_subcase


@dataclass
class Matrix:
    runs: int = 0
    catches: dict[str, set[str]] = field(default_factory=dict)
    """The defects that each subcase caught, by its number."""
    misses: list[str] = field(default_factory=list)
    """Each run that did not fail, or failed for another reason, in words."""
    survivors: list[str] = field(default_factory=list)
    """The defects that no subcase caught."""

    @property
    def toothless(self) -> list[str]:
        """The subcases that caught no defect."""
        return [number for number, caught in self.catches.items() if not caught]


def run_matrix(defects: Sequence[Defect[Any]], subcases: Sequence[Subcase], statements: Sequence[Ics]) -> Matrix:
    """A subcase must catch a defect that aims at it under every one of the ICS where both apply.

    A sweep takes as long as a hundred other subcases, and runs under the first such ICS alone.
    """
    matrix = Matrix(catches={subcase.number: set() for subcase in subcases})
    for defect in defects:
        aimed_at = [subcase for subcase in subcases if defect.aims_at(subcase.number)]
        for ics in statements:
            if defect.shows_under(ics):
                _run(matrix, defect, aimed_at, ics)
                aimed_at = [subcase for subcase in aimed_at if "sweep" not in subcase.markers]
        if not any(defect.name in caught for caught in matrix.catches.values()):
            matrix.survivors.append(defect.name)
    return matrix


def _run(matrix: Matrix, defect: Defect[Any], subcases: list[Subcase], ics: Ics) -> None:
    bench = open_bench(f"reference:{defect.name}", BenchSettings(ics))
    brought: set[str] = set()
    for subcase in subcases:
        result = run_subcase(subcase, ics, bench)
        if result.verdict is Verdict.NOT_APPLICABLE:
            continue
        matrix.runs += 1
        brought.update(finding.rule for finding in result.findings)
        if any(re.search(defect.symptom, finding.text) for finding in result.findings):
            matrix.catches[subcase.number].add(defect.name)
        else:
            matrix.misses.append(f"{defect.name}: {result.id} under {ics.path.name}: {result.verdict} {result.reason}")
    if brought and defect.rule and defect.rule not in brought:
        matrix.misses.append(f"{defect.name} under {ics.path.name}: brings {sorted(brought)} and not {defect.rule}")
