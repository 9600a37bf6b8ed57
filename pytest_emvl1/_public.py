"""The names that `pytest_emvl1` exports."""

from ._cases.declaration import case, subcase
from ._ics.model import CardIcs, TerminalIcs
from ._iso7816.apdu import Command, Response
from ._probe.interface import Capability
from ._tester.terminal.blocks import damaged, i_block, r_block, s_request, s_response
from ._tester.terminal.card import Card
from ._tester.terminal.loopback import Loopback, command
from ._tester.terminal.t0 import NULL, ack, data, get_response, header, status

__all__ = [
    "NULL",
    "Capability",
    "Card",
    "CardIcs",
    "Command",
    "Loopback",
    "Response",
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
