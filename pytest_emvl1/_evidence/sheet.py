"""What one subcase has found in the evidence so far, and the verdict that follows."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

from .._record.result import Measurement, Plot, Result
from .._record.verdicts import NotTestable, ProductFailure
from .._rules.finding import Figures, Finding
from .._rules.gauge import Gauge, Number
from .._rules.rule import Rule
from .._trace.events import Side
from .._trace.text import figure
from .limits import Blame
from .manifest import MANIFEST
from .rulings import Ruling

Check = Callable[[Gauge], object]
"""One of the checks that a bench makes too."""

_SHOWN = 3
_FLOAT_ERROR = 1e-9


class Quantity(NamedTuple):
    name: str
    unit: str
    low: float | None
    high: float | None
    accuracy: float
    """The specification's ε, which widens both limits."""
    blame: Blame | Check
    """The rules that a value outside breaks, or the check that says which."""
    basis: str = ""
    """How the limits come about, where they are not fixed."""

    def margin(self, value: float) -> float:
        return Measurement(self.name, value, self.unit, self.low, self.high, True).margin or 0.0

    def admits(self, value: float, doubt: float = 0.0) -> bool:
        return self.margin(value) + self.accuracy + doubt >= -_FLOAT_ERROR

    def is_under(self, value: float) -> bool:
        return self.low is not None and value < self.low

    def complaint(self, value: float) -> str:
        low, high = (figure(limit or 0) for limit in (self.low, self.high))
        span = f"at most {high}" if self.low is None else f"at least {low}" if self.high is None else f"{low} to {high}"
        basis = f" ({self.basis})" if self.basis else ""
        accuracy = f", with ε = {self.accuracy:.3g} {self.unit}" if self.accuracy else ""
        return (
            f"{self.name} must be {span} {self.unit}{basis}{accuracy}. It was {figure(value)} {self.unit}: "
            f"{figure(-self.margin(value))} {self.unit} too {'low' if self.is_under(value) else 'high'}."
        )

    def findings(self, value: float) -> list[Finding]:
        """For a value that it does not admit."""
        if not isinstance(self.blame, Blame):
            found = findings_of(self.blame)
            assert found, f"the check on {self.name} admits what its limits do not"
            for finding in found:
                finding.text = finding.text if finding.figures else f"{self.complaint(value)}\n{finding.text}"
            return found
        is_under = self.is_under(value)
        rule, limit = (self.blame.too_low, self.low) if is_under else (self.blame.too_high, self.high)
        assert rule and limit is not None, f"{self.name} has no rule for this limit"
        limits = (round(limit, 3), None) if is_under else (None, round(limit, 3))
        return [Finding(rule.id, self.complaint(value), figures=Figures.of(round(value, 4), self.unit, *limits))]


class _ExactGauge(Gauge):
    """Allows for no error, since its callers have done so."""

    def __init__(self) -> None:
        super().__init__(Side.TERMINAL)
        self.found: list[Finding] = []

    def is_within(self, cycles: Number, low: Number | None, high: Number | None) -> bool:
        return False

    def report(self, finding: Finding) -> None:
        # Evidence has no place in the bench's trace.
        finding.at = None
        self.found.append(finding)


def findings_of(check: Check) -> list[Finding]:
    gauge = _ExactGauge()
    check(gauge)
    return gauge.found


def declared_accuracy(accuracy: Mapping[str, float], key: str) -> float:
    if key not in accuracy:
        raise NotTestable(f"{MANIFEST} does not give the instrument's accuracy: add {key} under [accuracy]")
    return accuracy[key]


