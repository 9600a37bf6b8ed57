"""Reading the manifest of an evidence folder."""

import json
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from .._ics.model import Ics
from .._input.errors import InputError
from .._input.toml import Table, read_toml, validate
from .files import Take, find_takes, version, wildcards
from .plan import KINDS, Condition

MANIFEST = "evidence.toml"
FORMAT = 1
MAX_TEMPERATURES = 10
_MOST_WILDCARDS = 6
SAME_CELSIUS = 3
"""The specification's tolerance where it names a temperature."""
_ROOM_CELSIUS = 20
"""Where no nominal temperature is given, captures near this one count as nominal. No record states it."""


class Entry(NamedTuple):
    """One [[capture]] table."""

    patterns: tuple[str, ...]
    shows: str
    temperature: int
    """Its place in `Manifest.temperatures`."""
    condition: Condition
    channels: dict[str, str]
    range_v: list[float] | None
    accuracy: dict[str, float]

    @property
    def file(self) -> str:
        return " + ".join(self.patterns)

    @property
    def surroundings(self) -> tuple[object, ...]:
        """One acquisition may show several things, but it has one set of these."""
        return self.temperature, self.condition.load_ma, self.condition.supply


@dataclass(frozen=True)
class Manifest:
    path: Path
    synthetic: bool
    instruments: str
    product: dict[str, str]
    """What it says of the product, with the ICS's keys."""
    temperatures: list[float]
    """The nominal one, then the others as they first appear."""
    nominal_is_stated: bool
    accuracy: dict[str, float]
    procedure: Table
    mechanical: Table
    c6: Table
    short_circuits: dict[tuple[str, int], Table]
    """By paddle and temperature."""
    captures: list[Entry]
    notices: tuple[str, ...]

    def takes(self, entry: Entry) -> list[Take]:
        """Those that have been taken."""
        return find_takes(self.path.parent, entry.patterns)

    def temperature_in_words(self, index: int) -> str:
        """Empty if the user has not stated it."""
        return f"{self.temperatures[index]:g} °C" if index or self.nominal_is_stated else ""

    def conditions_in_words(self, temperature: int, condition: Condition) -> str:
        return ", ".join(filter(None, (self.temperature_in_words(temperature), str(condition))))

    def check_product(self, ics: Ics) -> None:
        """Raises InputError if it names another product than the ICS does."""
        for key, named in self.product.items():
            if named.casefold().split() != (declared := getattr(ics.product, key)).casefold().split():
                raise InputError(
                    f'{self.path}: this is evidence for product.{key} = "{named}", and {ics.path} has "{declared}". '
                    "Give the evidence of this product, or mend the file that is wrong."
                )


def read_schema() -> Table:
    schema: Table = json.loads(Path(__file__).with_name("schema.json").read_bytes())
    capture_keys = schema["properties"]["capture"]["items"]["properties"]
    capture_keys["accuracy"] = schema["properties"]["accuracy"] | capture_keys["accuracy"]
    return schema


def load_manifest(folder: Path) -> Manifest:
    """Raises InputError."""
    cure = "`emvl1 evidence init DIR` writes one."
    try:
        if not folder.is_dir():
            problem = "this is a file" if folder.exists() else "there is no such folder"
            raise InputError(f"{folder}: {problem}. Give the folder that holds {MANIFEST}; {cure}")
        path = next((child for child in sorted(folder.iterdir()) if child.name.lower() == MANIFEST), None)
        if not path:
            raise InputError(f"{folder}: this folder has no {MANIFEST}. {cure}")
        return _read(path, version(path))
    except OSError as error:
        raise unreadable(error) from None


def unreadable(error: OSError) -> InputError:
    return InputError(f"{error.filename}: cannot read the evidence: {error.strerror}. Check the path.")


@lru_cache(maxsize=1)
def _read(path: Path, _version: object) -> Manifest:
    written, notices = read_toml(path, "the evidence manifest")
    if isinstance(number := written.get("format"), int) and number > FORMAT:
        raise InputError(f"{path}: format = {number} is newer than this release reads. Upgrade pytest-emvl1.")
    _refuse_nan(written, "", path)
    try:
        tables = validate(written, read_schema(), path)
    except InputError as error:
        raise InputError(re.sub(r"\b(capture|short_circuit)\[(\d+)\]\.?", _counted_from_one, str(error))) from None
    nominal = _stated_nominal(tables)
    temperatures = [tables.get("nominal_temperature_c", _ROOM_CELSIUS)]
    accuracy = tables.get("accuracy", {})
    captures = [
        _entry(table, f"{path}: [[capture]] {number}", temperatures, accuracy)
        for number, table in enumerate(tables["capture"], 1)
    ]
    short_circuits: dict[tuple[str, int], Table] = {}
    for table in tables["short_circuit"]:
        key = table["paddle"], _temperature(table, temperatures)
        if key in short_circuits:
            raise InputError(f'{path}: the paddle "{key[0]}" is given twice for one temperature. Keep one.')
        short_circuits[key] = table
    if len(temperatures) > MAX_TEMPERATURES:
        raise InputError(f"{path}: there may be {MAX_TEMPERATURES} temperatures at most. Check each temperature_c.")
    manifest = Manifest(
        path,
        tables["synthetic"],
        tables["instruments"],
        {key: value for key, value in tables.get("product", {}).items() if value.strip()},
        temperatures if nominal is None else [nominal, *temperatures[1:]],
        nominal is not None,
        accuracy,
        tables.get("procedure", {}),
        tables.get("mechanical", {}),
        tables.get("c6", {}),
        short_circuits,
        captures,
        notices,
    )
    _refuse_shared_files(manifest)
    return manifest


