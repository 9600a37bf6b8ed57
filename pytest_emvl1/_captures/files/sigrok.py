"""sigrok session files: a ZIP archive of settings and raw samples."""

import configparser
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..._input.errors import InputError
from .foreign import archive_cause
from .signals import Capture, Chunk, Edges, left_out_notice

_SAMPLES_A_CHUNK = 1 << 19
_LONGEST_METADATA = 1 << 20
_NEWEST_VERSION = 2
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_CURE = "Save it again from PulseView or sigrok-cli."


def open_sigrok(path: Path) -> Capture:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
            if "metadata" not in members or "version" not in members:
                raise InputError(f"{path}: {archive_cause(members)}.")
            version, metadata = (_small_member(archive, name) for name in ("version", "metadata"))
    except _DAMAGE:
        raise InputError(
            f"{path}: this sigrok file is truncated or damaged. Copy it again, or save it again."
        ) from None
    if not version.strip().isdecimal() or int(version[:9]) > _NEWEST_VERSION:
        raise InputError(
            f"{path}: it has sigrok format {version[:20]!r}, and formats 1 and 2 are read. Export it as VCD."
        )
    device = _device(path, metadata)
    bits = {int(key[5:]) - 1: name for key, name in device.items() if re.fullmatch(r"probe[1-9]\d{0,3}", key)}
    prefix = device.get("capturefile", "logic-1")
    numbered = {name: re.fullmatch(rf"{re.escape(prefix)}(?:-(\d{{1,9}}))?", name) for name in members}
    parts = sorted((int(match[1] or 1), name) for name, match in numbered.items() if match)
    if not bits:
        raise InputError(
            f"{path}: it holds no logic channel. Record the contacts as logic, or export analog ones as CSV."
        )
    if not parts or [number for number, _ in parts] != list(range(1, len(parts) + 1)):
        raise InputError(f"{path}: parts of its samples ({prefix}-1 and on) are missing. {_CURE}")
    rate, width = _rate(path, device.get("samplerate", "")), device.get("unitsize", "1")
    if not re.fullmatch(r"\d{1,3}", width) or min(bits) >= 8 * int(width):
        raise InputError(f"{path}: its metadata has unitsize = {width}, which cannot hold its channels. {_CURE}")
    # Some drivers list every probe of the device, and store only those that were in use.
    unstored = [bits.pop(bit) for bit in list(bits) if bit >= 8 * int(width)]
    analog = [name for key, name in device.items() if re.fullmatch(r"analog\d+", key)]
    left_out = {f"its samples hold only the first {8 * int(width)} probes": unstored, "they are analog": analog}
    notices = tuple(left_out_notice(path, names, cause) for cause, names in left_out.items() if names)

    def read(indices: Sequence[int]) -> Iterator[Chunk]:
        samples = _samples(path, [name for _, name in parts], int(width))
        return _chunks(samples, [list(bits)[index] for index in indices], int(width), rate)

    description = f"sigrok session, sampled at {rate / 1e6:g} MHz"
    return Capture(str(path), description, list(bits.values()), read, 1 / rate, notices=notices)


def _small_member(archive: zipfile.ZipFile, name: str) -> str:
    with archive.open(name) as member:
        return member.read(_LONGEST_METADATA).decode("utf-8-sig", "replace")


def _device(path: Path, metadata: str) -> dict[str, str]:
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        settings.read_string(metadata)
        return dict(settings["device 1"])
    except (configparser.Error, KeyError):
        raise InputError(f"{path}: its metadata does not describe a device. {_CURE}") from None


def _rate(path: Path, text: str) -> float:
    match = re.fullmatch(r"(\d{1,12}(?:[.,]\d+)?) *([kmg]?)(?:hz)?", text.lower())
    if not match or not (rate := float(match[1].replace(",", ".")) * _PREFIXES[match[2]]):
        raise InputError(f"{path}: its metadata gives no sample rate (samplerate = {text[:40]}). {_CURE}")
    return rate


def _samples(path: Path, parts: list[str], width: int) -> Iterator[bytes]:
    """Whole samples, however the parts divide them."""
    size, pending = _SAMPLES_A_CHUNK // width * width, b""
    try:
        with zipfile.ZipFile(path) as archive:
            for name in parts:
                with archive.open(name) as part:
                    while data := part.read(size - len(pending)):
                        pending += data
                        if len(pending) == size:
                            yield pending
                            pending = b""
    except _DAMAGE as error:
        raise InputError(f"{path}: its samples are damaged ({error}). Copy it again, or save it again.") from None
    if len(pending) % width:
        raise InputError(f"{path}: its samples are truncated, in the middle of one. {_CURE}")
    if pending:
        yield pending


def _chunks(pieces: Iterator[bytes], bits: list[int], width: int, rate: float) -> Iterator[Chunk]:
    position, before = 0, b""
    for piece in pieces:
        samples = np.frombuffer((before or piece[:width]) + piece, np.uint8).reshape(-1, width)
        flips = {lane: samples[1:, lane] ^ samples[:-1, lane] for lane in {bit // 8 for bit in bits}}
        edges = []
        for bit in bits:
            lane, mask = bit // 8, 1 << bit % 8
            places = np.flatnonzero((flips[lane] & mask) != 0)
            places += position
            edges.append(Edges(bool(samples[0, lane] & mask), places / rate))
        count = len(samples) - 1
        yield Chunk(position / rate, (position + count) / rate, edges)
        position, before = position + count, piece[-width:]
