"""The files and the command that tell one firmware from another."""

import os
import re
import shutil
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from .._benches import kind_of
from .._benches.exec.command import split_command
from .._dossier.files import sha256_of
from .._dossier.header import Firmware
from .._dossier.subject import portable
from .._input.errors import InputError
from .._probe.interface import Bench
from .settings import Settings

_ONE_PRODUCT = "and a dossier is about one. Give each its own run."


def as_it_is_now(path: Path) -> Firmware:
    """Cheap enough for every subcase, since a build may replace the file during the run."""
    try:
        state = path.stat()
        return Firmware(path.name, _sum(path, (state.st_ino, state.st_size, state.st_ctime_ns, state.st_mtime_ns)))
    except OSError:
        return Firmware(path.name, "unreadable")


@lru_cache(maxsize=64)
def _sum(path: Path, _version: object) -> str:
    return sha256_of(path)


def _is_script(program: Path) -> bool:
    with program.open("rb") as file:
        return file.read(2) == b"#!" or program.suffix.lower() in (".bat", ".cmd", ".ps1", ".sh")


def _files_in(command: list[str]) -> dict[str, Path]:
    """Emulators take an image as "-kernel FILE", "--image=FILE" or "loader,file=FILE"."""
    # An installed tool is no firmware.
    words = [word for word in command[:1] if not shutil.which(Path(word).name)]
    words += [part for word in command[1:] for part in (word, *re.split("[=,]", word))]
    return {word: Path(word).absolute() for word in words if os.access(word, os.R_OK) and Path(word).is_file()}


class UnderTest:
    """Raises InputError if the benches run different firmware, and OSError if a file cannot be read."""

    def __init__(self, settings: Settings, benches: Sequence[Bench]) -> None:
        programs = {sha256_of(bench.firmware): bench.firmware for bench in benches if bench.firmware}
        if len(programs) > 1:
            raise InputError(f"{' and '.join(map(str, programs.values()))} are different firmware, {_ONE_PRODUCT}")
        self.program = next((Firmware(path.name, digest) for digest, path in programs.items()), None)
        self.runs_script = any(map(_is_script, programs.values()))
        self._named = settings.firmware
        for path in self._named:
            path.open("rb").close()
        lines = [spec.partition(":")[2].strip() for spec in settings.benches if kind_of(spec) == "exec"]
        commands = {line: portable(split_command(line)) for line in lines}
        if len({tuple(words[1:]) for words in commands.values()}) > 1:
            named = " and ".join(f"exec:{line}" for line in commands)
            raise InputError(f"{named} have different arguments, so they count as different firmware, {_ONE_PRODUCT}")
        command = next(iter(commands.values()), [])
        self.arguments = command[1:]
        files = _files_in(command) if programs and not self._named else {}
        self._in_arguments = {word: path for word, path in files.items() if sha256_of(path) not in programs}

    def named(self) -> list[Firmware]:
        return list(map(as_it_is_now, self._named))

    def in_arguments(self) -> dict[str, str]:
        """The files that the command is given. They stand for the firmware unless the user has named that."""
        return {word: as_it_is_now(path).sha256 for word, path in self._in_arguments.items()}
