"""pytest's sections of errors and failures, cut down to one in full for each cause. With -v they are left whole."""

import re
from collections import defaultdict
from collections.abc import Generator
from copy import copy
from typing import Any, NamedTuple

import pytest

from .._record.causes import Cause, Causes, Member
from .._record.result import Result
from .._record.verdicts import Verdict
from .._rules.book.product import ASSERTION
from .carried import excused_rules, final_result_of, has_traceback, verdict_of
from .identity import one_line

_FIGURES = re.compile(r"(?:\b[0-9A-F]+\b[ ,.]*)+")


class _Example(NamedTuple):
    member: Member
    result: Result
    report: pytest.TestReport


class _Text(NamedTuple):
    """Stands where pytest keeps a traceback."""

    full: str
    reprcrash: str
    """All that --tb=line shows."""

    def toterminal(self, writer: Any) -> None:
        if self.full:
            writer.line(self.full)


class Failures:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._examples: dict[str, _Example] = {}
        self.errors: defaultdict[str, list[tuple[str, str, pytest.TestReport]]] = defaultdict(list)
        """The id, reason and report of each, by reason without its figures."""
        self._told: set[int] = set()
        """The reports that an example stands for, by identity."""
        self._assertions: set[object] = set()
        self._whole: dict[str, list[Any]] = {}

    def example_of(self, rule: str) -> str | None:
        return self._examples[rule].member.id if rule in self._examples else None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        result = final_result_of(report)
        if not (result and report.failed):
            return
        if result.verdict is Verdict.ERROR:
            self.errors[_FIGURES.sub("#", result.reason)].append((result.id, result.reason, report))
            self._told.add(id(report))
        elif result.verdict is Verdict.FAIL:
            self._add_failure(result, report)

    @pytest.hookimpl(wrapper=True, specname="pytest_terminal_summary")
    def pytest_terminal_summary_before_sections(self, terminalreporter: pytest.TerminalReporter) -> Generator[None]:
        stats = terminalreporter.stats
        if self._config.get_verbosity() <= 0:
            self._whole = {name: stats[name] for name in ("failed", "error") if name in stats}
            errors = [min(alike, key=lambda error: error[0])[2] for alike in self.errors.values()]
            examples = {"failed": self._example_reports(), "error": errors}
            for name, reports in self._whole.items():
                stats[name] = [*examples[name], *(report for report in reports if id(report) not in self._told)]
        return (yield)

    @pytest.hookimpl(wrapper=True, trylast=True, specname="pytest_terminal_summary")
    def pytest_terminal_summary_after_sections(self, terminalreporter: pytest.TerminalReporter) -> Generator[None]:
        """pytest would print its FAILED lines last, and push every summary off the screen."""
        terminalreporter.stats.update(self._whole)
        reports = [report for name in ("failed", "error") for report in terminalreporter.stats.get(name, ())]
        subcases = list(filter(verdict_of, reports))
        if not subcases or terminalreporter.no_summary:
            return (yield)
        for report in subcases:
            _keep_first_line(report)
        terminalreporter.short_test_summary()
        yield
        # Only the last warnings are still to come.
        terminalreporter.reportchars = "w" * terminalreporter.hasopt("w")

    def _add_failure(self, result: Result, report: pytest.TestReport) -> None:
        excused = excused_rules(report, result)
        causes = Causes()
        causes.add(result, [finding for finding in result.all_findings if finding.rule not in excused])
        for cause in causes.listed():
            if cause.rule is ASSERTION:
                continue
            rival = self._examples.get(cause.rule.id)
            if not rival or Cause(cause.rule, [rival.member, cause.example]).example is not rival.member:
                self._examples[cause.rule.id] = _Example(cause.example, result, report)
        # Each assertion of each test is a cause of its own, which its traceback tells.
        crash = getattr(report.longrepr, "reprcrash", None)
        assertion = report.nodeid.partition("[")[0], crash and (crash.path, crash.lineno)
        if has_traceback(report) and assertion not in self._assertions:
            self._assertions.add(assertion)
        else:
            self._told.add(id(report))

    def _example_reports(self) -> list[pytest.TestReport]:
        """In the order of the table of causes."""
        table = self._config.pluginmanager.getplugin("emvl1-causes")
        rules = [cause.rule.id for cause in table.listed()] if table else []
        return [self._report_on(self._examples[rule]) for rule in rules if rule in self._examples]

    def _report_on(self, example: _Example) -> pytest.TestReport:
        finding, report = example.member.finding, copy(example.report)
        text: Any = _Text(
            "" if self._config.option.tbstyle == "line" else example.result.failure_text(finding.rule),
            one_line(f"{finding.location}: {finding.rule} in {example.member.id}: {finding.text}"),
        )
        report.location, report.longrepr = (*report.location[:2], finding.rule), text
        return report


def _keep_first_line(report: pytest.TestReport) -> None:
    """In CI and under -vv, a FAILED line would be followed by the whole failure once more."""
    if isinstance(report.longrepr, str):
        report.longrepr = report.longrepr.partition("\n")[0]
    elif crash := getattr(report.longrepr, "reprcrash", None):
        crash.message = crash.message.partition("\n")[0]
