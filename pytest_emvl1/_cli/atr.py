"""Explain an ATR, and say what an EMV terminal must do with it.

Give the hex in any usual spelling, or one ATR a line on standard input. There, empty lines, lines that begin
with #, and the descriptions and patterns of smartcard_list.txt are skipped.
"""

import re
import sys
from argparse import ArgumentParser, Namespace

from .._input.errors import InputError
from .._input.hexadecimal import parse_hex
from .._input.text import decode_text, printable
from . import BAD_INPUT

MOST_BYTES = 256
MOST_INPUT_BYTES = 1 << 24
_LABEL = re.compile(r"^\W*(?:(?:card|cold|warm|the)\s+)*atr\b\s*(?:is\b)?\s*[:=]?", re.IGNORECASE)
_WILDCARD = re.compile(r"\s(?:\.\S*|\w\.)(?:\s|$)|\w\[\w|\[\w[-,\w]*\][\w.\[]|\.\*")
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2013\u2014\u2212\u200b\ufeff<>|"), " ")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("hex", metavar="HEX", nargs="*", help="the ATR, as 3B 60 00 00; none or - reads standard input")


def main(arguments: Namespace) -> int:
    from .._captures.atr_text import explain
    from .._iso7816.atr import parse_atr

    if arguments.hex not in ([], ["-"]):
        try:
            print(explain(parse_atr(_parse(" ".join(arguments.hex)))))
        except ValueError as error:
            raise InputError(f"{error}.") from None
        return 0
    explained = refused = patterns = 0
    for number, line in enumerate(_read_input().split("\n"), start=1):
        line = line.partition("#")[0]
        if not line.strip(' \t,;"') or _is_description(line):
            continue
        if _WILDCARD.search(line):
            patterns += 1
            continue
        try:
            print("\n" * bool(explained) + explain(parse_atr(_parse(line))))
            explained += 1
        except ValueError as error:
            print(f"emvl1: standard input, line {number}: {printable(str(error))}.", file=sys.stderr)
            refused += 1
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


def _is_description(line: str) -> bool:
    return line.startswith("\t") and not re.fullmatch(r"\W*(?:0x)?3[bf](?:[\W\dxa-f])*", line, re.IGNORECASE)


def _parse(text: str) -> bytes:
    """Raises ValueError with the cause."""
    if _WILDCARD.search(text):
        raise ValueError(f"{text.strip()[:40]!r} is a pattern with wildcards: give the bytes of one card")
    raw = parse_hex(_LABEL.sub("", text).translate(_DASHES).replace("(byte)", ""))
    if not raw:
        raise ValueError("there are no bytes: give an ATR as in 3B 60 00 00")
    if len(raw) > MOST_BYTES:
        raise ValueError(f"these are {len(raw):,} bytes, and an ATR has 33 at most: give one ATR a line")
    return raw
