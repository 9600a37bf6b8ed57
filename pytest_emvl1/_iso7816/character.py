"""One character on I/O: a start bit, eight data bits and even parity."""

from collections.abc import Sequence
from fractions import Fraction

Etu = int | Fraction
"""The length of a bit in CLK cycles, F / D."""

INITIAL_ETU = 372
FRAME_BITS = 10
TS_DIRECT = 0x3B
TS_INVERSE = 0x3F

OTHER_CONVENTION = bytes(int(f"{value ^ 0xFF:08b}"[::-1], 2) for value in range(256))
"""A table for `bytes.translate`: what a byte reads as in the other convention. Its parity then reads wrong."""


def encode(value: int, inverse: bool, parity_ok: bool = True) -> list[bool]:
    """The ten line levels of a character, True for high."""
    parity = (value.bit_count() + (not parity_ok)) % 2
    bits = [value >> position & 1 for position in (range(7, -1, -1) if inverse else range(8))]
    return [False, *(bool(bit) != inverse for bit in (*bits, parity))]


def decode(levels: Sequence[bool], inverse: bool) -> tuple[int, bool]:
    """The value of ten line levels, and whether their parity is right."""
    bits = [level != inverse for level in levels[1:FRAME_BITS]]
    data = bits[7::-1] if inverse else bits[:8]
    return sum(bit << position for position, bit in enumerate(data)), sum(bits) % 2 == 0


def low_periods(levels: Sequence[bool], start: int, etu: Etu, skew: Sequence[int] = ()) -> list[tuple[int, int]]:
    """When a character holds I/O low, as (falling edge, rising edge) in cycles.

    `skew[n - 1]` moves the edge that ends bit n by so many cycles.
    """
    periods = []
    fall = None
    for bit, high in enumerate((*levels, True)):
        edge = start + round(bit * etu) + (skew[bit - 1] if skew and bit else 0)
        if fall is None and not high:
            fall = edge
        elif fall is not None and high:
            periods.append((fall, edge))
            fall = None
    return periods
