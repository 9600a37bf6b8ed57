"""Giving each item its verdict."""

from collections.abc import Generator

import pytest

from .._campaign.run import ENDINGS, Run
from .._cases.sections import OWN
from .._cases.subcase import Subcase
from .._probe.interface import Bench
from .._record.result import Result
from .._record.verdicts import BenchError, NotApplicable, NotTestable, Verdict
from .._rules.finding import leading
from .carried import carry
from .collection import SUBCASE_ARGUMENT, declared_subcase
from .settings import Settings

BEGUN = "emvl1_begun"
_RUN = pytest.StashKey[Run]()
_CONCLUDED = pytest.StashKey[tuple[Result, bool]]()
_EXPIRED = pytest.StashKey[tuple[str, set[str]]]()


def on_host(bench: str, host: str) -> str:
    return f"{bench}, on {host}" if host else bench


class Running:
    def __init__(self, settings: Settings, bench: Bench, host: str = "") -> None:
        """`host` names this machine, if it is not the one on which the run was started."""
        self._settings, self._bench, self._host = settings, bench, host
        self._last_try: tuple[pytest.Item, Result] | None = None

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
        if concluded := item.stash.get(_CONCLUDED, None):
            del item.stash[_CONCLUDED]
            result, traceback = concluded
            carry(report, self._over_all_tries(item, result), traceback)
            if report.skipped and isinstance(report.longrepr, tuple):
                path = item.config.rootpath / item.nodeid.partition("::")[0]
                report.longrepr = (str(path), (item.location[1] or 0) + 1, report.longrepr[2])
        elif report.when == "setup" and (run := item.stash.get(_RUN, None)) and run.subcase.section is OWN:
            # Should this worker die, the controller cannot look a vendor's case up as it does ours.
            setattr(report, BEGUN, run.result.to_json())
        return report

    def expire(self, item: pytest.Item, reason: str) -> None:
        """Raise BenchError if the item is a subcase in progress, whose time another plugin has declared up."""
        if run := item.stash.get(_RUN, None):
            item.stash[_EXPIRED] = reason, {finding.rule for finding in run.result.findings}
            raise BenchError(reason)

    def _over_all_tries(self, item: pytest.Item, result: Result) -> Result:
        """A rerun plugin may get past a bench's error. A failure stands, as the product did fail."""
        if self._last_try and self._last_try[0] is item:
            earlier = self._last_try[1]
            if earlier.verdict is Verdict.FAIL and result.verdict is not Verdict.FAIL:
                earlier.notes.append(f"A later try gave `{result.verdict}`. The failure stands.")
                return earlier
            if earlier.verdict is not result.verdict:
                result.notes.append(f"An earlier try gave `{earlier.verdict}`: {earlier.reason}")
        self._last_try = item, result
        return result

    def _conclude(self, item: pytest.Item, ending: BaseException | None) -> bool:
        """Raise the pytest outcome of the verdict, or return whether the item has passed."""
        __tracebackhide__ = True
        run = item.stash.get(_RUN, None)
        if not run:
            return False
        try:
            result = run.conclude(_in_our_terms(ending, run.subcase))
        finally:
            del item.stash[_RUN]
        if _EXPIRED in item.stash:
            _drop_aftermath(result, *item.stash[_EXPIRED])
            del item.stash[_EXPIRED]
        if isinstance(ending, KeyboardInterrupt | SystemExit | pytest.exit.Exception):
            return False
        # For a fault in the case itself, or its own assertion, pytest's traceback is what helps.
        traceback = ending is not None and not isinstance(ending, ENDINGS)
        item.stash[_CONCLUDED] = result, traceback
        if traceback:
            return False
        if result.verdict in (Verdict.FAIL, Verdict.ERROR):
            raise pytest.fail.Exception(result.failure_text(), pytrace=False) from None
        if result.verdict is not Verdict.PASS:
            raise pytest.skip.Exception(f"{result.verdict}: {result.reason}") from None
        return True


def _drop_aftermath(result: Result, reason: str, broken_before: set[str]) -> None:
    """A product that is cut off seems to hang or to leave too early."""
    result.findings[:] = [finding for finding in result.findings if finding.rule in broken_before]
    if result.findings:
        lead = leading(result.findings)
        result.reason, result.failed_at, result.location = lead.text, lead.at, lead.location
    else:
        result.verdict, result.reason, result.failed_at, result.location = Verdict.ERROR, reason, None, ""
        result.own_criteria = None


def _in_our_terms(ending: BaseException | None, subcase: Subcase) -> BaseException | None:
    if isinstance(ending, pytest.skip.Exception):
        # Only the ICS can excuse an official subcase: one that a user skips leaves the dossier incomplete.
        return NotTestable(f"skipped: {ending.msg}") if subcase.official else NotApplicable(ending.msg)
    if isinstance(ending, pytest.xfail.Exception) and subcase.official:
        return NotTestable(f"given up as an expected failure: {ending.msg}")
    return AssertionError(ending.msg) if isinstance(ending, pytest.fail.Exception) else ending
