"""The rows of an oscilloscope's CSV file as numbers, a block at a time."""

import codecs
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._input.errors import InputError
from ..._input.text import sniff_encoding
from .foreign import refuse_foreign
from .scope_dialect import NO_VALUE, is_number
from .scope_layout import Layout, refuse_grouping

Floats = NDArray[np.float64]

BLOCK_CHARACTERS = 1 << 21
MAX_LINE = 1 << 14
_HEAD_BYTES = 1 << 17
_HEAD_LINES = 300


def read_head(path: Path) -> tuple[str, list[str]]:
    """The file's encoding and its first lines."""
    try:
        with path.open("rb") as file:
            raw = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot read the capture: {error.strerror}. Check the path.") from None
    refuse_foreign(path, raw)
    encoding = sniff_encoding(raw)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(raw)
    except UnicodeError:
        # The numbers are ASCII in every code page, so a wrong guess can only misspell a name.
        encoding = "cp1252" if encoding == "utf-8" else encoding
        text = raw.decode(encoding, errors="replace")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Export the capture again.")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Export the waveform as CSV, not in a binary format.")
    lines = re.split(r"\r\n|\r|\n", text)
    return encoding, (lines[:-1] if len(raw) == _HEAD_BYTES else lines)[:_HEAD_LINES]


class RowReader:
    """One pass over the file. Each row has the time column, if there is one, and then the channels."""

    def __init__(self, path: Path, encoding: str, layout: Layout) -> None:
        self._path, self._encoding, self._layout = path, encoding, layout
        self._columns = ([] if layout.time.column is None else [layout.time.column]) + layout.columns
        self._gap: InputError | None = None
        """A row without samples. It does no harm unless samples follow it."""
        self.left_out = 0
        """How many rows were comments, or came after the last samples."""

    def __iter__(self) -> Iterator[Floats]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            number = self._layout.first_line + 1
            for _ in range(self._layout.first_line):
                file.readline()
            while text := file.read(BLOCK_CHARACTERS):
                rest = file.readline(MAX_LINE)
                lines = self._layout.dialect.plain(text + rest).split("\n")
                if len(rest) == MAX_LINE:
                    raise self._error(number + len(lines) - 1, f"a row may have {MAX_LINE:,} characters at most")
                if lines[-1]:
                    self._check_last_row(lines, number)
                rows = self._parse_quickly(lines)
                if rows is None:
                    rows = self._parse_carefully(lines, (text + rest).split("\n"), number)
                if len(rows):
                    yield rows
                number += len(lines) - 1

    def _parse_quickly(self, lines: list[str]) -> Floats | None:
        separator = self._layout.dialect.separator
        try:
            with warnings.catch_warnings(action="ignore"):
                rows = np.loadtxt(
                    lines, comments=None, delimiter=separator, usecols=self._columns, quotechar='"', ndmin=2
                )
        except ValueError:
            return None
        return None if self._gap or np.isnan(rows).any() else rows

    def _parse_carefully(self, lines: list[str], written: list[str], first_number: int) -> Floats:
        rows = []
        for number, line in enumerate(lines, first_number):
            cells = self._cells(line)
            wrong = [cell for cell in cells if not is_number(cell)]
            if not wrong:
                if self._gap:
                    raise self._gap
                rows.append([float(cell) for cell in cells])
            elif any(cells):
                refuse_grouping(self._path, [written[number - first_number]], number)
                self.left_out += 1
                if line.startswith("#") and not NO_VALUE.fullmatch(cells[0]):
                    continue
                unreadable = [cell for cell in wrong if not NO_VALUE.fullmatch(cell)]
                cause = f"{unreadable[0][:30]!r} is not a number" if unreadable else "a sample is missing"
                if unreadable and is_number(cells[0]):
                    raise self._error(number, cause)
                self._gap = self._gap or self._error(number, cause)
        return np.array(rows, dtype=np.float64).reshape(-1, len(self._columns))

    def _check_last_row(self, lines: list[str], first_number: int) -> None:
        """A last row with no line end may be whole, or may have lost cells or the end of a number."""
        *before, last = (self._cells(line) for line in lines[-_HEAD_LINES:])
        # Keysight ends with rows that have a time and empty cells.
        has_every_cell = len(self._layout.dialect.cells(lines[-1])) > max(self._columns)
        if not re.match(r"[+-]|\.?\d", last[0]) or (has_every_cell and not last[-1]):
            return
        endings = {_ending(cells[-1]) for cells in before if is_number(cells[-1])}
        ending = _ending(last[-1])
        shortened = (
            len(endings) == 1 and "e" in min(endings) and ending not in endings and min(endings).startswith(ending)
        )
        if shortened or not is_number(last[-1]):
            raise InputError(
                f"{self._path}, line {first_number + len(lines) - 1}: the file is truncated in the middle of a row. "
                "Copy or export it again, or delete that row."
            )

    def _cells(self, line: str) -> list[str]:
        cells = self._layout.dialect.cells(line)
        return [cells[column] if column < len(cells) else "" for column in self._columns]

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {number}: {cause}. Export the capture again, or mend that row.")


def _ending(number: str) -> str:
    """The form of a number's decimals and exponent, as "00e+00"."""
    return re.sub(r"\d", "0", number.partition(".")[2]).lower().replace("-", "+")
