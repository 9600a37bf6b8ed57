"""Measurements in words, and as windows on a trace."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .._record.result import Measurement
from .._rules.book import UNNAMED
from .._rules.finding import Finding

_SMALL, _HUGE = 0.01, 1e15
_ROUNDING = 1e-3


class Window(NamedTuple):
    """An interval that was measured, with the cycles between which it had to end."""

    label: str
    origin: int
    at: int
    earliest: int | None
    latest: int | None
    passed: bool


def is_drawable(value: float) -> bool:
    """Infinity is not, nor NaN."""
    return abs(value) < _HUGE


@lru_cache(maxsize=4096)
def number(value: float) -> str:
    if value and not _SMALL <= abs(value) < _HUGE:
        return f"{value:.3g}"
    # Adding zero turns -0.0 into 0.0.
    return f"{value + 0.0:,.4f}".rstrip("0").rstrip(".")


def amount(value: float, unit: str) -> str:
    return f"{number(value)} {unit}".rstrip()


def limits(measurement: Measurement) -> str:
    low, high, unit = measurement.low, measurement.high, measurement.unit
    if low is None:
        return "no limit" if high is None else f"at most {amount(high, unit)}"
    if high is None:
        return f"at least {amount(low, unit)}"
    return f"exactly {amount(low, unit)}" if low == high else f"{number(low)} to {amount(high, unit)}"


@lru_cache(maxsize=1024)
def measurement_text(measurement: Measurement) -> str:
    """As "Block guard time: 21 etu, allowed at least 22 etu: outside"."""
    text = f"{measurement.name}: {amount(measurement.value, measurement.unit)}"
    if measurement.low is not None or measurement.high is not None:
        text += f", allowed {limits(measurement)}"
    if not measurement.passed:
        return f"{text}: outside"
    return f"{text}: closer to the limit than the bench's accuracy" if measurement.marginal else text


def relative_margin(measurement: Measurement) -> float | None:
    """The margin as a share of the nearer limit, or of the other one if the nearer is zero."""
    margin = measurement.margin
    bounds = [bound for bound in (measurement.low, measurement.high) if bound]
    if margin is None or not bounds:
        return None
    return margin / abs(min(bounds, key=lambda bound: abs(bound - measurement.value)))


def measured_by(finding: Finding, measurements: Iterable[Measurement]) -> list[Measurement]:
    """The missed values that belong to a finding, in a result that may have others."""
    missed = [one for one in measurements if not one.passed]
    if finding.rule == UNNAMED:
        return missed
    if not (figures := finding.figures):
        return [one for one in missed if one.origin is None and one.name.partition(" (")[0] in finding.text]
    least, most = figures.least - _ROUNDING, figures.most + _ROUNDING
    return [one for one in missed if one.unit == figures.unit and least <= one.value <= most]


def windows(measurements: Iterable[Measurement]) -> list[Window]:
    found = []
    for measured in measurements:
        origin, scale = measured.origin, measured.cycles_per_unit
        values = (measured.value, measured.low or 0, measured.high or 0)
        if origin is not None and scale and all(is_drawable(value * scale) for value in values):
            low, high = (None if x is None else origin + round(x * scale) for x in (measured.low, measured.high))
            label = measurement_text(measured)
            found.append(Window(label, origin, origin + round(measured.value * scale), low, high, measured.passed))
    return found
