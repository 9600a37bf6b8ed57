"""Reading the manifest of an evidence folder."""

import json
import math
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from .._input.errors import InputError
from .._input.toml import Table, read_toml, validate
from .plan import KINDS, Condition

MANIFEST = "evidence.toml"
FORMAT = 1
MAX_TEMPERATURES = 10
SAME_CELSIUS = 3
"""The specification's tolerance where it names a temperature."""


class Entry(NamedTuple):
    """One [[capture]] table."""

    file: str
    shows: str
    temperature: int
    """Its place in `Manifest.temperatures`."""
    condition: Condition
    channels: dict[str, str]
    range_v: list[float] | None
    accuracy: dict[str, float]


@dataclass(frozen=True)
class Manifest:
    path: Path
    synthetic: bool
    instruments: str
    temperatures: list[float]
    """The nominal one, then the others as they first appear."""
    accuracy: dict[str, float]
    procedure: Table
    mechanical: Table
    c6: Table
    short_circuits: dict[tuple[str, int], Table]
    """By paddle and temperature."""
    captures: list[Entry]
    notices: tuple[str, ...]

    def files(self, entry: Entry) -> list[Path]:
        """Those that have been taken. Letter case makes no difference, since oscilloscopes write capitals."""
        found = [self.path.parent]
        for part in PureWindowsPath(entry.file.lower().replace("[", "[[]")).parts:
            children = (child for folder in found if folder.is_dir() for child in folder.iterdir())
            found = [child for child in children if fnmatchcase(child.name.lower(), part) and child.name[0] != "."]
        return sorted(path for path in found if path.is_file())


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
        status = path.stat()
        manifest = _read(path, (status.st_mtime_ns, status.st_size))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read the evidence: {error.strerror}. Check the path.") from None
    return manifest


@lru_cache(maxsize=1)
def _read(path: Path, _version: object) -> Manifest:
    written, notices = read_toml(path, "the evidence manifest")
    if isinstance(version := written.get("format"), int) and version > FORMAT:
        raise InputError(f"{path}: format = {version} is newer than this release reads. Upgrade pytest-emvl1.")
    _refuse_nan(written, "", path)
    try:
        tables = validate(written, read_schema(), path)
    except InputError as error:
        raise InputError(re.sub(r"\b(capture|short_circuit)\[(\d+)\]\.?", _counted_from_one, str(error))) from None
    temperatures = [tables["nominal_temperature_c"]]
    accuracy = tables.get("accuracy", {})
    captures = [
        _entry(table, f"{path}: [[capture]] {number}", temperatures, accuracy)
        for number, table in enumerate(tables["capture"], 1)
    ]
    short_circuits: dict[tuple[str, int], Table] = {}
    for table in tables["short_circuit"]:
        key = table["paddle"], _temperature(table, temperatures)
        if key in short_circuits:
            raise InputError(f'{path}: the paddle "{key[0]}" is given twice for {temperatures[key[1]]:g} °C. Keep one.')
        short_circuits[key] = table
    if len(temperatures) > MAX_TEMPERATURES:
        raise InputError(f"{path}: there may be {MAX_TEMPERATURES} temperatures at most. Check each temperature_c.")
    manifest = Manifest(
        path,
        tables["synthetic"],
        tables["instruments"],
        temperatures,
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


def _temperature(table: Table, temperatures: list[float]) -> int:
    """Which of the temperatures the table has. A new one is added."""
    celsius = table.get("temperature_c", temperatures[0])
    if all(abs(celsius - known) > SAME_CELSIUS for known in temperatures):
        temperatures.append(celsius)
    return next(index for index, known in enumerate(temperatures) if abs(celsius - known) <= SAME_CELSIUS)


def _entry(table: Table, place: str, temperatures: list[float], accuracy: dict[str, float]) -> Entry:
    file, shows = table["file"].strip(), table["shows"]
    kind, location = KINDS[shows], PureWindowsPath(file)
    if location.anchor or ".." in location.parts:
        raise InputError(f"{place}: {file} is outside the evidence folder. Move it in, and give its path from there.")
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
    return Entry(file, shows, temperature, condition, channels, range_v, accuracy | table.get("accuracy", {}))


def _refuse_shared_files(manifest: Manifest) -> None:
    """One file may show several things, but it was taken under one set of conditions."""
    users: dict[Path, list[tuple[int, Entry]]] = {}
    for number, entry in enumerate(manifest.captures, 1):
        for path in manifest.files(entry):
            for earlier_number, earlier in users.setdefault(path, []):
                if earlier.shows == entry.shows or _surroundings(earlier) != _surroundings(entry):
                    raise InputError(
                        f"{manifest.path}: [[capture]] {earlier_number} and {number} both take {path.name}. "
                        "Give each condition its own capture."
                    )
            users[path].append((number, entry))


def _surroundings(entry: Entry) -> tuple[object, ...]:
    return entry.temperature, entry.condition.load_ma, entry.condition.supply
