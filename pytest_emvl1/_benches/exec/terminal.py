"""Terminal firmware on the virtual line."""

from contextlib import suppress

from ..._iso7816.character import INITIAL_ETU
from ..._line.actions import Drive, Listen, Program
from ..._record.verdicts import BenchError, ProductFailure
from ..._rules.book import product
from ..._trace.events import Contact
from .edges import EdgeProbe
from .firmware import Firmware

# Each is well beyond what a terminal may do before it gives up on a silent card.
_LONGEST_RETRY_PAUSE = 60_000 * INITIAL_ETU
_ENDLESS_CHARACTERS = 1_000
_ENDLESS_CHANGES = 100


class TerminalProbe(EdgeProbe):
    _listens = 0

    def _run_on(self) -> None:
        with suppress(ProductFailure, BenchError):
            if remark := self._endless_loop():
                self._output.remark(f"With the card silent from here on, the firmware {remark}.")

    def _converse(self, firmware: Firmware) -> Program:
        activated = False
        while (action := self._next_action(firmware)) is not None:
            self._follow_up(firmware, action, (yield action))
            activated |= type(action) is Drive
            self._listens += type(action) is Listen
        status = firmware.finish()
        if not activated:
            raise ProductFailure(
                f"The firmware exited with status {status} without activating the card.", rule=product.EXIT
            )
        if Contact.VCC in self._dialogue.high:
            raise ProductFailure(
                f"The firmware exited with status {status} and left the card powered.", rule=product.EXIT
            )

    def _endless_loop(self) -> str | None:
        """A case fails at the first thing too many. This tells one too many from no end."""
        listens = self._listens
        while self._advance(self._now + _LONGEST_RETRY_PAUSE):
            if len(self._events) > _ENDLESS_CHANGES:
                return f"is in an endless loop: it switched the contacts {_ENDLESS_CHANGES} more times"
            if len(self._unclaimed.starts) > _ENDLESS_CHARACTERS:
                fault = "is in an endless retry loop" if self._listens > listens else "babbles without listening"
                return f"{fault}: it sent {_ENDLESS_CHARACTERS:,} more characters"
        return None
