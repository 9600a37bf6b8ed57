"""The names that `pytest_emvl1` exports."""

from typing import TYPE_CHECKING

from ._cases.declaration import case, subcase
from ._ics.model import CardIcs, TerminalIcs
from ._iso7816.apdu import Command, Response
from ._probe.interface import Capability
from ._tester.card.setup import Setup
from ._tester.terminal.blocks import damaged, i_block, r_block, s_request, s_response
from ._tester.terminal.card import Card
from ._tester.terminal.loopback import Loopback, command
from ._tester.terminal.t0 import NULL, ack, data, get_response, header, status

if TYPE_CHECKING:
    from ._tester.card.reader import Reader
else:

    def __getattr__(name: str) -> object:
        """A terminal campaign does not pay for loading the card tester."""
        if name != "Reader":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ._tester.card.reader import Reader

        return Reader


__all__ = [
    "NULL",
    "Capability",
    "Card",
    "CardIcs",
    "Command",
    "Loopback",
    "Reader",
    "Response",
    "Setup",
    "TerminalIcs",
    "ack",
    "case",
    "command",
    "damaged",
    "data",
    "get_response",
    "header",
    "i_block",
    "r_block",
    "s_request",
    "s_response",
    "status",
    "subcase",
]
