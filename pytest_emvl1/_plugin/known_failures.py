"""Known failures: expected for pytest, and failures still in every record."""

from collections import defaultdict
from collections.abc import Generator

import pytest

from .._record.result import Result
from .._record.verdicts import Verdict
from .identity import one_line
from .known_list import Entry, KnownList
from .running import result_of


class KnownFailures:
    def __init__(self, config: pytest.Config, known: KnownList) -> None:
        self._config, self._known = config, known
        self._verdicts: defaultdict[Entry, list[Verdict]] = defaultdict(list)

    def excuses(self, result: Result, node_id: str = "") -> bool:
        """A bench error is never excused: it says nothing about the product."""
        listed = self._entry(result, node_id) is not None
        return listed and result.verdict is Verdict.FAIL and not self._config.getoption("runxfail", False)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        result = result_of(report)
        entry = result and self._entry(result, report.nodeid)
        if not (result and entry) or self._config.getoption("runxfail", False):
            return report
        listed = one_line(f"known failure, {self._place(entry)}" + (f": {entry.remark}" if entry.remark else ""))
        if result.verdict is Verdict.FAIL:
            report.outcome, report.wasxfail = "skipped", listed
        # A whole test case is listed for some of its subcases, so the others may pass.
        elif result.verdict is Verdict.PASS and (entry.is_subcase or entry.name.lower() != result.case.lower()):
            if self._is_strict():
                report.outcome = "failed"
                report.longrepr = f"[XPASS(strict)] {result.id} passes now. Remove it from {self._place(entry)}."
            else:
                report.wasxfail = listed
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if (result := result_of(report)) and (entry := self._entry(result, report.nodeid)):
            self._verdicts[entry].append(result.verdict)

    def summary(self) -> list[str]:
        failures = sum(verdicts.count(Verdict.FAIL) for verdicts in self._verdicts.values())
        count = f"Known failures: {failures}, listed in {self._known.path.name}. They stay failures in the dossier."
        lines = [count] if failures else []
        for entry in self._known.entries.values():
            verdicts = set(self._verdicts.get(entry, ())) - {Verdict.NOT_APPLICABLE}
            if verdicts == {Verdict.PASS}:
                lines.append(f"{entry.name} passes in this run. If it is mended, remove it from {self._place(entry)}.")
            elif not entry.shipped and entry not in self._verdicts:
                lines.append(
                    f"{self._place(entry)}: {entry.name} is no shipped subcase, and none of yours in this run."
                )
        return [one_line(line) for line in (*lines, *self._known.notices)]

    def _entry(self, result: Result, node_id: str) -> Entry | None:
        *own, case = (
            self._known.entries.get(name.lower()) for name in (result.id, result.number, node_id, result.case)
        )
        return next(filter(None, own), None if case and case.is_subcase else case)

    def _place(self, entry: Entry) -> str:
        return f"{self._known.path.name}, line {entry.line}"

    def _is_strict(self) -> bool:
        """pytest's own switch. From pytest 9 it falls back on `strict`."""
        strict = self._config.getini("xfail_strict")
        return bool(self._config.getini("strict") if strict is None else strict)
