"""run.json: what a dossier is about, and what it must hold to be complete."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from .files import FORMAT

LABORATORY = {"sample": "Sample", "laboratory": "Laboratory", "operator": "Operator", "calibration": "Calibration"}
"""What a sitting may state about itself, with its label. None of it tells one product from another."""


class Firmware(NamedTuple):
    name: str
    sha256: str

    def __str__(self) -> str:
        return f"{self.name} (SHA-256 {self.sha256[:16]}…)"


class Required(NamedTuple):
    """A mandatory subcase that applies under the ICS."""

    id: str
    section: str
    title: str


@dataclass
class Sitting:
    """One start of pytest. A dossier that was resumed has several."""

    started: str
    versions: dict[str, str]
    benches: list[str]
    selection: str
    finished: str | None = None
    """None if it was killed."""
    interrupted: bool = False
    laboratory: str = ""
    operator: str = ""
    sample: str = ""
    calibration: str = ""


class Rebuild(NamedTuple):
    """The records were taken up with no manifest to check them against."""

    date: str
    sitting: int
    """The last one until then."""
    cut_off: bool
    """That sitting never wrote one. Otherwise it was removed."""


@dataclass
class Header:
    ics: dict[str, Any]
    """As used, with the defaults filled in."""
    ics_name: str
    commands_sha256: str | None
    """Of a card's transaction, which the ICS only names."""
    firmware: Firmware | None
    """The program that the bench runs."""
    model: str
    """The simulated benches, as they were given."""
    required: list[Required]
    sittings: list[Sitting] = field(default_factory=list)
    commands: list[str] | None = None
    """A card's transaction, as the lines of a command file."""
    caveats: list[str] = field(default_factory=list)
    """What the ICS's edition and application are, and are not."""
    named_firmware: list[Firmware] = field(default_factory=list)
    """The files of --emvl1-firmware."""
    arguments: list[str] | None = field(default_factory=list)
    """Of the bench's command. The first release did not keep them."""
    argument_files: dict[str, str | None] = field(default_factory=dict)
    """The SHA-256 of each file among them; None once it has changed during a run."""
    runs_script: bool = False
    """The bench's program is a script, which may start firmware that no hash covers."""
    rebuilds: list[Rebuild] = field(default_factory=list)

    @property
    def product(self) -> dict[str, str]:
        product: dict[str, str] = self.ics["product"]
        return product

    @property
    def product_name(self) -> str:
        return " ".join(filter(None, (self.product["vendor"], self.product["name"]))) or self.ics_name

    @property
    def firmware_files(self) -> list[Firmware]:
        """All that were hashed, and first those that the user named."""
        given = [Firmware(name, digest) for name, digest in self.argument_files.items() if digest]
        return list(dict.fromkeys(filter(None, (*self.named_firmware, self.firmware, *given))))

    @property
    def subject(self) -> str:
        """What answered on the line."""
        if self.firmware:
            return f"the firmware {self.firmware}"
        return f"the simulated product of {self.model}" if self.model else "a product without a firmware file"

    def statements(self) -> dict[str, str]:
        commands = {"SHA-256 of the commands": self.commands_sha256} if self.commands_sha256 else {}
        return statements(self.ics) | commands

    def note_rebuild(self) -> None:
        count = len(self.sittings)
        had_manifest = bool(self.sittings[-1].finished) or any(one.sitting == count for one in self.rebuilds)
        self.rebuilds.append(Rebuild(now(), count, cut_off=not had_manifest))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **vars(self),
            "firmware": self.firmware._asdict() if self.firmware else None,
            "required": [required._asdict() for required in self.required],
            "sittings": [vars(sitting) for sitting in self.sittings],
            "named_firmware": [file._asdict() for file in self.named_firmware],
            "rebuilds": [rebuild._asdict() for rebuild in self.rebuilds],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Header":
        header = cls(
            stored["ics"],
            stored["ics_name"],
            stored["commands_sha256"],
            stored["firmware"] and Firmware(**stored["firmware"]),
            stored["model"],
            [Required(**required) for required in stored["required"]],
            [Sitting(**sitting) for sitting in stored["sittings"]],
            stored.get("commands"),
            list(stored.get("caveats", ())),
            [Firmware(**file) for file in stored.get("named_firmware", ())],
            None if stored.get("arguments") is None else list(stored["arguments"]),
            dict(stored.get("argument_files", {})),
            bool(stored.get("runs_script")),
            [
                Rebuild(str(one["date"]), int(one["sitting"]), one["cut_off"] is True)
                for one in stored.get("rebuilds", ())
            ],
        )
        texts = [header.product_name, header.subject, header.ics_name, header.sittings[0].started]
        texts += [header.product[key] for key in ("vendor", "name", "hardware_version", "firmware_version")]
        texts += [text for required in header.required for text in required]
        texts += [header.commands_sha256 or "", *(header.commands or ()), *header.caveats, *(header.arguments or ())]
        texts += [text for file in header.firmware_files for text in file]
        for one in header.sittings:
            texts += [one.started, one.finished or "", one.selection, one.versions["pytest-emvl1"], *one.benches]
            texts += [getattr(one, key) for key in LABORATORY]
        if not (all(isinstance(text, str) for text in texts) and isinstance(header.ics[header.product["kind"]], dict)):
            raise TypeError("a value has the wrong type")
        return header


def statements(ics: dict[str, Any]) -> dict[str, str]:
    """The ICS by dotted key, with values as TOML writes them."""
    return {
        f"{name}.{key}": json.dumps(value, ensure_ascii=False)
        for name, table in ics.items()
        if isinstance(table, dict)
        for key, value in table.items()
    }


def changes_between(before: dict[str, str], after: dict[str, str]) -> list[str]:
    """A key that only one of them knows stems from another release, and changes nothing."""
    return [f"{key} was {old} and is {after[key]}" for key, old in before.items() if after.get(key, old) != old]


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
