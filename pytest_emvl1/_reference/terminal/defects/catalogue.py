"""Declaring defects."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

from ...defect import Defect
from ..terminal import Design

Part = TypeVar("Part", bound=type)

_SOUND = Design()
_PARTS = {getattr(_SOUND, entry.name): entry.name for entry in fields(Design) if entry.name != "tuning"}


class Catalogue:
    """`rule`, `aims`, `symptom` and the ICS keys in `needs` are those of `Defect`."""

    def __init__(self) -> None:
        self.defects: list[Defect[Design]] = []

    def part(self, name: str, rule: str, aims: str, symptom: str, **needs: object) -> Callable[[Part], Part]:
        """Declare a subclass of one of the terminal's parts as a defect. Its docstring is the summary."""

        def declare(faulty: Part) -> Part:
            self.add(name, rule, faulty.__doc__ or "", aims, symptom, faulty, **needs)
            return faulty

        return declare

    def add(self, name: str, rule: str, summary: str, aims: str, symptom: str, faulty: type, **needs: object) -> None:
        changes: dict[str, Any] = {next(_PARTS[base] for base in faulty.__mro__ if base in _PARTS): faulty}
        self.defects.append(Defect(name, summary, aims, replace(_SOUND, **changes), symptom, needs, rule))

    def tuned(
        self, name: str, rule: str, summary: str, aims: str, symptom: str, changes: dict[str, Any], **needs: object
    ) -> None:
        design = replace(_SOUND, tuning=replace(_SOUND.tuning, **changes))
        self.defects.append(Defect(name, summary, aims, design, symptom, needs, rule))
