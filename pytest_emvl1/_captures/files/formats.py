"""Telling the kinds of capture apart by what they hold, whatever they are called."""

import re
from pathlib import Path

from ..._input.errors import InputError
from .foreign import refuse_other_tables
from .scope import ScopeFile
from .scope_rows import read_head
from .scope_set import ScopeSet
from .signals import Capture
from .sigrok import open_sigrok
from .table import open_table
from .vcd import open_vcd

_KNOWN = "sigrok .sr, VCD, and the CSV of logic analysers and oscilloscopes"
_VCD_KEYWORD = re.compile(r"^\W*\$(date|version|comment|timescale|scope|var)\b", re.IGNORECASE)


def open_capture(path: Path, *more: Path) -> Capture:
    """Several files are the channels of one oscilloscope."""
    if more:
        for one in (path, *more):
            if _is_archive(one) or any(map(_VCD_KEYWORD.match, read_head(one)[1])):
                raise InputError(f"{one}: only an oscilloscope's CSV files can be joined. Decode this one by itself.")
        return open_table(ScopeSet([path, *more]))
    if _is_archive(path):
        return open_sigrok(path)
    encoding, head = read_head(path)
    if any(map(_VCD_KEYWORD.match, head)):
        return open_vcd(path, encoding)
    refuse_other_tables(path, head)
    try:
        file = ScopeFile(path, needs_seconds=False)
    except InputError as error:
        if path.suffix.lower() == ".csv":
            raise
        raise InputError(f"{error} The formats that can be decoded are {_KNOWN}.") from None
    return open_table(file, file.layout.time.known)


def _is_archive(path: Path) -> bool:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: a capture is read twice, so it cannot come through a pipe. Save it as a file.")
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    except OSError as error:
        raise InputError(f"{path}: cannot read the capture: {error.strerror}. Check the path.") from None
