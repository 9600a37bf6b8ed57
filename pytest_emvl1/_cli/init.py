"""Write a commented ICS to fill in.

The ICS (Implementation Conformance Statement) says what the product is and which of the specification's
choices it makes. An existing file is never overwritten.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._input.errors import InputError

_KINDS = ("terminal", "card")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, default=Path("ics.toml"), help="where to write (ics.toml)")
    parser.add_argument("--kind", choices=_KINDS, default="terminal", help="the product (terminal)")
    add_terminal_arguments(parser)


def add_terminal_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--edition",
        type=str.lower,
        choices=("emv2000", "emv96", "emv43"),
        help="a terminal's edition (emv2000); emv43 is the 2.1 cases brought up to the EMV 4.3 text",
    )
    parser.add_argument(
        "--loopback",
        type=str.lower,
        choices=("visa", "emvco"),
        help="a terminal's loop-back application (visa); emvco is reconstructed from vendors' implementations",
    )


def main(arguments: Namespace) -> int:
    from .._ics.template import ics_template

    if str(arguments.file) in _KINDS and not arguments.file.is_dir():
        raise InputError(f"'{arguments.file}' would be the file's name. For that kind, give --kind {arguments.file}.")
    if arguments.kind == "card" and (arguments.edition or arguments.loopback):
        raise InputError("--edition and --loopback are for a terminal. Leave them out with --kind card.")
    path: Path = arguments.file / "ics.toml" if arguments.file.is_dir() else arguments.file
    if path.exists():
        raise InputError(f"{path} exists already. Name another file, or move that one away.")
    path.parent.mkdir(parents=True, exist_ok=True)
    text = ics_template(arguments.kind, edition=arguments.edition, loopback=arguments.loopback)
    path.write_text(text, encoding="utf-8")
    print(f"Wrote {path}. Fill it in, then try it on the simulated {arguments.kind}:")
    print(f"  emvl1 run --emvl1-ics={path} --emvl1-bench=reference")
    return 0
