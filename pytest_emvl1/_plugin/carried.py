"""What a subcase's report carries, from the process that ran it to those that write about it."""

from collections.abc import Generator

import pytest

from .._record.result import Result
from .._record.verdicts import Verdict
from .._rules.finding import Finding, leading

_RESULT = "emvl1_result"
_VERDICT = "emvl1_verdict"
_TRACEBACK = "emvl1_traceback"
_EXCUSED = "emvl1_excused"
_STATUSES: dict[str | None, tuple[str, str, str]] = {
    Verdict.FAIL: ("failed", "F", "FAILED"),
    Verdict.ERROR: ("error", "E", "ERROR"),
}


def carry(report: pytest.TestReport, result: Result, traceback: bool = False) -> None:
    vars(report).update({_RESULT: result, _VERDICT: result.verdict.value, _TRACEBACK: traceback})


def result_of(report: pytest.TestReport) -> Result | None:
    """The result that a report carries while `pytest_runtest_logreport` is called for it."""
    carried = getattr(report, _RESULT, None)
    if isinstance(carried, dict):
        carried = Result.from_json(carried)
        setattr(report, _RESULT, carried)
    return carried if isinstance(carried, Result) else None


def final_result_of(report: pytest.TestReport) -> Result | None:
    """None for a try that pytest-rerunfailures will repeat."""
    return None if str(report.outcome) == "rerun" else result_of(report)


def verdict_of(report: pytest.TestReport) -> str | None:
    """Unlike the result, it stays to the end of the run."""
    return getattr(report, _VERDICT, None)


def has_traceback(report: pytest.TestReport) -> bool:
    """A case's own assertion or fault is told by pytest's traceback, and not by the result's text."""
    return getattr(report, _TRACEBACK, False)


def excuse(report: pytest.TestReport, rules: list[str]) -> None:
    setattr(report, _EXCUSED, rules)


def excused_rules(report: pytest.TestReport, result: Result) -> list[str]:
    """Those of the result's findings that the known failures, or a case's own xfail mark, expect."""
    if report.skipped and hasattr(report, "wasxfail"):
        return [finding.rule for finding in result.all_findings]
    return getattr(report, _EXCUSED, [])


def foremost(result: Result, excused: list[str]) -> Finding:
    """The finding to tell a failure by: a new one before a known one."""
    return leading([finding for finding in result.all_findings if finding.rule not in excused] or result.all_findings)


@pytest.hookimpl(wrapper=True)
def pytest_report_to_serializable() -> Generator[None, dict[str, object] | None, dict[str, object] | None]:
    """Under xdist the whole result travels to the controller inside the report."""
    stored = yield
    if stored and isinstance(result := stored.get(_RESULT), Result):
        stored[_RESULT] = result.to_json()
    return stored


@pytest.hookimpl(wrapper=True)
def pytest_runtest_logreport(report: pytest.TestReport) -> Generator[None]:
    try:
        return (yield)
    finally:
        # pytest keeps every report to the end, and traces are large.
        vars(report).pop(_RESULT, None)


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    """pytest goes by the phase, and would call a failure during set-up an error."""
    return _STATUSES.get(verdict_of(report)) if report.failed else None
