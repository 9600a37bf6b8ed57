"""How a CSV file spells its cells and numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE | re.ASCII)
_QUOTED_DECIMAL_COMMA = re.compile(r'"( *[+-]?\d*),(\d+(?:[eE][+-]?\d+)? *)"')
_QUOTED_ROW = re.compile(r'^"([^"\n]*)";*$|;+$', re.MULTILINE)
_LOOK_ALIKES = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""}
_ROWS_TRIED = 20
SETTINGS_PERIOD = 6
"""Where settings stand beside the data, each channel has six columns: key, value, unit, time, sample and a gap."""


class Dialect(NamedTuple):
    separator: str | None
    """None for runs of spaces."""
    one_cell_rows: bool = False
    """A spreadsheet that expected semicolons took each comma-separated row for one cell."""

    def plain(self, text: str) -> str:
        """The text with decimal points and ASCII signs."""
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


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def sample_columns(row: Sequence[str]) -> tuple[int, ...]:
    """The columns that hold numbers, other than the values of settings."""
    return tuple(
        column
        for column, cell in enumerate(row)
        if is_number(cell)
        and not (column % SETTINGS_PERIOD == 1 and row[column - 1] and not is_number(row[column - 1]))
    )


def _has_decimal_commas(line: str) -> bool:
    return "." not in line and bool(re.search(r"[;|\t]", line))


def find_dialect(lines: Sequence[str]) -> tuple[Dialect, tuple[int, ...]] | None:
    """The dialect in which the last of these lines are rows of numbers, and the columns of those numbers."""
    last = [line for line in lines if line.strip(' \t,;|"')][-_ROWS_TRIED:]
    found = []
    for dialect in _DIALECTS:
        rows = [dialect.cells(dialect.plain(line)) for line in last]
        shapes = Counter(filter(None, map(sample_columns, rows)))
        if shapes:
            columns = max(shapes, key=lambda shape: shapes[shape] * len(shape))
            # Cutting "1,5;2,5" at its commas also gives numbers, but wrong ones.
            misread = sum(map(_has_decimal_commas, last)) if dialect.separator == "," else 0
            separates = dialect.separator is None or any(len(row) > 1 for row in rows)
            found.append(((misread < shapes[columns], separates, shapes[columns] * len(columns)), dialect, columns))
    return max(found, key=lambda entry: entry[0])[1:] if found else None
