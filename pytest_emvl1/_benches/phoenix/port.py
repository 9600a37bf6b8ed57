"""The serial port of a Phoenix reader: its modem lines, its rate, its echo and the two conventions."""

import errno
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from ..._input.errors import import_extra
from ..._iso7816.character import INITIAL_ETU, OTHER_CONVENTION, TS_DIRECT, TS_INVERSE, Etu
from ..._iso7816.octets import spaced
from ..._record.verdicts import BenchError, NotTestable
from .options import LINES, Line, Options

FRAME_ETU = 12
"""A start bit, eight data bits, parity and two stop bits."""

# All waiting is reading, in ticks: pyserial reconfigures the port whenever its time-out changes.
_TICK = 0.002
_LONGEST_TICK = 0.016
"""Windows rounds a time-out up to this."""
_STANDARD_BAUDS = (2400, 4800, 9600, 19200, 38400, 57600, 115200)
_BAUD_TOLERANCE = 0.01
_LATEST_ATR_CYCLES = 42_000
_RESET_LOW_CYCLES = 42_500
_DISCHARGE_SECONDS = 0.1
_MOST_STALE_BYTES = 4096
_FIRST_BYTES = (TS_DIRECT, OTHER_CONVENTION[TS_INVERSE])
_NO_UART = (errno.ENOTTY, errno.EINVAL)
_BUSY = (errno.EBUSY, errno.EAGAIN)

if sys.platform == "win32":
    _PORT_ERRORS = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)


