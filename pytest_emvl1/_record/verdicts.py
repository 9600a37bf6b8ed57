"""The five verdicts, and the exceptions that end a subcase with one."""

from enum import StrEnum


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    NOT_APPLICABLE = "not_applicable"
    NOT_TESTABLE = "not_testable"
    ERROR = "error"


class ProductFailure(Exception):
    """The product under test broke a criterion."""

    def __init__(self, reason: str, at: int | None = None) -> None:
        super().__init__(reason)
        self.at = at
        """The cycle of the trace at which it did."""
        self.location = ""
        """The line of the case that made the demand, as "file:line"."""


class NotApplicable(Exception):
    """What the product declares or answers excludes the subcase."""


class NotTestable(Exception):
    """The bench cannot produce or observe something that the subcase needs."""


class BenchError(Exception):
    """The bench broke. This says nothing about the product."""


class EarlyPass(Exception):
    """The product took an allowed way out, and every criterion up to there was met."""
