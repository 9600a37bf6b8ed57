"""--emvl1-out. Only the process that the user started writes; workers tell it what they tested."""

from collections.abc import Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pytest

from .._cases.sections import OWN
from .._dossier.contents import JUDGED, is_off_line
from .._dossier.header import Firmware
from .._dossier.publish import HOW_TO_RESUME
from .._dossier.recording import Recording, Request
from .._ics.model import Ics
from .._input.errors import InputError
from .._input.text import printable
from .._probe.interface import Bench
from .._record.result import Result
from .._record.verdicts import Verdict
from . import fixtures
from .carried import result_of
from .collection import declared_subcase
from .dossier_header import new_header
from .lab import worker_hosts
from .settings import Settings, only_lists
from .under_test import UnderTest, as_it_is_now
from .wording import counted

if TYPE_CHECKING:
    from .dossier_evidence import EvidenceWatch

_HANDED_OVER = "emvl1_dossier"
_WITNESSED = "emvl1_witnessed"
_EVIDENCE_ONLY = (
    "This bench is not the dossier's, so only what rests on evidence alone was judged. "
    "For the voltages of 1CC, resume on the dossier's own bench."
)


class _Done(NamedTuple):
    """What a resumed run leaves out."""

    shipped: list[str]
    own: list[str]
    all_on_the_line: bool


def register_dossier(config: pytest.Config, settings: Settings, benches: Sequence[Bench]) -> None:
    """Raises InputError."""
    if hasattr(config, "workerinput"):
        done = _Done(*vars(config)["workerinput"].get(_HANDED_OVER, ([], [], False)))
    elif settings.out and not only_lists(config):
        writer = _open(config, settings, benches, settings.out)
        config.pluginmanager.register(writer, "emvl1-dossier")
        done = writer.done
    else:
        return
    config.pluginmanager.register(_Witness(settings.ics, benches[0], done), "emvl1-dossier-witness")


def _open(config: pytest.Config, settings: Settings, benches: Sequence[Bench], out: Path) -> "_Writer":
    resume, overwrite = settings.resume, settings.overwrite
    if resume and overwrite:
        # One may stem from the ini file, and then the command line decides.
        resume, overwrite = config.option.emvl1_resume, config.option.emvl1_overwrite
        if resume == overwrite:
            raise InputError("--emvl1-resume keeps the results and --emvl1-overwrite drops them. Give one of the two.")
    if any(folder.resolve().is_relative_to(out.resolve()) for folder in (config.invocation_params.dir, Path.home())):
        raise InputError(f"--emvl1-out={out}: the manifest covers every file there. Give a folder of its own.")
    if out.is_file():
        raise InputError(f"--emvl1-out={out} is a file. Give a folder.")
    try:
        request, under_test = Request(resume, overwrite, any(worker_hosts(config))), UnderTest(settings, benches)
        evidence = None
        if settings.evidence:
            from .dossier_evidence import EvidenceWatch

            evidence = EvidenceWatch(settings.evidence)
            request = request._replace(evidence=evidence.used, evidence_toml=evidence.toml)
        recording = Recording(out, new_header(config, settings, benches, under_test), request)
    except OSError as error:
        raise InputError(f"--emvl1-out: {error.filename or out}: {error.strerror}. Check the path.") from None
    config.add_cleanup(recording.folder.unlock)
    return _Writer(config, settings, recording, under_test, evidence)


class _Witness:
    """In each process that runs subcases."""

    def __init__(self, ics: Ics, bench: Bench, done: _Done) -> None:
        self._ics, self._program, self._evidence_only = ics, bench.firmware, done.all_on_the_line
        self._shipped, self._own = set(done.shipped), set(done.own)

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        if done := set(filter(self._is_done, items)):
            config.hook.pytest_deselected(items=[item for item in items if item in done])
            items[:] = [item for item in items if item not in done]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if report.when == "call" or not report.passed:
            firmware = tuple(as_it_is_now(self._program)) if self._program else None
            setattr(report, _WITNESSED, (firmware, fixtures.reads_evidence(item)))
        return report

    def _is_done(self, item: pytest.Item) -> bool:
        subcase = declared_subcase(item)
        if self._evidence_only and not (subcase and is_off_line(subcase)):
            return True
        if not subcase:
            return item.nodeid in self._own
        return subcase.id(self._ics) in (self._own if subcase.section is OWN else self._shipped)


