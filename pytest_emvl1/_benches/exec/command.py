"""The command line after `exec:`."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from ..._input.errors import InputError

CHECKER_STATUS = 99
"""The exit status by which a sanitizer or another checker says that it found an error."""
_SANITIZER_OPTIONS = {
    **{f"{name}SAN_OPTIONS": f"exitcode={CHECKER_STATUS}" for name in "ALMT"},
    "UBSAN_OPTIONS": f"exitcode={CHECKER_STATUS}:halt_on_error=1:print_stacktrace=1",
}
_IMAGES = (".elf", ".axf", ".hex")
_WINDOWS_PROGRAMS = ".COM;.EXE;.BAT;.CMD"


class Command(NamedTuple):
    arguments: list[str]
    folder: Path
    environment: dict[str, str]
    firmware: Path
    """The program, or what it is given to run if it is an interpreter, a checker or an emulator."""


def parse_command(line: str) -> Command:
    """No shell is involved. Raises InputError."""
    name, *arguments = split_command(line)
    program = _find(name, f"--emvl1-bench=exec:{line}")
    files = [Path(argument).absolute() for argument in arguments if _is_file(argument)]
    images = [file for file in files if file.suffix.lower() in _IMAGES]
    firmware = images[0] if images else files[0] if files and _is_installed_tool(program) else program
    # The last of two equal options wins, so the user's own do.
    options = {key: f"{ours}:{os.environ.get(key, '')}".rstrip(":") for key, ours in _SANITIZER_OPTIONS.items()}
    return Command([str(program), *arguments], Path.cwd(), {**os.environ, **options}, firmware)


def split_command(line: str) -> list[str]:
    if any(map(_is_file, _spellings(line))):
        return [line]
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""
    try:
        words = list(lexer)
    except ValueError as error:
        raise InputError(f"--emvl1-bench=exec:{line}: {str(error).lower()}. Check the quotes.") from None
    if not words or not words[0]:
        raise InputError("--emvl1-bench=exec: names no program. Give your firmware's, as in exec:./terminal.")
    return words


def _find(name: str, place: str) -> Path:
    path = os.path.expanduser(name)  # noqa: PTH111 (a Path would drop the "./")
    for spelling in _spellings(path):
        if found := shutil.which(spelling):
            return Path(found).absolute()
    is_bare = Path(path).name == path
    if _is_file(path) and is_bare:
        problem = f"{name} is not on PATH. For the file in this folder, write ./{name}"
    elif _is_file(path):
        problem = f"{name} is not executable. Name the built program, or put its interpreter in front"
    elif os.path.isdir(path):  # noqa: PTH112 (see _is_file)
        problem = f"{name} is a folder. Name the program in it"
    elif "=" in name:
        problem = f"there is no program {name}. No shell reads this line: to set a variable, put env in front"
    else:
        where = "on PATH" if is_bare else f"at {Path(path).absolute()}"
        problem = f"there is no program {name} {where}. Build it first, or check the path"
    raise InputError(f"{place}: {problem}.")


def _spellings(name: str) -> list[str]:
    """On Windows, build/terminal is build/terminal.exe. Before Python 3.12, `shutil.which` knows that only on PATH."""
    endings = (os.environ.get("PATHEXT") or _WINDOWS_PROGRAMS).lower().split(";") if sys.platform == "win32" else []
    return [*(name + ending for ending in endings if ending), name]


def _is_file(name: str) -> bool:
    return os.path.isfile(name)  # noqa: PTH113 (Path.is_file raises on a name that is too long)


def _is_installed_tool(program: Path) -> bool:
    folders = {Path(folder) for folder in os.get_exec_path()} | {Path(sys.executable).parent}
    return program.parent in folders or program.resolve().parent in folders
