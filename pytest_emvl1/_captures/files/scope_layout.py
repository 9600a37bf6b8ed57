"""What the first lines of an oscilloscope's CSV file say: where the samples are, their names and their time base."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ..._input.errors import InputError
from ..._input.text import read_text
from .scope_dialect import SETTINGS_PERIOD, Dialect, find_dialect, is_number, sample_columns

Row = Sequence[str]

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\xb5": 1e-6, "\u03bc": 1e-6, "n": 1e-9, "p": 1e-12}
_UNIT = r"([mu\xb5\u03bcnp]?)(s|sec|seconds?|v|volts?|a|amps?|amperes?)"
_BARE_UNIT = re.compile(rf"(?:in )?[(\[]?{_UNIT}[)\]]?", re.IGNORECASE)
_NAME_AND_UNIT = re.compile(rf"(.*?)(?: in | ?[(\[]|(?<=\d)|(?<=time)[_/ ]){_UNIT}[)\]]?", re.IGNORECASE)
_TIME_NAMES = {"time", "t", "x", "xaxis", "zeit", "temps", "tiempo", "tempo", "timestamp"}
_INDEX_NAMES = {"sequence", "index", "sample", "samples", "nr", "no", "n", "point"}
_INTERVAL_KEYS = ("increment", "tinc", "xinc", "xincrement", "sampleinterval", "signalresolution", "resolution")
_START_KEYS = ("start", "t0", "xorg", "xorigin", "hardwarexstart", "xstart")
_LENGTH_KEYS = ("recordlength", "points")
_NO_VALUE = re.compile(r"|-|n/?a|nan|null|#\S+[!?]|#n/a", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"(?:\w+: *)?([+-]?[\d.]+(?:e[+-]?\d+)?) *(?:([mu\xb5\u03bcnp]?)s)?", re.IGNORECASE)


class Label(NamedTuple):
    name: str = ""
    unit: str = ""
    """S, V or A, or nothing where the file does not say."""
    scale: float = 1.0

    @property
    def is_time(self) -> bool:
        return self.unit == "S" or folded(self.name) in _TIME_NAMES


class Layout(NamedTuple):
    dialect: Dialect
    first_line: int
    """How many lines come before the samples."""
    channels: dict[int, Label]
    """By column."""
    time_column: int | None
    """Without one, the rows are counted."""
    time_scale: float
    time_offset: float
    stated_length: int | None


def folded(word: str) -> str:
    return re.sub(r"[\W_]", "", word).lower()


def read_layout(path: Path, lines: Sequence[str]) -> Layout:
    found = find_dialect(lines)
    if not found:
        raise InputError(
            f"{path}: there are no rows of samples in the first {len(lines)} lines. "
            "Export the waveform from the oscilloscope as CSV, with a row for each sample."
        )
    dialect, columns = found
    rows = [dialect.cells(dialect.plain(line)) for line in lines]
    is_data = [set(columns) <= set(sample_columns(row)) for row in rows]
    first = is_data.index(True)
    if first and _has_lost_its_time(rows[first - 1], columns):
        raise InputError(f"{path}, line {first}: the time is missing. Export the capture again, or mend that row.")
    data = [row for row, wanted in zip(rows, is_data, strict=True) if wanted]
    above = [row for row in rows[:first] if any(row) and columns[0] not in sample_columns(row)]
    beside = columns[0] == SETTINGS_PERIOD // 2 and any(row[0] for row in data)
    settings = _sidecar_settings(path) | _settings(rows if beside else above)
    labels = _labels(path, above, columns)
    interval = _setting(settings, _INTERVAL_KEYS)
    if not interval and (rate := _setting(settings, ("samplerate",))):
        interval = 1 / rate
    start = _setting(settings, _START_KEYS) or 0.0

    lead = next((column for column in columns if folded(labels[column].name) in _INDEX_NAMES), columns[0])
    leading = [float(row[lead]) for row in data]
    counts = len(leading) > 1 and all(b - a == 1 for a, b in pairwise(leading))
    named_time = [column for column in columns if labels[column].is_time]
    is_index = folded(labels[lead].name) in _INDEX_NAMES or (counts and labels[lead].unit != "S")
    if is_index and lead in named_time:
        named_time.remove(lead)
    time_column: int | None
    if named_time or not (is_index or (interval and not _steps_by(leading, interval))):
        time_column = named_time[0] if named_time else lead
        scale, start = labels[time_column].scale, 0.0
    elif interval and interval > 0:
        time_column, scale = lead if is_index else None, interval
    else:
        raise _no_time_base(path)

    others = {time_column, *named_time, *[lead] * is_index}
    others |= {column for column in columns if beside and column % SETTINGS_PERIOD == columns[0]}
    wanted = [column for column in columns if column not in others]
    if not wanted:
        raise _no_time_base(path)
    channels = {column: _completed(labels[column], settings, n, len(wanted)) for n, column in enumerate(wanted)}
    length = _setting(settings, _LENGTH_KEYS)
    return Layout(dialect, first, channels, time_column, scale, start, int(length) if length else None)


def _has_lost_its_time(row: Row, columns: Sequence[int]) -> bool:
    """Whether what looks like the last line of the heading is a first row of samples, as a spreadsheet spoils it."""
    time, *samples = (_cell(row, column) for column in columns)
    return bool(samples) and all(map(is_number, samples)) and bool(_NO_VALUE.fullmatch(time))


def _no_time_base(path: Path) -> InputError:
    return InputError(
        f"{path}: this needs a time column and a column of samples, or else a stated sample interval. "
        "Export it again with the time values, or with the oscilloscope's settings."
    )


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _steps_by(values: Sequence[float], interval: float) -> bool:
    """Whether these are times. Rounding may have made them all alike, but it never turns them back."""
    span = values[-1] - values[0]
    rounding = abs(values[0]) / 100
    expected = interval * (len(values) - 1)
    return all(a <= b for a, b in pairwise(values)) and span > 0 and abs(span - expected) <= expected / 2 + rounding


def _label(cell: str) -> Label:
    cell = unicodedata.normalize("NFKC", cell)
    if match := _BARE_UNIT.fullmatch(cell):
        return Label("", match[2][0].upper(), _PREFIXES[match[1].lower()])
    if match := _NAME_AND_UNIT.fullmatch(cell):
        return Label(match[1].strip(), match[3][0].upper(), _PREFIXES[match[2].lower()])
    return Label("" if cell.lower() == "value" else cell)


def _labels(path: Path, above: Sequence[Row], columns: Sequence[int]) -> dict[int, Label]:
    """From the row of names and the row of units, where the file has them."""
    labels = dict.fromkeys(columns, Label())
    for row in reversed(above[-2:]):
        cells = [_cell(row, column).lstrip("#% ") for column in columns]
        read = [_label(cell) for cell in cells]
        heads_time = folded(cells[0]) in ("source", "") or any(
            label.is_time or folded(label.name) in _INDEX_NAMES for label in read
        )
        numbers_channels = any(label.unit == "S" for label in labels.values()) and set(cells[1:]) <= set("12345678")
        if not all(cells[1:]):
            if read[0].is_time and cells[1]:
                raise InputError(
                    f"{path}: the rows hold {len(columns)} numbers, which is more than the heading names. If commas "
                    "serve both as separators and as decimal marks, save the file with semicolons between the cells."
                )
            break
        has_units = any(label != Label() for label in labels.values())
        is_setting = has_units or any(map(is_number, cells)) or len(cells) > len(set(cells))
        if is_setting and not heads_time and not (numbers_channels and len(cells) > 2):
            break
        for column, label in zip(columns, read, strict=True):
            below = labels[column]
            name = below.name if folded(below.name) in _INDEX_NAMES else label.name
            labels[column] = below._replace(name=name) if below.unit else label._replace(name=name)
        if any(
            folded(label.name) not in ("", "voltage", "sequence") and not label.is_time for label in read[1:] or read
        ):
            break
    return labels


def _completed(label: Label, settings: dict[str, list[str]], position: int, count: int) -> Label:
    """Fill in from the settings what the heading leaves out."""

    def stated(key: str) -> str:
        values = settings.get(key, [])
        return values[position].rpartition(":")[2] if len(values) == count else ""

    unit = label if label.unit else _label(stated("verticalunits") or stated("yunits"))
    return Label(label.name or stated("source") or f"CH{position + 1}", unit.unit or "V", unit.scale)


def _settings(rows: Sequence[Row]) -> dict[str, list[str]]:
    """Values by folded key, from "key,value", from "key = value", and from Start and Increment with theirs below."""
    settings: dict[str, list[str]] = {}
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for column, cell in enumerate(row):
            key, equals, value = cell.partition("=")
            if equals:
                values = [value.strip()]
            elif column and folded(cell) in ("start", "increment"):
                values = [_cell(below, column)]
            elif column % SETTINGS_PERIOD == 0 and not is_number(cell):
                following = [*row[column + 1 :], ""]
                values = following[: following.index("")]
            else:
                continue
            settings.setdefault(folded(key), []).extend(values)
    return settings


def _sidecar_settings(path: Path) -> dict[str, list[str]]:
    """A Rohde & Schwarz RTO or RTE keeps the settings of NAME.Wfm.csv in NAME.csv, as "key:value:"."""
    sidecar = path.with_name(re.sub(r"\.wfm(?=\.csv$)", "", path.name, flags=re.IGNORECASE))
    if sidecar == path or not sidecar.is_file():
        return {}
    lines = read_text(sidecar, "the waveform's settings").content.split("\n")
    return {folded(key): [value] for key, value, *_ in (line.split(":") for line in lines if ":" in line)}


def _setting(settings: dict[str, list[str]], keys: Sequence[str]) -> float | None:
    for value in (values[0].replace(",", ".") for key in keys if (values := settings.get(key))):
        if (match := _LEADING_NUMBER.match(value)) and is_number(match[1]) and abs(float(match[1])) < 1e18:
            return float(match[1]) * _PREFIXES[(match[2] or "").lower()]
    return None
