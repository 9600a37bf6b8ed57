"""Defects of the application that only some conditions bring out."""

from ...._iso7816.apdu import Command, Response
from ...defect import Defect
from ..application import NOT_FOUND, READ_RECORD, SELECT, Application
from ..card import Design
from .making import CardDefect, only_if

_CORRUPTED = b"\x62\x81"


class LosesItsFiles(Application):
    def execute(self, command: Command) -> Response:
        return Response(b"", NOT_FOUND) if command.ins == SELECT else super().execute(command)


class MisreadsMemory(Application):
    def execute(self, command: Command) -> Response:
        response = super().execute(command)
        return Response(bytes(len(response.data)), _CORRUPTED) if command.ins == READ_RECORD else response


DEFECTS: list[CardDefect] = [
    Defect(
        "refuses-after-warm-reset",
        "after a warm reset, SELECT gets 6A 82",
        "TC_PPS.0[12].?(W)",
        only_if(lambda reset: reset.warm, Design(application=LosesItsFiles)),
        "It answered 6A 82",
        rule="command.refused",
    ),
    Defect(
        "warning-at-5mhz",
        "at 5 MHz, READ RECORD gets wrong data and 62 81",
        "TC_T0.02.2 TC_T1.02.?2",
        only_if(lambda reset: reset.clock_hz == 5_000_000, Design(application=MisreadsMemory)),
        "5 MHz.*It answered 62 81 and other data",
        rule="command.warning",
    ),
]
