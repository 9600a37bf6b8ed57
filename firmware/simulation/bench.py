"""The real serial bench, with the simulated board in place of its port. No wall clock is involved."""

from dataclasses import replace

from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._benches.serial import SerialBench
from pytest_emvl1._benches.serial.link import Link
from pytest_emvl1._benches.serial.port import READ_TIMEOUT
from pytest_emvl1._benches.serial.restart import Restart

from .board import Board, Build, Desk
from .terminal import WiredTerminal

_PATIENCE = 1.0
_USUAL_DESK = Desk()


class SimulatedPort:
    """Time passes only while the host waits for a byte."""

    def __init__(self, board: Board, terminal: WiredTerminal) -> None:
        self.board, self.terminal = board, terminal

    @property
    def in_waiting(self) -> int:
        return self.board.waiting

    def read(self, size: int, /) -> bytes:
        self.terminal.run(self.board.now + round(READ_TIMEOUT * self.board.clock_hz))
        return self.board.read(size)

    def write(self, data: bytes, /) -> None:
        self.board.write(data)

    def close(self) -> None:
        """The board goes on."""


class _PowerSwitch(Restart):
    def __init__(self, terminal: WiredTerminal) -> None:
        super().__init__(_PATIENCE)
        self._terminal = terminal

    def begin(self, port: str) -> None:
        self._terminal.restart()


class SimulatedBench(SerialBench):
    simulated = True

    def __init__(
        self,
        built: Build,
        model: ReferenceTerminal,
        restart: Restart | None = None,
        desk: Desk = _USUAL_DESK,
        pause_ms: int = 300,
    ) -> None:
        """With a `restart` the terminal loops, `pause_ms` apart. Without, it is switched on for each insertion."""
        self.board = Board(built, model.design.tuning.clock_hz, desk)
        self.terminal = WiredTerminal(self.board, lambda: model.design.start(model.ics), pause_ms if restart else None)
        self.port = SimulatedPort(self.board, self.terminal)
        self.link = Link("the simulated board", lambda: self.port)
        super().__init__(
            "serial: a simulated terminal, behind the probe's firmware on a simulated board",
            self.link,
            restart or _PowerSwitch(self.terminal),
            model.ics,
        )


def at_clock(model: ReferenceTerminal, clock_hz: int) -> ReferenceTerminal:
    design = replace(model.design, tuning=replace(model.design.tuning, clock_hz=clock_hz))
    return ReferenceTerminal(model.ics, design)
