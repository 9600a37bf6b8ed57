"""The names that `pytest_emvl1` exports."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._cases.declaration import Variant, case, subcase
from ._cases.subcase import Lacks
from ._ics.model import CardIcs, TerminalIcs
from ._iso7816.apdu import Command, Response
from ._iso7816.atr import build_atr
from ._iso7816.pps import Pps
from ._probe.interface import Capability
from ._tester.card.setup import Setup
from ._tester.terminal.blocks import ScriptBlock, block, damaged, i_block, invalid, r_block, s_request, s_response
from ._tester.terminal.card import Card
from ._tester.terminal.loopback import Loopback, command, command_of_length
from ._tester.terminal.t0 import NULL, Bytes, ack, data, get_response, header, status

_LATE = {"Reader": "._tester.card.reader", "Evidence": "._evidence.fixture"}

if TYPE_CHECKING:
    from ._evidence.fixture import Evidence
    from ._tester.card.reader import Reader
else:

    def __getattr__(name: str) -> object:
        """A terminal campaign does not pay for loading what it does not use."""
        if name not in _LATE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LATE[name], __package__), name)


__all__ = [
    "NULL",
    "Bytes",
    "Capability",
    "Card",
    "CardIcs",
    "Command",
    "Evidence",
    "Lacks",
    "Loopback",
    "Pps",
    "Reader",
    "Response",
    "ScriptBlock",
    "Setup",
    "TerminalIcs",
    "Variant",
    "ack",
    "block",
    "build_atr",
    "case",
    "command",
    "command_of_length",
    "damaged",
    "data",
    "get_response",
    "header",
    "i_block",
    "invalid",
    "r_block",
    "s_request",
    "s_response",
    "status",
    "subcase",
]
