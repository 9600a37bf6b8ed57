"""The `phoenix` bench: a card in a Phoenix or Smartmouse reader, which is a UART wired to I/O."""

from contextlib import closing

from ..._input.errors import InputError
from ..._probe.interface import Bench, BenchSettings, Probe
from ..._record.verdicts import BenchError
from ..untimed import require_card
from .options import Options, parse_options
from .port import Port
from .probe import PhoenixProbe


def open_bench(argument: str, settings: BenchSettings) -> Bench:
    require_card("phoenix", settings)
    options = parse_options(argument)
    try:
        with closing(Port(options)) as port:
            return PhoenixBench(options._replace(reset=port.find_reset_line()))
    except BenchError as error:
        raise InputError(str(error)) from None


class PhoenixBench(Bench):
    def __init__(self, options: Options) -> None:
        self.description = (
            f"phoenix: the card in the reader on {options.url}, at {options.clock_hz / 1e6:.4g} MHz with "
            f"reset={options.reset}, which shows characters and no timing"
        )
        self._port = Port(options)

    def probe(self) -> Probe:
        return PhoenixProbe(self._port)

    def close(self) -> None:
        self._port.close()
