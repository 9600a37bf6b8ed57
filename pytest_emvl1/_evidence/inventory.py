"""What an evidence folder holds, by content: for the dossier to keep, and to resume by."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from .files import version
from .manifest import Entry, Manifest, load_manifest, unreadable
from .plan import KINDS, temperature_of


class Item(NamedTuple):
    """A file, as one [[capture]] table takes it."""

    name: str
    sha256: str
    size: int
    entry: Entry


@dataclass(frozen=True)
class Inventory:
    manifest: bytes
    """evidence.toml as it is on disk."""
    parsed: Manifest
    items: list[Item]

    @property
    def hashes(self) -> dict[str, str]:
        return {item.name: item.sha256 for item in self.items}

    @property
    def fingerprint(self) -> str:
        """Of all that can change a verdict."""
        return hashlib.sha256(self.manifest + ascii(sorted(self.hashes.items())).encode()).hexdigest()

    def files_of(self, number: str) -> list[str]:
        """Those that a subcase, as "1CB.018.00", is judged from."""
        return list(dict.fromkeys(item.name for item in self.items if _reads(number, item.entry)))

    def to_json(self) -> dict[str, Any]:
        manifest = self.parsed
        return {
            "fingerprint": self.fingerprint,
            "manifest_sha256": hashlib.sha256(self.manifest).hexdigest(),
            "instruments": manifest.instruments,
            "synthetic": manifest.synthetic,
            "product": manifest.product,
            "accuracy": manifest.accuracy,
            "files": [
                {
                    "name": name,
                    "sha256": digest,
                    "bytes": size,
                    "shows": entry.shows,
                    "condition": manifest.conditions_in_words(entry.temperature, entry.condition),
                    "accuracy": dict(sorted(entry.accuracy.items() - manifest.accuracy.items())),
                    "subcases": _subcases(entry),
                }
                for name, digest, size, entry in self.items
            ],
        }


def take_inventory(folder: Path) -> Inventory:
    """Raises InputError."""
    manifest = load_manifest(folder)
    try:
        items = [
            Item(name, sha256_of(path), path.stat().st_size, entry)
            for entry in manifest.captures
            for take in manifest.takes(entry)
            for name, path in zip(take.names, take.paths, strict=True)
        ]
        return Inventory(manifest.path.read_bytes(), manifest, items)
    except OSError as error:
        raise unreadable(error) from None


def sha256_of(path: Path) -> str:
    return _sha256_of(path, version(path))


@lru_cache(maxsize=10_000)
def _sha256_of(path: Path, _version: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _subcases(entry: Entry) -> list[str]:
    numbers = (f"{case}.{own:02}" for case in KINDS[entry.shows].cases for own in _endings(case, entry))
    return [number for number in numbers if _reads(number, entry)]


def _endings(case: str, entry: Entry) -> tuple[int, ...]:
    return (0, 1) if case in ("1CC.003", "1CC.004") else (entry.temperature,)


def _reads(number: str, entry: Entry) -> bool:
    case = number.rpartition(".")[0]
    if case not in KINDS[entry.shows].cases or temperature_of(number) != entry.temperature:
        return False
    return entry.condition.stimulus in KINDS[entry.shows].stimuli_of(case)
