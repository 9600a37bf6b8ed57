"""Allure results, written by the controller so that they are whole wherever the subcases ran.

allure-pytest still listens to each subcase, which keeps the steps, attachments, labels and links that
a vendor's fixtures and cases add. What it has heard travels in the teardown report.
"""

import json
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from inspect import cleandoc
from pathlib import Path
from typing import Any
from uuid import uuid4

import allure_commons
import attr
import pytest
from allure_commons.logger import AllureFileLogger

from .._dossier.plot import plot_svg
from .._dossier.sketch import timing_svg
from .._ics.model import Ics
from .._input.text import printable
from .._probe.interface import Bench
from .._record.result import Result
from .._trace.text import Row, render, rows
from .allure_format import Filing, Json, categories, describe, properties
from .carried import excused_rules, final_result_of, has_traceback, result_of
from .collection import declared_subcase
from .fixtures import is_ours
from .identity import environment

_HEARD = "emvl1_allure"
_BUFFER = 1 << 16
_MEDIA_TYPES = {"txt": "text/plain", "svg": "image/svg+xml"}
_IS_SUBCASE = pytest.StashKey[bool]()
_LABELS_REPLACED = frozenset({"parentSuite", "suite", "subSuite", "package", "host", "framework", "language"})


def _folder(config: pytest.Config) -> Path:
    return config.invocation_params.dir / str(config.option.allure_report_dir)


class _OthersLogger(AllureFileLogger):  # type: ignore[misc]
    """Takes the place of allure-pytest's writer, and writes all but the subcases."""

    taken = ""
    """The uuid of the last subcase."""

    @allure_commons.hookimpl  # type: ignore[untyped-decorator]
    def report_result(self, result: Any) -> None:
        if result.uuid != self.taken:
            super().report_result(result)

    @allure_commons.hookimpl  # type: ignore[untyped-decorator]
    def report_container(self, container: Any) -> None:
        """Each fixture of a subcase would be a file with nothing to say."""
        stages = (*container.befores, *container.afters)
        is_others = stages and any(child != self.taken for child in container.children)
        if is_others or any(stage.steps or stage.attachments or stage.statusDetails for stage in stages):
            super().report_container(container)


class AllureListening:
    """The part in each process that runs subcases."""

    def __init__(self, config: pytest.Config) -> None:
        listener: Any = config.pluginmanager.getplugin("allure_listener")
        self._reporter = listener.allure_logger
        manager = allure_commons.plugin_manager
        logger = next(plugin for plugin in manager.get_plugins() if isinstance(plugin, AllureFileLogger))
        self._logger = _OthersLogger(_folder(config))

        def exchange(old: object, new: object) -> None:
            manager.unregister(old)
            manager.register(new)

        exchange(logger, self._logger)
        config.add_cleanup(lambda: exchange(self._logger, logger))
        _spare_our_fixtures(config, listener)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None]:
        """A subcase that Ctrl-C cuts off has no result, and allure-pytest would call it skipped.

        Last, because for a rerun allure-pytest opens its test only here.
        """
        if declared_subcase(item):
            self._logger.taken = self._reporter.get_test(None).uuid
        return (yield)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if result_of(report):
            item.stash[_IS_SUBCASE] = True
            self._logger.taken = self._reporter.get_test(None).uuid
        elif report.when == "teardown" and item.stash.get(_IS_SUBCASE, False):
            setattr(report, _HEARD, _heard(self._reporter.get_test(None)))
        return report


def _spare_our_fixtures(config: pytest.Config, listener: Any) -> None:
    """Our fixtures add nothing to a report, and are costly to follow."""
    follow = listener.pytest_fixture_setup

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(fixturedef: pytest.FixtureDef[object], request: pytest.FixtureRequest) -> Generator[None]:
        if is_ours(fixturedef):
            yield
        else:
            yield from follow(fixturedef, request)

    config.pluginmanager.unregister(listener)
    listener.pytest_fixture_setup = pytest_fixture_setup
    config.pluginmanager.register(listener, "allure_listener")


def _heard(test: Any) -> Json:
    heard = {
        name: [attr.asdict(entry, filter=lambda _, value: bool(value)) for entry in getattr(test, name)]
        for name in ("steps", "attachments", "links")
    }
    labels = [
        {
            "name": str(getattr(label.name, "value", label.name)),
            "value": str(getattr(label.value, "value", label.value)),
        }
        for label in test.labels
        if label.name not in _LABELS_REPLACED
    ]
    return {**heard, "labels": labels, "uuid": test.uuid, "purpose": cleandoc(test.description or "")}


