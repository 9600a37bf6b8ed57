"""The header, the closing summary and the exit status."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator

import pytest

from .._cases.sections import OWN, SECTIONS, UNOFFICIAL
from .._dossier.card_offer import CardOffer
from .._probe.interface import Bench
from .._record.verdicts import Verdict
from . import LAUNCHER
from .carried import final_result_of
from .failures import Failures
from .identity import SIMULATED, one_line, product_name, suite_name
from .progress import Progress
from .settings import Settings, only_lists
from .wording import counted, some_of, wrapped

_REASONS_SHOWN = 5
_NO_VOLTAGES = "The voltage criteria were not judged"


class Summary:
    def __init__(self, config: pytest.Config, settings: Settings, benches: list[Bench], failures: Failures) -> None:
        self._config, self._settings, self._benches, self._failures = config, settings, benches, failures
        self._counts: defaultdict[str, Counter[Verdict]] = defaultdict(Counter)
        self._untestable: Counter[str] = Counter()
        self._marginal: list[str] = []
        self._flaky: list[str] = []
        self._without_voltages = 0
        self._offer = CardOffer()
        self._line_seconds = 0.0
        self._simulated = False
        self._start = time.monotonic()

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._config.pluginmanager.register(Progress(session), "emvl1-progress")

    def pytest_report_header(self) -> list[str]:
        return [f"emvl1: {line}" for line in self._identity()]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if result := final_result_of(report):
            self._counts[result.section][result.verdict] += 1
            self._line_seconds += result.trace.seconds
            self._simulated |= result.simulated
            self._offer.add(result)
            if result.verdict is Verdict.NOT_TESTABLE:
                self._untestable[result.reason] += 1
            elif result.verdict is Verdict.PASS:
                self._marginal += [result.id] * any(one.marginal for one in result.measurements)
                self._without_voltages += any(note.startswith(_NO_VOLTAGES) for note in result.notes)
            elif result.verdict is Verdict.FAIL and not (report.failed or hasattr(report, "wasxfail")):
                self._flaky.append(result.id)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if session.exitstatus == pytest.ExitCode.OK:
            if self._is_incomplete():
                session.exitstatus = pytest.ExitCode.TESTS_FAILED
            elif self._judged_nothing():
                session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED

    @pytest.hookimpl(trylast=True)
    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if not self._counts:
            if self._judged_nothing():
                terminalreporter.line("Nothing was judged: no subcase ran.", red=True)
            return
        terminalreporter.section("Level 1 summary")
        for line in (*self._identity(), "", *self._table(), "", *self._remarks()):
            terminalreporter.line(line)
        for line in self._warnings():
            terminalreporter.line(line, yellow=True)
        if self._is_incomplete():
            count = counted(self._untestable.total(), "selected subcase")
            terminalreporter.line(f"Incomplete: {count} could not be tested (--emvl1-require-complete).", red=True)
        if self._judged_nothing():
            terminalreporter.line("Nothing was judged: no selected subcase passed or failed.", red=True)

    def _is_incomplete(self) -> bool:
        return self._settings.require_complete and bool(self._untestable) and not only_lists(self._config)

    def _judged_nothing(self) -> bool:
        """A project's other tests may run alone, but `emvl1 run` is there to judge."""
        counts = self._counts.values()
        meant_to = bool(counts) or self._config.pluginmanager.has_plugin(LAUNCHER)
        if only_lists(self._config) or self._settings.resume or not meant_to:
            return False
        return not any(count[Verdict.PASS] or count[Verdict.FAIL] for count in counts)

    def _remarks(self) -> Iterator[str]:
        for alike in sorted(self._failures.errors.values(), key=len, reverse=True):
            first, reason, _ = min(alike, key=lambda error: error[0])
            yield one_line(f"{len(alike)} in error like {first}: {reason}")
        for reason, count in self._untestable.most_common(_REASONS_SHOWN):
            yield f"{count} not testable: {reason}"
        if others := self._untestable.most_common()[_REASONS_SHOWN:]:
            yield f"{sum(count for _, count in others)} not testable for other reasons, which -rs lists."
        if known := self._config.pluginmanager.getplugin("emvl1-known-failures"):
            yield from known.summary()
        real = f"{time.monotonic() - self._start:,.1f} s of real time"
        yield f"{self._line_seconds:,.1f} s of line time in {real}." if self._line_seconds else f"{real}."

    def _warnings(self) -> Iterator[str]:
        # A dossier tells these itself, for all its sittings.
        if not self._settings.out:
            yield from (reservation.sentence for reservation in self._offer.reservations())
            if self._without_voltages:
                yield f"{self._without_voltages} passed without their voltage criteria, which need --emvl1-evidence."
            if count := len(self._marginal):
                yield from wrapped(
                    f"{count:,} marginal pass{'es' * (count > 1)}, closer to a limit than the accuracy of the "
                    f"measurement: {some_of(self._marginal)}."
                )
        if self._flaky:
            yield from wrapped(
                f"{counted(len(self._flaky), 'subcase')} failed, and then not on a rerun. pytest goes by the last "
                f"try, but the verdict stays `fail`: {some_of(self._flaky)}."
            )
        if self._simulated:
            yield SIMULATED
        if set(self._counts) == {OWN.name} and not self._config.pluginmanager.has_plugin(LAUNCHER):
            yield "No official subcase ran. `emvl1 run PATH` runs them beside yours."

    def _identity(self) -> list[str]:
        ics = self._settings.ics
        notices = [*ics.caveats, *ics.notices]
        if ics.product.name.endswith("(simulated)") and not any(bench.simulated for bench in self._benches):
            notices.append(f"{ics.path.name} describes a simulated product. Give yours with --emvl1-ics.")
        benches = (f"bench {bench.description}" for bench in self._benches)
        return [one_line(line) for line in (f"{product_name(ics)} ({suite_name(ics)})", *benches, *notices)]

    def _table(self) -> list[str]:
        is_card = self._settings.ics.product.kind == "card"
        sections = [section for section in (*SECTIONS, *UNOFFICIAL) if ("ias" in section.markers) == is_card]
        names = [name for name in (*(section.name for section in sections), *self._counts) if name in self._counts]
        rows = {name: self._counts[name] for name in names}
        rows["Total"] = sum(rows.values(), Counter())
        labels = {verdict: verdict.replace("_", " ") for verdict in Verdict}
        lines = [" " * 16 + "".join(f"  {label:>5}" for label in labels.values())]
        for name, count in rows.items():
            cells = (f"  {count[verdict]:>{max(len(label), 5)}}" for verdict, label in labels.items())
            lines.append(f"{name:<16}" + "".join(cells))
        return lines
