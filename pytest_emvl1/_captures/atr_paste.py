"""ATRs as people paste them: from logs, source code, hex dumps and lists."""

import ast
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from .._input.hexadecimal import parse_hex
from .._iso7816.atr import parse_atr

MOST_BYTES = 256
_LONGEST_LINE = 4_096
_LONGEST_ARRAY = 80
"""In lines."""
_TS = (b"\x3b", b"\x3f")
_COLOUR = re.compile(r"(?:\x1b|\^\[|\\e|\\033|\\x1b)\[[\d;]*[mK]")
_COMMENT = re.compile(r"^\s*#.*|#(?!\d+\W.*3[bBfF]).*|(?<!:)//.*|/\*.*?\*/")
_CAST = re.compile(r"\(\s*(?:byte|(?:unsigned )?char|u?int8_t|u8)\s*\)|\.toByte\(\)|(?<=[\da-f])_?u8?\b", re.IGNORECASE)
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2013\u2014\u2212\u200b\ufeff<>|"), " ")
_LABEL = re.compile(r"^\W*(?:(?:card|cold|warm|the)\s+)*atr\b\s*(?:is\b)?\s*[:=]?", re.IGNORECASE)
_FROM_TS = re.compile(r"\W*(?:0x|x)?3[bf]", re.IGNORECASE)
_WILDCARD = re.compile(r"\s(?:\.\S*|\w\.)(?:\s|$)|\w\[\w|\[\w[-,\w]*\][\w.\[]|\.\*")
_OPEN_ARRAY = re.compile(r"(?:[{\[]|Of\()\s*(?:$|[-({\[\d])")
_NUMBER = r"-?(?:0x[\da-f]{1,2}|\d{1,3})\b"
_NUMBERS = re.compile(rf"(?:^|[{{\[(:=])\s*((?:59|63|0x3[bf])(?:[\s,]+{_NUMBER})+)[\s,]*(?=$|[}}\]);])", re.IGNORECASE)
_BYTES_LITERAL = re.compile(r"""\bb(['"])(?:[;?]|\\x3[bfBF])(?:\\.|(?!\1)[^\\])*\1""")
_HEX_RUN = re.compile(
    r"(?<![\da-z])(?:0x|\\x|\$)?3[bf](?:[ \xa0,:.-]{0,2}(?:0x|\\x|\$)?[\da-f]{2})+(?![\da-z])", re.IGNORECASE
)
_DUMP = re.compile(r"\s*(?:0x)?(?!3[bf])[\da-f]{3,15}0(?:h?:| -|\s)\s*([\da-f]{2}.*)", re.IGNORECASE)
_DUMP_END = re.compile(r"\s*0[\da-f]{5,7}\s*", re.IGNORECASE)


class Pattern(ValueError):
    """It has wildcards, as some lines of smartcard_list.txt do."""


class Pasted(NamedTuple):
    line: int
    found: bytes | ValueError


def from_arguments(words: Sequence[str]) -> list[bytes]:
    """Raises ValueError with the cause."""
    if len(words) > 1:
        with suppress(ValueError):
            each = [atr for word in words for atr in _in_line(_cleaned(word))]
            if all(atr[:1] in _TS and len(atr) > 2 for atr in each):
                return each
    text = " ".join(words)
    lines = [found for _, found in from_lines(text)] if "\n" in text else []
    atrs = [found for found in lines if isinstance(found, bytes) and found[:1] in _TS and _missing(found) <= 0]
    if atrs and len(atrs) == len(lines):
        return atrs
    return [atr for raw in _in_line(_cleaned(text.replace("\n", " "))) for atr in _in_a_row(raw)]


def from_lines(text: str) -> Iterator[Pasted]:
    """One ATR a line, unless an array, a dump or the ATR itself goes on in the next."""
    pending: Pasted | None = None
    dumping = False
    for number, line in _statements([_cleaned(line) for line in text.split("\n")]):
        if dumping and _DUMP_END.fullmatch(line):
            continue
        dumped = _dumped(line)
        dumped = dumped if dumping or dumped[:1] in _TS else b""
        found: Sequence[bytes | ValueError]
        try:
            found = [dumped] if dumped else _in_line(line)
        except ValueError as error:
            found = [error]
        begun, first = pending.found if pending else None, found[0]
        if pending and isinstance(begun, bytes) and isinstance(first, bytes) and _goes_on(begun, first, bool(dumped)):
            pending = pending._replace(found=begun + first)
            continue
        dumping = bool(dumped)
        for one in found:
            yield from [pending] if pending else []
            pending = Pasted(number, one)
    yield from [pending] if pending else []


def _cleaned(line: str) -> str:
    line = _COLOUR.sub("", line[:_LONGEST_LINE])
    is_data = _BYTES_LITERAL.search(line) or _DUMP.fullmatch(line)
    return line if is_data else _CAST.sub("", _COMMENT.sub("", line))


