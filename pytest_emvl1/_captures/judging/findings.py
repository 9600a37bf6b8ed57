"""The rules that were broken, and the benefit of the doubt that a recording leaves."""

from dataclasses import dataclass

from ..._trace.events import Side
from ..._trace.text import figure
from ..decoding.model import EMV, Fault, Rule

_UNCLOCKED_ERROR = 0.02
"""Without CLK the etu comes from TS, whose last edge may be 0.2 etu off."""
_COUNTING_ERROR = 2


@dataclass
class Finding:
    """The first breach of a rule by a side, and how many there are."""

    rule: Rule
    side: Side
    text: str
    time: float
    seconds: float
    count: int = 1


class Findings:
    def __init__(self, hz: float, resolution: float, clocked: bool) -> None:
        self.hz, self.clocked = hz, clocked
        self.slack = _COUNTING_ERROR + 2 * resolution * hz
        """By how many cycles an interval may be misjudged."""
        self.error = 0.0 if clocked else _UNCLOCKED_ERROR
        """And by what part of itself."""
        self.anchor = (0.0, 0.0)
        """A recent instant in cycles and in seconds, since CLK may change its frequency."""
        self._found: dict[tuple[Rule, Side], Finding] = {}

    def seconds(self, time: float) -> float:
        """On the recording's own time axis."""
        return self.anchor[1] + (time - self.anchor[0]) / self.hz

    def add(self, fault: Fault, time: float) -> None:
        if known := self._found.get((fault.rule, fault.side)):
            known.count += 1
        else:
            self._found[fault.rule, fault.side] = Finding(*fault, time, self.seconds(time))

    def is_short(self, cycles: float, least: float) -> bool:
        return cycles + self.slack < least * (1 - self.error)

    def is_long(self, cycles: float, most: float) -> bool:
        return cycles - self.slack > most * (1 + self.error)

    def check(
        self,
        rule: Rule,
        side: Side,
        demand: str,
        span: tuple[float, float],
        limits: tuple[float | None, float | None],
        unit: str = "cycles",
        scale: float = 1,
        observed: str = "It did so after",
    ) -> bool:
        """Judge a `span` of cycles by `limits` in a unit of `scale` cycles. `demand` has {} where the limits go."""
        cycles, (least, most) = span[1] - span[0], limits
        if not ((least and self.is_short(cycles, least * scale)) or (most and self.is_long(cycles, most * scale))):
            return True
        low, high = (figure(float(limit or 0)) for limit in limits)
        allowed = f"{low} to {high}" if least and most else f"at least {low}" if least else f"within {high}"
        taken = figure(round(cycles / scale, 0 if scale == 1 else 2))
        text = f"The {side} must {demand.format(f'{allowed} {unit}')}. {observed} {taken} {unit}."
        self.add(Fault(rule, side, text), span[1])
        return False

    def listed(self) -> list[Finding]:
        return sorted(self._found.values(), key=lambda finding: (finding.rule.standard == EMV, finding.time))