class Port:
    """Opened when first needed, and again after a fault. Times are in cycles of the reader's clock."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._pyserial = import_extra("serial", "serial", "The phoenix bench")
        self._serial: Any = None
        self._unread = bytearray()
        self._instead_of_ts: int | None = None

    def find_reset_line(self) -> Line:
        """The line that brings an ATR: the one of the options, or else the first of those that are free."""
        given, power = self.options.reset, self.options.power
        for line in [given] if given else [line for line in LINES if not (power and line.name == power.name)]:
            if self.card_answers(line):
                return line
            self._set(line, line.asserted)
        if self._instead_of_ts is not None:
            raise BenchError(
                f"The card on {self.options.url} answers a reset with {self._instead_of_ts:02X}, which is no TS. "
                f"Check that the reader's clock is {self.options.clock_hz / 1e6:.4g} MHz (option clock)."
            )
        raise self.no_card()

    def no_card(self) -> BenchError:
        line = f" with reset={self.options.reset}" if self.options.reset else ", by RTS or DTR in either polarity"
        return BenchError(
            f"No card in the reader on {self.options.url} answers a reset{line}. "
            "Insert the card, and check that the reader has power."
        )

    def card_answers(self, line: Line | None = None) -> bool:
        self.reset(_RESET_LOW_CYCLES, cold=True, line=line)
        first = self.read(_LATEST_ATR_CYCLES)
        if first is not None:
            self._instead_of_ts = first
        return first in _FIRST_BYTES

    def reset(self, low_cycles: int, cold: bool, line: Line | None = None) -> None:
        """Without a line that switches VCC, a cold reset is a warm one."""
        self.hold_reset(line)
        self.configure(INITIAL_ETU, inverse=False)
        if cold and self.options.power:
            self._set(self.options.power, False)
            self._discard(_DISCHARGE_SECONDS)
            self._set(self.options.power, True)
        self._discard(self._seconds(low_cycles) + self.options.latency)
        self._set(line or self.options.reset, False)

    def hold_reset(self, line: Line | None = None) -> None:
        self._set(line or self.options.reset, True)

    def deactivate(self) -> None:
        self.hold_reset()
        self._set(self.options.power, False)

    def configure(self, etu: Etu, inverse: bool) -> None:
        exact = float(self.options.clock_hz / etu)
        standard = [baud for baud in _STANDARD_BAUDS if abs(baud / exact - 1) <= _BAUD_TOLERANCE]
        # Some ports take any rate and then run at another. The ATR proves its own rate, and no other.
        if not (standard or self.options.any_baud or etu == INITIAL_ETU):
            raise NotTestable(f"this bench uses standard rates, not {exact:,.0f} baud: add baud=any if the port has it")
        # A UART reads an inverse character inverted and reversed, which makes its even parity odd.
        settings = {"baudrate": standard[0] if standard else round(exact), "parity": "O" if inverse else "E"}
        with self._opened() as serial:
            before = serial.baudrate
            try:
                serial.apply_settings(settings)
            except (ValueError, NotImplementedError, OSError):
                # Each system has its own error for a refused rate. A port that is gone refuses the old rate too.
                serial.baudrate = before
                self.close()
                refusal = BenchError if etu == INITIAL_ETU else NotTestable
                raise refusal(f"the port {self.options.url} cannot run at {exact:,.0f} baud") from None

    def is_quiet(self, cycles: int) -> bool:
        """Wait at least so long, unless a character comes. It stays unread."""
        return not self._fill(self._seconds(cycles))

    def read(self, cycles: int) -> int | None:
        """The UART's next byte, if it starts within so many cycles."""
        with self._opened() as serial:
            on_its_way = FRAME_ETU / serial.baudrate + self.options.latency
        return self._unread.pop(0) if self._fill(self._seconds(cycles) + on_its_way) else None

    def write(self, raw: bytes) -> None:
        """Send, and take the echo: the UART's two lines are both on I/O."""
        with self._opened() as serial:
            serial.write(raw)
        echo = bytearray()
        while len(echo) < len(raw) and (value := self.read(self.options.clock_hz)) is not None:
            echo.append(value)
        if echo != raw:
            raise BenchError(
                f"The reader on {self.options.url} echoed {spaced(bytes(echo[:16])) or 'nothing'} for "
                f"{spaced(raw[:16])}. Check that it is a Phoenix or Smartmouse reader and has power. If other "
                "subcases work, the card pulled I/O low meanwhile."
            )

    def close(self) -> None:
        serial, self._serial = self._serial, None
        self._unread.clear()
        if serial:
            with suppress(OSError):
                serial.close()

    def _seconds(self, cycles: int) -> float:
        return cycles / self.options.clock_hz

    def _fill(self, seconds: float) -> bool:
        with self._opened() as serial:
            while not self._unread and seconds >= 0:
                began = monotonic()
                self._unread += serial.read(serial.in_waiting or 1)
                # Time for which this process was held up does not count against the card.
                seconds -= min(max(monotonic() - began, _TICK), _LONGEST_TICK)
        return bool(self._unread)

    def _discard(self, seconds: float) -> None:
        """Until nothing has come for so long."""
        discarded = 0
        while self._fill(seconds):
            discarded += len(self._unread)
            self._unread.clear()
            if discarded > _MOST_STALE_BYTES:
                raise BenchError(
                    f"{self.options.url} keeps sending while RST is low. Check that it is the reader's port."
                )

    def _set(self, line: Line | None, active: bool) -> None:
        if line:
            with self._opened() as serial:
                setattr(serial, line.name, line.asserted == active)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        self._serial = self._serial or self._open()
        try:
            yield self._serial
        except _PORT_ERRORS as error:
            self.close()
            if _code(error) in _NO_UART:
                raise self._not_a_uart() from None
            raise BenchError(f"The reader on {self.options.url} is gone ({error}). Check its cable.") from None

    def _open(self) -> Any:
        url = self.options.url
        if url.lower().startswith("socket://"):
            raise BenchError("socket:// does not carry RTS and DTR, which reset the card. Use rfc2217:// instead.")
        try:
            # pyserial's RFC 2217 client uses deprecated calls, which are nothing to the user.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                return self._pyserial.serial_for_url(url, 9600, parity="E", stopbits=2, timeout=_TICK, exclusive=True)
        except (*_PORT_ERRORS, ValueError) as error:
            code = _code(error)
            if code in _NO_UART:
                raise self._not_a_uart() from None
            # Windows reports a port in use as a refusal, and pyserial passes on only its text.
            if code in _BUSY or "PermissionError" in str(error):
                raise BenchError(f"The port {url} is busy. Close the program that is using it.") from None
            if code == errno.EACCES:
                raise BenchError(f"This user may not open {url}. On Linux, join the group dialout.") from None
            missing = code == errno.ENOENT or "FileNotFoundError" in str(error)
            cause = "there is no such port" if missing else str(error).rstrip(".")
            raise BenchError(f"There is no reader on {url}: {cause}. Check the name and the cable.") from None

    def _not_a_uart(self) -> BenchError:
        return BenchError(f"{self.options.url} lacks parity or the RTS and DTR lines. Give the reader's serial port.")


def _code(error: Exception) -> object:
    """The errno, which termios keeps only among its arguments."""
    return error.args[0] if error.args else None
