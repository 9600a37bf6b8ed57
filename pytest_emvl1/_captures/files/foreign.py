"""Files that cannot be read, and what to export instead."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._input.errors import InputError

_LOGIC = "In Logic, choose File, Export Raw Data, CSV, with the time in seconds and a column for each channel"
_AS_CSV = "Save the waveform as CSV"
_AS_VCD = "Export it as VCD"
_LEVELS = "Export the raw levels of the contacts as CSV or VCD (in Saleae Logic: File, Export Raw Data)"
_WORKBOOK = "this is a spreadsheet's workbook. Use the instrument's own CSV file, or save the sheet as CSV"
_DSVIEW = "this is DSView's own format. In DSView, choose File, Export, and VCD or CSV"

_BY_START = {
    rb"<SALEAE>": f"this is Saleae's binary export. {_LOGIC}",
    rb".{0,8}Data save": f"this is Saleae's own format, of Logic 1. {_LOGIC}",
    rb"(?:\xd4\xc3|\x4d\x3c)\xb2\xa1|\xa1\xb2(?:\xc3\xd4|\x3c\x4d)|\n\r\r\n.{4}(?:M<\+\x1a|\x1a\+<M)": (
        "this is a pcap file, as SIMtrace and Wireshark write. It holds packets, and not the levels of the contacts. "
        "Read it with Wireshark, or record I/O with a logic analyser and export that as VCD or CSV"
    ),
    rb"\x1f\x8b": "this file is compressed with gzip. Unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "this file is compressed. Unpack it first",
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|%PDF-": f"this is a picture or a document. {_AS_CSV}",
    rb".{0,32}WAVEDESC\0": f"this is LeCroy's binary format (.trc). {_AS_CSV}, which LeCroy calls Excel format",
    rb"..:WFM#\d|:WFMP(?:RE)?:": f"this is Tektronix's binary format (.wfm or .isf). {_AS_CSV}",
    rb"AG\d\d.{3}\0": f"this is Keysight's binary format. {_AS_CSV}",
    rb"RG\d\d.{3}\0|\xa5\xa5.\0|\x01\xff\xff\xff": f"this is Rigol's binary format. {_AS_CSV}",
    rb"SPB[A-Z]\w\w.{3}[\0\xff]": f"this is OWON's binary format. {_AS_CSV}",
    rb"Format,[\w.]+;Memory Length": f"this is GW Instek's binary format (.lsf). {_AS_CSV}",
    rb"\x89HDF|MATLAB \d.\d MAT|TDSm|RIFF.{4}WAVE": f"this is an HDF5, MATLAB, TDMS or WAV file. {_AS_CSV}",
    rb"GHDLwave|\0{7}\x01\x49": f"this is a simulator's GHW or FST file. {_AS_VCD}",
    rb"libsigrok [\d.]+\r?\nAcquisition with|;Rate: \d": "this is a listing of sigrok-cli's. Use -O srzip, vcd or csv",
    rb'\{\s*"format": ?\d': "this is a trace that is decoded already. emvl1 trace prints it",
}
_BY_SUFFIX = {
    ".logicdata": f"this is Saleae's own format, of Logic 1. {_LOGIC}",
    ".kvdat": "this is KingstVIS's own format. There, choose Export Data, and CSV",
    ".psdata": f"this is PicoScope's own format. {_AS_CSV}",
    ".scana": f"this is ScanaStudio's own format. {_AS_CSV}",
    ".wlf": f"this is ModelSim's own format. {_AS_VCD}",
    ".fsdb": f"this is Verdi's own format. {_AS_VCD}",
}
_BY_MEMBER = {
    r"meta\.json|digital-\d+\.bin": f"this is Saleae's own format. {_LOGIC}",
    r"header|[LOA]-\d+/\d+": _DSVIEW,
    r"xl/workbook\.\w+|content\.xml": _WORKBOOK,
}
_BY_HEADING = {
    r"start_time|(parity|framing) error|analy[sz]er name|packet id|time ?\[s\]\W+value|^\W*id\W+time ?\[": (
        f"it is the table of a protocol analyser, as Saleae Logic and DSView export, and has no edges. {_LEVELS}"
    ),
    r"^\d+-\d+ [\w -]+: ": f"it is the output of a sigrok protocol decoder, and has no edges. {_LEVELS}",
    r"time ?\[s\]\W+data ?\[(hex|bin|dec|ascii)": f"its channels are packed into one number. {_LOGIC}",
    r"time ?\[s\].*time ?\[s\]": f"it has a time column for each channel. {_LOGIC}",
    r"time ?\[s\].*\n\W*\d{4}-\d\d-\d\d": f"its times are dates. {_LOGIC}",
}


def refuse_foreign(path: Path, start: bytes) -> None:
    """`start` is the first bytes of the file."""
    for pattern, cause in _BY_START.items():
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{path}: {cause}.")
    if b"\0" in start and path.suffix.lower() in _BY_SUFFIX:
        raise InputError(f"{path}: {_BY_SUFFIX[path.suffix.lower()]}.")


def refuse_other_tables(path: Path, lines: Sequence[str]) -> None:
    heading = "\n".join([line for line in lines if line.strip()][:2])
    for pattern, cause in _BY_HEADING.items():
        if re.search(pattern, heading, re.IGNORECASE):
            raise InputError(f"{path}: {cause}.")


def archive_cause(members: Sequence[str]) -> str:
    """Why a ZIP archive that is no sigrok session cannot be read."""
    for pattern, cause in _BY_MEMBER.items():
        if any(re.fullmatch(pattern, member) for member in members):
            return cause
    return "this ZIP archive is no sigrok session, as it has no metadata. If a capture is in it, unpack that"
