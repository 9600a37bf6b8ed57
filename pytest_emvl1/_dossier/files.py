"""Writing files that a crash cannot leave half done, and reading them back."""

# ruff: noqa: PTH105, PTH108, PTH123 (a dossier has 1,500 files, and pathlib takes as long as writing one)

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from .._input.errors import InputError

FORMAT = 1
UNFINISHED = ".unfinished"
MAX_JSON_BYTES = 256 << 20
MALFORMED = (ValueError, KeyError, TypeError, AttributeError, IndexError, ArithmeticError, RecursionError)
"""What code raises when stored JSON has another shape than it should."""

_BUFFER = 1 << 16
_NOT_FINITE = {"Infinity": sys.float_info.max, "-Infinity": -sys.float_info.max, "NaN": None}


class Damaged(InputError):
    """A stored file is not what its name says."""


def write_whole(path: Path | str, content: str | bytes, sync: bool = False) -> None:
    """The file is complete or as it was. With `sync` that holds through a power cut too."""
    unfinished = f"{path}{UNFINISHED}"
    try:
        with open(unfinished, "wb", _BUFFER) as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        os.replace(unfinished, path)
    except OSError as error:
        with suppress(OSError):
            os.unlink(unfinished)
        raise OSError(error.errno, error.strerror, str(path)) from None


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON in ASCII: it has no word for infinity, and no reader can mistake the encoding."""
    try:
        return _encoder(indent).encode(value)
    except ValueError:
        return to_json(json.loads(json.dumps(value), parse_constant=_NOT_FINITE.get), indent)


@cache
def _encoder(indent: int | None) -> json.JSONEncoder:
    separators = (",", ": " if indent else ":")
    return json.JSONEncoder(allow_nan=False, check_circular=False, indent=indent, separators=separators)


def with_member(json_object: str, key: str, json_value: str) -> str:
    """Add a value that is JSON already to an object that is not empty."""
    return f'{json_object.removesuffix("}")},"{key}":{json_value}}}'


@contextmanager
def stored_json(path: Path, what: str) -> Iterator[dict[str, Any]]:
    """The content of a versioned file. A fault of shape, here or in the body, becomes `Damaged`."""
    try:
        if path.stat().st_size > MAX_JSON_BYTES:
            raise Damaged(f"{path}: {what} may be {MAX_JSON_BYTES >> 20} MiB at most. Check that this is the file.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read {what}: {error.strerror}. Check the path.") from None
    try:
        stored = json.loads(raw)
        check_format(stored["format"], path)
        yield stored
    except MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise Damaged(f"{path}: this is not {what}, or it is damaged ({cause}). Use an intact copy.") from None


def check_format(version: int, path: Path) -> None:
    if version > FORMAT:
        raise InputError(f"{path}: format {version} is newer than this release reads. Upgrade pytest-emvl1.")


def sha256_of(path: Path | str) -> str:
    digest = sha256()
    with open(path, "rb", 0) as file:
        while chunk := file.read(_BUFFER):
            digest.update(chunk)
    return digest.hexdigest()


def files_under(folder: Path | str) -> Iterator[tuple[str, str]]:
    """Every entry but real folders, by its name from `folder` with forward slashes. Links are not followed."""
    with os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda entry: entry.name):
            if entry.is_dir(follow_symlinks=False):
                yield from ((f"{entry.name}/{name}", path) for name, path in files_under(entry.path))
            else:
                yield entry.name, entry.path
