"""--emvl1-out. Only the process that the user started writes; workers tell it what they tested."""

import platform
from collections.abc import Generator, Iterator, Sequence
from hashlib import sha256
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

import pytest

from .. import __version__
from .._campaign.catalogue import campaign
from .._cases.sections import OWN
from .._dossier.contents import JUDGED, is_off_line
from .._dossier.files import sha256_of
from .._dossier.header import Firmware, Header, Required, Sitting, now
from .._dossier.publish import HOW_TO_RESUME
from .._dossier.recording import Recording, Request
from .._ics.model import CardIcs, Ics
from .._ics.transaction import Order
from .._input.errors import InputError
from .._input.text import printable
from .._iso7816.octets import spaced
from .._probe.interface import Bench
from .._record.result import Result
from .._record.verdicts import Verdict
from .collection import declared_subcase
from .identity import one_line
from .lab import worker_hosts
from .running import result_of
from .settings import Settings, only_lists

_HANDED_OVER = "emvl1_dossier"
_WITNESSED = "emvl1_witnessed"
_KEPT_FAILURES_EXPLAINED = 10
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
        writer = _Writer(config, settings, _open(config, settings, benches, settings.out))
        config.pluginmanager.register(writer, "emvl1-dossier")
        done = writer.done
    else:
        return
    config.pluginmanager.register(_Witness(settings.ics, benches[0], done), "emvl1-dossier-witness")


def _open(config: pytest.Config, settings: Settings, benches: Sequence[Bench], out: Path) -> Recording:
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
        request = Request(resume, overwrite, settings.evidence, remote=any(worker_hosts(config)))
        recording = Recording(out, _header(config, settings, benches), request)
    except OSError as error:
        raise InputError(f"--emvl1-out: {error.filename or out}: {error.strerror}. Check the path.") from None
    config.add_cleanup(recording.folder.unlock)
    return recording


def _header(config: pytest.Config, settings: Settings, benches: Sequence[Bench]) -> Header:
    ics, option = settings.ics, config.option
    programs = {sha256_of(bench.firmware): bench.firmware for bench in benches if bench.firmware}
    if len(programs) > 1:
        names = " and ".join(map(str, programs.values()))
        raise InputError(f"{names} are different firmware, and a dossier is about one. Give each its own run.")
    firmware = next((Firmware(path.name, digest) for digest, path in programs.items()), None)
    is_model = not firmware and any(bench.simulated for bench in benches)
    model = ", ".join(sorted({spec.replace(" ", "").lower() for spec in settings.benches})) if is_model else ""
    chosen = {"-m": option.markexpr, "-k": option.keyword, "--emvl1-case": ",".join(settings.cases)}
    sitting = Sitting(
        now(),
        {"pytest-emvl1": __version__, "pytest": pytest.__version__, "Python": platform.python_version()},
        [bench.description for bench in benches],
        "; ".join(f"{name} {value}" for name, value in chosen.items() if value),
    )
    required = [
        Required(one.id(ics), one.section.name, one.title + (f": {one.variant}" if one.variant else ""))
        for one in campaign(ics, settings.evidence)
        if one.official and "optional" not in one.markers and not one.exclusion(ics)
    ]
    commands = list(map(_command_line, ics.commands)) if isinstance(ics, CardIcs) else None
    return Header(
        ics.as_used, ics.path.name, _commands_sum(ics), firmware, model, required, [sitting], commands, [*ics.caveats]
    )


def _command_line(order: Order) -> str:
    form = "T1" if order.protocol else "T0 OUT" if order.outgoing else "T0 IN"
    return f"{form} : {spaced(order.data)}"


def _commands_sum(ics: Ics) -> str | None:
    """Of the commands as they were read, so that their file's comments and line ends may change."""
    if not isinstance(ics, CardIcs):
        return None
    lines = (f"{order.protocol} {order.data.hex()} {order.outgoing}\n" for order in ics.commands)
    return sha256("".join(lines).encode()).hexdigest()


