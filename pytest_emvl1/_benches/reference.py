"""The `reference` bench: a simulated product on the virtual line."""

from .._ics.model import TerminalIcs
from .._probe.interface import Bench, BenchSettings


def open_bench(argument: str, settings: BenchSettings) -> Bench:
    if isinstance(settings.ics, TerminalIcs):
        from .reference_terminal import open_terminal

        return open_terminal(argument, settings.ics)
    from .reference_card import open_card

    return open_card(argument, settings.ics)
