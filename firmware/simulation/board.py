"""The simulated board, as Python drives it. There is one in a process."""

import ctypes
import subprocess
from ctypes import POINTER, byref, c_bool, c_char_p, c_double, c_uint8, c_uint32, c_uint64
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pytest_emvl1._benches.serial.records import BITS
from pytest_emvl1._record.verdicts import BenchError
from pytest_emvl1._trace.events import Contact

FIRMWARE = Path(__file__).resolve().parent.parent
BRIDGE_BYTES = 128


class Desk(NamedTuple):
    """What lies between the board and its two neighbours."""

    latency_us: int = 16_000
    """To the host and from it. The USB bridge adds up to 4 ms on the way there."""
    rise_ns: int = 1_000
    """From letting go of I/O until it reads high."""
    is_boosted: bool = False
    """The terminal drives its own rising edges, so that only the probe's are slow."""


class Build(NamedTuple):
    library: ctypes.CDLL
    program: bytes
    variables: int
    """Bytes of RAM."""


@cache
def build(folder: Path = FIRMWARE / "build") -> Build:
    """Make the firmware and the board. The program is read from the file that gets flashed."""
    made = subprocess.run(["make", "-C", FIRMWARE, f"BUILD={folder}", "simulator"], capture_output=True, text=True)
    if made.returncode:
        raise BenchError(f"The build failed. It needs gcc, gcc-avr, avr-libc and libsimavr-dev.\n{made.stderr}")
    library = ctypes.CDLL(str(folder / "board.so"))
    library.board_run.argtypes, library.board_run.restype = (c_uint64, c_bool), c_uint64
    library.board_change.argtypes = (c_uint64, c_uint8, c_bool)
    library.board_complaint.restype = c_char_p
    sizes = subprocess.run(["avr-size", folder / "probe.elf"], capture_output=True, check=True).stdout.splitlines()[1]
    return Build(library, read_program(folder / "probe.hex"), sum(map(int, sizes.split()[1:3])))


def read_program(path: Path) -> bytes:
    lines = (bytes.fromhex(line[1:]) for line in path.read_text().split())
    return b"".join(line[4:-1] for line in lines if line[3] == 0)


class Board:
    """Times are periods of the terminal's CLK, since the board was switched on."""

    def __init__(self, built: Build, clock_hz: int, desk: Desk) -> None:
        self._library = built.library
        self._library.board_power_on(built.program, c_uint32(len(built.program)), clock_hz, *desk)
        self.clock_hz = clock_hz
        self.rise = desk.rise_ns * clock_hz / 1e9
        self.now = 0
        self.edges: list[float] = []
        """When the probe pulled I/O low and let it go, in turns."""

    def run(self, until: int, pause_on_fall: bool = False) -> None:
        """Returns early when a frame reaches the host and, if asked, when the probe pulls I/O low."""
        library, edges = self._library, POINTER(c_double)()
        self.now = library.board_run(until, pause_on_fall)
        if count := library.board_take_edges(byref(edges)):
            self.edges += edges[:count]
        if complaint := library.board_complaint():
            raise AssertionError(f"The simulated probe {complaint.decode()}.")

    def change(self, time: int, contact: Contact, high: bool) -> None:
        """Queue what the terminal does, in order of time."""
        self._library.board_change(time, BITS[contact], high)

    def drop_changes(self) -> None:
        self._library.board_drop_changes()

    def remove_transistor(self) -> None:
        self._library.board_remove_transistor()

    def stall_usb(self, milliseconds: int) -> None:
        self._library.board_stall_usb(1000 * milliseconds)

    def write(self, data: bytes) -> None:
        self._library.board_write(data, len(data))

    def read(self, size: int) -> bytes:
        buffer = ctypes.create_string_buffer(min(size, self.waiting))
        self._library.board_read(buffer, len(buffer))
        return buffer.raw

    @property
    def waiting(self) -> int:
        return int(self._library.board_waiting())

    @property
    def most_in_bridge(self) -> int:
        """Bytes. More than `BRIDGE_BYTES` is a loss."""
        return int(self._library.board_most_in_bridge())

    @property
    def stack_used(self) -> int:
        return int(self._library.board_stack_used())
