"""A breach of one rule, with its figures and its place in the trace."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from .._trace.text import figure

_MEMBERS_SHOWN, _RUNS_SHOWN = 3, 6


class Phase(StrEnum):
    OPENING = "opening"
    """The steps that lead up to what the subcase is about."""
    OWN = "own"
    CLOSING = "closing"


class Figures(NamedTuple):
    """The range of the values that broke a limit."""

    least: float
    most: float
    unit: str
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, value: float, unit: str, low: float | None = None, high: float | None = None) -> "Figures":
        return cls(value, value, unit, low, high)

    def joined(self, other: "Figures") -> "Figures":
        """Values that were held to other limits cannot share a range, so those are left out."""
        if self[2:] != other[2:]:
            return self
        return self._replace(least=min(self.least, other.least), most=max(self.most, other.most))

    def __str__(self) -> str:
        limits = f" ({_limits_in_words(self.low, self.high)})" if (self.low, self.high) != (None, None) else ""
        return f"{range_in_words(self.least, self.most)} {self.unit}{limits}"


@dataclass(slots=True)
class Finding:
    """A subcase has one for each rule that it saw broken, however often."""

    rule: str
    """The rule's id."""
    text: str
    """The stimulus, the demand and what the product did."""
    at: int | None = None
    """The cycle of the trace."""
    figures: Figures | None = None
    count: int = 1
    phase: Phase = Phase.OWN
    own: bool = False
    """It breaks a criterion of the subcase itself, rather than one of the checks that run in every subcase."""
    stopped: bool = False
    """The subcase could not go on."""
    location: str = ""
    """The line of the case, as "file:line"."""
    output_lines: int | None = None
    """How many lines the product had printed by then, if the bench can tell."""
    member: str = ""
    """In a sweep, the first of its members that broke the rule, which is the one that `text` is about."""
    members: dict[str, list[int]] = field(default_factory=dict)
    """All that did: the byte values under each name, or no values where the name says it all."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"figures": self.figures and self.figures._asdict(), "phase": self.phase.value}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Finding":
        """Raises ValueError, KeyError or TypeError if `stored` is not a finding."""
        rule, text, location = (_text(stored[key]) for key in ("rule", "text", "location"))
        at, lines = (None if stored[key] is None else int(stored[key]) for key in ("at", "output_lines"))
        figures = None
        if (values := stored["figures"]) is not None:
            low, high = (None if values[key] is None else float(values[key]) for key in ("low", "high"))
            figures = Figures(float(values["least"]), float(values["most"]), _text(values["unit"]), low, high)
        count, phase = int(stored["count"]), Phase(stored["phase"])
        own, stopped, member = bool(stored["own"]), bool(stored["stopped"]), _text(stored.get("member", ""))
        members = {name: list(map(int, values)) for name, values in dict(stored.get("members", {})).items()}
        return cls(rule, text, at, figures, count, phase, own, stopped, location, lines, member, members)


def leading(findings: list[Finding]) -> Finding:
    """The one that says most about its subcase: on its own criteria, else the one that stopped it, else the first."""
    return max(findings, key=lambda finding: (finding.own, finding.stopped and not finding.own))


def members_in_words(findings: Iterable[Finding]) -> str:
    """The members of sweeps that failed, as "TC2 = 01 to 09, 0B to FF; TA2 = 10"."""
    merged: dict[str, set[int]] = {}
    for name, values in (pair for finding in findings for pair in finding.members.items()):
        merged.setdefault(name, set()).update(values)
    named = [f"{name} = {_runs(values)}" if values else name for name, values in merged.items()]
    return "; ".join(_first_few(named, _MEMBERS_SHOWN))


def _runs(values: set[int]) -> str:
    firsts = sorted(value for value in values if value - 1 not in values)
    lasts = sorted(value for value in values if value + 1 not in values)
    runs = [f"{a:02X}" if a == b else f"{a:02X} to {b:02X}" for a, b in zip(firsts, lasts, strict=True)]
    return ", ".join(_first_few(runs, _RUNS_SHOWN))


def _first_few(parts: list[str], most: int) -> list[str]:
    return parts[:most] + [f"and {len(parts) - most:,} more"] * (len(parts) > most)


def range_in_words(least: float, most: float) -> str:
    first, last = figure(least), figure(most)
    return first if first == last else f"{first} to {last}"


def _limits_in_words(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"limits {range_in_words(low, high)}"
    return f"at most {figure(high or 0)}" if low is None else f"at least {figure(low)}"


def _text(stored: object) -> str:
    if not isinstance(stored, str):
        raise TypeError("a value that should be text is not")
    return stored
