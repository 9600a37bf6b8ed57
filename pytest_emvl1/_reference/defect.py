"""A named fault of a reference product, with the subcases that must catch it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Generic, TypeVar

from .._input.errors import InputError, nearest

Design = TypeVar("Design")


@dataclass(frozen=True)
class Defect(Generic[Design]):
    name: str
    summary: str
    aims: str
    """The subcases that are about this fault: starts of numbers, separated by spaces, with `?`, `*` and `[]`."""
    design: Design
    symptom: str = ""
    """A regular expression that the reason of each failure must hold, which shows that it fails for this fault."""
    needs: Mapping[str, object] = field(default_factory=dict)
    """The value that each of these ICS keys must have for the fault to show."""

    def aims_at(self, number: str) -> bool:
        return any(fnmatchcase(number, f"{pattern}*") for pattern in self.aims.split())


def find_defect(defects: Sequence[Defect[Design]], name: str) -> Defect[Design]:
    by_name = {defect.name: defect for defect in defects}
    spelling = name.lower().replace("_", "-")
    if spelling not in by_name:
        raise InputError(
            f"--emvl1-bench: this reference product has no defect '{name}'. "
            f"Did you mean '{nearest(spelling, list(by_name))}'? `emvl1 defects` lists them."
        )
    return by_name[spelling]
