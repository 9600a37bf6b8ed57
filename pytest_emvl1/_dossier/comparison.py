"""What changed from one run to another."""

import re
from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

from .._input.errors import InputError
from .._record.result import Measurement
from .._record.verdicts import Verdict
from .cause_changes import CauseChanges
from .contents import JUDGED, NOT_RUN
from .figures import amount, limits
from .header import changes_between
from .stored_run import Case, Run

_ROUNDING = 1e-9


class Change(NamedTuple):
    case: Case
    """The newer one, if there is one."""
    before: str
    after: str
    same_claims: bool
    """The ICS and the transaction are as before, so only the product can have made the subcase lapse."""

    @property
    def is_regression(self) -> bool:
        """A new failure or error, or a pass that is no longer shown."""
        if self.after in (Verdict.FAIL, Verdict.ERROR):
            return self.before != Verdict.FAIL
        return self.before == Verdict.PASS and (self.after != Verdict.NOT_APPLICABLE or self.same_claims)


class Shrinkage(NamedTuple):
    id: str
    before: float
    after: Measurement
    percent: float
    """Of the old margin that is lost."""

    def exceeds(self, margin_loss: float | None) -> bool:
        return margin_loss is not None and self.percent > margin_loss


class Comparison:
    def __init__(self, old: Run, new: Run) -> None:
        if old.kind != new.kind:
            raise InputError(
                f"{old.path} is about a {old.kind} and {new.path} about a {new.kind}, so they have no subcase "
                "in common. Give two dossiers of one kind."
            )
        self._ics_changes = {
            key: said for key, value in old.ics.items() for said in changes_between({key: value}, new.ics)
        }
        self._old, self._new, self._causes = old, new, CauseChanges(old, new)
        same_claims = old.commands == new.commands and all(key.startswith("product.") for key in self._ics_changes)
        self._changes: list[Change] = []
        self._shrinkages: list[Shrinkage] = []
        for key, case in sorted((old.cases | new.cases).items(), key=lambda entry: (not entry[0][0], entry[0][1])):
            before, after = (run.cases[key].verdict if key in run.cases else NOT_RUN for run in (old, new))
            if before != after:
                self._changes.append(Change(case, before, after, same_claims))
            if NOT_RUN not in (before, after):
                self._shrinkages += _shrinkages(old.cases[key], case)

    def regressions(self, margin_loss: float | None) -> int:
        lost = sum(shrinkage.exceeds(margin_loss) for shrinkage in self._shrinkages)
        return lost + self._causes.regressions() + sum(change.is_regression for change in self._changes)

    def lines(self, margin_loss: float | None, every: bool) -> list[str]:
        lines = [f"Old: {self._old.description}", f"New: {self._new.description}"]
        lines += [f"ICS: {change}" for change in self._ics_changes.values()]
        lines += _command_changes(self._old.commands, self._new.commands)
        for title, wanted in (("Regressions", True), ("Other changed verdicts", False)):
            if changes := [change for change in self._changes if change.is_regression == wanted]:
                lines += [
                    "",
                    f"{title} ({len(changes):,}):",
                    *(line for one in changes for line in self._describe(one)),
                ]
        if self._shrinkages:
            lines += ["", f"Shrunken margins ({len(self._shrinkages):,}):", *self._margin_lines(margin_loss, every)]
        # Last, where no list of subcases can push them off the screen.
        lines += self._causes.lines()
        count = self.regressions(margin_loss)
        closing = f"{count:,} regression{'s' * (count > 1)}." if count else "No regression."
        if lapsed := sum(one.before in JUDGED and one.after == Verdict.NOT_APPLICABLE for one in self._changes):
            closing += f" Subcases that were judged and no longer apply: {lapsed:,}."
        if not (self._changes or self._shrinkages or self._causes):
            closing += " No verdict changed and no margin shrank."
        return [*lines, "", closing]

    def _describe(self, change: Change) -> list[str]:
        case = change.case
        line = (
            f"  {case.id}  {change.before} -> {change.after}  {case.title}{' (not mandatory)' * (not case.mandatory)}"
        )
        named = set(re.findall(r"\w+", f"{case.condition} {case.reason}"))
        changed = (entry for entry in self._ics_changes.items() if not entry[0].startswith("product."))
        causes = [f"ICS: {said}" for key, said in changed if key.partition(".")[2] in named]
        lapsed = change.after == Verdict.NOT_APPLICABLE
        explains = (change.is_regression and change.after != NOT_RUN) or (lapsed and not causes)
        return [line, *(f"      {part}" for part in causes + case.reason.splitlines()[:3] * explains)]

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


def _command_changes(old: list[str] | None, new: list[str] | None) -> list[str]:
    """The first is enough: one added command moves all that follow."""
    if old is not None and new is not None:
        for number, (before, after) in enumerate(zip_longest(old, new, fillvalue="absent"), start=1):
            if before != after:
                return [f"Transaction: it differs from command {number} on, which was {before} and is {after}"]
    return []


def _shrinkages(old: Case, new: Case) -> list[Shrinkage]:
    """A measurement that now fails shows as a changed verdict."""
    found = []
    for key, (margin, measurement) in new.tightest.items():
        earlier = old.tightest[key][0] if key in old.tightest else 0
        if measurement.passed and earlier > 0 and margin < earlier * (1 - _ROUNDING):
            found.append(Shrinkage(new.id, earlier, measurement, 100 * (1 - margin / earlier)))
    return found
