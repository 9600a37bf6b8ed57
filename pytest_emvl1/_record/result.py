"""The result of one subcase, and its JSON form."""

import sys
from dataclasses import dataclass, field, fields
from math import inf, nan
from typing import Any, NamedTuple

from .._rules.book import UNNAMED
from .._rules.finding import Finding, Phase
from .._trace.events import Trace
from .._trace.storage import trace_from_json, trace_to_json
from .verdicts import OwnCriteria, Verdict


class Measurement(NamedTuple):
    """A value beside its limits. The floats are for reading: `passed` was decided on exact figures."""

    name: str
    value: float
    unit: str
    low: float | None
    high: float | None
    passed: bool
    marginal: bool = False
    """Closer to a limit than the bench's accuracy."""
    origin: int | None = None
    """For an interval on the trace, the cycle from which it counts."""
    cycles_per_unit: float | None = None

    @property
    def margin(self) -> float | None:
        """The distance to the nearer limit; negative outside."""
        distances = [] if self.low is None else [self.value - self.low]
        distances += [] if self.high is None else [self.high - self.value]
        return min(distances, default=None)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Measurement":
        low, high, scale = (_number(stored.get(key)) for key in ("low", "high", "cycles_per_unit"))
        origin = None if stored.get("origin") is None else int(stored["origin"])
        name, unit, passed, marginal = (stored[key] for key in ("name", "unit", "passed", "marginal"))
        return cls(
            str(name), _value(stored["value"]), str(unit), low, high, bool(passed), bool(marginal), origin, scale
        )


class Plot(NamedTuple):
    """A stretch of waveform with the limits that it was judged against."""

    title: str
    x_unit: str
    y_unit: str
    x: list[float]
    series: dict[str, list[float]]
    limits: dict[str, float]
    """Horizontal lines by label."""

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Plot":
        series = {name: list(map(_value, values)) for name, values in stored["series"].items()}
        limits = {label: _value(value) for label, value in stored["limits"].items()}
        title, x_unit, y_unit = (str(stored[key]) for key in ("title", "x_unit", "y_unit"))
        return cls(title, x_unit, y_unit, list(map(_value, stored["x"])), series, limits)


@dataclass(slots=True)
class Result:
    id: str
    """With the suffix that the ICS gives."""
    number: str
    """Without that suffix."""
    case: str
    """The test case, as "1CF.089"."""
    section: str
    title: str
    variant: str
    """What sets this subcase apart from the others of its case."""
    markers: list[str]
    official: bool
    """False for extra cases and vendors' own, which stay out of the overall verdict."""
    requirements: list[str]
    parameters: dict[str, str]
    condition: str
    """What the ICS must say for the subcase to apply."""
    bench: str
    simulated: bool
    """The product, or the evidence about it, is a model."""
    verdict: Verdict = Verdict.PASS
    reason: str = ""
    """For a failure, this and the next two are those of the leading finding."""
    location: str = ""
    failed_at: int | None = None
    measurements: list[Measurement] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    output: str = ""
    """What the product printed."""
    trace: Trace = field(default_factory=Trace)
    findings: list[Finding] = field(default_factory=list)
    """One for each rule that was broken, in the order in which they arose. Only a failure has any."""
    own_criteria: OwnCriteria | None = None
    """Known for a pass and a failure."""
    rulings: dict[str, str] = field(default_factory=dict)
    """The readings of the specification that the verdict leaned on: a sentence for each, by name."""

    @property
    def mandatory(self) -> bool:
        return self.official and "optional" not in self.markers

    @property
    def heading(self) -> str:
        return f"{self.id}  {self.title}" + (f": {self.variant}" if self.variant else "")

    @property
    def all_findings(self) -> list[Finding]:
        """With a stand-in for a failure that was stored before there were findings."""
        if self.findings or self.verdict is not Verdict.FAIL:
            return self.findings
        return [Finding(UNNAMED, self.reason, self.failed_at, stopped=True, location=self.location)]

    def add_finding(self, finding: Finding) -> None:
        """A rule keeps one finding: its first breach, unless a later one says more about this subcase."""
        index = next((index for index, known in enumerate(self.findings) if known.rule == finding.rule), None)
        if index is None:
            self.findings.append(finding)
            return
        known = self.findings[index]
        kept, other = (finding, known) if _weight(finding) > _weight(known) else (known, finding)
        for name, values in other.members.items():
            kept.members[name] = sorted({*kept.members.get(name, ()), *values})
        kept.count, kept.stopped = known.count + finding.count, known.stopped or finding.stopped
        if kept.figures and other.figures:
            kept.figures = kept.figures.joined(other.figures)
        self.findings[index] = kept

    def failure_text(self, rule: str | None = None) -> str:
        """The failure in full, around the finding of `rule` or else the leading one."""
        from .failure_text import failure_text

        return failure_text(self, rule)

    def to_json(self, with_trace: bool = True) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in _FIELD_NAMES}
        stored["verdict"] = self.verdict.value
        stored["measurements"] = [measurement._asdict() for measurement in self.measurements]
        stored["plots"] = [plot._asdict() for plot in self.plots]
        stored["findings"] = [finding.to_json() for finding in self.findings]
        stored["own_criteria"] = self.own_criteria and self.own_criteria.value
        del stored["trace"]
        return stored | {"trace": trace_to_json(self.trace)} if with_trace else stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Result":
        """Raises ValueError, KeyError or TypeError if `stored` is not a result."""
        values = {name: stored[name] for name in _FIELD_NAMES if name not in _ADDED_LATER}
        values["findings"] = [Finding.from_json(finding) for finding in stored.get("findings", ())]
        values["own_criteria"] = OwnCriteria(stored["own_criteria"]) if stored.get("own_criteria") else None
        values["rulings"] = dict(stored.get("rulings", {}))
        values["verdict"] = Verdict(stored["verdict"])
        values["measurements"] = [Measurement.from_json(measurement) for measurement in stored["measurements"]]
        values["plots"] = [Plot.from_json(plot) for plot in stored["plots"]]
        values["trace"] = trace_from_json(stored["trace"])
        values["failed_at"] = None if stored["failed_at"] is None else int(stored["failed_at"])
        values |= {name: bool(stored[name]) for name in ("official", "simulated")}
        result = cls(**values)
        texts = [*(values[name] for name in _TEXT_NAMES), *result.markers, *result.requirements, *result.notes]
        if not all(isinstance(text, str) for text in (*texts, *result.parameters.values(), *result.rulings.values())):
            raise TypeError("a value that should be text is not")
        return result


def _weight(finding: Finding) -> tuple[bool, bool]:
    return finding.own, finding.own and finding.phase is Phase.OWN


def _number(stored: Any) -> float | None:
    return None if stored is None else _value(stored)


def _value(stored: Any) -> float:
    """The number that was stored, so that what follows from a record is the same after reading it back.

    An integer stays one. JSON has null for NaN, and the largest float for infinity.
    """
    if stored is None:
        return nan
    value = float(stored)
    if abs(value) == sys.float_info.max:
        return value * inf
    return stored if type(stored) is int else value


_FIELD_NAMES = [entry.name for entry in fields(Result)]
_ADDED_LATER = ("findings", "own_criteria", "rulings")
"""The first release stored none of these."""
_TEXT_NAMES = [entry.name for entry in fields(Result) if entry.type is str]
