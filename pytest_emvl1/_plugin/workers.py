"""The controller's care of its xdist workers: their benches, their deaths and their replacements."""

from collections import Counter
from collections.abc import Generator, Sequence
from typing import Any

import pytest
from execnet import HostNotFound

from .._campaign.catalogue import campaign
from .._campaign.run import blank_result
from .._record.result import Result
from .._record.verdicts import Verdict
from .assignment import Assignment, hand_over
from .carried import carry, final_result_of, result_of
from .identity import one_line
from .lab import Station
from .running import BEGUN
from .settings import Settings

ERRORS_TO_RETIRE = 3
_UNREACHABLE = (OSError, EOFError, HostNotFound)


class Workers:
    def __init__(self, config: pytest.Config, settings: Settings, stations: list[Station]) -> None:
        self._config, self._settings, self._stations = config, settings, stations
        self._specs: Sequence[object] = ()
        self._at_work: set[Any] = set()
        self._begun: dict[str, dict[str, Any]] = {}
        self._concluded: set[str] = set()
        self._errors_in_a_row: Counter[Any] = Counter()
        self._notices: list[str] = []
        if any(station.is_physical for station in stations) and config.option.maxschedchunk is None:
            # Subcases are slow there, so hand them out one by one: no bench idles while another has a queue.
            config.option.maxschedchunk = 1

    @pytest.hookimpl(wrapper=True)
    def pytest_sessionstart(self) -> Generator[None]:
        try:
            return (yield)
        except _UNREACHABLE as error:
            host = self._stations[min(len(self._at_work), len(self._stations) - 1)].host
            if not host:
                raise
            raise pytest.UsageError(one_line(f"--tx: cannot start a worker on {host}: {error}")) from None

    def pytest_xdist_setupnodes(self, specs: Sequence[object]) -> None:
        self._specs = specs

    def pytest_configure_node(self, node: Any) -> None:
        station, option = self._station_of(node), self._config.option
        assignment = Assignment(self._settings, station.spec, station.host, option.markexpr, option.keyword)
        hand_over(assignment, node.workerinput)
        self._at_work.add(node)

    def pytest_testnodedown(self, node: Any) -> None:
        self._at_work.discard(node)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        """xdist ends the run with a traceback if it cannot replace a worker. Here the other benches go on."""
        distribution: Any = self._config.pluginmanager.getplugin("dsession")
        replace = distribution._clone_node

        def replace_if_reachable(node: Any) -> None:
            try:
                replace(node)
            except _UNREACHABLE as error:
                self._notices.append(f"Lost the bench {self._station_of(node).bench.description}: {error}")

        distribution._clone_node = replace_if_reachable
        try:
            return (yield)
        except RuntimeError:
            if self._at_work or not self._notices:
                raise
            raise session.Failed("no worker is left; the finished results are kept") from None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if begun := vars(report).pop(BEGUN, None):
            self._begun[report.nodeid] = begun
        if result := result_of(report):
            if final_result_of(report):
                self._concluded.add(report.nodeid)
            self._watch_bench(vars(report)["node"], result.verdict)
        elif report.when == "teardown":
            self._begun.pop(report.nodeid, None)

    def pytest_handlecrashitem(self, crashitem: str, report: pytest.TestReport) -> None:
        """A subcase that had its verdict when the worker died keeps it."""
        bench = self._station_of(vars(report)["node"]).bench
        if crashitem in self._concluded:
            return
        ics = self._settings.ics
        if begun := self._begun.pop(crashitem, None):
            result = Result.from_json(begun)
        else:
            collected = campaign(ics, self._settings.evidence, self._settings.extra, self._settings.sweep)
            shipped = {subcase.id(ics): subcase for subcase in collected}
            subcase = shipped.get(crashitem.rpartition("[")[2].removesuffix("]"))
            if not subcase:
                return
            result = blank_result(subcase, ics, bench)
        result.verdict = Verdict.ERROR
        result.reason = "The worker died, or its link broke, during this subcase. That says nothing about the product."
        report.when, report.longrepr = "call", result.failure_text()
        carry(report, result)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        for notice in self._notices:
            terminalreporter.line(one_line(notice), red=True)

    def _station_of(self, node: Any) -> Station:
        """A replacement is started from the very spec object of the worker that died."""
        pairs = zip(self._specs, self._stations, strict=True)
        return next(station for spec, station in pairs if spec is node.gateway.spec)

    def _watch_bench(self, node: Any, verdict: Verdict) -> None:
        """A bench with a pulled cable ends subcases fastest, and would use up those that the others could judge."""
        if verdict in (Verdict.PASS, Verdict.FAIL):
            del self._errors_in_a_row[node]
        elif verdict is Verdict.ERROR:
            self._errors_in_a_row[node] += 1
        station = self._station_of(node)
        if (
            self._errors_in_a_row[node] >= ERRORS_TO_RETIRE
            and station.is_physical
            and not node.shutting_down
            and any(not other.shutting_down for other in self._at_work - {node})
        ):
            self._notices.append(f"Retired after {ERRORS_TO_RETIRE} errors in a row: {station.bench.description}")
            node.shutdown()
