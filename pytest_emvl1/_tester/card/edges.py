"""The edges of bits: where the card puts them, and how the reader moves its own."""

from fractions import Fraction
from functools import cache
from math import ceil, floor
from typing import NamedTuple

from ..._iso7816 import character
from ..._iso7816.character import Etu
from ..._record.result import Measurement
from ..._record.verdicts import ProductFailure
from ..._trace.events import Characters
from ..._trace.text import figure
from ..record import Exact, Record
from . import limits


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


class EdgeGauge:
    def __init__(self, record: Record, label: str = "") -> None:
        self._record, self._label = record, label
        self._offsets: set[Exact] = set()
        self._passed = True

    def check(self, sent: Characters, nominal: Etu, tolerance: Exact = limits.EDGE_TOLERANCE) -> None:
        if sent.etu == nominal and not sent.skew:
            self._offsets.add(0)
            return
        edges = edges_in(sent, nominal)
        self._offsets.update(edge.offset for edge in edges)
        offset, number, index = max(edges, key=lambda edge: max(edge.offset, -edge.offset))
        if not self._record.is_within(offset * nominal, -tolerance * nominal, tolerance * nominal):
            self._passed = False
            used, due = figure(float(sent.etu)), figure(float(nominal))
            if sent.etu != nominal and not -1 < offset < 1:
                raise ProductFailure(f"The card must send with an etu of {due} cycles. It used {used}.", sent.time)
            rate = f" It sent with an etu of {used} cycles, not {due}."
            raise ProductFailure(
                f"The card must put each bit edge within {figure(float(tolerance))} etu of its place. "
                f"In character {index + 1} ({sent.data[index]:02X}) the edge due {number} etu after the start "
                f"came after {figure(float(number + offset))} etu.{rate * (sent.etu != nominal)}",
                sent.starts[index],
            )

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