def _statements(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The lines that may hold an ATR, with those of an array joined."""
    index = 0
    while index < len(lines):
        line, index = lines[index], index + 1
        number = index
        if not line.strip(' \t,;"') or _is_description(line):
            continue
        if _depth(line) > 0 and _OPEN_ARRAY.search(line):
            joined = line
            for later in range(index, min(index + _LONGEST_ARRAY, len(lines))):
                joined += f" {lines[later]}"
                if _depth(joined) <= 0:
                    line, index = joined, later + 1
                    break
        yield number, line


def _depth(text: str) -> int:
    return sum(map(text.count, "{[(")) - sum(map(text.count, "}])"))


def _is_description(line: str) -> bool:
    """As smartcard_list.txt has them, after a tab."""
    if not line.startswith("\t") or re.search(r"[{\[]\s*(?:$|0x3|59\b)", line):
        return False
    return not re.fullmatch(r"\W*(?:0x)?3[bf](?:[\W\dxa-f])*", _LABEL.sub("", line), re.IGNORECASE)


def _in_line(text: str) -> list[bytes]:
    if _FROM_TS.match(text) and _WILDCARD.search(text):
        raise Pattern(f"{text.strip()[:40]!r} is a pattern with wildcards: give the bytes of one card")
    found = _in_source_code(text) or _in_hex(text)
    if not found[0]:
        raise ValueError("there are no bytes: give an ATR as in 3B 60 00 00")
    if (longest := max(map(len, found))) > MOST_BYTES:
        raise ValueError(f"these are {longest:,} bytes, and an ATR has 33 at most: give one ATR a line")
    return found


def _in_source_code(text: str) -> list[bytes]:
    """A list that begins with 59 or 63 is in decimal, since no TS has those digits in hex."""
    found = []
    for numbers in _NUMBERS.findall(text):
        words = numbers.replace(",", " ").split()
        values = [int(word, 16 if "x" in word.lower() else 10) for word in words]
        # In "0x3B 60 00" the mark is on the first byte only.
        if "," in numbers or "x" not in numbers.lower():
            if not all(-128 <= value <= 255 for value in values):
                raise ValueError(f"{numbers[:40]!r} has a number that is not a byte")
            found.append(bytes(value & 0xFF for value in values))
    for literal in _BYTES_LITERAL.finditer(text):
        with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
            found.append(ast.literal_eval(literal[0]))
    return found


def _in_hex(text: str) -> list[bytes]:
    if (dumped := _dumped(text))[:1] in _TS:
        return [dumped]
    bare, whole = _LABEL.sub("", text).translate(_DASHES), None
    try:
        whole = parse_hex(bare)
    except ValueError as error:
        failure = error
    if whole is not None and whole[:1] in _TS:
        return [whole]
    # A log's prefix may hold such digits too, in an address or a thread's number.
    label = re.search(r"atr|answer.to.reset", text, re.IGNORECASE)
    runs = [parse_hex(run) for run in _HEX_RUN.findall(text[label.end() :] if label else "") or _HEX_RUN.findall(text)]
    if complete := [run for run in runs if _missing(run) == 0]:
        return complete
    if whole is not None:
        return [whole]
    if runs and (_missing(longest := max(runs, key=len)) < 0 or not _FROM_TS.match(bare)):
        return [longest]
    raise failure


def _dumped(line: str) -> bytes:
    """The bytes in a line of a hex dump, without its offset and its column of text."""
    if not (match := _DUMP.fullmatch(line)):
        return b""
    data = b""
    for word in re.finditer(r"[^\s-]+", match[1]):
        rest = match[1][word.start() :].rstrip()
        as_text = "".join(chr(value) if 0x20 <= value < 0x7F else "." for value in data)
        if rest == as_text.strip() or not re.fullmatch(r"(?:[0-9a-f]{2})+", word[0], re.IGNORECASE):
            break
        data += bytes.fromhex(word[0])
    return data


def _missing(raw: bytes) -> int:
    return parse_atr(raw).announced_length - len(raw)


def _goes_on(begun: bytes, more: bytes, dumped: bool) -> bool:
    if begun[:1] not in _TS or len(begun) + len(more) > MOST_BYTES:
        return False
    if more[:1] in _TS:
        return _missing(begun) > 0 and _missing(more) != 0 and _missing(begun + more) == 0
    return dumped or _missing(begun) > 0


def _in_a_row(raw: bytes) -> list[bytes]:
    """Several ATRs, if the bytes are just that. Otherwise they are one that is too long."""
    found: list[bytes] = []
    rest = raw
    while rest[:1] in _TS and _missing(rest) <= 0:
        length = parse_atr(rest).announced_length
        found, rest = [*found, rest[:length]], rest[length:]
    return [raw] if rest else found
