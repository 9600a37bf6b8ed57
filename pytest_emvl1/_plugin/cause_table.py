"""The to-do list that ends a run: a row for each rule that was broken."""

from collections import Counter
from collections.abc import Generator, Iterator

import pytest

from .._record.causes import Cause, Causes
from .._record.result import Result
from .._record.verdicts import OwnCriteria, Verdict
from .carried import excused_rules, final_result_of
from .failures import Failures
from .identity import one_line
from .known_failures import kept_failures
from .wording import counted, wrapped

_HEADINGS = ("Rule", "Subcases", "Alone", "Figures", "Example")
_BENCH = "the bench or the ICS"


class CauseTable:
    def __init__(self, config: pytest.Config, failures: Failures) -> None:
        self._config, self._failures = config, failures
        self._causes = Causes()
        self._known: Counter[str] = Counter()
        self._stopped_by: Counter[str] = Counter()
        self._failed = self._kept = 0

    def listed(self) -> list[Cause]:
        """Those that are known throughout come last."""
        return sorted(self._causes.listed(), key=self._is_known)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if (result := final_result_of(report)) and result.verdict is Verdict.FAIL:
            self._add(result, excused_rules(report, result))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> Generator[None]:
        for result, excused in kept_failures(self._config):
            self._add(result, excused)
            self._kept += 1
        yield
        if causes := self.listed():
            terminalreporter.section("Causes")
            heading, *rows = _aligned([_HEADINGS, *map(self._row, causes)])
            terminalreporter.line(heading, bold=True)
            for cause, row in zip(causes, rows, strict=True):
                terminalreporter.line(row, red=not self._is_known(cause))
                for line in wrapped(f"Fails for {cause.values}") if cause.values else ():
                    terminalreporter.line(f"  {line}")
            for line in ("", *self._closing(causes)):
                terminalreporter.line(line)

    def _add(self, result: Result, excused: list[str]) -> None:
        self._failed += 1
        self._causes.add(result)
        self._known.update(excused)
        if result.own_criteria is OwnCriteria.NOT_REACHED:
            self._stopped_by[next((finding.rule for finding in result.findings if finding.stopped), _BENCH)] += 1

    def _is_known(self, cause: Cause) -> bool:
        return self._known[cause.rule.id] == len(cause.members)

    def _row(self, cause: Cause) -> tuple[str, ...]:
        rule, known = cause.rule.id, self._known[cause.rule.id]
        return (
            rule + (" (known)" if self._is_known(cause) else f" ({known:,} known)" if known else ""),
            f"{len(cause.members):,}",
            f"{cause.alone:,}",
            cause.figures or "-",
            one_line(self._failures.example_of(rule) or cause.example.id),
        )

    def _closing(self, causes: list[Cause]) -> Iterator[str]:
        kept = f", {self._kept:,} of them in earlier sittings" if self._kept else ""
        alone = sum(cause.alone for cause in causes)
        yield from wrapped(
            f"{counted(self._failed, 'subcase')} failed{kept}, from {counted(len(causes), 'cause')}. "
            f"{alone:,} failed on one cause and nothing else (Alone)."
        )
        if stopped := self._stopped_by.total():
            ranked = sorted(self._stopped_by.items(), key=lambda stop: (-stop[1], stop[0]))
            yield from wrapped(
                f"{stopped:,} never reached {'its' if stopped == 1 else 'their'} own step, and may hide more. "
                f"Stopped by: {', '.join(f'{rule} ({count:,})' for rule, count in ranked)}."
            )
        everything = " -v shows every failure." * (self._config.get_verbosity() <= 0 and self._failed > 1)
        yield f"`emvl1 explain RULE` explains a rule.{everything}"


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<>><<", widths, strict=True)).rstrip()
        for row in rows
    ]
