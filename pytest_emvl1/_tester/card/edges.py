"""The edges of bits: where the card puts them, and how the reader moves its own."""

from fractions import Fraction
from functools import cache
from math import ceil, floor
from typing import NamedTuple

from ..._iso7816 import character
from ..._iso7816.character import Etu
from ..._record.result import Measurement
from ..._rules.book import characters
from ..._rules.finding import Figures
from ..._rules.gauge import Gauge
from ..._trace.events import Characters
from ..._trace.text import figure
from ..record import Exact, Record
from . import limits, rulings

_UNREADABLE = Fraction(1, 2)
"""An edge that is further off has passed the middle of a bit, where a reader samples."""


class Edge(NamedTuple):
    offset: Exact
    """From its place, in etu."""
    number: int
    """How many bits come before it."""
    position: int
    """The index of the first character that has this edge."""


@cache
def _edges_of(value: int, inverse: bool) -> tuple[int, ...]:
    levels = [*character.encode(value, inverse), True]
    return tuple(number for number in range(1, len(levels)) if levels[number] != levels[number - 1])


def edges_in(sent: Characters, nominal: Etu) -> list[Edge]:
    """Two equal bits have no edge between them, so only those that the data shows are measured."""
    first_shown: dict[int, int] = {}
    for index, value in enumerate(sent.data):
        for number in _edges_of(value, sent.inverse):
            first_shown.setdefault(number, index)
    skew = sent.skew or (0,) * character.FRAME_BITS
    return [
        Edge(Fraction(number * (sent.etu - nominal) + skew[number - 1]) / nominal, number, index)
        for number, index in first_shown.items()
    ]


def _distance(edge: Edge) -> Exact:
    return max(edge.offset, -edge.offset)


class EdgeGauge:
    def __init__(self, record: Record, gauge: Gauge, fatal: Gauge, label: str = "") -> None:
        """`fatal` takes the findings on characters that cannot be read."""
        self._record, self._gauge, self._fatal, self._label = record, gauge, fatal, label
        self._offsets: set[Exact] = set()
        self._passed = True

    def check_readable(self, sent: Characters, nominal: Etu) -> None:
        self.check(sent, nominal, _UNREADABLE)

    def check(self, sent: Characters, nominal: Etu, tolerance: Exact = limits.EDGE_TOLERANCE) -> None:
        if sent.etu == nominal and not sent.skew:
            self._offsets.add(0)
            return
        edges = edges_in(sent, nominal)
        self._offsets.update(edge.offset for edge in edges)
        worst = max(edges, key=_distance)
        offset = worst.offset
        if offset in (limits.EDGE_TOLERANCE, -limits.EDGE_TOLERANCE):
            self._record.lean_on(*rulings.ON_THE_LIMIT)
        if self._is_within(offset, tolerance, nominal):
            return
        self._passed = False
        gauge = self._gauge if self._is_within(offset, _UNREADABLE, nominal) else self._fatal
        # The etu and the places of the edges are two fixes, so each is blamed if it is too far off by itself.
        last = max(edge.number for edge in edges)
        if self._is_within(last * Fraction(sent.etu - nominal) / nominal, limits.EDGE_TOLERANCE, nominal):
            self._blame_edge(gauge, sent, nominal, worst)
            return
        skew = Fraction(max(map(abs, sent.skew), default=0)) / nominal
        if gauge is self._gauge and not self._is_within(skew, limits.EDGE_TOLERANCE, nominal):
            self._blame_edge(gauge, sent, nominal, max(edges_in(sent, sent.etu), key=_distance))
        gauge.etu(sent.etu, nominal, Fraction(limits.EDGE_TOLERANCE, last), sent.time)

    def _blame_edge(self, gauge: Gauge, sent: Characters, nominal: Etu, edge: Edge) -> None:
        offset, number, index = edge
        index = index if sent.most_skewed is None else sent.most_skewed
        rate = f" It sent with an etu of {figure(float(sent.etu))} cycles, not {figure(float(nominal))}."
        most = float(limits.EDGE_TOLERANCE)
        gauge.breach(
            characters.BIT_EDGES,
            f"The card must put each bit edge within {figure(most)} etu of its place. "
            f"In character {index + 1} ({sent.data[index]:02X}) the edge due {number} etu after the start "
            f"came after {figure(float(number + offset))} etu.{rate * (sent.etu != nominal)}",
            sent.starts[index],
            Figures.of(round(float(offset), 4), "etu", -most, most),
        )

    def _is_within(self, offset: Exact, tolerance: Exact, etu: Etu) -> bool:
        return self._record.is_within(offset * etu, -tolerance * etu, tolerance * etu)

    def record_extremes(self) -> None:
        tolerance = float(limits.EDGE_TOLERANCE)
        for name, pick in (("Earliest", min), ("Latest", max)) if self._offsets else ():
            offset = round(float(pick(self._offsets)), 4)
            passed = self._passed or abs(offset) < tolerance
            self._record.result.measurements.append(
                Measurement(f"{name} bit edge{self._label}", offset, "etu", -tolerance, tolerance, passed)
            )


@cache
def skew_for(shifts: tuple[int, ...], etu: Etu) -> tuple[int, ...]:
    """The cycles by which to move each edge, rounded towards its place."""
    return tuple(
        (floor if shift > 0 else ceil)((number + shift * limits.EDGE_SHIFT) * etu) - round(number * etu) if shift else 0
        for number, shift in enumerate(shifts, start=1)
    )
