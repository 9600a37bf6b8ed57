"""The failures of a run, grouped by the rule that was broken."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from .._rules.book import rule_named
from .._rules.finding import Figures, Finding, Phase, members_in_words, range_in_words
from .._rules.rule import Rule
from .result import Result
from .verdicts import OwnCriteria


class Member(NamedTuple):
    """What a cause keeps of a failed subcase. Results hold traces, which are too large to keep."""

    id: str
    number: str
    case: str
    finding: Finding
    others: int
    """How many other rules the subcase saw broken."""
    blocked: bool
    """This finding kept the subcase from its own criteria."""


@dataclass
class Cause:
    rule: Rule
    members: list[Member] = field(default_factory=list)

    @property
    def subcases(self) -> list[str]:
        return [member.id for member in sorted(self.members, key=lambda member: member.number)]

    @property
    def alone(self) -> int:
        """How many subcases failed on nothing else."""
        return sum(not member.others for member in self.members)

    @property
    def blocked(self) -> int:
        """How many subcases it kept from their own criteria."""
        return sum(member.blocked for member in self.members)

    @property
    def example(self) -> Member:
        """The subcase that is most about this rule, whatever the order of the run."""
        return min(self.members, key=self._distance)

    @property
    def figures(self) -> str:
        """The range of the values or, where their limits differ, of the distances from them."""
        ranked = sorted(self.members, key=self._distance)
        found = [member.finding.figures for member in ranked if member.finding.figures]
        found = [figures for figures in found if figures.unit == found[0].unit]
        if not found:
            return ""
        if all(figures[2:] == found[0][2:] for figures in found):
            return str(reduce(Figures.joined, found))
        misses = [_miss(value, figures) for figures in found for value in figures[:2]]
        way = "over" if min(misses) >= 0 else "under" if max(misses) <= 0 else "off"
        sizes = [abs(miss) for miss in misses]
        return f"{range_in_words(min(sizes), max(sizes))} {found[0].unit} {way} the limit"

    @property
    def values(self) -> str:
        """The members of sweeps that fail, the simplest first."""
        return members_in_words(member.finding for member in sorted(self.members, key=self._distance))

    def _distance(self, member: Member) -> tuple[bool, int, bool, int, str]:
        cases, finding = self.rule.cases, member.finding
        rank = cases.index(member.case) if member.case in cases else len(cases)
        return not finding.own, rank, finding.phase is not Phase.OWN, member.others, member.number


class Causes:
    """Takes the results of a run one by one."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        self._by_rule: dict[str, Cause] = {}
        for result in results:
            self.add(result)

    def add(self, result: Result, findings: list[Finding] | None = None) -> None:
        """`findings` are those that count, if not all do."""
        findings = result.all_findings if findings is None else findings
        for finding in findings:
            blocked = finding.stopped and result.own_criteria is OwnCriteria.NOT_REACHED
            member = Member(result.id, result.number, result.case, finding, len(findings) - 1, blocked)
            self._by_rule.setdefault(finding.rule, Cause(rule_named(finding.rule))).members.append(member)

    def listed(self) -> list[Cause]:
        """The cause that fails most subcases comes first."""
        return sorted(self._by_rule.values(), key=lambda cause: (-len(cause.members), cause.rule.id))


def _miss(value: float, figures: Figures) -> float:
    if figures.low is not None and value < figures.low:
        return value - figures.low
    return 0 if figures.high is None else value - figures.high
