"""Finding what a terminal accepts, by bisection, and what it does, from the measurements of subcases."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil
from typing import Literal, NamedTuple

from ..._cases.subcase import Subcase
from ..._ics.model import TerminalIcs
from ..._input.errors import InputError
from ..._iso7816.character import INITIAL_ETU
from ..._probe.interface import Bench, Capability
from ..._record.result import Result
from ..._record.verdicts import BenchError, OwnCriteria, Verdict
from ..._tester.terminal.card import Card
from ..._tester.terminal.limits import LIMITS
from ..._tester.terminal.loopback import Loopback
from ..catalogue import subcases
from ..run import Run
from .trials import Trial, trials

# What is shown, the subcase that measures it, and that measurement's name if it is another.
_DEEDS = [
    ("I/O release", "1CC.001.00", ""),
    ("RST low, cold reset", "1CC.003.00", "RST low time"),
    ("RST low, warm reset", "1CC.004.00", "RST low time"),
    ("Power-down time", "1CC.002.00", ""),
    ("Etu", "1CF.001.00", ""),
    ("Spacing in T=0", "1CF.007.00", "Character spacing"),
    ("Turnaround in T=0", "1CF.007.00", "Turnaround"),
    ("Error signal start", "1CF.033.00", ""),
    ("Error signal length", "1CF.033.00", ""),
    ("Repetition delay", "1CF.037.00", ""),
    ("Spacing in T=1", "1CF.055.00", "Character spacing"),
    ("Longest spacing in T=1", "1CF.055.00", "Longest spacing in a block"),
    ("Block guard time", "1CF.055.00", ""),
    ("Reaction to the missing ATR", "1CE.054.00-1", ""),
    ("Reaction to the gap in the ATR", "1CE.052.00-1", ""),
    ("Reaction to the ATR's duration", "1CE.050.00-1", ""),
    ("Reaction to the missing TCK", "1CE.081.00", ""),
    ("Reaction to an unsupported ATR", "1CE.064.00", "Reaction to the ATR"),
    ("Reaction to WWT", "1CF.031.00-1", ""),
    ("Reaction to an invalid procedure byte", "1CF.032.00", "Reaction to the invalid byte"),
    ("Reaction to five parity errors", "1CF.035.00", "Reaction to the fifth error"),
    ("Reaction to five error signals", "1CF.039.00", "Reaction to the fifth error"),
    ("Reaction to CWT", "1CF.080.00-1", ""),
    ("Reaction to BWT", "1CF.081.00-1bis", ""),
    ("Reaction to WTX", "1CF.083.00-1", ""),
    ("Reaction to the third error", "1CF.086.00", ""),
    ("Reaction to S(ABORT request)", "1CF.117.00", ""),
]


class Margin(NamedTuple):
    name: str
    kind: Literal["accepts", "does"]
    unit: str
    value: float | None
    """None if it could not be measured."""
    low: float | None = None
    high: float | None = None
    margin: float | None = None
    """The distance to the nearer limit; negative outside."""
    note: str = ""


def measure_margins(ics: TerminalIcs, bench: Bench) -> Iterator[Margin]:
    """Raises InputError for a bench without timing, and BenchError if the bench breaks."""
    probe = bench.probe()
    timed = Capability.TIMING in probe.capabilities
    probe.close()
    if not timed:
        raise InputError(
            f"This bench cannot {Capability.TIMING.value}, so it has no margins to show. "
            "Use reference, exec:COMMAND or serial:URL."
        )
    for trial in trials(LIMITS[ics.edition]):
        yield _bisect(trial, ics, bench)
    yield from _deeds(ics, bench)


def _play(subcase: Subcase, ics: TerminalIcs, bench: Bench) -> Result:
    result = Run(subcase, ics, bench).play()
    if result.verdict is Verdict.ERROR:
        raise BenchError(f"{subcase.title}: {result.reason}")
    return result


def _accepts(result: Result) -> bool:
    """A terminal that misses one limit must still have the others measured."""
    followed = not any(finding.stopped or finding.own for finding in result.findings)
    return result.verdict is Verdict.PASS or (result.own_criteria is OwnCriteria.MET and followed)


def _bisect(trial: Trial, ics: TerminalIcs, bench: Bench) -> Margin:
    scale = INITIAL_ETU if trial.unit == "etu" else 1

    def attempt(cycles: int) -> Result:
        def script(card: Card, loopback: Loopback) -> None:
            trial.play(card, loopback, Fraction(cycles, scale))
            loopback.finish()

        return _play(Subcase(trial.name, trial.name, trial.name, script), ics, bench)

    accepted, limit, refused = (ceil(time * scale) for time in (trial.easy, trial.limit, trial.extreme))
    longer = 1 if refused > accepted else -1
    low, high = (float(trial.limit), None) if longer > 0 else (None, float(trial.limit))
    if not _accepts(easy := attempt(accepted)):
        return Margin(trial.name, "accepts", trial.unit, None, low, high, note=easy.reason)
    # Going outwards from the limit first keeps the sessions short, which counts on a real terminal.
    note, reach = "", limit
    while _accepts(outcome := attempt(reach)) and reach != refused:
        accepted, reach = reach, min(2 * reach, refused) if longer > 0 else refused
    if _accepts(outcome):
        accepted, note = reach, "or beyond: the search ends here"
    refused = reach
    while abs(refused - accepted) > 1:
        middle = (accepted + refused) // 2
        if _accepts(trying := attempt(middle)):
            accepted = middle
        else:
            refused, outcome = middle, trying
    if outcome.verdict is Verdict.NOT_TESTABLE:
        note = "or beyond: the bench can go no further"
    margin = longer * (accepted - limit) / scale
    return Margin(trial.name, "accepts", trial.unit, round(accepted / scale, 4), low, high, round(margin, 4), note)


def _deeds(ics: TerminalIcs, bench: Bench) -> Iterator[Margin]:
    by_number = {subcase.number: subcase for subcase in subcases("terminal")}
    results: dict[str, Result] = {}
    for name, number, measured in _DEEDS:
        if number not in results:
            results[number] = _play(by_number[number], ics, bench)
        result = results[number]
        if found := [one for one in result.measurements if one.name == (measured or name)]:
            worst = min(found, key=lambda one: one.margin or 0)
            yield Margin(name, "does", worst.unit, worst.value, worst.low, worst.high, round(worst.margin or 0, 4))
        elif result.verdict is not Verdict.NOT_APPLICABLE:
            yield Margin(name, "does", "", None, note=result.reason or "The bench cannot see it.")
