"""The queue between a case and the probe.

A case only queues steps, each with the function that will judge its outcome. Nothing is played until the
case has to know what the product did, or ends. So a probe always has the steps ahead of it in hand.
"""

import sys
from collections.abc import Callable
from types import FrameType

from .._probe.interface import Probe
from .._probe.steps import Outcome, Step
from .._record.result import Result
from .._record.verdicts import BenchError, ProductFailure
from .._rules.finding import Phase
from .._trace.events import Characters, Insertion
from .record import Record

Judge = Callable[[Outcome], None]
Place = tuple[str, int]


class Script:
    def __init__(self, probe: Probe, result: Result) -> None:
        self.probe = probe
        self.record = Record(result, probe)
        self.trace = result.trace
        self.describe: Callable[[Characters], str] = _no_meaning
        """Gives a meaning to characters that came after a failure."""
        self._steps: list[Step] = []
        self._judges: list[tuple[Judge, Place, Phase]] = []
        self.phase = Phase.OWN
        """Of the steps that are queued from now on."""
        self.place: Place | None = None
        """Of those steps in the case, if it is known to be the same for all."""
        self._endings: list[Callable[[], None]] = []

    def insert(self) -> int:
        self.sync()
        self.record.phase = self.phase
        time = self.probe.insert()
        self.trace.events.append(Insertion(time))
        return time

    def queue(self, step: Step, judge: Judge) -> None:
        self._steps.append(step)
        self._judges.append((judge, self.place or place_in_case(), self.phase))

    def sync(self) -> None:
        """Play what is queued and judge it."""
        if not self._steps:
            return
        steps, judges = self._steps, self._judges
        self._steps, self._judges = [], []
        outcomes = self.probe.play(steps)
        record = self.record
        for judge, place, record.phase in judges:
            record.place = place
            try:
                outcome = next(outcomes, None)
                if outcome is None:
                    raise BenchError("The probe stopped before it had played every step.")
                self.trace.events += outcome.events
                judge(outcome)
            except ProductFailure as failure:
                failure.location = "{}:{}".format(*place)
                raise
        record.phase = self.phase

    def at_end(self, ending: Callable[[], None]) -> None:
        """Have something recorded when the subcase ends, whatever its verdict."""
        self._endings.append(ending)

    def abandon(self) -> None:
        """Drop what is queued, and put what the product had still to say in the trace."""
        self._steps, self._judges = [], []
        for event in self.probe.abandon():
            if isinstance(event, Characters) and not event.meaning:
                event.meaning = self.describe(event)
            self.trace.events.append(event)

    def end(self, completed: bool) -> None:
        if not completed and self.trace.events:
            self.abandon()
        self.trace.clock_hz, self.trace.accuracy = self.probe.clock_hz, self.probe.accuracy
        for ending in self._endings:
            ending()
        # These refer back to the script. Without them a subcase is freed at once, with no work for the collector.
        self.describe, self._endings, self._steps, self._judges = _no_meaning, [], [], []


class Stretch:
    """The steps that are queued within have this phase. Unless they are `by_case`, one call of the case made all."""

    __slots__ = ("_other", "_script")

    def __init__(self, script: Script, phase: Phase, by_case: bool = False) -> None:
        self._script, self._other = script, (phase, None if by_case else script.place or place_in_case())

    def __enter__(self) -> None:
        script = self._script
        (script.phase, script.place), self._other = self._other, (script.phase, script.place)

    def __exit__(self, *_: object) -> None:
        self._script.phase, self._script.place = self._other


def _no_meaning(characters: Characters) -> str:
    return ""


def place_in_case() -> Place:
    """The file and line of the nearest caller outside the engine."""
    frame: FrameType = sys._getframe(2)
    while frame.f_globals["__name__"].startswith("pytest_emvl1._") and (caller := frame.f_back):
        frame = caller
    return frame.f_code.co_filename, frame.f_lineno


def characters_in(outcome: Outcome) -> Characters | None:
    for event in outcome.events:
        if type(event) is Characters:
            return event
    return None
