"""What one subcase has found in the evidence so far, and the verdict that follows."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from .._record.result import Measurement, Plot, Result
from .._record.verdicts import NotTestable, ProductFailure
from .._trace.text import figure
from .manifest import MANIFEST

_SHOWN = 3
_FLOAT_ERROR = 1e-9


class Quantity(NamedTuple):
    name: str
    unit: str
    low: float | None
    high: float | None
    accuracy: float
    """The specification's ε, which widens both limits."""
    rule: str = ""
    """How the limits come about, where they are not fixed."""

    def margin(self, value: float) -> float:
        return Measurement(self.name, value, self.unit, self.low, self.high, True).margin or 0.0

    def admits(self, value: float, doubt: float = 0.0) -> bool:
        return self.margin(value) + self.accuracy + doubt >= -_FLOAT_ERROR

    def complaint(self, value: float) -> str:
        low, high = (figure(limit or 0) for limit in (self.low, self.high))
        span = f"at most {high}" if self.low is None else f"at least {low}" if self.high is None else f"{low} to {high}"
        rule = f" ({self.rule})" if self.rule else ""
        accuracy = f", with ε = {self.accuracy:.3g} {self.unit}" if self.accuracy else ""
        direction = "low" if self.low is not None and value < self.low else "high"
        return (
            f"{self.name} must be {span} {self.unit}{rule}{accuracy}. It was {figure(value)} {self.unit}: "
            f"{figure(-self.margin(value))} {self.unit} too {direction}."
        )


def declared_accuracy(accuracy: Mapping[str, float], key: str) -> float:
    if key not in accuracy:
        raise NotTestable(f"{MANIFEST} does not give the instrument's accuracy: add {key} under [accuracy]")
    return accuracy[key]


class Sheet:
    """Goes on after a failure or a gap, so that the record is whole and a gap never hides a failure."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._worst: dict[str, tuple[float, Measurement]] = {}
        self._plots: dict[str, tuple[float, Plot]] = {}
        self._failures: dict[str, str] = {}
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
        slack = margin + quantity.accuracy
        if name not in self._worst or slack < self._worst[name][0]:
            low, high = (None if limit is None else round(limit, 6) for limit in (quantity.low, quantity.high))
            marginal = passed and margin < quantity.accuracy
            self._worst[name] = slack, Measurement(name, round(value, 6), quantity.unit, low, high, passed, marginal)
            if not passed:
                self._failures[name] = "\n".join(filter(None, (quantity.complaint(value), place)))
        if plot and (quantity.name not in self._plots or slack < self._plots[quantity.name][0]):
            self._plots[quantity.name] = slack, plot()

    def fail(self, reason: str) -> None:
        self._failures[reason] = reason

    def lack(self, reason: str) -> None:
        if reason not in self._gaps:
            self._gaps.append(reason)

    def note(self, text: str) -> None:
        if text not in self._result.notes:
            self._result.notes.append(text)

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """A verdict raised inside ends only this part of the subcase."""
        try:
            yield
        except NotTestable as gap:
            self.lack(str(gap))
        except ProductFailure as failure:
            self.fail(str(failure))

    def close(self) -> None:
        """Fill in the result, and raise the failure if there is one."""
        self._result.measurements += [measurement for _, measurement in self._worst.values()]
        # Reports show the first plot beside a failure.
        self._result.plots += [plot for _, plot in sorted(self._plots.values(), key=lambda entry: entry[0] >= 0)]
        if any(measurement.marginal for _, measurement in self._worst.values()):
            self.note("A marginal value is closer to its limit than the instrument's accuracy, on either side of it.")
        if self._failures or len(self._gaps) > _SHOWN:
            for gap in self._gaps:
                self.note(f"Not judged: {gap}.")
        if self._failures:
            first, *others = self._failures
            # A measurement is in the record already. Any other failure has only its words.
            for other in others:
                if other not in self._worst:
                    self.note("Also failed: " + other.replace("\n", " "))
            lines = [self._failures[first], *("Also failed: " + other.replace("\n", " ") for other in others[:_SHOWN])]
            more = [f"And {len(others) - _SHOWN} more, in the record."] * (len(others) > _SHOWN)
            raise ProductFailure("\n".join([*lines, *more]))

    def raise_if_incomplete(self) -> None:
        if self._gaps:
            more = f"; and {len(self._gaps) - _SHOWN} more" if len(self._gaps) > _SHOWN else ""
            raise NotTestable("; ".join(self._gaps[:_SHOWN]) + more)
