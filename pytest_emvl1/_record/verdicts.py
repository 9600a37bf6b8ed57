"""The five verdicts, and the exceptions that end a subcase with one."""

from enum import StrEnum

from .._rules.book.product import REPORTED
from .._rules.finding import Figures, Finding
from .._rules.rule import Rule


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    NOT_APPLICABLE = "not_applicable"
    NOT_TESTABLE = "not_testable"
    ERROR = "error"


class OwnCriteria(StrEnum):
    """What became of the criteria that a subcase is about, whatever else the product did wrong in it."""

    MET = "met"
    BROKEN = "broken"
    NOT_REACHED = "not_reached"


class ProductFailure(Exception):
    """The product under test broke a criterion, in such a way that the subcase cannot go on."""

    def __init__(
        self, reason: str, at: int | None = None, *, rule: Rule = REPORTED, figures: Figures | None = None
    ) -> None:
        super().__init__(reason)
        self.rule, self.figures = rule, figures
        self.at = at
        """The cycle of the trace at which it did."""
        self.location = ""
        """The line of the case that made the demand, as "file:line"."""

    def finding(self) -> Finding:
        return Finding(self.rule.id, str(self), self.at, self.figures, stopped=True, location=self.location)


class Stop(ProductFailure):
    """Ends a subcase on a finding that is recorded already."""


class NotApplicable(Exception):
    """What the product declares or answers excludes the subcase."""


class NotTestable(Exception):
    """The bench cannot produce or observe something that the subcase needs."""


class BenchError(Exception):
    """The bench broke. This says nothing about the product."""


class EarlyPass(Exception):
    """The product took an allowed way out, and every criterion up to there was met."""
