"""How a CSV file spells its cells and numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .units import EXPONENTS

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE | re.ASCII)
_QUOTED_DECIMAL_COMMA = re.compile(r'"( *[+-]?\d*),(\d[\d ]*(?:[eE][+-]?\d+)? *[^\W\d]{0,2})"')
_QUOTED_ROW = re.compile(r'^"([^"\n]*)";*$|;+$', re.MULTILINE)
_LOOK_ALIKES = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""}
_LOOK_ALIKES |= dict.fromkeys(("\u221e", "\u221e".encode().decode("cp1252")), "inf")
_WORDED_CELL = re.compile(
    r'(?<![^,;|\t\n" ])(?:(0x[0-9a-f]{1,8}|0b[01]{1,32})|(high|true)|(low|false)|'
    rf"([+-]?\d+(?: \d{{3}})*(?:\.(?:\d{{3}} )*\d+)?)(?:e([+-]?\d+))? ?([{''.join(EXPONENTS)}]?)[sva])"
    r'(?![^,;|\t\n" ])',
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' \xa0\u202f\u2019])\d{3}(?:\1\d{3})*(?:\1\d{3}|(?!\1)[.,]\d+)")
_WORD = re.compile(r"\W*[^\W\d]")
NO_VALUE = re.compile(r"|-+|\?+|\*+|##+|n/?a|-?nan|null|#\S+[!?]|#n/a|#nv", re.IGNORECASE)
_ROWS_TRIED = 20
SETTINGS_PERIOD = 6
"""Where settings stand beside the data, each channel has six columns: key, value, unit, time, sample and a gap."""


class Dialect(NamedTuple):
    separator: str | None
    """None for runs of spaces."""
    one_cell_rows: bool = False
    """A spreadsheet that expected semicolons took each comma-separated row for one cell."""
    worded: bool = False
    """Cells hold more than a decimal number: "0.100 000 ms", "0x01" or "high"."""

    def plain(self, text: str) -> str:
        """The text with decimal points and ASCII signs, and worded cells as numbers in seconds, volts and amperes."""
        text = self._with_points(text)
        return _WORDED_CELL.sub(_as_number, text) if self.worded else text

    def _with_points(self, text: str) -> str:
        if not text.isascii() or "\x1a" in text:
            for odd, usual in _LOOK_ALIKES.items():
                text = text.replace(odd, usual)
        if self.one_cell_rows:
            return _QUOTED_ROW.sub(r"\1", text)
        if self.separator != ",":
            return text.replace(",", ".")
        return _QUOTED_DECIMAL_COMMA.sub(r"\1.\2", text) if '"' in text else text

    def cells(self, plain_line: str) -> list[str]:
        if self.separator is None:
            return plain_line.split()
        try:
            row = next(csv.reader([plain_line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            row = [plain_line]
        return [cell.strip() for cell in row]


_DIALECTS = (Dialect(";"), Dialect("\t"), Dialect("|"), Dialect(","), Dialect(",", True), Dialect(None))


def _as_number(cell: re.Match[str]) -> str:
    word, high, low, digits, exponent, prefix = cell.groups()
    if digits:
        return f"{digits.replace(' ', '')}e{int(exponent or 0) + EXPONENTS[prefix.lower()]}"
    return "1" if high else "0" if low else str(int(word, 0))


def is_word(cell: str) -> bool:
    """Whether it may be a name or a key, rather than a sample that cannot be read."""
    return bool(_WORD.match(cell)) and not is_number(cell) and not NO_VALUE.fullmatch(cell)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def grouped_number(line: str) -> str | None:
    """The first number with a thousands separator in a row of samples, whatever its dialect."""
    separator = next((mark for mark in ";\t|" if mark in line), ",")
    cells = Dialect(separator).cells(line)
    return None if any(map(is_word, cells)) else next(filter(_GROUPED.fullmatch, cells), None)


def sample_columns(row: Sequence[str]) -> tuple[int, ...]:
    """The columns that hold numbers, other than the values of settings."""
    return tuple(
        column
        for column, cell in enumerate(row)
        if is_number(cell) and not (column % SETTINGS_PERIOD == 1 and is_word(row[column - 1]))
    )


def _has_decimal_commas(line: str) -> bool:
    return "." not in line and bool(re.search(r"[;|\t]", line))


def find_dialect(lines: Sequence[str]) -> tuple[Dialect, tuple[int, ...]] | None:
    """The dialect in which the last of these lines are rows of numbers, and the columns of those numbers."""
    last = [line for line in lines if line.strip(' \t,;|"')][-_ROWS_TRIED:]
    found: list[tuple[tuple[bool, bool, int], Dialect, tuple[int, ...]]] = []
    worded = [
        one._replace(worded=True) for one in _DIALECTS if any(map(_WORDED_CELL.search, map(one.plain, last[-3:])))
    ]
    for dialect in sorted((*_DIALECTS, *worded), key=lambda one: one.separator is None):
        rows = [dialect.cells(dialect.plain(line)) for line in last]
        shapes = Counter(filter(None, map(sample_columns, rows)))
        if shapes:
            columns = max(shapes, key=lambda shape: shapes[shape] * len(shape))
            # Cutting "1,5;2,5" at its commas also gives numbers, but wrong ones.
            misread = sum(map(_has_decimal_commas, last)) if dialect.separator == "," else 0
            separates = dialect.separator is None or any(len(row) > 1 for row in rows)
            # So does cutting "1.000 000 000 s;1" at its spaces.
            cuts_cells = dialect.separator is None and any(entry[1].worded and len(entry[2]) > 1 for entry in found)
            rank = misread < shapes[columns], separates and not cuts_cells, shapes[columns] * len(columns)
            found.append((rank, dialect, columns))
    if not found:
        return None
    _, dialect, columns = max(found, key=lambda entry: entry[0])
    if dialect.separator is None and columns == (0,):
        # One number to a row shows no separator, but the settings above do.
        marks = [mark for mark in ";,\t" if not any(mark in line for line in last[-3:])]
        counts = Counter(mark for line in lines for mark in marks if mark in line[1:])
        dialect = dialect._replace(separator=max(counts, key=counts.__getitem__, default=None))
    return dialect, columns
