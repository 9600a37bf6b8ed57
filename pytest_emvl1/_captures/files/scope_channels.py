"""From columns to channels: their names, their units, and the lines that are packed into one number."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .scope_dialect import is_number
from .scope_heading import is_generic
from .scope_settings import Row, Settings
from .units import LOGIC, OTHER, VOLTS, Label, label_of, quantity

_NAME_KEYS = "source|channels?|channeldata|channelname|tracename"
_UNIT_KEYS = "verticalunits?|[yv]units?"
_BUS = re.compile(r"([^\W\d]*) ?\[?(\d\d?) ?(?:[-:~_ ]|\.\.) ?\1?(\d\d?)\]?", re.IGNORECASE)
_NAME_AND_QUANTITY = re.compile(r"(.+)[_ ](?:voltage|current)", re.IGNORECASE)
_HANTEK_LINES = 16
_INSTEK_CODES_A_DIVISION = 25
_HIGHEST_VOLTS = 30
"""Above VPP. A channel with no unit that goes higher is not in volts."""
_WIDEST_SWING = 200
"""In divisions: ten for the screen, times ten for a probe, and as much again."""


class Source(NamedTuple):
    """Where a channel is in the file, and what the heading says of it."""

    column: int
    name: str
    unit: str
    scale: float = 1.0
    bit: int | None = None
    """Of a column that packs several lines."""
    named: bool = True
    """False if `name` tells only its position or what was measured."""
    heading: str = ""
    """The word above its column, if the name comes from elsewhere."""
    division: float | None = None
    """Volts a division, where the unit of the samples has to be told from that."""


def unit_in_cell(cell: str) -> str:
    match = re.fullmatch(r"[+-]?\d[\d .]*(?:e[+-]?\d+)? ?([^\W\d]+)", cell, re.IGNORECASE)
    return label_of(match[1]).unit if match and not re.match("0[xb]", cell, re.IGNORECASE) else ""


def read_sources(
    labels: dict[int, Label], settings: Settings, first_row: Row, counted: bool, notices: list[str]
) -> list[Source]:
    """`counted` says that the file has no time column."""
    sources: list[Source] = []
    headings = [label.name for label in labels.values()]
    names = settings.words(_NAME_KEYS)
    # "Channels,1" counts them.
    names = [] if names == ["1"] else names
    for position, (column, label) in enumerate(labels.items()):

        def stated(keys: str, position: int = position) -> str:
            return settings.of_channel(keys, position, len(labels))

        source = Source(column, label.name, label.unit, label.scale)
        if is_generic(label.name):
            fits = len(names) == len(labels) - (headings[-1] == "Trigger")
            own = label.name if headings.count(label.name) == 1 else ""
            name = names[position].rpartition(":")[2] if fits else own or f"CH{position + 1}"
            source = source._replace(name=name, named=fits, heading=own)
        elif short := _NAME_AND_QUANTITY.fullmatch(label.name):
            source = source._replace(name=short[1], heading=label.name)
        if lines := list(_packed(source, first_row[column], settings)):
            sources += lines
            continue
        if not source.unit:
            unit = label_of(word := stated(_UNIT_KEYS))
            source = source._replace(unit=unit.unit or OTHER * word.isalpha(), scale=unit.scale)
        if counted and settings.has("waveformdata") and first_row[column].lstrip("+-").isdecimal():
            source = _from_instek_codes(source, stated("verticalscale"), stated("verticalposition"), notices)
        elif source.unit == OTHER:
            notices.append(f"{source.name} is not in volts or amperes, so its levels cannot be measured.")
        elif not source.unit and (microvolts := re.match(r"\d+", "".join(settings.words("voltbase")))):
            # Hantek writes microvolts here, whichever unit it puts after them.
            source = source._replace(division=int(microvolts[0]) * 1e-6)
        sources.append(source)
    if len(sources) > 1 and (numbered := [one.name for one in sources if not (one.named or one.heading)]):
        notices.append(f"it does not name its channels, so they are called {', '.join(numbered)} from left to right.")
    return sources


def settle_unit(source: Source, lowest: float, highest: float) -> tuple[str, float, str]:
    """The unit of a channel with this range, a factor for its samples, and a notice if that is an assumption."""
    if source.unit or {lowest, highest} <= {0, 1}:
        return "" if source.unit == OTHER else source.unit or VOLTS, 1.0, ""
    peak, lead = max(-lowest, highest), f"it gives no unit for {source.name}"
    if source.division and (peak > _HIGHEST_VOLTS or highest - lowest > _WIDEST_SWING * source.division):
        return VOLTS, 1e-3, f"{lead}. At the scale in its heading, its samples must be millivolts."
    if peak > _HIGHEST_VOLTS:
        cure = f"To measure its levels, put the unit in the heading, as in '{source.name} (mV)'."
        return "", 1.0, f"{lead}, which reaches {peak:,g}: that may be millivolts or ADC codes. {cure}"
    return VOLTS, 1.0, f"{lead}, so its samples are taken as volts."


def _packed(source: Source, cell: str, settings: Settings) -> Iterator[Source]:
    bus, digits = _BUS.fullmatch(source.name), re.fullmatch(r"0([xb])(\w+)", cell.lower())
    # "CH1-CH2" is a difference.
    if bus and abs(int(bus[2]) - int(bus[3])) < 32 and (digits or bus[1].upper() in ("D", "DIO", "DATA", "LA")):
        first, last = sorted((int(bus[2]), int(bus[3])))
        names = [f"{bus[1] or 'D'}{number}" for number in range(first, last + 1)]
    elif digits:
        names = [f"{source.name}[{bit}]" for bit in range(max(8, len(digits[2]) * (4 if digits[1] == "x" else 1)))]
    elif settings.has("threshold") and settings.has("timebase") and is_number(cell):
        names = [f"D{bit}" for bit in range(_HANTEK_LINES)]
    else:
        return
    yield from (Source(source.column, name, LOGIC, bit=bit) for bit, name in enumerate(names))


def _from_instek_codes(source: Source, scale: str, position: str, notices: list[str]) -> Source:
    lead, division = f"the samples of {source.name} are ADC codes", quantity(scale, source.unit or VOLTS)
    # The file does not say whether the codes count from the middle of the screen or from the channel's zero.
    if not division or quantity(position, source.unit or VOLTS) != 0:
        notices.append(f"{lead}. To measure its levels, save it as Detail CSV, or with its vertical position at 0.")
        return source._replace(unit=OTHER)
    notices.append(f"{lead}, and are scaled at {_INSTEK_CODES_A_DIVISION} to a division of {division:g}.")
    return source._replace(unit=source.unit or VOLTS, scale=division / _INSTEK_CODES_A_DIVISION)
