"""Explain an ATR, and say what an EMV terminal must do with it.

Give the hex in any usual spelling, or paste lines of a log, arrays or a hex dump into standard input. There, empty
lines, comments, and the descriptions and patterns of smartcard_list.txt are skipped.
"""

import sys
from argparse import ArgumentParser, Namespace

from .._input.errors import InputError
from .._input.text import decode_text, printable
from . import BAD_INPUT

MOST_INPUT_BYTES = 1 << 24


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("hex", metavar="HEX", nargs="*", help="the ATR, as 3B 60 00 00; none or - reads standard input")


def main(arguments: Namespace) -> int:
    from .._captures.atr_paste import Pattern, from_arguments, from_lines
    from .._captures.atr_text import explain
    from .._iso7816.atr import parse_atr

    if arguments.hex not in ([], ["-"]):
        try:
            atrs = from_arguments(arguments.hex)
        except ValueError as error:
            raise InputError(f"{error}.") from None
        print("\n\n".join(explain(parse_atr(raw)) for raw in atrs))
        return 0
    explained = refused = patterns = 0
    for number, found in from_lines(_read_input()):
        if isinstance(found, Pattern):
            patterns += 1
        elif isinstance(found, ValueError):
            print(f"emvl1: standard input, line {number}: {printable(str(found))}.", file=sys.stderr)
            refused += 1
        else:
            print("\n" * bool(explained) + explain(parse_atr(found)))
            explained += 1
    if patterns:
        print(f"emvl1: lines skipped as patterns with wildcards: {patterns:,}.", file=sys.stderr)
    if not (explained or refused):
        raise InputError("standard input holds no ATR. Give one a line, or one as in: emvl1 atr 3B 60 00 00")
    return BAD_INPUT if refused else 0


def _read_input() -> str:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("give an ATR, as in: emvl1 atr 3B 60 00 00. Or pipe in one ATR a line.")
    raw = sys.stdin.buffer.read(MOST_INPUT_BYTES + 1)
    if len(raw) > MOST_INPUT_BYTES:
        raise InputError(f"standard input may be {MOST_INPUT_BYTES >> 20} MiB at most. Split the list.")
    return decode_text(raw, "standard input").content
