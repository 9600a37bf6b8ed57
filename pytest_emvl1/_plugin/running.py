"""Giving each item its verdict, and carrying the result in its report."""

from collections.abc import Generator

import pytest

from .._campaign.run import ENDINGS, Run
from .._cases.sections import OWN
from .._cases.subcase import Subcase
from .._probe.interface import Bench
from .._record.result import Result
from .._record.verdicts import NotApplicable, NotTestable, Verdict
from .collection import SUBCASE_ARGUMENT, declared_subcase
from .settings import Settings

BEGUN = "emvl1_begun"
_RUN = pytest.StashKey[Run]()
_RESULT = pytest.StashKey[Result]()
_CARRIED = "emvl1_result"
_VERDICT = "emvl1_verdict"


def result_of(report: pytest.TestReport) -> Result | None:
    """The result that a report carries while `pytest_runtest_logreport` is called for it."""
    carried = getattr(report, _CARRIED, None)
    if isinstance(carried, dict):
        carried = Result.from_json(carried)
        setattr(report, _CARRIED, carried)
    return carried if isinstance(carried, Result) else None


def on_host(bench: str, host: str) -> str:
    return f"{bench}, on {host}" if host else bench


def carry(report: pytest.TestReport, result: Result) -> None:
    setattr(report, _CARRIED, result)
    setattr(report, _VERDICT, result.verdict.value)


class Running:
    def __init__(self, settings: Settings, bench: Bench, host: str = "") -> None:
        """`host` names this machine, if it is not the one on which the run was started."""
        self._settings, self._bench, self._host = settings, bench, host

    def current(self) -> Run:
        """The run of the item in hand. A plain test that uses our fixtures is a subcase too, named after itself."""
        item = self._item
        if _RUN not in item.stash:
            subcase = declared_subcase(item) or Subcase(item.nodeid, item.originalname, item.name, item.function)
            run = item.stash[_RUN] = Run(subcase, self._settings.ics, self._bench, self._settings.evidence)
            run.result.bench = on_host(run.result.bench, self._host)
        return item.stash[_RUN]

    @pytest.hookimpl(specname="pytest_runtest_setup", tryfirst=True)
    def pytest_runtest_setup_applicability(self, item: pytest.Item) -> None:
        if not isinstance(item, pytest.Function):
            return
        self._item = item
        if subcase := declared_subcase(item):
            self.current().begin()
            # pytest would set each parameter up and tear it down as a fixture.
            item.funcargs.update({name: item.callspec.params[name] for name in (SUBCASE_ARGUMENT, *subcase.params)})

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None]:
        try:
            return (yield)
        except BaseException as ending:
            self._conclude(item, ending)
            raise

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None]:
        try:
            yield
        except BaseException as ending:
            if not self._conclude(item, ending):
                raise
        else:
            self._conclude(item, None)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> None:
        """Release the bench of an item that was set up and never called, as under --setup-only."""
        if run := item.stash.get(_RUN, None):
            del item.stash[_RUN]
            run.conclude(NotApplicable("not run"))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if result := item.stash.get(_RESULT, None):
            del item.stash[_RESULT]
            carry(report, result)
            if report.skipped and isinstance(report.longrepr, tuple):
                path = item.config.rootpath / item.nodeid.partition("::")[0]
                report.longrepr = (str(path), (item.location[1] or 0) + 1, report.longrepr[2])
        elif report.when == "setup" and (run := item.stash.get(_RUN, None)) and run.subcase.section is OWN:
            # Should this worker die, the controller cannot look a vendor's case up as it does ours.
            setattr(report, BEGUN, run.result.to_json())
        return report

    @pytest.hookimpl(wrapper=True)
    def pytest_report_to_serializable(self) -> Generator[None, dict[str, object] | None, dict[str, object] | None]:
        """Under xdist the whole result travels to the controller inside the report."""
        stored = yield
        if stored and isinstance(result := stored.get(_CARRIED), Result):
            stored[_CARRIED] = result.to_json()
        return stored

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> Generator[None]:
        try:
            return (yield)
        finally:
            # pytest keeps every report to the end, and traces are large.
            vars(report).pop(_CARRIED, None)

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report: pytest.TestReport) -> tuple[str, str, str] | None:
        is_error = report.failed and getattr(report, _VERDICT, None) == Verdict.ERROR
        return ("error", "E", "ERROR") if is_error else None

    def _conclude(self, item: pytest.Item, ending: BaseException | None) -> bool:
        """Raise the pytest outcome of the verdict, or return whether the item has passed."""
        __tracebackhide__ = True
        run = item.stash.get(_RUN, None)
        if not run:
            return False
        del item.stash[_RUN]
        if isinstance(ending, pytest.skip.Exception):
            # Only the ICS can excuse an official subcase: one that a user skips leaves the dossier incomplete.
            skip = NotTestable(f"skipped: {ending.msg}") if run.subcase.official else NotApplicable(ending.msg)
            result = run.conclude(skip)
        elif isinstance(ending, pytest.xfail.Exception) and run.subcase.official:
            result = run.conclude(NotTestable(f"given up as an expected failure: {ending.msg}"))
        elif isinstance(ending, pytest.fail.Exception):
            result = run.conclude(AssertionError(ending.msg))
        else:
            result = run.conclude(ending)
        if isinstance(ending, KeyboardInterrupt | SystemExit | pytest.exit.Exception):
            return False
        item.stash[_RESULT] = result
        if ending and not isinstance(ending, ENDINGS):
            # A fault in the case itself, or its own assertion: pytest's traceback is what helps.
            return False
        if result.verdict in (Verdict.FAIL, Verdict.ERROR):
            raise pytest.fail.Exception(result.failure_text(), pytrace=False) from None
        if result.verdict is not Verdict.PASS:
            raise pytest.skip.Exception(f"{result.verdict}: {result.reason}") from None
        return True
