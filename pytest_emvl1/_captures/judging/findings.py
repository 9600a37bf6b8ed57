"""The rules that were broken, and the benefit of the doubt that a recording leaves."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._rules.finding import Figures, Finding
from ..._rules.gauge import Gauge, Number
from ..._rules.rule import Rule
from ..._rules.spans import Span
from ..._trace.events import Side
from ..decoding.model import Message

ISO = "ISO/IEC 7816-3"
EMV = "EMV"
_UNCLOCKED_ERROR = 0.02
"""Without CLK the etu comes from TS, whose last edge may be 0.2 etu off."""
_COUNTING_ERROR = 2
_FLOAT_ERROR = 1e-3
_FASTEST_REAL_HZ = 20e6


@dataclass
class Breach:
    """The first finding of a rule against a side. It counts the later ones."""

    finding: Finding
    side: Side
    standard: str
    """One rule may have a laxer limit in ISO/IEC 7816-3 than in EMV."""
    seconds: float
    message: Message | None
    """The one that was being judged, whose bytes the finding may quote."""

    @property
    def time(self) -> int:
        return self.finding.at or 0


class Precision(NamedTuple):
    hz: float
    resolution: float
    """In seconds."""
    clocked: bool
    timed: bool = True
    """False if `hz` is made up, since the file has no unit of time."""
    accuracy: int | None = None
    """That of the bench, if the recording is the trace of a run."""

    @property
    def slack(self) -> float:
        """By how many cycles an interval may be misjudged."""
        if self.accuracy is not None:
            return self.accuracy + _FLOAT_ERROR
        return _COUNTING_ERROR + 2 * self.resolution * self.hz

    def slowness(self, seconds: float) -> float:
        """The cycles by which an analyser may see an edge late that takes this long, at a real card's clock."""
        return 0.0 if self.accuracy is not None else seconds * min(self.hz, _FASTEST_REAL_HZ)

    @property
    def error(self) -> float:
        """And by what part of itself."""
        return 0.0 if self.clocked else _UNCLOCKED_ERROR


class Findings:
    def __init__(self, precision: Precision) -> None:
        self.precision = precision
        self.iso = {side: RecordedGauge(self, side, ISO) for side in Side}
        self.emv = {side: RecordedGauge(self, side, EMV) for side in Side}
        self.anchor = (0.0, 0.0)
        """A recent instant in cycles and in seconds, since CLK may change its frequency."""
        self.message: Message | None = None
        self._found: dict[tuple[str, Side, str], Breach] = {}

    def add(self, finding: Finding, side: Side, standard: str, at: float) -> None:
        if known := self._found.get((finding.rule, side, standard)):
            known.finding.count += 1
            if known.finding.figures and finding.figures:
                known.finding.figures = known.finding.figures.joined(finding.figures)
        else:
            seconds = self.anchor[1] + (at - self.anchor[0]) / self.precision.hz
            self._found[finding.rule, side, standard] = Breach(finding, side, standard, seconds, self.message)

    def listed(self) -> list[Breach]:
        return sorted(self._found.values(), key=lambda breach: (breach.standard == EMV, breach.time))


class RecordedGauge(Gauge):
    """The shared checks on a recording, for one side and the limits of one standard."""

    def __init__(self, findings: Findings, side: Side, standard: str) -> None:
        super().__init__(side)
        self._findings, self._standard = findings, standard
        self._slack, self._error = findings.precision.slack, findings.precision.error
        self._at = 0.0

    def is_within(self, cycles: Number, low: Number | None, high: Number | None) -> bool:
        is_short = low is not None and cycles + self._slack < low * (1 - self._error)
        return not is_short and (high is None or cycles - self._slack <= high * (1 + self._error))

    def breach(self, rule: Rule, text: str, at: Number | None, figures: Figures | None = None) -> None:
        # A finding has whole cycles, and the recording's own axis is finer.
        self._at = float(at or 0)
        super().breach(rule, text, at, figures)

    def report(self, finding: Finding) -> None:
        self._findings.add(finding, self.side, self._standard, self._at)

    def check(
        self,
        span: Span,
        origin: float,
        at: float,
        limits: tuple[Number | None, Number | None],
        scale: float = 1,
        did: str = "It did so after",
        unit: str = "",
    ) -> bool:
        """`interval` with limits in the unit, and with no more digits in its finding than a recording has."""
        low, high = (None if limit is None else float(limit) * scale for limit in limits)
        # Where the etu is no whole number of cycles, a sender cannot but round its times.
        leeway = (-1, 0, 1) if scale % 1 and self._findings.precision.accuracy is not None else (0,)
        if any(self.is_within(at - origin + 0.99 * cycle, low, high) for cycle in leeway):
            return True
        rounded = round((at - origin) / scale, 0 if scale == 1 else 2) * scale
        origin = origin if self.is_within(rounded, low, high) else at - rounded
        return self.interval(span, origin, at, low, high, scale, did=did, unit=unit)
