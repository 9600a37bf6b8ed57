"""Single-point changes to C source that is laid out as the example terminal's is."""

import re
from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

_SWAPS = {
    "==": "!=",
    "!=": "==",
    "<": "<=",
    "<=": "<",
    ">": ">=",
    ">=": ">",
    "&&": "||",
    "||": "&&",
    "<<": ">>",
    ">>": "<<",
    "+=": "-=",
    "-=": "+=",
    "^=": "|=",
    "|=": "=",
    "++": "--",
    "--": "++",
    "!": "",
    "~": "",
    "true": "false",
    "false": "true",
}
_BETWEEN_SPACES = {"+": "-", "-": "+", "*": "+", "&": "|", "|": "&", "^": "|"}
"""Without a space on each side these are signs, pointers and addresses."""
_TOKEN = re.compile(r"\w+|->|<<|>>|&&|\|\||\+\+|--|[-+^|=!<>]=|\S")
_NUMBER = re.compile(r"(0x[0-9A-F]+|\d+)(u?)")
_STATEMENT = re.compile(r" +(?!return)[\w.>\[\]-]+(\(.*\)|\+\+| [-+^|]?= .*);")
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_FUNCTION = re.compile(r"\w[\w *]*?(\w+)\(")


class Mutant(NamedTuple):
    key: str
    """The file, the function and the changed line, as in `t1.c f: a [< -> <=] b`. Other lines do not enter it."""
    file: str
    source: str


def is_drawn(key: str, seed: int, share: float) -> bool:
    """By the key alone, so that an edit elsewhere draws no other mutants."""
    return int.from_bytes(sha256(f"{seed} {key}".encode()).digest()[:4]) < share * 2**32


def mutants_of(file: str, source: str) -> Iterator[Mutant]:
    lines = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), source).split("\n")
    function, seen = "", Counter[str]()
    for index, line in enumerate(map(str.rstrip, lines)):
        if heading := _FUNCTION.match(line):
            function = f" {heading[1]}"
        elif line == "}":
            function = ""
        elif not line.startswith("#"):
            for start, end, new in _changes(line):
                marked = f"{line[:start]}[{line[start:end]} -> {new}]{line[end:]}"
                key = f"{file}{function}: {marked.strip()}"
                seen[key] += 1
                changed = [*lines[:index], line[:start] + new + line[end:], *lines[index + 1 :]]
                yield Mutant(key + f" #{seen[key]}" * (seen[key] > 1), file, "\n".join(changed))


def _changes(line: str) -> Iterator[tuple[int, int, str]]:
    if _STATEMENT.fullmatch(line):
        yield len(line) - len(line.lstrip()), len(line), ";"
    for token in _TOKEN.finditer(line):
        text, (start, end) = token[0], token.span()
        if text in _SWAPS:
            yield start, end, _SWAPS[text]
        elif text in _BETWEEN_SPACES and line[start - 1 : end + 1] == f" {text} ":
            yield start, end, _BETWEEN_SPACES[text]
        elif number := _NUMBER.fullmatch(text):
            value = int(number[1], 0)
            for near in (value + 1, value - 1) if value else (1,):
                yield start, end, (f"0x{near:02X}" if "x" in text else str(near)) + number[2]
