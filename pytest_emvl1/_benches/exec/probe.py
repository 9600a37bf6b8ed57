"""Firmware as the product on the virtual line: what terminals and cards have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..._line.actions import Action, Listen, Program, Sense, Transmit
from ..._line.probe import VirtualProbe
from ..._probe.steps import Outcome, Receive, Step
from ..._record.verdicts import ProductFailure
from ..._trace.events import Event
from .command import Command
from .firmware import Firmware
from .output import Output
from .protocol import Dialogue, Garbled

_PROGRESS_CYCLES = FRAME_BITS * INITIAL_ETU
_CAVEAT = "The firmware ran on a PC in virtual time: its hardware's timing and its code's speed are not shown."


class FirmwareProbe(VirtualProbe):
    """Each answer also says for how long it holds, which saves the firmware most of its questions."""

    def __init__(self, command: Command, hang_timeout: float) -> None:
        super().__init__()
        self.caveats = (*self.caveats, _CAVEAT)
        self._command, self._hang_timeout = command, hang_timeout
        self._output = Output()
        self._firmware: Firmware | None = None
        self._abandoned = self._polling = False
        self._horizon = 0
        """The tester starts nothing up to this time, unless the firmware does."""
        self._awaited = self._gap_timeout = 0
        """How many more characters the step takes in silence, if they come so close together."""

    @abstractmethod
    def _converse(self, firmware: Firmware) -> Program:
        """One insertion, from the greeting on. It sets `_dialogue` afresh whenever the firmware's clock restarts."""

    def start_product(self) -> Program:
        self._firmware = Firmware(self._command, self._output, self._hang_timeout)
        self._dialogue, self._progress_at = Dialogue(), 0
        return self._run(self._firmware)

    def play(self, steps: Sequence[Step]) -> Iterator[Outcome]:
        for step in steps:
            self._awaited = 0
            if type(step) is Receive:
                self._awaited, self._gap_timeout = step.length - len(self._unclaimed), step.gap_timeout
            yield from super().play((step,))

    def abandon(self) -> list[Event]:
        self._abandoned, self._awaited = True, 0
        return super().abandon()

    def close(self) -> None:
        super().close()
        firmware, self._firmware = self._firmware, None
        if firmware:
            try:
                firmware.finish()
            except ProductFailure as failure:
                self._keep(failure)
                raise

    def output(self) -> str:
        return self._output.text()

    def _advance(self, horizon: int) -> bool:
        self._horizon = horizon
        if self._firmware:
            self._firmware.note_progress()
        return super()._advance(horizon)

    def _run(self, firmware: Firmware) -> Program:
        try:
            yield from self._converse(firmware)
        except Garbled as error:
            raise firmware.garbled(error) from None
        except ProductFailure as failure:
            failure.at = self._epoch + self._dialogue.now
            self._keep(failure)
            raise

    def _follow_up(self, firmware: Firmware, action: Action, reply: Any) -> None:
        """The line has taken an action. If it was a question, pass the reply on."""
        dialogue = self._dialogue
        if type(action) is Transmit:
            self._awaited -= len(action.data)
        elif type(action) is Listen:
            firmware.answer(dialogue.heard(reply) if reply else dialogue.quiet(action, self._quiet_until(action)))
        elif type(action) is Sense:
            firmware.answer(dialogue.level(reply, *self._level_holds(action.time, reply)))
        self._polling = type(action) is Sense
        # Firmware that samples bit by bit is slow, but it has not hung.
        if dialogue.now - self._progress_at > _PROGRESS_CYCLES:
            self._progress_at = dialogue.now
            firmware.note_progress()

    def _quiet_until(self, listen: Listen) -> int:
        """The last instant up to which I/O is known not to fall. It does not by the deadline."""
        coming = self._waveform.hear(listen._replace(deadline=self._horizon), self._horizon)
        if coming is None:
            return listen.deadline
        return coming[0].start - 1 if coming else self._horizon

    def _level_holds(self, time: int, high: bool) -> tuple[int, int]:
        """Until when, and for how many more of the firmware's characters. Worked out only where it pays."""
        if not high or not (self._polling or self._awaited > 1):
            return time, 0
        until = self._quiet_until(Listen(time, time, self._etu, self._inverse))
        return (min(until, time + self._gap_timeout), self._awaited - 1) if self._awaited > 1 else (until, 0)

    def _keep(self, failure: ProductFailure) -> None:
        """A subcase that has failed already keeps its first reason, so a later one goes with the output."""
        if self._abandoned:
            self._output.remark(str(failure))
