"""A named fault of a reference product, with the rule that it breaks and the subcases that must catch it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from typing import Any, Generic, TypeVar

from .._input.errors import InputError, nearest

Design = TypeVar("Design")
"""A dataclass of a product's parts, with its figures in the dataclass `tuning`."""


@dataclass(frozen=True)
class Defect(Generic[Design]):
    name: str
    summary: str
    aims: str
    """The subcases that are about this fault: starts of numbers, separated by spaces, with `?`, `*` and `[]`."""
    design: Design
    symptom: str = ""
    """A regular expression that a finding of each failure must hold, which shows that it fails for this fault."""
    needs: Mapping[str, object] = field(default_factory=dict)
    """The value that each of these ICS keys must have for the fault to show."""
    rule: str = ""
    """The id of the rule that a campaign must name. Mere text, since the products do not know the rule book."""

    def aims_at(self, number: str) -> bool:
        return any(fnmatchcase(number, f"{pattern}*") for pattern in self.aims.split())

    def shows_under(self, ics: object) -> bool:
        return all(getattr(ics, key) in _admitted(key, wanted) for key, wanted in self.needs.items())

    @property
    def changes(self) -> dict[str, Any]:
        """The parts and figures that it replaces, by name."""
        design: Any = self.design
        sound = type(design)()
        parts = _differences(design, sound)
        parts.pop("tuning", None)
        return parts | {f"tuning.{name}": value for name, value in _differences(design.tuning, sound.tuning).items()}


def find_defects(defects: Sequence[Defect[Design]], names: str) -> list[Defect[Design]]:
    """`names` are separated by commas."""
    by_name = {defect.name: defect for defect in defects}
    found: dict[str, Defect[Design]] = {}
    for name in filter(None, map(str.strip, names.split(","))):
        spelling = name.lower().replace("_", "-")
        if spelling not in by_name:
            raise InputError(
                f"--emvl1-bench: this reference product has no defect '{name}'. "
                f"Did you mean '{nearest(spelling, list(by_name))}'? `emvl1 defects` lists them."
            )
        found[spelling] = by_name[spelling]
    return list(found.values())


def combine(sound: Design, defects: Sequence[Defect[Design]]) -> Design:
    """One product with all these defects. Raises InputError if two of them replace the same part."""
    owners: dict[str, str] = {}
    design: Any = sound
    for defect in defects:
        for part, value in defect.changes.items():
            if owners.setdefault(part, defect.name) != defect.name:
                raise InputError(
                    f"--emvl1-bench: the defects {owners[part]} and {defect.name} both replace the same part "
                    f"of the reference product ({part}). Leave one of them out."
                )
            holder, _, figure = part.partition(".")
            design = replace(design, **{holder: replace(design.tuning, **{figure: value}) if figure else value})
    combined: Design = design
    return combined


def in_words(defects: Sequence[Defect[Design]]) -> str:
    """Follows the name of the product in a bench's description."""
    names = ", ".join(defect.name for defect in defects)
    return f" with the defect{'s' * (len(defects) > 1)} {names}" if defects else ""


def _admitted(key: str, wanted: object) -> tuple[object, ...]:
    """EMV 4.3 has the limits of EMV2000."""
    return (wanted, "emv43") if (key, wanted) == ("edition", "emv2000") else (wanted,)


def _differences(one: Any, other: Any) -> dict[str, Any]:
    values = {entry.name: getattr(one, entry.name) for entry in fields(one)}
    return {name: value for name, value in values.items() if value != getattr(other, name)}
