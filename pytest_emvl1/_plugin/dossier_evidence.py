"""The evidence that a dossier names, which must stay as it is while it is judged."""

from contextlib import suppress
from pathlib import Path

from .._dossier.evidence_used import EvidenceUsed
from .._evidence.files import version
from .._evidence.inventory import take_inventory
from .._input.errors import InputError


class EvidenceWatch:
    """Raises InputError."""

    def __init__(self, folder: Path) -> None:
        inventory = take_inventory(folder)
        self.used, self.toml = EvidenceUsed.from_json(inventory.to_json()), inventory.manifest
        self._folder, self._versions = folder, list[object]()
        captures = [folder / name for name in inventory.hashes]
        self._paths = {folder, *folder.iterdir(), *captures, *(path.parent for path in captures)}

    def check(self) -> None:
        """An inventory is slow, so it is taken anew only when a file or a folder was touched."""
        versions: list[object] = []
        with suppress(OSError):
            versions = [version(path) for path in self._paths]
        is_untouched = versions and versions == self._versions
        if not is_untouched and take_inventory(self._folder).fingerprint != self.used.fingerprint:
            raise InputError(
                f"{self._folder}: the evidence changed during the run. Add --emvl1-resume to judge it as it is now."
            )
        self._versions = versions
