"""`emvl1 probe firmware`: where the built firmware is, and how to get it onto a board."""

import shlex
import sys
from pathlib import Path
from subprocess import list2cmdline

from ..._input.errors import InputError
from ..._input.text import printable

HEX = Path(__file__).resolve().with_name("probe.hex")
_USUAL_PORTS = {"win32": "COM3", "darwin": "/dev/cu.usbmodem1101"}


def instructions(port: str | None) -> str:
    """The first line is the path alone, for scripts."""
    if port and "://" in port:
        raise InputError(f"{port} is not a local port. Flash the board on the computer that it is plugged into.")
    usual = _USUAL_PORTS.get(sys.platform, "/dev/ttyACM0")
    command = ["avrdude", "-p", "atmega328p", "-c", "arduino", "-P", port or usual, "-b", "115200"]
    line = (list2cmdline if sys.platform == "win32" else shlex.join)([*command, "-U", f"flash:w:{HEX}:i"])
    return (
        f"{HEX}\n\nFlash it to an Uno or a Nano{'' if port else f', with its port for {usual}'}:\n\n"
        f"  {printable(line)}\n\n"
        "A Nano with the old bootloader needs -b 57600. Then run: emvl1 probe check"
    )
