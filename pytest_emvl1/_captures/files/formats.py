"""Telling the kinds of capture apart by what they hold, whatever they are called."""

import re
from pathlib import Path

from ..._input.errors import InputError
from .scope_rows import read_head
from .signals import Capture
from .sigrok import open_sigrok
from .table import open_table
from .vcd import open_vcd

_KNOWN = "sigrok .sr, VCD, Saleae CSV and oscilloscope CSV"
_VCD_KEYWORD = re.compile(r"^\W*\$(date|version|comment|timescale|scope|var)\b", re.IGNORECASE)
_OTHERS = {
    b"<SALEAE>": "this is Saleae's binary export. In Logic, choose File, Export Raw Data, CSV",
    b"\x1f\x8b": "this file is compressed with gzip. Unpack it first",
}


def open_capture(path: Path) -> Capture:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: a capture is read twice, so it cannot come through a pipe. Save it as a file.")
    try:
        with path.open("rb") as file:
            magic = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot read the capture: {error.strerror}. Check the path.") from None
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return open_sigrok(path)
    for mark, cause in _OTHERS.items():
        if magic.startswith(mark):
            raise InputError(f"{path}: {cause}.")
    try:
        encoding, head = read_head(path)
        if not any(map(_VCD_KEYWORD.match, head)):
            return open_table(path, head)
    except InputError as error:
        if path.suffix.lower() == ".csv":
            raise
        raise InputError(f"{error} The formats that can be decoded are {_KNOWN}.") from None
    return open_vcd(path, encoding)
