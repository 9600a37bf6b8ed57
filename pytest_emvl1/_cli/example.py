"""Copy a complete example in C, with its ICS and Makefile, to start a port from.

  emvl1 example terminal my-terminal --edition emv43 --loopback emvco
  make -C my-terminal check

A folder that holds anything is never overwritten.
"""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError
from .init import add_terminal_arguments


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("kind", choices=["terminal", "card", "avr-card"], help="the product")
    parser.add_argument("folder", nargs="?", type=Path, help="where to write (example-KIND)")
    add_terminal_arguments(parser)


def main(arguments: Namespace) -> int:
    from .._campaign.catalogue import SUITES

    if arguments.kind != "terminal" and (arguments.edition or arguments.loopback):
        raise InputError("--edition and --loopback are for a terminal. Leave them out for a card.")
    folder: Path = arguments.folder or Path(f"example-{arguments.kind}")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Name another folder, or move that one away.")
    source = SUITES.with_name("examples") / arguments.kind
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("build", ".*", "__pycache__"), dirs_exist_ok=True)
    if arguments.kind == "avr-card":  # It runs the card example's operating system.
        for name in ("card.c", "uart.h"):
            shutil.copy(source.with_name("card") / name, folder)
    _adapt(folder, arguments.edition, arguments.loopback)
    print(f"Wrote {folder}. Build it and run the campaign on it:\n  make -C {folder} check")
    return 0


def _adapt(folder: Path, edition: str | None, loopback: str | None) -> None:
    ics = folder / "ics.toml"
    if edition:
        _replace(ics, 'edition = "emv2000"', f'edition = "{edition}"')
    if edition == "emv96":  # The example keeps the tolerances that came with EMV2000.
        _replace(ics, "strict_timeouts = true", "strict_timeouts = false")
    if loopback:
        _replace(ics, 'loopback = "visa"', f'loopback = "{loopback}"')
        _replace(folder / "main.c", "EMVL1_LOOPBACK_VISA", f"EMVL1_LOOPBACK_{loopback.upper()}")


def _replace(path: Path, old: str, new: str) -> None:
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
