"""The `ccid` bench: the installed pcscd and libccid as the terminal, behind a simulated serial reader."""

import sys

from ..._ics.model import TerminalIcs
from ..._input.errors import InputError
from ..._probe.interface import Bench, BenchSettings


def open_bench(argument: str, settings: BenchSettings) -> Bench:
    if argument:
        raise InputError(f"--emvl1-bench: ccid takes no argument. Leave ':{argument}' out.")
    if not isinstance(settings.ics, TerminalIcs):
        raise InputError(
            '--emvl1-bench: ccid tests a terminal, and the ICS has kind = "card". For a card, use pcsc:READER.'
        )
    if sys.platform != "linux":
        raise InputError("--emvl1-bench: ccid runs on Linux only. Use a Linux container or virtual machine.")
    from .bench import CcidBench

    return CcidBench(settings.ics.loopback, settings.hang_timeout)
