"""A card operating system on the virtual line."""

from ..._line.actions import AwaitReset, Interrupted, Program
from ..._line.reader import VirtualReader
from ..._probe.interface import Criterion
from ..._record.verdicts import ProductFailure
from ..._rules.book import product
from ..._trace.events import Contact
from .edges import EdgeProbe
from .firmware import Firmware
from .probe import QUESTIONS
from .protocol import HALTED

_DEAF_TO_RESET_LENGTH = (
    "The port never asked how long RST was low (emvl1_reset_low_cycles), so it could not fail on a short reset."
)


class CardProbe(EdgeProbe, VirtualReader):
    _heeds_reset_length = False

    def why_cannot_fail(self, criterion: Criterion) -> str | None:
        if criterion is not Criterion.RESET_LENGTH:
            return super().why_cannot_fail(criterion)
        return None if self._heeds_reset_length else _DEAF_TO_RESET_LENGTH

    def _converse(self, firmware: Firmware) -> Program:
        halted = True
        while (action := self._next_action(firmware)) is not None:
            self._heeds_reset_length |= self._dialogue.heeds_reset_length
            is_question = type(action) in QUESTIONS
            if type(action) is AwaitReset:
                reset = yield action
                self._answer(firmware, self._clock(), self._dialogue.reset(reset))
                halted = False
            # While RST is low only questions go to the reader, which counts them against a card that never stops.
            elif not halted or is_question:
                try:
                    self._follow_up(firmware, action, (yield action))
                except Interrupted:
                    halted = True
                    if is_question:
                        self._answer(firmware, self._now, HALTED)
        raise ProductFailure(
            f"The firmware exited with status {firmware.finish()} while the card was powered. "
            "A card that has nothing more to say must call emvl1_wait_for_reset().",
            rule=product.EXIT,
        )

    def _set(self, contact: Contact, high: bool, time: int) -> None:
        super()._set(contact, high, time)
        if contact is Contact.RST and not high:
            self._output.turn_back(self._epoch + time)

    def _clock(self) -> int:
        return self._dialogue.now if Contact.RST in self._high else self._now

    def _note_printed(self, earliest: int, latest: int, length: int) -> None:
        if Contact.RST not in self._high:
            earliest = latest = self._now
        super()._note_printed(earliest, latest, length)
