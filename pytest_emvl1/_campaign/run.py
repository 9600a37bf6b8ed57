"""One subcase on one bench, from its fixtures to its result."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from .._cases.sections import OWN
from .._cases.subcase import Subcase
from .._ics.model import CardIcs, Ics, TerminalIcs
from .._input.errors import InputError
from .._input.text import printable
from .._iso7816.octets import spaced
from .._probe.interface import Bench, Probe
from .._record.result import Result
from .._record.verdicts import (
    BenchError,
    EarlyPass,
    NotApplicable,
    NotTestable,
    OwnCriteria,
    ProductFailure,
    Stop,
    Verdict,
)
from .._rules.book import product
from .._rules.finding import Finding, Phase, leading
from .._tester.script import Script
from .._tester.terminal.card import Card
from .._tester.terminal.loopback import Loopback
from .catalogue import SUITES

if TYPE_CHECKING:
    from .._evidence.fixture import Evidence
    from .._tester.card.reader import Reader

ENDINGS = (ProductFailure, NotApplicable, NotTestable, BenchError, InputError, EarlyPass)
"""The exceptions that stand for a verdict. Any other is a fault in the case or in the engine."""
_VERDICTS = {
    NotApplicable: Verdict.NOT_APPLICABLE,
    NotTestable: Verdict.NOT_TESTABLE,
}


class Run:
    """Its properties are the fixtures of the same names."""

    def __init__(self, subcase: Subcase, ics: Ics, bench: Bench, evidence_folder: Path | None = None) -> None:
        self.subcase, self.dut, self._bench, self._evidence_folder = subcase, ics, bench, evidence_folder
        self.result = blank_result(subcase, ics, bench)

    @cached_property
    def probe(self) -> Probe:
        return self._bench.probe()

    @cached_property
    def card(self) -> Card:
        if not isinstance(self.dut, TerminalIcs):
            raise NotApplicable('applies to terminals; the ICS has kind = "card"')
        is_about_start = not {"atr", "card_session"}.isdisjoint(self.subcase.markers)
        return Card(self._script, self.dut, self.subcase.atr, self.subcase.warm, is_about_start)

    @cached_property
    def loopback(self) -> Loopback:
        return Loopback(self.card, plain=self.subcase.section is not OWN)

    @cached_property
    def reader(self) -> "Reader":
        from .._tester.card.reader import Reader

        if not isinstance(self.dut, CardIcs):
            raise NotApplicable('applies to cards; the ICS has kind = "terminal"')
        return Reader(self._script, self.dut, self._bench)

    @cached_property
    def evidence(self) -> "Evidence":
        from .._evidence.fixture import Evidence

        return Evidence(self._evidence_folder, self.dut, self.result)

    @cached_property
    def _script(self) -> Script:
        return Script(self.probe, self.result)

    def play(self) -> Result:
        """Run the subcase without pytest. Its script may use our fixtures only."""
        script, params = self.subcase.script, self.subcase.params
        try:
            self.begin()
            names = script.__code__.co_varnames[: script.__code__.co_argcount]
            script(**{name: params[name] if name in params else getattr(self, name) for name in names})
        except ENDINGS as ending:
            return self.conclude(ending)
        return self.conclude(None)

    def begin(self) -> None:
        if exclusion := self.subcase.exclusion(self.dut):
            raise NotApplicable(exclusion)

    def conclude(self, ending: BaseException | None) -> Result:
        """Play what the case left queued, release the bench and give the verdict.

        `ending` is the exception that ended the case, if one did.
        """
        script: Script | None = vars(self).get("_script")
        if isinstance(ending, EarlyPass):
            self.result.notes.append(str(ending))
            ending = None
        try:
            # A case that turned out not to be testable may yet have failed on the way there.
            if script and (ending is None or isinstance(ending, NotTestable)):
                script.sync()
                if "reader" in vars(self):
                    self.reader.conclude()
        except ENDINGS as error:
            ending = error
        finally:
            ending = self._release(script, ending)
        if script and ending is None:
            try:
                script.record.raise_if_unobserved()
            except NotTestable as error:
                ending = error
        if script and ending is None and not (self.result.trace.events or self.result.measurements):
            ending = InputError("The case played nothing. Begin it with card.start(), or with a reset by the reader.")
        self._give_verdict(script, ending)
        return self.result

    def _release(self, script: Script | None, ending: BaseException | None) -> BaseException | None:
        if script:
            script.end(completed=not isinstance(ending, ProductFailure | BenchError))
        self._find(script, ending)
        if "probe" in vars(self):
            try:
                self.probe.close()
            except ENDINGS as error:
                # A bench that turns out to be broken voids a failure too.
                if voided := isinstance(error, BenchError) and bool(self.result.findings):
                    self.result.findings.clear()
                self._find(script, error, stopped=False)
                ending = error if ending is None or isinstance(ending, NotTestable) or voided else ending
            self.probe.keep_output_around([finding.at for finding in self.result.findings if finding.at is not None])
            self.result.output = printable(self.probe.output())
        return ending

    def _find(self, script: Script | None, ending: BaseException | None, stopped: bool = True) -> None:
        """Record an exception that is the product's fault as a finding."""
        if isinstance(ending, ProductFailure) and not isinstance(ending, Stop):
            finding = ending.finding()
        elif isinstance(ending, AssertionError):
            finding = Finding(product.ASSERTION.id, f"AssertionError: {ending}")
        else:
            return
        finding.stopped = stopped
        if script:
            script.record.find(finding, demanded=stopped)
        else:
            finding.own = True
            self.result.add_finding(finding)
        # Firmware can survive a sanitizer's report and then crash, and a bench raises the one from the other.
        if isinstance(cause := ending.__cause__, ProductFailure) and cause.rule.id in product.GRAVE:
            self._find(script, cause, stopped=False)

    def _give_verdict(self, script: Script | None, ending: BaseException | None) -> None:
        result = self.result
        if result.findings and (ending is None or isinstance(ending, (*ENDINGS, AssertionError))):
            self._fail(script, ending)
        elif ending:
            result.findings.clear()
            result.verdict = next((v for kind, v in _VERDICTS.items() if isinstance(ending, kind)), Verdict.ERROR)
            text = str(ending) if isinstance(ending, ENDINGS) else f"{type(ending).__name__}: {ending}"
            result.reason = printable(text)
        else:
            result.own_criteria = OwnCriteria.MET

    def _fail(self, script: Script | None, ending: BaseException | None) -> None:
        """A finding stands, also where the bench or the ICS kept the subcase from going on after it."""
        result, code = self.result, self.subcase.script.__code__
        for finding in result.findings:
            finding.text = printable(finding.text)
            finding.location = _shortened(finding.location or f"{code.co_filename}:{code.co_firstlineno}")
            if result.output and finding.at is not None:
                finding.output_lines = self.probe.lines_printed_by(finding.at)
        cut_short = ending and not isinstance(ending, ProductFailure | AssertionError)
        if cut_short:
            result.notes.append(printable(f"The subcase was not judged in full: {ending}"))
        stopped = any(finding.stopped for finding in result.findings)
        closing = script and script.record.phase is Phase.CLOSING and script.record.observed_all
        if any(finding.own for finding in result.findings):
            result.own_criteria = OwnCriteria.BROKEN
        else:
            result.own_criteria = OwnCriteria.NOT_REACHED if (stopped or cut_short) and not closing else OwnCriteria.MET
        lead = leading(result.findings)
        result.verdict, result.reason, result.failed_at, result.location = (
            Verdict.FAIL,
            lead.text,
            lead.at,
            lead.location,
        )


def blank_result(subcase: Subcase, ics: Ics, bench: Bench) -> Result:
    return Result(
        id=subcase.id(ics),
        number=subcase.number,
        case=subcase.case,
        section=subcase.section.name,
        title=subcase.title,
        variant=subcase.variant,
        markers=list(subcase.markers),
        official=subcase.official,
        requirements=list(subcase.requirements),
        parameters={"ATR": spaced(subcase.atr), "reset": "warm" if subcase.warm else "cold"} if subcase.atr else {},
        condition=subcase.condition,
        bench=bench.description,
        simulated=bench.simulated and not {"electrical", "mechanical"}.intersection(subcase.markers),
    )


def run_subcase(subcase: Subcase, ics: Ics, bench: Bench, evidence_folder: Path | None = None) -> Result:
    return Run(subcase, ics, bench, evidence_folder).play()


def _shortened(location: str) -> str:
    for root in (SUITES.parent, Path.cwd()):
        if Path(location).is_relative_to(root):
            return Path(location).relative_to(root).as_posix()
    return location
