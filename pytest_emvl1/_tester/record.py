"""Filling in a result while a subcase runs."""

from fractions import Fraction

from .._probe.interface import Capability, Probe
from .._record.result import Measurement, Result
from .._record.verdicts import NotTestable
from .._trace.text import figure

Exact = int | Fraction


class Record:
    def __init__(self, result: Result, probe: Probe) -> None:
        self.result = result
        self._probe = probe
        self._unobserved: list[Capability] = []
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

    def raise_if_unobserved(self) -> None:
        if self._unobserved:
            raise NotTestable("this bench cannot " + ", or ".join(lacking.value for lacking in self._unobserved))

    def note(self, text: str) -> None:
        if text not in self.result.notes:
            self.result.notes.append(text)

    def is_within(self, cycles: Exact, low: Exact | None, high: Exact | None) -> bool:
        """The bench's inaccuracy counts in the product's favour, as the specifications' ε does."""
        accuracy = self._probe.accuracy
        return (low is None or cycles + accuracy >= low) and (high is None or cycles - accuracy <= high)

    def measure(
        self, name: str, origin: int, at: int, low: Exact | None, high: Exact | None, unit: str, scale: Exact
    ) -> bool:
        """Record an interval and tell whether it is within its limits. `scale` is cycles to the unit."""
        cycles = at - origin
        passed = self.is_within(cycles, low, high)
        accuracy = self._probe.accuracy
        marginal = passed and accuracy > 0 and not self.is_within(cycles, *_narrowed(low, high, 2 * accuracy))
        if marginal:
            self.note(f"{name} is closer to its limit than the bench's accuracy of {accuracy} cycles.")
        value, least, most = (None if x is None else round(float(x / scale), 4) for x in (cycles, low, high))
        self.result.measurements.append(
            Measurement(name, value or 0.0, unit, least, most, passed, marginal, origin, float(scale))
        )
        return passed


def _narrowed(low: Exact | None, high: Exact | None, by: int) -> tuple[Exact | None, Exact | None]:
    return None if low is None else low + by, None if high is None else high - by


def span(low: Exact | None, high: Exact | None, unit: str, scale: Exact) -> str:
    """Limits in words: "3,851 to 11,531 etu", "within 960 etu" or "at least 12 etu"."""
    least, most = (figure(float((limit or 0) / scale)) for limit in (low, high))
    if high is None:
        return f"at least {least} {unit}"
    return f"{least} to {most} {unit}" if low else f"within {most} {unit}"


def miss(cycles: int, low: Exact | None, high: Exact | None, unit: str, scale: Exact) -> str:
    """An interval outside its limits in words: "2,891 etu: 960 etu early"."""
    early = low is not None and cycles < low
    limit = Fraction((low if early else high) or 0)
    distance = abs(cycles - limit)
    if distance < scale / 10 or scale == 1:
        amount = "1 cycle" if distance <= 1 else f"{figure(float(distance))} cycles"
    else:
        amount = f"{figure(float(distance / scale))} {unit}"
    return f"{figure(float(cycles / scale))} {unit}: {amount} {'early' if early else 'late'}"
