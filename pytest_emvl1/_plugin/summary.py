"""The header, the closing summary and the exit status."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterator

import pytest

from .._cases.sections import EXTRA, OWN, SECTIONS
from .._probe.interface import Bench
from .._record.verdicts import Verdict
from . import LAUNCHER
from .identity import SIMULATED, one_line, product_name, suite_name
from .progress import Progress
from .running import result_of
from .settings import Settings, only_lists

_REASONS_SHOWN = 5
_SMALLEST_GROUP = 3
_FIGURES = re.compile(r"(?:\b[0-9A-F]+\b[ ,.]*)+")


def _pattern(reason: str) -> str:
    """The demand and what came, without the stimulus or any figure."""
    return _FIGURES.sub("#", reason[reason.find(" must ") + 1 :])


class Summary:
    def __init__(self, config: pytest.Config, settings: Settings, benches: list[Bench]) -> None:
        self._config, self._settings, self._benches = config, settings, benches
        self._counts: defaultdict[str, Counter[Verdict]] = defaultdict(Counter)
        self._untestable: Counter[str] = Counter()
        self._alike: defaultdict[tuple[Verdict, str], list[tuple[str, str]]] = defaultdict(list)
        self._line_seconds = 0.0
        self._simulated = False
        self._start = time.monotonic()

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._config.pluginmanager.register(Progress(session), "emvl1-progress")

    def pytest_report_header(self) -> list[str]:
        return [f"emvl1: {line}" for line in self._identity()]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if result := result_of(report):
            self._counts[result.section][result.verdict] += 1
            self._line_seconds += result.trace.seconds
            self._simulated |= result.simulated
            if result.verdict is Verdict.NOT_TESTABLE:
                self._untestable[result.reason] += 1
            elif result.verdict in (Verdict.FAIL, Verdict.ERROR):
                self._alike[result.verdict, _pattern(result.reason)].append((result.id, result.reason))

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self._judged_nothing() and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if not self._counts:
            if self._judged_nothing():
                terminalreporter.line("Nothing was judged: no subcase ran.", red=True)
            return
        terminalreporter.section("Level 1 summary")
        for line in (*self._identity(), "", *self._table(), ""):
            terminalreporter.line(line)
        for line in self._commonest_faults():
            terminalreporter.line(line)
        for reason, count in self._untestable.most_common(_REASONS_SHOWN):
            terminalreporter.line(f"{count} not testable: {reason}")
        if len(self._untestable) > _REASONS_SHOWN:
            terminalreporter.line("Add -rs for the other reasons.")
        if known := self._config.pluginmanager.getplugin("emvl1-known-failures"):
            for line in known.summary():
                terminalreporter.line(line)
        real = f"{time.monotonic() - self._start:,.1f} s of real time"
        terminalreporter.line(
            f"{self._line_seconds:,.1f} s of line time in {real}." if self._line_seconds else f"{real}."
        )
        if self._simulated:
            terminalreporter.line(SIMULATED, yellow=True)
        if set(self._counts) == {OWN.name} and not self._config.pluginmanager.has_plugin(LAUNCHER):
            terminalreporter.line("No official subcase ran. `emvl1 run PATH` runs them beside yours.", yellow=True)
        if self._judged_nothing():
            terminalreporter.line("Nothing was judged: no selected subcase passed or failed.", red=True)

    def _judged_nothing(self) -> bool:
        """A project's other tests may run alone, but `emvl1 run` is there to judge."""
        counts = self._counts.values()
        meant_to = bool(counts) or self._config.pluginmanager.has_plugin(LAUNCHER)
        if only_lists(self._config) or self._settings.resume or not meant_to:
            return False
        return not any(count[Verdict.PASS] or count[Verdict.FAIL] for count in counts)

    def _commonest_faults(self) -> Iterator[str]:
        """One bug often fails hundreds of subcases."""
        groups = sorted(self._alike.items(), key=lambda group: -len(group[1]))
        for (verdict, _), alike in groups[:_REASONS_SHOWN]:
            if len(alike) >= _SMALLEST_GROUP:
                first, reason = min(alike)
                yield one_line(
                    f"{len(alike)} {'fail' if verdict is Verdict.FAIL else 'in error'} like {first}: {reason}"
                )

    def _identity(self) -> list[str]:
        ics = self._settings.ics
        notices = list(ics.notices)
        if ics.product.name.endswith("(simulated)") and not any(bench.simulated for bench in self._benches):
            notices.append(f"{ics.path.name} describes a simulated product. Give yours with --emvl1-ics.")
        benches = (f"bench {bench.description}" for bench in self._benches)
        return [one_line(line) for line in (f"{product_name(ics)} ({suite_name(ics)})", *benches, *notices)]

    def _table(self) -> list[str]:
        is_card = self._settings.ics.product.kind == "card"
        sections = [section for section in SECTIONS if ("ias" in section.markers) == is_card]
        rows = {s.name: self._counts[s.name] for s in (*sections, EXTRA, OWN) if s.name in self._counts}
        rows["Total"] = sum(rows.values(), Counter())
        labels = {verdict: verdict.replace("_", " ") for verdict in Verdict}
        lines = [" " * 16 + "".join(f"  {label:>5}" for label in labels.values())]
        for name, count in rows.items():
            cells = (f"  {count[verdict]:>{max(len(label), 5)}}" for verdict, label in labels.items())
            lines.append(f"{name:<16}" + "".join(cells))
        return lines
