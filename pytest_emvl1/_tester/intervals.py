"""Judging intervals that recur throughout a subcase."""

from typing import NamedTuple

from .._record.verdicts import ProductFailure
from .record import Exact, Record, miss, span


class _Interval(NamedTuple):
    origin: int
    at: int
    low: Exact | None
    high: Exact | None
    unit: str
    scale: Exact


class Intervals:
    """Of all the intervals with one name, the record keeps the one with the least margin."""

    def __init__(self, record: Record, product: str) -> None:
        self._record, self._product = record, product
        self._tightest: dict[str, tuple[Exact, _Interval]] = {}

    def check(
        self,
        name: str,
        origin: int,
        at: int,
        low: Exact | None,
        high: Exact | None,
        etu: Exact,
        demand: str,
        did: str = "It did so",
    ) -> None:
        """Limits are in cycles. `demand` completes "The product must ...", with {} for the limits."""
        cycles = at - origin
        margin = cycles - (low or 0) if high is None else high - cycles
        if low is not None and high is not None:
            margin = min(margin, cycles - low)
        unit = "cycles" if etu == 1 else "etu"
        if name not in self._tightest or margin < self._tightest[name][0]:
            self._tightest[name] = (margin, _Interval(origin, at, low, high, unit, etu))
        if margin < 0 and not self._record.is_within(cycles, low, high):
            raise ProductFailure(
                f"The {self._product} must {demand.format(span(low, high, unit, etu))}. "
                f"{did} after {miss(cycles, low, high, unit, etu)}.",
                at,
            )

    def record_tightest(self) -> None:
        for name, (_, interval) in self._tightest.items():
            self._record.measure(name, *interval)