class AllureResults:
    """The part in the controller."""

    def __init__(self, config: pytest.Config, ics: Ics, benches: Sequence[Bench]) -> None:
        self._folder = _folder(config)
        self._ics, self._benches = ics, benches
        self._waiting: dict[tuple[str, object], tuple[Result, pytest.TestReport]] = {}
        self._simulated: bool | None = None
        self._filing = Filing()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        key = report.nodeid, getattr(report, "node", None)
        if result := final_result_of(report):
            self._waiting[key] = result, report
        elif report.when == "teardown" and key in self._waiting:
            self._write(*self._waiting.pop(key), teardown=report)

    def pytest_sessionfinish(self) -> None:
        """Subcases whose worker died, or that Ctrl-C cut off, have had no teardown."""
        for result, report in self._waiting.values():
            self._write(result, report, teardown=None)
        for uuid, details in self._filing.refiled().items():
            name = f"{uuid}-result.json"
            with suppress(OSError):
                test = json.loads((self._folder / name).read_bytes())
                self._save(name, json.dumps(test | {"statusDetails": details}))

    def _write(self, result: Result, report: pytest.TestReport, teardown: pytest.TestReport | None) -> None:
        self._write_environment(result.simulated)
        heard = vars(teardown).pop(_HEARD, {}) if teardown else {}
        table = rows(result.trace)
        excused = excused_rules(report, result)
        uuid = heard.get("uuid") or str(uuid4())
        finding = self._filing.file(uuid, result, excused)
        known = finding is not None and finding.rule in excused
        start, stop = (round(1000 * (when or time.time())) for when in (report.start, report.stop))
        test: Json = describe(result, table, finding, known, heard.get("purpose", ""), start) | {"stop": stop}
        test["uuid"] = uuid
        test["steps"] += heard.get("steps", ())
        test["links"] = heard.get("links", [])
        test["labels"] = _merged(test["labels"], heard.get("labels", []))
        if teardown and teardown.failed and test["status"] == "passed":
            test["status"] = "broken"
            test["statusDetails"] = {"message": "A fixture's teardown failed.", "trace": teardown.longreprtext}
        elif report.failed and has_traceback(report) and test["statusDetails"]:
            test["statusDetails"]["trace"] = report.longreprtext
        test["attachments"] = []
        for place, (name, extension, text) in enumerate(_attachments(result, table)):
            source = f"{uuid}-{place}-attachment.{extension}"
            self._save(source, text)
            test["attachments"].append({"name": name, "type": _MEDIA_TYPES[extension], "source": source})
        test["attachments"] += heard.get("attachments", ())
        self._save(f"{uuid}-result.json", json.dumps(test, check_circular=False))

    def _write_environment(self, simulated: bool) -> None:
        """With the first result, and again if a later one shows that something is simulated."""
        if self._simulated is None or simulated > self._simulated:
            self._simulated = simulated
            self._save("environment.properties", properties(environment(self._ics, self._benches, simulated)))
            self._save("categories.json", json.dumps(categories()))

    def _save(self, name: str, text: str) -> None:
        try:
            with open(f"{self._folder}/{name}", "wb", _BUFFER) as file:  # noqa: PTH123 (for speed)
                file.write(text.encode(errors="backslashreplace"))
        except OSError as error:
            pytest.exit(printable(f"{self._folder}: cannot write Allure results: {error.strerror}."))


def _merged(ours: list[Json], heard: list[Json]) -> list[Json]:
    """A vendor's severity, epic or feature replaces ours, and tags add up."""
    chosen = {label["name"] for label in heard} - {"tag", "requirement"}
    return heard + [label for label in ours if label["name"] not in chosen and label not in heard]


def _attachments(result: Result, table: list[Row]) -> Generator[tuple[str, str, str]]:
    """Each with its name and its extension."""
    if diagram := timing_svg(result):
        yield "Trace", "txt", render(result.trace, result.failed_at, table)
        yield "Timing diagram", "svg", diagram
    for plot in result.plots:
        yield plot.title, "svg", plot_svg(plot)
    if result.output:
        yield "Output of the product", "txt", result.output
