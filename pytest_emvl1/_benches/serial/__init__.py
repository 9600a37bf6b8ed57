"""The `serial` bench: a physical terminal, behind a probe that plays the card."""

from ..._ics.model import TerminalIcs
from ..._input.errors import InputError
from ..._input.text import printable
from ..._probe.interface import Bench, BenchSettings, Probe
from .link import Link
from .port import check_url, open_port
from .probe import SerialProbe
from .restart import Restart, parse_restart


class SerialBench(Bench):
    def __init__(self, description: str, link: Link, restart: Restart, ics: TerminalIcs) -> None:
        self.description, self._link, self._restart = description, link, restart
        # A connected C6 may carry VCC, which a logic input cannot tell from VPP.
        self._sees_vpp = ics.c6 == "isolated"

    def probe(self) -> Probe:
        return SerialProbe(self._link, self._restart, self._sees_vpp)

    def close(self) -> None:
        self._link.close()


def open_bench(argument: str, settings: BenchSettings) -> Bench:
    if not isinstance(settings.ics, TerminalIcs):
        raise InputError(
            f'--emvl1-bench=serial: tests terminals, and {settings.ics.path} has kind = "card". '
            "For a card use phoenix:URL or pcsc:READER."
        )
    check_url(argument, f"--emvl1-bench=serial:{argument}")
    restart = parse_restart(settings.restart, settings.hang_timeout, settings.ics.loopback)
    link = Link(argument, lambda: open_port(argument))
    return SerialBench(f"serial: a terminal behind the probe on {printable(argument)}", link, restart, settings.ics)
