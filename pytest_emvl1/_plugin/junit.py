"""Adding ids, verdicts, rules and measurements to pytest's JUnit XML."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import pytest

from .._campaign.catalogue import campaign
from .._dossier.figures import measurement_text
from .._input.text import printable
from .._probe.interface import Bench
from .._record.result import Result
from .._record.verdicts import Verdict
from .carried import excused_rules, final_result_of, foremost, verdict_of
from .identity import environment
from .known_failures import kept_failures
from .settings import Settings


class Junit:
    """pytest's fixtures for this do nothing under xdist, so this writes to its reporter on the controller."""

    def __init__(self, config: pytest.Config, settings: Settings, benches: Sequence[Bench]) -> None:
        plugins = config.pluginmanager.get_plugins()
        self._xml: Any = next(plugin for plugin in plugins if type(plugin).__name__ == "LogXML")
        self._config, self._settings, self._benches = config, settings, benches
        self._judged = self._simulated = False
        self._earlier_tries: set[Any] = set()
        self._skips: dict[str, Any] = {}

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if not verdict_of(report):
            return
        testcase, result = self._xml.node_reporter(report), final_result_of(report)
        if not result:
            self._earlier_tries.add(testcase)
            return
        self._earlier_tries.discard(testcase)
        if result.verdict is Verdict.FAIL and report.passed:
            # As Surefire tells a failure that a rerun did not repeat.
            testcase.append(Element("flakyFailure", type="fail"))
        elif report.skipped:
            self._skips[result.id] = testcase
        self._describe(testcase, result, excused_rules(report, result))

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        kept = list(kept_failures(self._config))
        # A failure stands although this sitting could not judge the subcase.
        overruled = {self._skips[result.id] for result, _ in kept if result.id in self._skips}
        self._xml.stats["skipped"] -= len(overruled)
        # An earlier try, or a test that was cut off and has no name yet, would be read as a pass.
        dropped = self._earlier_tries | overruled
        self._xml.node_reporters_ordered[:] = [
            one for one in self._xml.node_reporters_ordered if one not in dropped and vars(one).get("attrs") != {}
        ]
        if kept:
            self._add_kept(kept)
        if self._judged:
            for name, value in environment(self._settings.ics, self._benches, self._simulated).items():
                self._xml.add_global_property(name, value)
            if session.exitstatus == pytest.ExitCode.INTERRUPTED:
                self._xml.add_global_property("Interrupted", "The run ended before all selected subcases had run.")

    def _add_kept(self, kept: list[tuple[Result, list[str]]]) -> None:
        """A resumed run answers for the failures of its earlier sittings too."""
        ics = self._settings.ics
        shipped = campaign(ics, self._settings.evidence, True, any(one.id.startswith("SWEEP.") for one, _ in kept))
        scripts = {subcase.id(ics): subcase.script for subcase in shipped}
        for result, excused in kept:
            place, name = result.section, result.id
            if script := scripts.get(result.id):
                place, name = script.__module__.removeprefix("pytest_emvl1."), f"{script.__name__}[{result.id}]"
            testcase = self._xml.node_reporter(f"kept::{result.id}")
            testcase.add_attribute("classname", ".".join(filter(None, (self._xml.prefix, place))))
            testcase.add_attribute("name", name)
            known = len(excused) == len(result.all_findings)
            testcase.append(
                Element("skipped", type="pytest.xfail", message="known failure") if known else Element("failure")
            )
            self._describe(testcase, result, excused)
            testcase.add_property("kept", "from an earlier sitting")

    def _describe(self, testcase: Any, result: Result, excused: list[str]) -> None:
        self._judged = True
        self._simulated |= result.simulated
        findings = result.all_findings
        lead = foremost(result, excused) if findings else None
        properties = [
            ("id", result.id),
            ("verdict", result.verdict.value),
            ("rule", lead and lead.rule),
            ("rules", " ".join(finding.rule for finding in findings)),
            ("known rules", " ".join(excused)),
            ("own criteria", lead and result.own_criteria),
            ("title", ": ".join(filter(None, (result.title, result.variant)))),
            ("section", result.section),
            ("requirements", " ".join(result.requirements)),
            ("bench", result.bench),
            ("simulated", str(result.simulated).lower()),
            *((f"finding {place}", f"{one.rule}: {one.text}") for place, one in enumerate(findings, 1)),
            *((f"measurement {place}", measurement_text(one)) for place, one in enumerate(result.measurements, 1)),
            *((f"note {place}", note) for place, note in enumerate(result.notes, 1)),
        ]
        for name, value in properties:
            if value:
                testcase.add_property(name, value)
        if result.verdict in (Verdict.FAIL, Verdict.ERROR) and testcase.nodes:
            outcome = testcase.nodes[-1]
            outcome.text = outcome.text or printable(result.failure_text(lead.rule if lead else None))
            if outcome.tag != "skipped":
                outcome.set("message", printable(lead.text if lead else result.reason))
            if outcome.tag in ("failure", "error"):
                # pytest goes by the phase. A reader needs to know whose fault it is: the product's or the bench's.
                self._xml.stats[outcome.tag] -= 1
                outcome.tag = "failure" if result.verdict is Verdict.FAIL else "error"
                self._xml.stats[outcome.tag] += 1
