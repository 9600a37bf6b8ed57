"""Finding the files that a [[capture]] table names."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

_WILDCARDS = {"*": "(.*)", "?": "(.)"}

Stars = tuple[str, ...]
"""The text that each wildcard of a pattern stood for."""


class Take(NamedTuple):
    """One acquisition: a file, or one for each channel."""

    paths: tuple[Path, ...]
    names: tuple[str, ...]
    """From the evidence folder."""
    missing: tuple[str, ...]
    """The patterns that have no file for it."""

    @property
    def name(self) -> str:
        return " + ".join(self.names)


def find_takes(folder: Path, patterns: Sequence[str]) -> list[Take]:
    """The files of several patterns belong together where their wildcards stand for the same text."""
    found = {pattern: _matches(folder, pattern) for pattern in patterns}
    takes = []
    for stars in {stars for matches in found.values() for stars, _ in matches}:
        groups = [[path for own, path in matches if own == stars] for matches in found.values()]
        missing = tuple(pattern for pattern, group in zip(found, groups, strict=True) if not group)
        # A group has several files only if their names differ in nothing but letter case.
        for paths in zip(*filter(None, groups), strict=False):
            takes.append(Take(paths, tuple(path.relative_to(folder).as_posix() for path in paths), missing))
    return sorted(takes)


def wildcards(pattern: str) -> int:
    return sum(map(pattern.count, _WILDCARDS))


def version(path: Path) -> tuple[int, ...]:
    """Changes with a file's content, even if its size and date are put back."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _matches(folder: Path, pattern: str) -> list[tuple[Stars, Path]]:
    """Letter case makes no difference, since oscilloscopes write capitals."""
    found: list[tuple[Stars, Path]] = [((), folder)]
    for part in PureWindowsPath(re.sub(r"\*+", "*", pattern.lower())).parts:
        name = re.compile("".join(_WILDCARDS.get(letter) or re.escape(letter) for letter in part))
        found = [
            ((*stars, *match.groups()), parent / child)
            for stars, parent in found
            if parent.is_dir()
            for child in sorted(os.listdir(parent))  # noqa: PTH208  A Path for each child is slow.
            if child[0] != "." and (match := name.fullmatch(child.lower()))
        ]
    return [(stars, path) for stars, path in found if path.is_file()]
