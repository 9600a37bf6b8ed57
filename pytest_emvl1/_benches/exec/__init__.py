"""The `exec` bench: firmware built for this computer, one process for each insertion, on the virtual line."""

from ..._probe.interface import Bench, BenchSettings, Probe
from .card import CardProbe
from .command import parse_command
from .launcher import Launcher
from .terminal import TerminalProbe


class ExecBench(Bench):
    def __init__(self, command_line: str, settings: BenchSettings) -> None:
        command = parse_command(command_line)
        self._launcher, self._settings = Launcher(command, settings.hang_timeout), settings
        self.firmware = command.firmware
        self.description = f"exec: {command_line} (firmware built for a PC), on a simulated line"

    def probe(self) -> Probe:
        role = CardProbe if self._settings.ics.product.kind == "card" else TerminalProbe
        return role(self._launcher, self._settings.hang_timeout)

    def close(self) -> None:
        self._launcher.close()


def open_bench(argument: str, settings: BenchSettings) -> Bench:
    return ExecBench(argument, settings)
