"""The serial port of a probe, through pyserial."""

import errno
import sys
from typing import Protocol, cast
from urllib.parse import urlsplit

from ..._input.errors import InputError, import_extra
from ..._record.verdicts import BenchError

BAUD_RATE = 500_000
READ_TIMEOUT = 0.25
_WRITE_TIMEOUT = 2.0
_NETWORK_SCHEMES = ("socket", "rfc2217")
_ARDUINO_VENDORS = (0x2341, 0x2A03, 0x1A86, 0x0403, 0x10C4)
"""Arduino's two USB ids, and those of the CH340, FTDI and CP210x bridges on Nanos and clones."""
_PURPOSE = "The serial probe"
_REFUSED_RATE = ("custom baud rate", "non-standard baudrates", "option 'baudrate'", "Cannot configure port")
"""In pyserial's words: on Linux, on systems with fixed rates, over RFC 2217 and on Windows. macOS gives EINVAL."""

if sys.platform == "win32":
    _OPENING_ERRORS = (OSError, ValueError)
else:
    import termios

    _OPENING_ERRORS = (OSError, ValueError, NotImplementedError, termios.error)


class Port(Protocol):
    """What the link uses of pyserial's `Serial`. `read` gives up after `READ_TIMEOUT` seconds."""

    @property
    def in_waiting(self) -> int: ...

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> object: ...

    def close(self) -> None: ...


def check_url(url: str, place: str) -> None:
    """Raise InputError for what can be told without opening the port."""
    import_extra("serial", "serial", _PURPOSE)
    if not url:
        raise InputError(
            f"{place} names no port. Give one, such as /dev/ttyACM0 or COM3; `emvl1 probe check` finds it."
        )
    if "://" not in url:
        return
    scheme = url.partition("://")[0].lower()
    try:
        if scheme in _NETWORK_SCHEMES:
            parts = urlsplit(url)
            if not (parts.hostname and parts.port):
                raise ValueError("it needs a host and a port number")
        elif scheme != "hwgrep":
            raise ValueError(f"{scheme}:// is not a way to reach a probe")
    except ValueError as error:
        raise InputError(f"{place}: {error}. Give a port, socket://HOST:PORT or rfc2217://HOST:PORT.") from None


def open_port(url: str) -> Port:
    pyserial = import_extra("serial", "serial", _PURPOSE)
    # pyserial's RFC 2217 client refuses a time-out on writing.
    write_timeout = None if url.lower().startswith("rfc2217:") else _WRITE_TIMEOUT
    try:
        port = pyserial.serial_for_url(
            url, BAUD_RATE, timeout=READ_TIMEOUT, write_timeout=write_timeout, exclusive=True
        )
    except _OPENING_ERRORS as error:
        raise BenchError(f"Cannot open {url}: {_why_not(error)}.") from None
    return cast(Port, port)


def arduino_ports() -> list[str]:
    listing = import_extra("serial.tools.list_ports", "serial", _PURPOSE)
    return sorted(port.device for port in listing.comports() if port.vid in _ARDUINO_VENDORS)


def _why_not(error: Exception) -> str:
    code = error.args[0] if error.args else None  # termios keeps its errno nowhere else.
    # On Windows pyserial passes on only the text, and a port in use is a refusal.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "it is in use. Close the program that has it, such as a serial monitor"
    if code == errno.EACCES:
        return "permission denied. On Linux, join the group dialout"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return "there is no such port. Check the cable; `emvl1 probe check` finds the probe"
    if code == errno.EINVAL or any(words in str(error) for words in _REFUSED_RATE):
        return f"it cannot run at {BAUD_RATE:,} baud. Check that this is the probe's port, and update its driver"
    if "Could not configure port" in str(error):
        return "it is not a serial port"
    return f"{str(error.__context__ or error).rstrip('.')}. Check that this is the probe's port"
