"""One subcase: its identity, its parameters and when it applies."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._ics.model import Ics
from .sections import OWN, Section

_SUFFIXES: dict[object, str] = {
    "emv2000": "(40)",
    "emv96": "(311)",
    "emv43": "(43)",
    True: "(P)",
    False: "(nP)",
    "deactivate": "(D)",
    "block": "(nD)",
    "either": "",
}
_INCLUDES = {("emv43", "emv2000")}
"""A product with the first value has every subcase that needs the second."""


class Lacks(NamedTuple):
    """An ICS condition on a list: this byte is not in it."""

    value: int


class Has(NamedTuple):
    """An ICS condition on a list: this name is in it."""

    value: str


@dataclass(slots=True, repr=False)
class Subcase:
    number: str
    """As "1CF.089.04"."""
    case: str
    title: str
    script: Callable[..., object]
    section: Section = OWN
    official: bool = False
    variant: str = ""
    markers: tuple[str, ...] = ()
    requirements: tuple[str, ...] = ()
    atr: bytes | None = None
    warm: bool = False
    needs: Mapping[str, object] = field(default_factory=dict)
    """The value that each of these ICS keys must have."""
    suffix: str = ""
    """The ICS key whose value gives the id its suffix."""
    params: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Subcase({self.number!r})"

    def id(self, ics: Ics) -> str:
        return self.number + _SUFFIXES[getattr(ics, self.suffix)] if self.suffix else self.number

    @property
    def condition(self) -> str:
        return " and ".join(_condition(key, wanted) for key, wanted in self.needs.items())

    def exclusion(self, ics: Ics) -> str | None:
        """Why the ICS excludes this subcase, if it does."""
        for key, wanted in self.needs.items():
            if not is_met(getattr(ics, key), wanted):
                written = json.dumps(ics.as_used[ics.product.kind][key])
                return f"applies when {_condition(key, wanted)}; the ICS has {key} = {written}"
        return None


def is_met(declared: Any, wanted: object) -> bool:
    if isinstance(wanted, Has | Lacks):
        return (wanted.value in declared) == isinstance(wanted, Has)
    return bool(declared == wanted) or (declared, wanted) in _INCLUDES


def _condition(key: str, wanted: object) -> str:
    if isinstance(wanted, Has):
        return f"{key} has {json.dumps(wanted.value)}"
    return f"{key} lacks {wanted.value:02X}" if isinstance(wanted, Lacks) else f"{key} = {json.dumps(wanted)}"


def need_in_words(key: str, wanted: object) -> str:
    """Completes "When the ICS has ..."."""
    if isinstance(wanted, Has):
        return f"{json.dumps(wanted.value)} in {key}"
    if isinstance(wanted, Lacks):
        return f'no "{wanted.value:02X}" in {key}'
    values = [wanted, *(including for including, included in _INCLUDES if included == wanted)]
    return f"{key} = {' or '.join(map(json.dumps, values))}"
