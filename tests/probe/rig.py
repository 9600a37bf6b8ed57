"""Terminals for the simulated probe, and a way to reach it through a real port."""

import os
import select
import socket
import threading
import tty
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

from serial import serial_for_url
from serial.rfc2217 import PortManager

from firmware.simulation.bench import SimulatedBench
from firmware.simulation.board import Board, Desk
from firmware.simulation.terminal import WiredTerminal
from pytest_emvl1._benches.reference_terminal import ReferenceTerminal
from pytest_emvl1._campaign.run import run_subcase
from pytest_emvl1._cases.subcase import Subcase
from pytest_emvl1._reference.terminal.terminal import Design
from pytest_emvl1._reference.terminal.tuning import Tuning

from ..support import ics

FASTEST = 5_000_000
SLICE = 0.005


def model(dut=None, clock_hz=FASTEST, **tuning):
    return ReferenceTerminal(dut or ics(), Design(Tuning(clock_hz=clock_hz, **tuning)))


def simulated(built, restart=None, **tuning):
    return SimulatedBench(built, model(**tuning), restart)


def run_script(bench, script):
    return run_subcase(Subcase("own", "own", "own", script), ics(), bench)


class Cable:
    """A thread that joins a board, with a looping terminal, to one end of a port. It never runs ahead of real time."""

    def __init__(self, built, connect, is_telnet, loops, sessions_until_pulled):
        self._is_telnet = is_telnet
        self._board = Board(built, FASTEST, Desk(latency_us=0))
        self._terminal = WiredTerminal(self._board, lambda: model().design.start(ics()), 300 if loops else None)
        self._connect, self._sessions_until_pulled = connect, sessions_until_pulled
        self.stop = threading.Event()

    def serve(self):
        board, terminal = self._board, self._terminal
        with suppress(OSError), self._connect(self.stop) as end:
            writer = SimpleNamespace(write=lambda data: os.write(end.fileno(), data))
            telnet = PortManager(serial_for_url("loop://"), writer) if self._is_telnet else None
            while not self.stop.is_set():
                if sum(bool(session.probe_edges) for session in terminal.sessions) > self._sessions_until_pulled:
                    return
                if select.select([end], [], [], SLICE)[0]:
                    if not (data := os.read(end.fileno(), 4096)):
                        return
                    board.write(b"".join(telnet.filter(data)) if telnet else data)
                until = board.now + round(SLICE * board.clock_hz)
                while board.now < until:
                    terminal.run(until)
                    data = board.read(board.waiting)
                    writer.write(b"".join(telnet.escape(data)) if telnet else data)


@contextmanager
def plugged_in(built, kind="pty", loops=True, sessions_until_pulled=1_000):
    """Yields the URL of a new pty or loopback socket."""
    with ExitStack() as stack:
        if kind == "pty":
            master, slave = os.openpty()
            stack.callback(os.close, slave)
            tty.setraw(slave)
            url, connect = os.ttyname(slave), lambda stop: os.fdopen(master, "r+b", buffering=0)
        else:
            server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            url, connect = f"{kind}://127.0.0.1:{server.getsockname()[1]}", lambda stop: _accept(server, stop)
        cable = Cable(built, connect, kind == "rfc2217", loops, sessions_until_pulled)
        thread = threading.Thread(target=cable.serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(cable.stop.set)
        yield url


def _accept(server, stop):
    while not select.select([server], [], [], SLICE)[0]:
        if stop.is_set():
            raise OSError("nobody came")
    return server.accept()[0]
