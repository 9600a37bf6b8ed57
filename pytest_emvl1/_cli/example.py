"""Copy a complete example in C, with its ICS and Makefile, to start a port from.

  emvl1 example terminal my-terminal
  make -C my-terminal check

A folder that holds anything is never overwritten.
"""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("kind", choices=["terminal", "card"], help="the product")
    parser.add_argument("folder", nargs="?", type=Path, help="where to write (example-terminal or example-card)")


def main(arguments: Namespace) -> int:
    from .._campaign.catalogue import SUITES

    folder: Path = arguments.folder or Path(f"example-{arguments.kind}")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Name another folder, or move that one away.")
    source = SUITES.with_name("examples") / arguments.kind
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("build", ".*", "__pycache__"), dirs_exist_ok=True)
    print(f"Wrote {folder}. Build it and run the campaign on it:\n  make -C {folder} check")
    return 0
