"""Known failures: expected for pytest, and failures still in every record."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

from .._record.result import Result
from .._record.verdicts import Verdict
from .._rules.book import rule_named
from .._rules.book.product import GRAVE
from .carried import excuse, final_result_of, foremost, has_traceback, result_of
from .identity import one_line
from .wording import counted

if TYPE_CHECKING:
    from .known_list import Entry, KnownList


def kept_failures(config: pytest.Config) -> Iterator[tuple[Result, list[str]]]:
    """Those that a resumed dossier holds from earlier sittings, each with its rules that are known failures."""
    dossier, known = (config.pluginmanager.getplugin(f"emvl1-{name}") for name in ("dossier", "known-failures"))
    for result in getattr(dossier, "kept", ()):
        if result.verdict is Verdict.FAIL:
            yield result, list(known.excuses_by_rule(result)) if known else []


class KnownFailures:
    def __init__(self, config: pytest.Config, known: KnownList) -> None:
        self._config, self._known = config, known
        self._is_off = bool(config.getoption("runxfail", False))
        self._verdicts: defaultdict[Entry, list[Verdict]] = defaultdict(list)
        self._judged_cases: set[str] = set()
        self._broken_rules: set[str] = set()
        self._grave: Counter[str] = Counter()
        self._excused = 0

    def excuses(self, result: Result, node_id: str = "") -> bool:
        """A bench error is never excused: it says nothing about the product."""
        return 0 < len(self.excuses_by_rule(result, node_id)) == len(result.all_findings)

    def excuses_by_rule(self, result: Result, node_id: str = "") -> dict[str, Entry]:
        """The line that excuses each finding, if one does."""
        listed = self._entry(result, node_id)
        rules = [] if self._is_off else [finding.rule for finding in result.all_findings]
        entries = {rule: self._known.rules.get(rule) or (None if rule in GRAVE else listed) for rule in rules}
        return {rule: entry for rule, entry in entries.items() if entry}

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        result = result_of(report)
        if not result or self._is_off:
            return report
        entry = self._entry(result, report.nodeid)
        if excuses := self.excuses_by_rule(result, report.nodeid):
            excuse(report, list(excuses))
            if len(excuses) == len(result.all_findings):
                report.outcome, report.wasxfail = "skipped", self._listed(*excuses.values())
            elif report.failed and not has_traceback(report):
                report.longrepr = result.failure_text(foremost(result, list(excuses)).rule)
        # A whole test case is listed for some of its subcases, so the others may pass.
        elif (
            entry and result.verdict is Verdict.PASS and (entry.is_subcase or entry.name.lower() != result.case.lower())
        ):
            if self._is_strict():
                report.outcome = "failed"
                report.longrepr = f"[XPASS(strict)] {result.id} passes now. Remove it from {self._place(entry)}."
            else:
                report.wasxfail = self._listed(entry)
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if not (result := final_result_of(report)):
            return
        rules = {finding.rule for finding in result.all_findings}
        self._broken_rules |= rules
        self._excused += self.excuses(result, report.nodeid)
        if result.verdict in (Verdict.PASS, Verdict.FAIL):
            self._judged_cases.add(result.case)
        if entry := self._entry(result, report.nodeid):
            self._verdicts[entry].append(result.verdict)
            self._grave.update((rules & GRAVE) - self._known.rules.keys())

    def summary(self) -> list[str]:
        return [one_line(line) for line in (*self._counts(), *self._stale_lines(), *self._known.notices)]

    def _counts(self) -> Iterator[str]:
        if self._excused:
            name = self._known.path.name
            yield f"Known failures: {self._excused}, listed in {name}. They stay failures in the dossier."
        for rule, count in sorted(self._grave.items()):
            yield f"{rule} fails {counted(count, 'listed subcase')}. Only the line `rule {rule}` excuses that."

    def _stale_lines(self) -> Iterator[str]:
        for entry in self._known.entries.values():
            verdicts = set(self._verdicts.get(entry, ())) - {Verdict.NOT_APPLICABLE}
            if verdicts == {Verdict.PASS}:
                yield f"{entry.name} passes in this run. If it is mended, remove it from {self._place(entry)}."
            elif not entry.shipped and entry not in self._verdicts:
                yield f"{self._place(entry)}: {entry.name} is no shipped subcase, and none of yours in this run."
        kept = {finding.rule for result, _ in kept_failures(self._config) for finding in result.all_findings}
        for rule, entry in self._known.rules.items():
            was_tried = self._judged_cases.intersection(rule_named(rule).cases or self._judged_cases)
            if was_tried and rule not in self._broken_rules | kept:
                yield f"Rule {rule} holds in this run. If it is mended, remove it from {self._place(entry)}."

    def _entry(self, result: Result, node_id: str) -> Entry | None:
        *own, case = (
            self._known.entries.get(name.lower()) for name in (result.id, result.number, node_id, result.case)
        )
        return next(filter(None, own), None if case and case.is_subcase else case)

    def _listed(self, *entries: Entry) -> str:
        lines = (self._place(entry) + (f": {entry.remark}" if entry.remark else "") for entry in entries)
        return one_line("known failure, " + "; ".join(dict.fromkeys(lines)))

    def _place(self, entry: Entry) -> str:
        return f"{self._known.path.name}, line {entry.line}"

    def _is_strict(self) -> bool:
        """pytest's own switch. From pytest 9 it falls back on `strict`."""
        strict = self._config.getini("xfail_strict")
        return bool(self._config.getini("strict") if strict is None else strict)