class _Witness:
    """In each process that runs subcases."""

    def __init__(self, ics: Ics, bench: Bench, done: _Done) -> None:
        self._ics, self._program, self._evidence_only = ics, bench.firmware, done.all_on_the_line
        self._shipped, self._own = set(done.shipped), set(done.own)
        self._sums: dict[tuple[int, ...], str] = {}

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        if done := set(filter(self._is_done, items)):
            config.hook.pytest_deselected(items=[item for item in items if item in done])
            items[:] = [item for item in items if item not in done]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if report.when == "call" or not report.passed:
            setattr(report, _WITNESSED, (self._firmware(), "evidence" in getattr(item, "fixturenames", ())))
        return report

    def _is_done(self, item: pytest.Item) -> bool:
        subcase = declared_subcase(item)
        if self._evidence_only and not (subcase and is_off_line(subcase)):
            return True
        if not subcase:
            return item.nodeid in self._own
        return subcase.id(self._ics) in (self._own if subcase.section is OWN else self._shipped)

    def _firmware(self) -> tuple[str, str] | None:
        """Looked at after every subcase, because a build may replace the file during the run."""
        if not self._program:
            return None
        try:
            state = self._program.stat()
            key = (state.st_ino, state.st_size, state.st_ctime_ns, state.st_mtime_ns)
            if key not in self._sums:
                self._sums[key] = sha256_of(self._program)
        except OSError:
            return self._program.name, "unreadable"
        return self._program.name, self._sums[key]


class _Writer:
    def __init__(self, config: pytest.Config, settings: Settings, recording: Recording) -> None:
        self._config, self._resumes, self._recording = config, settings.resume, recording
        self._kept = recording.kept()
        self._judged = any(result.verdict in JUDGED for result in self._kept)
        self._fault = ""
        self._has_run = self._can_resume = False
        self._lines: list[str] = []
        self.done = _Done(
            [result.id for result in self._kept if result.section != OWN.name],
            [result.id for result in self._kept if result.section == OWN.name],
            recording.evidence_only,
        )

    @property
    def kept(self) -> list[Result]:
        """The results of earlier sittings that stand."""
        return self._kept

    def done_ids(self) -> list[str]:
        return [result.id for result in self._kept]

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput[_HANDED_OVER] = tuple(self.done)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        firmware, reads_evidence = vars(report).pop(_WITNESSED, (None, False))
        if self._fault or not (result := result_of(report)):
            return
        try:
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
        self._can_resume = stopped and (self._has_run or (bool(self._kept) and not session.testsfailed))
        try:
            if self._recording.has_begun or self._has_run or (self._kept and ended_well):
                self._lines += self._recording.finish(interrupted=stopped)
        except (OSError, InputError, KeyboardInterrupt) as error:
            self._fault = self._fault or self._explain(error)
        if self._fault:
            session.exitstatus = codes.INTERRUPTED
        elif self._resumes and ended_well:
            session.exitstatus = self._status_with_kept_results()

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> Generator[None]:
        yield
        fails = self._kept_failure_counts()
        for line in self._kept_lines():
            terminalreporter.line(line, red=fails)
        if self._recording.evidence_only:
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

    def _kept_lines(self) -> Iterator[str]:
        """pytest's counts and the summary's table leave these out, yet they decide the exit status."""
        if not self._kept:
            return
        failures = sorted((one for one in self._kept if one.verdict is Verdict.FAIL), key=self._is_known)
        yield (
            f"Kept from earlier sittings: {len(self._kept):,} results, which this run's counts leave out. "
            + (f"{len(failures):,} of them failed:" if failures else "None of them failed.")
        )
        names = [one_line(one.id) + " (known)" * self._is_known(one) for one in failures]
        for name, result in zip(names[:_KEPT_FAILURES_EXPLAINED], failures, strict=False):
            yield f"  {name}  {one_line(result.reason)}"
        rest = ", ".join(names[_KEPT_FAILURES_EXPLAINED:])
        yield from wrap(rest, 100, initial_indent="  and ", subsequent_indent="  ", break_on_hyphens=False)

    def _is_known(self, result: Result) -> bool:
        known = self._config.pluginmanager.getplugin("emvl1-known-failures")
        return bool(known and known.excuses(result))

    def _kept_failure_counts(self) -> bool:
        return any(result.verdict is Verdict.FAIL and not self._is_known(result) for result in self._kept)

    def _status_with_kept_results(self) -> pytest.ExitCode:
        if self._kept_failure_counts():
            return pytest.ExitCode.TESTS_FAILED
        return pytest.ExitCode.OK if self._judged else pytest.ExitCode.NO_TESTS_COLLECTED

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
