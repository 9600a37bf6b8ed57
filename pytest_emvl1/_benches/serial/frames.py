"""Frames on the link: content and a CRC, escaped, then an end mark."""

from binascii import crc_hqx

END = b"\x7e"
_ESCAPE = b"\x7d"
_CRC_START = 0xFFFF


def frame(content: bytes) -> bytes:
    checked = content + crc_hqx(content, _CRC_START).to_bytes(2, "big")
    return checked.replace(_ESCAPE, b"\x7d\x5d").replace(END, b"\x7d\x5e") + END


def unframe(raw: bytes) -> bytes | None:
    """The content of what lies between two end marks, or None if it is corrupt."""
    checked = raw.replace(b"\x7d\x5e", END).replace(b"\x7d\x5d", _ESCAPE)
    return checked[:-2] if len(checked) > 2 and crc_hqx(checked, _CRC_START) == 0 else None
