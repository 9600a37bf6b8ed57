"""Adding ids, verdicts and measurements to pytest's JUnit XML."""

from collections.abc import Sequence
from typing import Any

import pytest

from .._dossier.figures import measurement_text
from .._ics.model import Ics
from .._input.text import printable
from .._probe.interface import Bench
from .._record.verdicts import Verdict
from .identity import environment
from .running import result_of


class Junit:
    """pytest's fixtures for this do nothing under xdist, so this writes to its reporter on the controller."""

    def __init__(self, config: pytest.Config, ics: Ics, benches: Sequence[Bench]) -> None:
        plugins = config.pluginmanager.get_plugins()
        self._xml: Any = next(plugin for plugin in plugins if type(plugin).__name__ == "LogXML")
        self._ics, self._benches = ics, benches
        self._judged = self._simulated = False

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        result = result_of(report)
        if not result:
            return
        self._judged = True
        self._simulated |= result.simulated
        testcase = self._xml.node_reporter(report)
        properties = [
            ("id", result.id),
            ("verdict", result.verdict.value),
            ("title", ": ".join(filter(None, (result.title, result.variant)))),
            ("section", result.section),
            ("requirements", " ".join(result.requirements)),
            ("bench", result.bench),
            ("simulated", str(result.simulated).lower()),
            *((f"measurement {place}", measurement_text(one)) for place, one in enumerate(result.measurements, 1)),
            *((f"note {place}", note) for place, note in enumerate(result.notes, 1)),
        ]
        for name, value in properties:
            if value:
                testcase.add_property(name, value)
        if result.verdict in (Verdict.FAIL, Verdict.ERROR) and testcase.nodes:
            outcome = testcase.nodes[-1]
            outcome.text = outcome.text or printable(result.failure_text())
            if outcome.tag != "skipped":
                outcome.set("message", printable(result.reason))
                # pytest goes by the phase. A reader needs to know whose fault it is: the product's or the bench's.
                self._xml.stats[outcome.tag] -= 1
                outcome.tag = "failure" if result.verdict is Verdict.FAIL else "error"
                self._xml.stats[outcome.tag] += 1

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        if self._judged:
            for name, value in environment(self._ics, self._benches, self._simulated).items():
                self._xml.add_global_property(name, value)
