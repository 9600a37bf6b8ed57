"""What a product's real edges say about its etu."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from operator import sub

from .._iso7816 import character
from .._iso7816.character import FRAME_BITS, Etu
from .._trace.events import Characters
from .edges import edges_of, times_at

_EDGES_FOR_A_RATE = 4
_MOST_EDGES = 200
_NEAR = 0.15
"""In etu: an edge that is this close to a whole number of them fits."""


def gather_edges(row: Characters, skews: Sequence[tuple[int, ...]], known_etu: Etu | None) -> None:
    """Give a row, whose etu is the one that was due, the etu and the worst skew that its characters had.

    `known_etu` is the one that the product was last found to use.
    """
    places = times_at(row.etu).places
    seen = {
        (number, places[number] + skew[number - 1]): index
        for index, (value, skew) in reversed(list(enumerate(zip(row.data, skews, strict=True))))
        if skew
        for number in edges_of(value, row.inverse, index not in row.bad_parity)
    }
    row.most_skewed = seen[max(seen, key=lambda edge: (abs(edge[1] - places[edge[0]]), -seen[edge]))]
    row.etu = _own_etu(list(seen), row.etu, known_etu)
    own_places, worst = times_at(row.etu).places, [0] * FRAME_BITS
    for number, time in sorted(seen, key=lambda edge: abs(edge[1] - places[edge[0]])):
        worst[number - 1] = time - own_places[number]
    row.skew = tuple(worst)


def _own_etu(edges: list[tuple[int, int]], due: Etu, known: Etu | None) -> Etu:
    """Another etu than the one due only if it explains the edges: jitter, or one late bit, is no change of rate."""

    def miss(etu: Etu) -> float:
        rate = float(etu)
        return max(abs(time - number * rate) for number, time in edges)

    error = miss(due)
    if error <= 1:
        return due
    tolerance = max(1, error / 8)
    if known and miss(known) <= tolerance:
        return known
    numbers = {number for number, _ in edges}
    if len(numbers) < _EDGES_FOR_A_RATE or max(numbers) < FRAME_BITS - 2:
        return due
    fitted = _fitted(edges)
    return due if miss(fitted) > tolerance else fitted


def foreign_etu(edges: Sequence[int], due: Etu, inverse: bool, is_readable: bool) -> Etu | None:
    """The etu at which these falls and rises are good characters, if at the one due they are not.

    If a UART can read them at the one due, that takes more: an edge a third of an etu late fits a third of the etu.
    """
    edges = edges[:_MOST_EDGES]
    if len(edges) <= _EDGES_FOR_A_RATE or _read(edges, float(due), inverse):
        return None
    shortest = min(map(sub, edges[1::2], edges[::2]))
    for bits in (1,) if is_readable else (1, 2, 3):
        if shortest and len(fitting := _read(edges, shortest / bits, inverse)) >= _EDGES_FOR_A_RATE + is_readable:
            return _fitted(fitting)
    return None


def _read(edges: Sequence[int], etu: float, inverse: bool) -> list[tuple[int, int]]:
    """Each edge's number and time in its character, or none unless all are good. The last may be unfinished."""
    fitting: list[tuple[int, int]] = []
    first = 0
    while first < len(edges):
        start = edges[first]
        end = bisect_left(edges, start + (FRAME_BITS + 0.5) * etu)
        own = [(round((edge - start) / etu), edge - start) for edge in edges[first + 1 : end]]
        levels = [bisect_right(edges, start + (bit + 0.5) * etu) % 2 == 0 for bit in range(FRAME_BITS)]
        is_whole = end % 2 == 0 and character.decode(levels, inverse)[1]
        if any(abs(time / etu - number) > _NEAR for number, time in own) or not (is_whole or end == len(edges)):
            return []
        if not is_whole:
            return fitting and fitting + own
        fitting += own
        first = end
    return fitting


def _fitted(edges: list[tuple[int, int]]) -> Etu:
    """By least squares, to a tenth of a cycle."""
    etu = Fraction(round(10 * sum(n * time for n, time in edges) / sum(n * n for n, _ in edges)), 10)
    return int(etu) if etu.denominator == 1 else etu
