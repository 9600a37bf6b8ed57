"""The SHA-256 sums of a dossier, in the form that `sha256sum -c` reads."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from .._input.errors import InputError
from .._input.text import read_text
from .files import FORMAT, check_format, files_under, sha256_of, write_whole
from .folder import MANIFEST
from .header import Firmware

_TITLE = "# pytest-emvl1 manifest, format "
_FIRMWARE = re.compile(r"# firmware ([0-9a-f]{64})  (.*)")
_SUM = re.compile(r"(# escaped )?([0-9a-fA-F]{64}) [ *](.+)")
_MAX_BYTES = 64 << 20


class Difference(NamedTuple):
    kind: str
    """Changed, removed or added."""
    name: str


class Manifest(NamedTuple):
    sums: dict[str, str]
    firmware: list[Firmware]

    def write(self, folder: Path) -> None:
        lines = [f"{_TITLE}{FORMAT}"]
        lines += [f"# firmware {file.sha256}  {_escaped(file.name)}" for file in self.firmware]
        for name, digest in sorted(self.sums.items()):
            is_plain = name.isprintable() and "\\" not in name
            lines.append(f"{digest}  {name}" if is_plain else f"# escaped {digest}  {_escaped(name)}")
        write_whole(folder / MANIFEST, "\n".join(lines) + "\n", sync=True)

    def differences(self, folder: Path) -> list[Difference]:
        found = sums_under(folder)
        return [
            Difference("added" if name not in self.sums else "changed" if name in found else "removed", name)
            for name in sorted(self.sums.keys() | found.keys())
            if self.sums.get(name) != found.get(name)
        ]


def sums_under(folder: Path) -> dict[str, str]:
    return sums_of(entry for entry in files_under(folder) if entry[0] != MANIFEST)


def sums_of(files: Iterable[tuple[str, Path | str]]) -> dict[str, str]:
    """What is no file to read, such as a pipe or a link to nowhere, gets zeros."""
    return {name: sha256_of(path) if os.path.isfile(path) else "0" * 64 for name, path in files}  # noqa: PTH113


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    title, *lines = read_text(path, "the manifest", _MAX_BYTES).content.split("\n")
    if not (version := re.fullmatch(f"{_TITLE}([0-9]{{1,9}})", title.strip())):
        raise InputError(f"{path}, line 1: this is not the manifest of a dossier. Use an intact copy.")
    check_format(int(version[1]), path)
    sums, firmware = {}, []
    for number, line in enumerate(lines, start=2):
        if found := _FIRMWARE.fullmatch(line):
            firmware.append(Firmware(_unescaped(found[2]), found[1]))
        elif found := _SUM.fullmatch(line):
            sums[_unescaped(found[3]) if found[1] else found[3]] = found[2].lower()
        elif line.strip():
            raise InputError(f"{path}, line {number}: this is not a sum and a file name. Use an intact copy.")
    return Manifest(sums, firmware)


def _escaped(name: str) -> str:
    return quote(os.fsencode(name))


def _unescaped(name: str) -> str:
    return unquote(name, errors="surrogateescape")