class _Writer:
    def __init__(
        self,
        config: pytest.Config,
        settings: Settings,
        recording: Recording,
        under_test: UnderTest,
        evidence: "EvidenceWatch | None",
    ) -> None:
        self._config, self._settings, self._recording = config, settings, recording
        self._under_test, self._evidence = under_test, evidence
        settled = recording.settled()
        self._judged = False
        self._fault = ""
        self._has_run = self._can_resume = False
        self._lines: list[str] = []
        self.done = _Done(
            [result.id for result in settled if result.section != OWN.name],
            [result.id for result in settled if result.section == OWN.name],
            recording.subject.evidence_only,
        )

    @property
    def kept(self) -> list[Result]:
        """The results of earlier sittings that stand. It is final once the last subcase has ended."""
        return self._recording.kept()

    def done_ids(self) -> list[str]:
        return [*self.done.shipped, *self.done.own]

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput[_HANDED_OVER] = tuple(self.done)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        firmware, reads_evidence = vars(report).pop(_WITNESSED, (None, False))
        if self._fault or not (result := result_of(report)):
            return
        try:
            self._recording.see_files(self._under_test.named(), self._under_test.in_arguments())
            if reads_evidence and self._evidence:
                self._evidence.check()
            self._recording.add(result, Firmware(*firmware) if firmware else None, reads_evidence)
        except (OSError, InputError) as error:
            self._fault = self._explain(error)
            pytest.exit("the dossier can take no more results", pytest.ExitCode.INTERRUPTED)
        self._has_run = True
        self._judged |= result.verdict in JUDGED

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """Last, so that the manifest covers what other plugins write into the folder."""
        codes = pytest.ExitCode
        ended_well = session.exitstatus in (codes.OK, codes.NO_TESTS_COLLECTED)
        stopped = bool(session.shouldfail) or not (ended_well or session.exitstatus == codes.TESTS_FAILED)
        # Before the first result, a run that has failed has failed to collect, and resuming is no cure.
        self._can_resume = stopped and (self._has_run or (bool(self.kept) and not session.testsfailed))
        try:
            if self._recording.has_begun or self._has_run or (self.done_ids() and ended_well):
                self._lines += self._recording.finish(interrupted=stopped)
        except (OSError, InputError, KeyboardInterrupt) as error:
            self._fault = self._fault or self._explain(error)
        if self._fault:
            session.exitstatus = codes.INTERRUPTED
        elif self._settings.resume and ended_well:
            session.exitstatus = self._status_with_kept_results()

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> Generator[None]:
        yield
        if kept := self.kept:
            failures = sum(result.verdict is Verdict.FAIL for result in kept)
            terminalreporter.line(
                f"Kept from earlier sittings: {counted(len(kept), 'result')}, which this run's counts leave out. "
                f"{f'{failures:,}' if failures else 'None'} of them failed.",
                red=self._kept_failure_counts(),
            )
        if self.done.all_on_the_line:
            terminalreporter.line(_EVIDENCE_ONLY, yellow=True)
        for line in self._lines:
            terminalreporter.line(line)
        if not (self._lines or self._fault):
            terminalreporter.line("No subcase ran, so the dossier's folder is as it was.")

    def pytest_unconfigure(self) -> None:
        """The way on comes last of all, where no list of failures can push it off the screen."""
        reporter = self._config.pluginmanager.getplugin("terminalreporter")
        if reporter and self._fault:
            reporter.line(self._fault, red=True)
        elif reporter and self._can_resume:
            instead = " Leave --emvl1-overwrite out." * bool(self._config.option.emvl1_overwrite)
            reporter.line(HOW_TO_RESUME + instead, yellow=True)

    def _is_known(self, result: Result) -> bool:
        known = self._config.pluginmanager.getplugin("emvl1-known-failures")
        return bool(known and known.excuses(result))

    def _kept_failure_counts(self) -> bool:
        return any(result.verdict is Verdict.FAIL and not self._is_known(result) for result in self.kept)

    def _status_with_kept_results(self) -> pytest.ExitCode:
        if self._kept_failure_counts():
            return pytest.ExitCode.TESTS_FAILED
        is_judged = self._judged or any(result.verdict in JUDGED for result in self.kept)
        return pytest.ExitCode.OK if is_judged else pytest.ExitCode.NO_TESTS_COLLECTED

    def _explain(self, error: OSError | InputError | KeyboardInterrupt) -> str:
        if isinstance(error, InputError):
            return printable(str(error))
        ways = f"--emvl1-resume runs the rest, and `emvl1 report {self._recording.folder.path}` builds the report."
        if isinstance(error, KeyboardInterrupt):
            return printable(f"Interrupted while the report was written. The finished results are safe: {ways}")
        return printable(
            f"Cannot write {error.filename}: {error.strerror}. The finished results are safe. "
            f"Once that is mended, {ways}"
        )