def _counted_from_one(match: re.Match[str]) -> str:
    return f"[[{match[1]}]] {int(match[2]) + 1}" + ", " * match[0].endswith(".")


def _refuse_nan(value: object, key: str, path: Path) -> None:
    """No comparison with nan is true, so it would slip through the schema's bounds."""
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{path}: {key} = {value} is not valid. Give a number; for an overload, the top of the range.")
    if isinstance(value, dict | list):
        for name, child in value.items() if isinstance(value, dict) else ((key, item) for item in value):
            _refuse_nan(child, name, path)


def _stated_nominal(tables: Table) -> float | None:
    """Without the key, every table that counts as nominal must give one and the same temperature."""
    if "nominal_temperature_c" in tables:
        return float(tables["nominal_temperature_c"])
    given = {table.get("temperature_c") for table in (*tables["capture"], *tables["short_circuit"])}
    nominal = [celsius for celsius in given if celsius is None or abs(celsius - _ROOM_CELSIUS) <= SAME_CELSIUS]
    return nominal[0] if len(nominal) == 1 else None


def _temperature(table: Table, temperatures: list[float]) -> int:
    """Which of the temperatures the table has. A new one is added."""
    celsius = table.get("temperature_c", temperatures[0])
    if all(abs(celsius - known) > SAME_CELSIUS for known in temperatures):
        temperatures.append(celsius)
    return next(index for index, known in enumerate(temperatures) if abs(celsius - known) <= SAME_CELSIUS)


def _entry(table: Table, place: str, temperatures: list[float], accuracy: dict[str, float]) -> Entry:
    patterns, shows = _patterns(table["file"], place), table["shows"]
    kind = KINDS[shows]
    condition = Condition(table.get("load_ma"), table["supply"], table.get("stimulus", ""))
    if condition.stimulus not in kind.stimuli:
        choices = " or ".join(f'"{stimulus}"' for stimulus in kind.stimuli)
        cure = "takes no stimulus. Remove it" if "" in kind.stimuli else f"needs stimulus = {choices}"
        raise InputError(f'{place}: shows = "{shows}" {cure}.')
    if condition.load_ma is None and None not in kind.loads:
        raise InputError(f"{place}: load_ma is missing. Add the current that was drawn from VCC.")
    channels = {contact: str(name) for contact, name in table.get("channels", {}).items()}
    range_v = sorted(table["range_v"]) if "range_v" in table else None
    temperature = _temperature(table, temperatures)
    return Entry(patterns, shows, temperature, condition, channels, range_v, accuracy | table.get("accuracy", {}))


def _patterns(written: str | list[str], place: str) -> tuple[str, ...]:
    patterns = tuple(pattern.strip() for pattern in ([written] if isinstance(written, str) else written))
    for pattern in patterns:
        location = PureWindowsPath(pattern)
        if location.anchor or ".." in location.parts:
            raise InputError(
                f"{place}: {pattern} is outside the evidence folder. Move it in, and give its path from there."
            )
        if wildcards(pattern) > _MOST_WILDCARDS:
            raise InputError(f"{place}: {pattern} may have {_MOST_WILDCARDS} wildcards at most. Use fewer.")
    if len(set(map(wildcards, patterns))) > 1:
        raise InputError(
            f"{place}: the files of one capture go together by the text that * stands for. "
            "Give each name in the list as many * as the others."
        )
    return patterns


def _refuse_shared_files(manifest: Manifest) -> None:
    users: dict[Path, list[tuple[int, Entry]]] = {}
    for number, entry in enumerate(manifest.captures, 1):
        for path in (path for take in manifest.takes(entry) for path in take.paths):
            for earlier_number, earlier in users.setdefault(path, []):
                if earlier.shows == entry.shows or earlier.surroundings != entry.surroundings:
                    raise InputError(
                        f"{manifest.path}: [[capture]] {earlier_number} and {number} both take {path.name}. "
                        "Give each condition its own capture."
                    )
            users[path].append((number, entry))
