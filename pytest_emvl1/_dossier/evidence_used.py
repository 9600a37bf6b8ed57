"""What a dossier keeps of an evidence folder: its manifest, its accuracies and the hash of each capture."""

import re
from typing import Any, NamedTuple


class Capture(NamedTuple):
    name: str
    sha256: str
    shows: str
    condition: str
    accuracy: dict[str, float]
    """Where it differs from the folder's."""
    subcases: list[str]
    """The numbers of those that are judged from it."""


class EvidenceUsed(NamedTuple):
    """One state of the folder. A dossier that was resumed may hold several."""

    fingerprint: str
    instruments: str
    accuracy: dict[str, float]
    captures: list[Capture]
    inventory: dict[str, Any]
    """All of the above and more, as it is stored."""

    @property
    def name(self) -> str:
        return self.fingerprint[:12]

    def sums_for(self, number: str) -> set[str]:
        return {capture.sha256 for capture in self.captures if number in capture.subcases}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "EvidenceUsed":
        """Raises ValueError, KeyError or TypeError if `stored` is no inventory."""
        if not re.fullmatch("[0-9a-f]{64}", stored["fingerprint"]):
            raise ValueError("its fingerprint is no SHA-256")
        captures = [
            Capture(
                str(file["name"]),
                str(file["sha256"]),
                str(file["shows"]),
                str(file["condition"]),
                _figures(file["accuracy"]),
                list(map(str, file["subcases"])),
            )
            for file in stored["files"]
        ]
        inventory = {key: value for key, value in stored.items() if key != "format"}
        return cls(stored["fingerprint"], str(stored["instruments"]), _figures(stored["accuracy"]), captures, inventory)


def _figures(stored: dict[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in stored.items()}