class Sheet:
    """Goes on after a failure or a gap, so that the record is whole and a gap never hides a failure."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._worst: dict[str, tuple[tuple[bool, bool, float], Measurement]] = {}
        self._plots: dict[tuple[str, str], tuple[float, Plot]] = {}
        """By rule and quantity. A value within its limits has no rule."""
        self._breaches: dict[str, dict[str, tuple[float, Finding]]] = {}
        """By rule and measurement."""
        self._gaps: list[str] = []

    def measure(
        self,
        quantity: Quantity,
        value: float,
        label: str = "",
        place: str = "",
        plot: Callable[[], Plot] | None = None,
    ) -> None:
        """Of the values with one name and `label` the record keeps the worst, and of each name the worst plot."""
        name = f"{quantity.name} ({label})" if label else quantity.name
        margin, passed = quantity.margin(value), quantity.admits(value)
        marginal, slack = passed and margin < quantity.accuracy, margin + quantity.accuracy
        # Captures may differ in accuracy, so the least slack alone could hide a marginal value.
        rank = passed, not marginal, slack
        if name not in self._worst or rank < self._worst[name][0]:
            low, high = (None if limit is None else round(limit, 6) for limit in (quantity.low, quantity.high))
            self._worst[name] = rank, Measurement(name, round(value, 6), quantity.unit, low, high, passed, marginal)
        findings = [] if passed else quantity.findings(value)
        for finding in findings:
            self.find(finding, place, name, slack)
        key = findings[0].rule if findings else "", quantity.name
        if plot and (key not in self._plots or slack < self._plots[key][0]):
            self._plots[key] = slack, plot()

    def find(self, finding: Finding, place: str = "", name: str = "", slack: float = -inf) -> None:
        """A breach with the `name` of an earlier one of its rule takes that one's place, if it is worse."""
        finding.text, finding.own = "\n".join(filter(None, (finding.text, place))), True
        breaches, name = self._breaches.setdefault(finding.rule, {}), name or finding.text
        if name not in breaches or slack < breaches[name][0]:
            breaches[name] = slack, finding

    def fail(self, rule: Rule, reason: str) -> None:
        self.find(Finding(rule.id, reason))

    def lack(self, reason: str) -> None:
        if reason not in self._gaps:
            self._gaps.append(reason)

    def note(self, text: str) -> None:
        if text not in self._result.notes:
            self._result.notes.append(text)

    def lean_on(self, ruling: Ruling) -> None:
        self._result.rulings[ruling.name] = ruling.sentence

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """A verdict raised inside ends only this part of the subcase."""
        try:
            yield
        except NotTestable as gap:
            self.lack(str(gap))
        except ProductFailure as failure:
            self.find(Finding(failure.rule.id, str(failure), figures=failure.figures))

    def close(self) -> None:
        """Fill in the result. A rule's finding tells of its worst breach, and counts the others."""
        result = self._result
        result.measurements += [measurement for _, measurement in self._worst.values()]
        if any(measurement.marginal for _, measurement in self._worst.values()):
            self.note("A marginal value is closer to its limit than the instrument's accuracy, on either side of it.")
        for rule, breaches in self._breaches.items():
            for name, (_, finding) in sorted(breaches.items(), key=lambda item: item[1][0]):
                # A measurement is in the record already. Any other breach has only its words.
                if name not in self._worst and any(known.rule == rule for known in result.findings):
                    self.note(f"Again {rule}: " + finding.text.replace("\n", " "))
                result.add_finding(finding)
            of_rule = [entry for (broken, _), entry in self._plots.items() if broken == rule]
            result.plots += [plot for _, plot in sorted(of_rule, key=lambda entry: entry[0])]
        failed = {name for broken, name in self._plots if broken}
        result.plots += [plot for (_, name), (_, plot) in self._plots.items() if name not in failed]

    def note_gaps(self) -> None:
        for gap in self._gaps:
            self.note(f"Not judged: {gap}.")

    def raise_if_incomplete(self) -> None:
        """A finding stands whatever is missing."""
        if self._result.findings or len(self._gaps) > _SHOWN:
            self.note_gaps()
        if self._gaps and not self._breaches:
            more = f"; and {len(self._gaps) - _SHOWN} more" if len(self._gaps) > _SHOWN else ""
            raise NotTestable("; ".join(self._gaps[:_SHOWN]) + more)
