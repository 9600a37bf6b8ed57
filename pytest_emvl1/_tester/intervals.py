"""The shared checks on a live bench."""

from collections.abc import Callable
from typing import NamedTuple

from .._rules.finding import Finding
from .._rules.gauge import Gauge, Number
from .._trace.events import Side
from .record import Record


class _Interval(NamedTuple):
    origin: int
    at: int
    low: Number | None
    high: Number | None
    unit: str
    scale: Number


class Intervals(Gauge):
    """Of all the intervals with one name, the record keeps the one with the least margin."""

    def __init__(self, record: Record, side: Side, find: Callable[[Finding], None] | None = None) -> None:
        """`find` takes the findings, if they are not to go straight to the record."""
        super().__init__(side)
        self._record, self._find = record, find or record.find
        self._tightest: dict[str, tuple[Number, _Interval]] = {}

    def is_within(self, cycles: Number, low: Number | None, high: Number | None) -> bool:
        return self._record.is_within(cycles, low, high)

    def report(self, finding: Finding) -> None:
        self._find(finding)

    def observe(
        self, name: str, origin: Number, at: Number, low: Number | None, high: Number | None, unit: str, scale: Number
    ) -> None:
        cycles = at - origin
        margin = cycles - (low or 0) if high is None else high - cycles
        if low is not None and high is not None:
            margin = min(margin, cycles - low)
        if name not in self._tightest or margin < self._tightest[name][0]:
            self._tightest[name] = (margin, _Interval(int(origin), int(at), low, high, unit, scale))

    def record_tightest(self) -> None:
        for name, (_, interval) in self._tightest.items():
            self._record.measure(name, *interval)
