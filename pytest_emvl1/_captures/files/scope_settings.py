"""The settings that an instrument writes above its samples, beside them, or in a file of their own."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._input.text import read_text
from .scope_dialect import SETTINGS_PERIOD, is_number
from .units import HERTZ, SECONDS, folded, quantity

Row = Sequence[str]

# Patterns of folded keys, the surest first. A bare "Period" or "Frequency" is a measurement of the signal.
_INTERVAL_KEYS = (
    r"(sampl(e|ing)|time|[xth]|horizontal|signal)(interval|period|step|inc|increment|resolution)",
    r"increment|interval|sampl(e|ing)time|timepersample|dt|delta[tx]|resolution",
)
_RATE_KEYS = (r"(meta)?sampl(e|ing)(rate|freq|frequency|clock)|samplespersecond|fs",)
_START_KEYS = ("start|t0|xorg|xorigin|hardwarexstart|hoffset", "xstart")
_LENGTH_KEYS = ("recordlength|memorylength|points|numberofdatapoints|segmentsize|size",)
_UNIT_IN_KEY = re.compile(r"[(\[]([^)\]]*)[)\]]")
_COMMENT = re.compile(r'"?(?:[;#%]|//|META )\s*([^:=]+)[:=](.*)')


class Settings:
    def __init__(self, path: Path, lines: Sequence[str], rows: Sequence[Row]) -> None:
        """`rows` are the cells of `lines`."""
        self._values: dict[str, list[str]] = {}
        self._units: dict[str, str] = {}
        for line, row, below in zip(lines, rows, [*rows[1:], []], strict=False):
            if comment := _COMMENT.match(line):
                # A comment keeps its commas, whatever separates the cells.
                self._add(comment[1], re.split(r'(?<!\d),|,(?!\d)|"|;|\t', comment[2]))
            else:
                self._add_row(row, below)
        self._add_sidecar(path)

    def has(self, key: str) -> bool:
        return key in self._values

    def words(self, keys: str) -> list[str]:
        """The values of the first key that fits the pattern."""
        return next((values for key, values in self._values.items() if values and re.fullmatch(keys, key)), [])

    def of_channel(self, keys: str, position: int, count: int) -> str:
        """The value for one of `count` channels, if there is one for each."""
        values = self.words(keys)
        return values[position].rpartition(":")[2] if len(values) == count else ""

    def number(self, patterns: Sequence[str], unit: str) -> float | None:
        for key in (key for pattern in patterns for key in self._values if re.fullmatch(pattern, key)):
            value, after = [*self._values[key], "", ""][:2]
            written = self._units.get(key) or (after if re.fullmatch(r"[^\W\d]{1,3}(/s)?", after) else "")
            if (found := quantity(value, unit, written)) is not None:
                return found
        return None

    @property
    def rate(self) -> float | None:
        return self.number(_RATE_KEYS, HERTZ)

    @property
    def interval(self) -> float | None:
        """Seconds from sample to sample."""
        interval = self.number(_INTERVAL_KEYS, SECONDS) or (1 / self.rate if self.rate else 0)
        return interval if interval > 0 else None

    @property
    def start(self) -> float:
        return self.number(_START_KEYS, SECONDS) or 0.0

    @property
    def length(self) -> int | None:
        return int(self.number(_LENGTH_KEYS, "") or 0) or None

    def _add(self, key: str, values: Sequence[str]) -> None:
        name = folded(_UNIT_IN_KEY.sub("", key))
        self._values.setdefault(name, []).extend(filter(None, map(str.strip, values)))
        if unit := _UNIT_IN_KEY.search(key):
            self._units[name] = unit[1]

    def _add_row(self, row: Row, below: Row) -> None:
        """From "key,value", "key = value" and "key: value", and from Start and Increment with theirs below."""
        for column, cell in enumerate(row):
            following = [*row[column + 1 :], ""]
            following = following[: following.index(cell) if cell in following else None]
            following = following[: following.index("") if "" in following else None]
            key, *value = re.split(r"=|:(?= )" if column else "[=:]", cell, maxsplit=1)
            if any(value):
                self._add(key, value)
            elif column and folded(cell) in ("start", "increment"):
                self._add(cell, below[column : column + 1])
            elif cell and not is_number(cell) and (column % SETTINGS_PERIOD == 0 or cell in (row[0], "SegmentSize")):
                self._add(cell, following)

    def _add_sidecar(self, path: Path) -> None:
        """A Rohde & Schwarz RTO or RTE keeps the settings of NAME.Wfm.csv in NAME.csv, as "key:value:"."""
        sidecar = path.with_name(re.sub(r"\.wfm(?=\.csv$)", "", path.name, flags=re.IGNORECASE))
        if sidecar != path and sidecar.is_file():
            for line in read_text(sidecar, "the waveform's settings").content.split("\n"):
                key, *values = line.split(":")
                self._add(key, values[:1])
