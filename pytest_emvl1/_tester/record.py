"""Filling in a result while a subcase runs."""

from fractions import Fraction
from typing import NoReturn

from .._probe.interface import Capability, Probe
from .._record.result import Measurement, Result
from .._record.verdicts import NotTestable, Stop
from .._rules.book import rule_named
from .._rules.finding import Finding, Phase
from .._rules.gauge import Number
from .._rules.rule import Rule

Exact = int | Fraction


class Record:
    def __init__(self, result: Result, probe: Probe) -> None:
        self.result = result
        self._probe = probe
        self._unobserved: list[Capability] = []
        self._unjudged = ""
        self._member: tuple[str, str, list[int]] | None = None
        self.phase = Phase.OWN
        """Of the step that is being judged."""
        self.place: tuple[str, int] | None = None
        """The file and line of the case that asked for that step."""
        self._last_rule = ""
        result.notes += probe.caveats
        result.trace.timed = self.can(Capability.TIMING)

    def can(self, capability: Capability) -> bool:
        return capability in self._probe.capabilities

    def must_produce(self, capability: Capability) -> None:
        """The stimulus needs this. Without it the subcase stops here."""
        if not self.can(capability):
            raise NotTestable(f"this bench cannot {capability.value}")

    def must_observe(self, capability: Capability) -> None:
        """A criterion needs this. Without it the subcase goes on, since it can still fail, but cannot pass."""
        if not self.can(capability) and capability not in self._unobserved:
            self._unobserved.append(capability)

    def cannot_judge(self, reason: str) -> None:
        """As `must_observe`, for a criterion that something other than the bench hides."""
        self._unjudged = reason

    def begin_member(self, name: str, value: int | None) -> str:
        """The findings from now on are those of this member of a sweep. Returns its label."""
        label = name if value is None else f"{name} = {value:02X}"
        self._member = label, name, [] if value is None else [value]
        return label

    def find(self, finding: Finding, demanded: bool = False) -> None:
        """The subcase fails, and goes on. `demanded` tells the step's own demand from a check that is always on."""
        finding.phase = self.phase
        is_about_it = self.result.case in rule_named(finding.rule).cases
        finding.own = (
            self.phase is Phase.OWN or (is_about_it and self.phase is Phase.CLOSING) if demanded else is_about_it
        )
        if self.place and not finding.location:
            finding.location = "{}:{}".format(*self.place)
        if self._member:
            finding.member, name, values = self._member
            finding.members = {name: values}
        self.result.add_finding(finding)
        self._last_rule = finding.rule

    def stop(self, rule: Rule | None = None) -> NoReturn:
        """End the subcase on the finding of a rule, by default on the one just made."""
        wanted = rule.id if rule else self._last_rule
        next(finding for finding in self.result.findings if finding.rule == wanted).stopped = True
        raise Stop("The subcase cannot go on after this finding.")

    def lean_on(self, ruling: str, sentence: str) -> None:
        """The product did what only a ruling allows. `ruling` is its name in the docs."""
        self.result.rulings[ruling] = sentence

    @property
    def observed_all(self) -> bool:
        return not (self._unobserved or self._unjudged)

    def raise_if_unobserved(self) -> None:
        if self._unobserved:
            raise NotTestable("this bench cannot " + ", or ".join(lacking.value for lacking in self._unobserved))
        if self._unjudged:
            raise NotTestable(self._unjudged)

    def note(self, text: str) -> None:
        if text not in self.result.notes:
            self.result.notes.append(text)

    def is_within(self, cycles: Number, low: Number | None, high: Number | None) -> bool:
        """The bench's inaccuracy counts in the product's favour, as the specifications' ε does."""
        accuracy = self._probe.accuracy
        return (low is None or cycles + accuracy >= low) and (high is None or cycles - accuracy <= high)

    def measure(
        self, name: str, origin: int, at: int, low: Number | None, high: Number | None, unit: str, scale: Number
    ) -> bool:
        """Record an interval and tell whether it is within its limits. `scale` is cycles to the unit."""
        cycles = at - origin
        passed = self.is_within(cycles, low, high)
        accuracy = self._probe.accuracy
        marginal = passed and accuracy > 0 and not self.is_within(cycles, *_narrowed(low, high, 2 * accuracy))
        if marginal:
            self.note(f"{name} is closer to its limit than the bench's accuracy of {accuracy} cycles.")
        value = round(float(cycles / scale), 4)
        least = None if low is None else round(float(low / scale), 4)
        most = None if high is None else round(float(high / scale), 4)
        self.result.measurements.append(
            Measurement(name, value or 0.0, unit, least, most, passed, marginal, origin, float(scale))
        )
        return passed


def _narrowed(low: Number | None, high: Number | None, by: int) -> tuple[Number | None, Number | None]:
    return None if low is None else low + by, None if high is None else high - by
