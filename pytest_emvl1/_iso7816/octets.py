"""Byte-string helpers."""

from functools import reduce
from operator import xor


def checksum(data: bytes) -> int:
    """The exclusive or of all bytes: TCK, PCK and LRC alike."""
    return reduce(xor, data, 0)


def with_checksum(data: bytes) -> bytes:
    return data + bytes([checksum(data)])


def spaced(data: bytes) -> str:
    return data.hex(" ").upper()
