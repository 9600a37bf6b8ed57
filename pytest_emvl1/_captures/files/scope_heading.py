"""The rows just above an oscilloscope's samples: which are names, which are units, and which are neither."""

import re
from collections.abc import Sequence

from .scope_dialect import is_number, is_word
from .scope_settings import Row
from .units import SECONDS, Label, folded, label_of

INDEX = "#"
_INDEX_NAMES = {"sequence", "index", "idx", "sample", "samples", "samplenumber", "nr", "no", "n", "point", "points"}
_QUANTITIES = re.compile(r"|voltage|ampl|amplitude|value|current|spannung|tension|y")
_CHANNEL_KEYS = {"", "source", "channel", "channels", "channeldata", "channelname", "tracename"}
_CHANNEL_NAME = re.compile(r"[^\W\d]+ [A-H]|(?:[^\W\d]+ |ch|c|d|ai?)\d\d?", re.IGNORECASE)
_SETTING_KEY = re.compile(r"mod[ei]|serial|(?:\w+ )?version|firmware|probe|coupling|date|label", re.IGNORECASE)
_SETTING_VALUE = re.compile(r"yes|no|on|off|true|false|[ad]c|[+-]?[\d.].*|x\d+", re.IGNORECASE)


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_generic(name: str) -> bool:
    """Whether a heading tells what was measured, and not on which channel."""
    return bool(_QUANTITIES.fullmatch(folded(name)))


def read_labels(above: Sequence[Row], columns: Sequence[int], lead: int) -> dict[int, Label]:
    """`lead` is the column that may count the rows. If it is headed so, its name is INDEX."""
    labels = dict.fromkeys(columns, Label())
    rows = [[cell_at(row, column) for column in columns] for row in above]
    # Settings may stand between the names, the units and the samples.
    kept = [cells for cells in rows if not is_setting(cells)]
    if not kept or not _is_heading(last := kept[-1]):
        return labels
    if last is not rows[-1] and (not _label(last[0]).is_time or any(map(_SETTING_VALUE.fullmatch, last))):
        return labels
    labels = dict(zip(columns, _labels(last), strict=True))
    indexed = last[columns.index(lead)] == INDEX or folded(labels[lead].name) in _INDEX_NAMES
    unnamed = all(is_generic(label.name) or label.is_time or column == lead for column, label in labels.items())
    if unnamed and len(kept) > 1 and (len(columns) > 1 or not labels[lead].name):
        cells = kept[-2]
        heads_units = len(rows) == 2 or all(cell.startswith(("(", "[")) for cell in last)
        if _names_channels(cells, heads_units, any(label.unit == SECONDS for label in labels.values())):
            for column, upper in zip(columns, _labels(cells), strict=True):
                lower = labels[column]
                name = lower.name if lower.is_time and lower.name else upper.name
                labels[column] = (lower if lower.unit else upper)._replace(name=name)
            indexed |= folded(labels[lead].name) in _INDEX_NAMES
    return labels | {lead: Label(INDEX)} if indexed else labels


def _label(cell: str) -> Label:
    return label_of(cell.lstrip("#% "))


def _labels(cells: Sequence[str]) -> list[Label]:
    """Among names, "A" is a channel. Among units it is amperes."""
    labels = list(map(_label, cells))
    named = any(label.name and folded(label.name) not in _INDEX_NAMES for label in labels)
    return [Label(cell) if named and cell == "A" else label for cell, label in zip(cells, labels, strict=True)]


def is_setting(cells: Sequence[str]) -> bool:
    key, *values = cells
    if not is_word(key) or _label(key).is_time or folded(key) in _CHANNEL_KEYS | _INDEX_NAMES:
        return False
    numbers_channels = len(values) > 1 and len(set(values)) == len(values) and set(values) <= set("12345678")
    return bool(values) and all(map(_SETTING_VALUE.fullmatch, values)) and not numbers_channels


def _is_heading(cells: Sequence[str]) -> bool:
    """Whether the last row above the samples is about their columns."""
    first, *others = cells
    if re.search(r"[=:]|^;", first) or folded(first) in ("waveformdata", "data"):
        return False
    labels = list(map(_label, cells))
    if folded(first) in _INDEX_NAMES or any(label.unit for label in labels) or (labels[0].is_time and all(others)):
        return True
    if not all(others):
        return False
    return folded(first) in _CHANNEL_KEYS or not any(map(_SETTING_VALUE.fullmatch, cells))


def _names_channels(cells: Sequence[str], heads_units: bool, timed: bool) -> bool:
    """Whether the row above the units holds names, in any language, rather than one more setting."""
    first, *names = cells
    if not all(names) or len(set(names)) < len(names):
        return False
    if folded(first) in _CHANNEL_KEYS or any(_label(cell).is_time for cell in cells):
        return True
    if any(map(is_number, names)):
        return timed and len(names) > 1 and set(names) <= set("12345678")
    if re.search("[=:]", first) or _SETTING_KEY.match(first) or any(map(_SETTING_VALUE.fullmatch, names)):
        return False
    return heads_units or all(map(_CHANNEL_NAME.fullmatch, names))
