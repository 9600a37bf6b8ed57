"""A card operating system on the virtual line."""

from ..._line.actions import AwaitReset, Interrupted, Listen, Program, Sense
from ..._line.reader import VirtualReader
from ..._record.verdicts import ProductFailure
from ..._rules.book import product
from ..._trace.events import Contact
from .firmware import Firmware
from .probe import FirmwareProbe
from .protocol import HALTED, Dialogue, is_await, read_card_greeting, reset_answer


class CardProbe(FirmwareProbe, VirtualReader):
    def _converse(self, firmware: Firmware) -> Program:
        read_card_greeting(firmware.greeting())
        halted = True
        while (line := firmware.read()) is not None:
            if is_await(line):
                reset = yield AwaitReset()
                firmware.note_progress()
                firmware.answer(reset_answer(reset))
                self._dialogue, halted = Dialogue(reset.time, high={Contact.IO}), False
                continue
            action = self._dialogue.read(line)
            is_question = type(action) in (Listen, Sense)
            # While RST is low only questions go to the reader, which counts them against a card that never stops.
            if action is None or (halted and not is_question):
                continue
            try:
                self._follow_up(firmware, action, (yield action))
            except Interrupted:
                halted = True
                firmware.note_progress()
                if is_question:
                    firmware.answer(HALTED)
        raise ProductFailure(
            f"The firmware exited with status {firmware.finish()} while the card was powered. "
            "A card that has nothing more to say must call emvl1_wait_for_reset().",
            rule=product.EXIT,
        )
