"""Firmware as the product on the virtual line: what terminals and cards have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from ..._iso7816.character import FRAME_BITS
from ..._line.actions import SILENCE, Action, Foresee, Listen, Program, Sense, Transmit
from ..._line.probe import VirtualProbe
from ..._probe.interface import Criterion
from ..._probe.steps import Outcome, Receive, Send, Step
from ..._record.verdicts import BenchError, ProductFailure
from ..._trace.events import IO, Event
from .firmware import Firmware, sanitizer_report
from .launcher import Launcher
from .output import Output
from .protocol import Dialogue, Garbled, Greeting, Printed, read_greeting
from .watchdog import Watchdog

QUESTIONS = (Listen, Sense, Foresee)
_FOR_EVER = 1 << 80
_CAVEAT = "The firmware ran on a PC in virtual time: its hardware's timing and its code's speed are not shown."
_EDGES_OF_THE_HAL = (
    "The port hands whole characters to the HAL, so their bit edges are the HAL's and only a wrong etu could fail. "
    "A port that drives I/O itself is judged on its own edges."
)


class FirmwareProbe(VirtualProbe):
    """Each answer also says for how long it holds, which saves the firmware most of its questions."""

    _dialogue: Dialogue

    def __init__(self, launcher: Launcher, hang_timeout: float) -> None:
        super().__init__()
        self.caveats = (*self.caveats, _CAVEAT)
        self._launcher, self._hang_timeout = launcher, hang_timeout
        self._output = Output()
        self._firmware: Firmware | None = None
        self._abandoning = self._sent_characters = False
        self._late_failure: ProductFailure | None = None
        """One that came while nobody was judging."""
        self._deaths: set[int] = set()
        self._follows: Receive | None = None
        """The step after this one, if this one sends and that one takes T=0 characters."""
        self._awaited = self._gap_timeout = 0
        """How many more characters the step takes in silence, if they come so close together."""

    @abstractmethod
    def _converse(self, firmware: Firmware) -> Program:
        """One insertion, after the greeting."""

    def start_product(self) -> Program:
        self._dialogue, self._has_joined, self._answered_at = Dialogue(Greeting(1, None)), False, 0
        watchdog = Watchdog(self._hang_timeout, lambda: (self._horizon, self._dialogue.now))
        self._firmware = Firmware(self._launcher, self._output, watchdog)
        self._tells_when_it_prints = False
        return self._run(self._firmware)

    def play(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        for step, following in zip_longest(steps, steps[1:]):
            self._awaited, self._follows = 0, None
            if type(step) is Receive:
                self._awaited, self._gap_timeout = step.length - len(self._unclaimed.starts), step.gap_timeout
            elif type(following) is Receive and type(step) is Send and following.length_at is None:
                self._follows = following
            yield self._play_step(step)

    def abandon(self) -> list[Event]:
        self._abandoning, self._awaited, self._follows = True, 0, None
        try:
            events = super().abandon()
            self._run_on()
            return events
        finally:
            self._abandoning = False

    def close(self) -> None:
        """Raises what the firmware did wrong after the tester stopped looking, with a second fault as its cause."""
        super().close()
        firmware, self._firmware = self._firmware, None
        if not firmware:
            return
        failure, self._late_failure = self._late_failure, None
        try:
            firmware.finish()
        except ProductFailure as last:
            failure = last
        if not self._has_joined:
            self._output.report_is_told = True
        elif not self._tells_when_it_prints:
            self._output.stamp(self._epoch + self._answered_at, _FOR_EVER, self._output.length)
        if report := sanitizer_report(self._output):
            raise self._placed(report) from failure and self._placed(failure)
        if failure:
            raise self._placed(failure)

    def why_cannot_fail(self, criterion: Criterion) -> str | None:
        return _EDGES_OF_THE_HAL if criterion is Criterion.BIT_EDGES and self._sent_characters else None

    def keep_output_around(self, times: Sequence[int]) -> None:
        self._output.keep_around(times)

    def output(self) -> str:
        return self._output.text()

    def lines_printed_by(self, time: int) -> int | None:
        """Nothing is the aftermath of a crash or a hang, and a sanitizer's report must be shown whole."""
        return None if time in self._deaths else self._output.lines_by(time)

    def _run_on(self) -> None:
        """See what more there is to learn about firmware that has failed."""

    def _run(self, firmware: Firmware) -> Program:
        try:
            greeting = read_greeting(firmware.greeting(), self._product_side)
            self.clock_hz = greeting.clock_hz or self.clock_hz
            self._dialogue, self._has_joined = Dialogue(greeting), True
            self._printed_before = self._output.length
            self._output.stamp(self._epoch, self._epoch, self._printed_before)
            yield from self._converse(firmware)
        except Garbled as error:
            raise self._raised(firmware.garbled(error)) from None
        except ProductFailure as failure:
            raise self._raised(failure) from None

    def _raised(self, error: BenchError | ProductFailure) -> Exception:
        if isinstance(error, ProductFailure):
            self._placed(error)
            if self._abandoning:
                self._late_failure = error
        return error

    def _placed(self, failure: ProductFailure) -> ProductFailure:
        if failure.at is None:
            failure.at = self._epoch + self._clock()
        self._deaths.add(failure.at)
        return failure

    def _clock(self) -> int:
        """Where the firmware is known to have got to."""
        return self._dialogue.now

    def _next_action(self, firmware: Firmware) -> Action | None:
        """None when the firmware has no more to say."""
        while (line := firmware.read()) is not None:
            said = self._dialogue.read(line)
            if type(said) is Printed:
                self._tells_when_it_prints = True
                self._note_printed(said.time, said.time, said.length)
            elif said is not None:
                return said  # type: ignore[return-value]
        return None

    def _note_printed(self, earliest: int, latest: int, length: int) -> None:
        self._output.stamp(self._epoch + earliest, self._epoch + latest, self._printed_before + length)

    def _follow_up(self, firmware: Firmware, action: Action, reply: Any) -> None:
        """The line has taken an action. If it was a question, pass the reply on."""
        dialogue = self._dialogue
        if type(action) is Listen:
            if reply is not SILENCE:
                answer = self._with_silence_after(dialogue.heard(reply))
            else:
                answer = dialogue.quiet(action, self._quiet_until(action))
            self._answer(firmware, action.time, answer)
        elif type(action) is Sense:
            answer = dialogue.level(reply, *self._level_holds(action.time, reply))
            if reply and self._awaited <= 0 and dialogue.takes_riders:
                answer = self._with_characters_after(answer)
            self._answer(firmware, action.time, answer)
        elif type(action) is Transmit:
            self._awaited -= len(action.data)
            self._sent_characters |= not action.skew
        elif type(action) is Foresee:
            high, edges = reply
            self._answer(firmware, action.time, dialogue.edges(high, *self._changes_ahead(action.time, high, edges)))

    def _with_characters_after(self, level: bytes) -> bytes:
        coming = self._waveform.hear(self._dialogue.listening(self._horizon), self._horizon)
        if coming is None or coming is SILENCE:
            return level
        return self._with_silence_after(self._dialogue.with_heard(level, coming))

    def _with_silence_after(self, heard: bytes) -> bytes:
        promise = self._follows and self._dialogue.takes_riders and self._level_follows(self._follows)
        return self._dialogue.with_level(heard, *promise) if promise else heard

    def _answer(self, firmware: Firmware, asked_at: int, line: bytes) -> None:
        if not self._tells_when_it_prints:
            self._note_printed(self._answered_at, asked_at, firmware.printed())
            self._answered_at = self._dialogue.now
        firmware.answer(line)

    def _quiet_until(self, listen: Listen) -> int:
        """The last instant up to which I/O is known not to fall. It does not by the deadline."""
        coming = self._waveform.hear(listen._replace(deadline=self._horizon), self._horizon)
        if coming is None:
            return listen.deadline
        return self._horizon if coming is SILENCE else coming.starts[0] - 1

    def _level_holds(self, time: int, high: bool) -> tuple[int, int]:
        """Until when, and for how many more of the firmware's characters."""
        edge = self._waveform.next_edge(time) if IO in self._high else None
        until = self._horizon if edge is None else min(edge - 1, self._horizon)
        return (min(until, time + self._gap_timeout), self._awaited - 1) if high and self._awaited > 1 else (until, 0)

    def _level_follows(self, step: Receive) -> tuple[int, int, int] | None:
        """The same for the silence after what the tester is sending, and from when."""
        if step.length == 1 or IO not in self._high or (end := self._waveform.end()) is None:
            return None
        last_start = self._horizon - round(FRAME_BITS * self._etu)
        return end, min(last_start + step.timeout, end + step.gap_timeout), step.length - 1

    def _changes_ahead(self, time: int, high: bool, edges: list[int]) -> tuple[list[int], int]:
        """The edges that are certain, and up to when there are no others."""
        return [edge for edge in edges if edge <= self._horizon], self._horizon
