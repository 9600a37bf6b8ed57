"""The checks on one side's characters and times, live or recorded."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from operator import sub

from .._iso7816.character import OTHER_CONVENTION
from .._iso7816.octets import spaced
from .._trace.events import Side
from .._trace.text import figure
from .book import characters, t0, t1
from .finding import Figures, Finding
from .rule import Rule
from .spans import Span

Number = int | Fraction | float
"""Exact on a bench. A recording has floats."""

_PEER = {Side.TERMINAL: "card", Side.CARD: "reader"}


class Gauge(ABC):
    """Times are in cycles. A subclass says how far they can be trusted, and where findings go.

    A check returns whether its rule was kept, and never stops its caller.
    """

    def __init__(self, side: Side) -> None:
        self.side = side

    @abstractmethod
    def is_within(self, cycles: Number, low: Number | None, high: Number | None) -> bool:
        """Whether an interval may be within its limits, given the errors of measurement."""

    @abstractmethod
    def report(self, finding: Finding) -> None: ...

    def observe(  # noqa: B027
        self, name: str, origin: Number, at: Number, low: Number | None, high: Number | None, unit: str, scale: Number
    ) -> None:
        """Sees every interval, within its limits or not."""

    def breach(self, rule: Rule, text: str, at: Number | None, figures: Figures | None = None) -> None:
        self.report(Finding(rule.id, text, None if at is None else round(at), figures))

    def interval(
        self,
        span: Span,
        origin: Number,
        at: Number,
        low: Number | None,
        high: Number | None,
        scale: Number = 1,
        *,
        unit: str = "",
        did: str = "It did so after",
        own_etu: Number | None = None,
    ) -> bool:
        """`scale` is cycles to the unit, by default the etu. `own_etu` is the one that the side really uses."""
        cycles, unit = at - origin, unit or ("cycles" if scale == 1 else "etu")
        self.observe(span.name, origin, at, low, high, unit, scale)
        if ((low is None or cycles >= low) and (high is None or cycles <= high)) or self.is_within(cycles, low, high):
            return True
        rule = span.early if low is not None and cycles < low else span.late
        assert rule, f"{span.name} has no rule for this limit"
        demand = span.demand.format(limits_in_words(low, high, unit, scale), other=_PEER[self.side])
        text = f"The {self.side} must {demand}. {did} {miss_in_words(cycles, low, high, unit, scale)}."
        text += own_etu_in_words(cycles, low, high, scale, own_etu)
        self.breach(rule, text, at, figures_of(cycles, low, high, unit, scale))
        return False

    def spacing(
        self,
        span: Span,
        starts: Sequence[Number],
        low: Number | None,
        high: Number | None,
        etu: Number,
        own_etu: Number | None = None,
    ) -> bool:
        """Judge the closest two of some consecutive characters against `low`, or else the furthest against `high`."""
        if not (gaps := list(map(sub, starts[1:], starts))):
            return True
        first = gaps.index(max(gaps) if low is None else min(gaps))
        did = f"Character {first + 2} began after"
        return self.interval(span, starts[first], starts[first + 1], low, high, etu, did=did, own_etu=own_etu)

    def etu(self, used: Number, due: Number, tolerance: Number, at: Number) -> bool:
        """`tolerance` is a part of the etu."""
        if used == due:
            return True
        low, high = due * (1 - tolerance), due * (1 + tolerance)
        if low <= used <= high:
            return True
        text = f"The {self.side} must send with an etu of {figure(float(due))} cycles. It used {figure(float(used))}."
        self.breach(characters.ETU, text, at, figures_of(used, low, high, "cycles", 1))
        return False

    def parity(self, data: bytes, wrong: Sequence[int], starts: Sequence[Number], inverse: bool) -> bool:
        """`wrong` are indices into `data`, which was read in the convention of TS."""
        if len(wrong) == len(data) > 1:
            right, other = ("inverse", "direct") if inverse else ("direct", "inverse")
            text = (
                f"The {self.side} must use the {right} convention, as TS says. Every character had wrong parity; "
                f"in the {other} convention they read {spaced(data[:8].translate(OTHER_CONVENTION))}."
            )
            self.breach(characters.CONVENTION, text, starts[0])
        elif wrong:
            which = f"character {wrong[0] + 1} ({data[wrong[0]]:02X})"
            text = f"The {self.side} must send even parity. That of {which} is wrong."
            self.breach(characters.PARITY, text, starts[wrong[0]])
        return not wrong

    def stray_signal(self, protocol: int | None, at: Number, when: str = "") -> None:
        """The side gave an error signal that no damaged T=0 character called for. `when` follows "I/O low"."""
        rule, demand = t0.ERROR_SIGNAL_STRAY, "signal an error only on a character that has one"
        if protocol == 1:
            rule, demand = t1.ERROR_SIGNAL, "not use the error signal in T=1"
        self.breach(rule, f"The {self.side} must {demand}. It pulled I/O low{when}.", at)

    def missing_signal(self, at: Number) -> None:
        """The damaged character that began then went by without the side's error signal."""
        text = (
            f"The {_PEER[self.side]} sent a character with wrong parity. The {self.side} must signal the error "
            "by holding I/O low from 10.3 to 10.7 etu after its start. It did not."
        )
        self.breach(t0.ERROR_SIGNAL_MISSING, text, at)


def figures_of(cycles: Number, low: Number | None, high: Number | None, unit: str, scale: Number) -> Figures:
    least, most = (None if limit is None else round(float(limit / scale), 4) for limit in (low, high))
    return Figures.of(round(float(cycles / scale), 4), unit, least, most)


def limits_in_words(low: Number | None, high: Number | None, unit: str, scale: Number) -> str:
    """As "3,851 to 11,531 etu", "within 960 etu" or "at least 12 etu"."""
    least, most = (figure(float((limit or 0) / scale)) for limit in (low, high))
    if high is None:
        return f"at least {least} {unit}"
    return f"{least} to {most} {unit}" if low else f"within {most} {unit}"


def miss_in_words(cycles: Number, low: Number | None, high: Number | None, unit: str, scale: Number) -> str:
    """An interval outside its limits, as "2,891 etu: 960 etu early"."""
    early = low is not None and cycles < low
    distance = abs(float(cycles - ((low if early else high) or 0)))
    if distance < scale / 10 or scale == 1:
        amount = "1 cycle" if distance <= 1 else f"{figure(float(distance))} cycles"
    else:
        amount = f"{figure(float(distance / scale))} {unit}"
    return f"{figure(float(cycles / scale))} {unit}: {amount} {'early' if early else 'late'}"


def own_etu_in_words(cycles: Number, low: Number | None, high: Number | None, etu: Number, own: Number | None) -> str:
    """A sentence, if an interval that misses its limits would keep them when counted in the side's own etu."""
    if not own or own == etu or etu == 1:
        return ""
    # The side's timer rounds to a whole cycle.
    if (low is not None and (cycles + 1) * etu / own < low) or (high is not None and (cycles - 1) * etu / own > high):
        return ""
    count = figure(round(float(cycles / own), 2))
    used, due = figure(float(own)), figure(float(etu))
    return f" Its own etu explains that: it is {used} cycles rather than {due}, and it counted {count} of them."
