"""What changed from one run to another. It reads results.json only, so a CI need keep no more than that."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from .._record.result import Measurement
from .._record.verdicts import Verdict
from .contents import NOT_RUN, Contents
from .figures import amount, limits
from .files import stored_json
from .folder import RESULTS, Folder
from .header import changes_between, statements
from .results_file import results_json

_ROUNDING = 1e-9


class Case(NamedTuple):
    id: str
    title: str
    verdict: Verdict
    reason: str
    mandatory: bool
    tightest: dict[tuple[str, str], tuple[float, Measurement]]
    """The least margin of each quantity, by name and unit."""


class Run(NamedTuple):
    description: str
    ics: dict[str, str]
    cases: dict[tuple[bool, str], Case]
    """By standing and number: the suffix of an id follows the ICS, which may have changed."""


class Change(NamedTuple):
    case: Case
    """The newer one, if there is one."""
    before: str
    after: str

    @property
    def is_regression(self) -> bool:
        """A new failure or error, or a pass that is no longer shown."""
        if self.after in (Verdict.FAIL, Verdict.ERROR):
            return self.before != Verdict.FAIL
        return self.before == Verdict.PASS and self.after in (Verdict.NOT_TESTABLE, NOT_RUN)


class Shrinkage(NamedTuple):
    id: str
    before: float
    after: Measurement
    percent: float
    """Of the old margin that is lost."""

    def exceeds(self, margin_loss: float | None) -> bool:
        return margin_loss is not None and self.percent > margin_loss


def read_run(path: Path) -> Run:
    """From a results.json or a dossier, even one that was cut off."""
    if path.is_dir() and not (path / RESULTS).exists():
        return _run(path, json.loads(results_json(Contents.read(Folder(path)))))
    with stored_json(path / RESULTS if path.is_dir() else path, "a dossier's results.json") as stored:
        return _run(path, stored)


class Comparison:
    def __init__(self, old: Run, new: Run) -> None:
        self._old, self._new = old, new
        self._changes: list[Change] = []
        self._shrinkages: list[Shrinkage] = []
        for key, case in sorted((old.cases | new.cases).items(), key=lambda entry: (not entry[0][0], entry[0][1])):
            before, after = (run.cases[key].verdict if key in run.cases else NOT_RUN for run in (old, new))
            if before != after:
                self._changes.append(Change(case, before, after))
            if NOT_RUN not in (before, after):
                self._shrinkages += _shrinkages(old.cases[key], case)

    def regressions(self, margin_loss: float | None) -> int:
        lost = sum(shrinkage.exceeds(margin_loss) for shrinkage in self._shrinkages)
        return lost + sum(change.is_regression for change in self._changes)

    def lines(self, margin_loss: float | None, every: bool) -> list[str]:
        lines = [f"Old: {self._old.description}", f"New: {self._new.description}"]
        lines += [f"ICS: {change}" for change in changes_between(self._old.ics, self._new.ics)]
        for title, wanted in (("Regressions", True), ("Other changed verdicts", False)):
            if changes := [change for change in self._changes if change.is_regression == wanted]:
                lines += ["", f"{title} ({len(changes):,}):", *(line for one in changes for line in _describe(one))]
        if self._shrinkages:
            lines += ["", f"Shrunken margins ({len(self._shrinkages):,}):", *self._margin_lines(margin_loss, every)]
        if count := self.regressions(margin_loss):
            return [*lines, "", f"{count:,} regression{'s' * (count > 1)}."]
        unchanged = " No verdict changed and no margin shrank." * (not self._changes and not self._shrinkages)
        return [*lines, "", f"No regression.{unchanged}"]

    def _margin_lines(self, margin_loss: float | None, every: bool) -> list[str]:
        """One change in the firmware moves a margin in hundreds of subcases, so the worst stands for the rest."""
        groups: defaultdict[str, list[Shrinkage]] = defaultdict(list)
        for shrinkage in sorted(self._shrinkages, key=lambda one: -one.percent):
            groups[shrinkage.after.name].append(shrinkage)
        lines = []
        for name, group in groups.items():
            for one in group if every else group[:1]:
                before, after = (amount(margin or 0, one.after.unit) for margin in (one.before, one.after.margin))
                lines.append(
                    f"  {one.id}  {name}: margin {before} -> {after}, {one.percent:.3g} % less "
                    f"(allowed {limits(one.after)}){': a regression' * one.exceeds(margin_loss)}"
                )
            if len(group) > 1 and not every:
                lines.append(f"      and in {len(group) - 1:,} more; --all lists them")
        return lines


def _run(path: Path, stored: dict[str, Any]) -> Run:
    description = f"{path}: {stored['verdict']}{' (simulated)' * bool(stored['simulated'])}; {stored['bench']}"
    cases = {(bool(case["official"]), str(case["number"])): _case(case) for case in stored["cases"]}
    return Run(description, statements(stored["ics"]), cases)


def _case(stored: dict[str, Any]) -> Case:
    measured = [
        (float(one["margin"]), Measurement.from_json(one))
        for one in stored["measurements"]
        if one["margin"] is not None
    ]
    tightest = {(one.name, one.unit): (margin, one) for margin, one in sorted(measured, key=lambda pair: -pair[0])}
    verdict = Verdict(stored["verdict"])
    return Case(stored["id"], stored["title"], verdict, str(stored["reason"]), stored["mandatory"], tightest)


def _describe(change: Change) -> list[str]:
    case = change.case
    line = f"  {case.id}  {change.before} -> {change.after}  {case.title}{' (not mandatory)' * (not case.mandatory)}"
    explains = change.is_regression and change.after != NOT_RUN
    return [line, *(f"      {part}" for part in case.reason.splitlines()[:3] if explains)]


def _shrinkages(old: Case, new: Case) -> list[Shrinkage]:
    """A measurement that now fails shows as a changed verdict."""
    found = []
    for key, (margin, measurement) in new.tightest.items():
        earlier = old.tightest[key][0] if key in old.tightest else 0
        if measurement.passed and earlier > 0 and margin < earlier * (1 - _ROUNDING):
            found.append(Shrinkage(new.id, earlier, measurement, 100 * (1 - margin / earlier)))
    return found
