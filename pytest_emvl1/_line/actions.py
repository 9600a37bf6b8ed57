"""What a product in virtual time does to the line.

A product is a generator of actions, each stamped with the product's own clock, which never goes back.
`Listen` and `Sense` get a reply; the others get None.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

from .._iso7816.character import Etu
from .._trace.events import Contact


class Drive(NamedTuple):
    time: int
    contact: Contact
    high: bool


class Transmit(NamedTuple):
    """Send characters. The product does nothing else until the last one has started."""

    starts: list[int]
    data: bytes
    etu: Etu
    inverse: bool
    bad_parity: tuple[int, ...] = ()

    @property
    def time(self) -> int:
        return self.starts[0]


class Heard(NamedTuple):
    start: int
    value: int
    parity_ok: bool


class Listen(NamedTuple):
    """Wait for a start bit from `time` to `deadline`, both included.

    The reply is a list of `Heard`, empty if nothing came. Its first entry is the answer. The others are the
    characters that follow it, so that the product need not ask again: they hold until it drives a contact,
    transmits or changes its etu or convention.
    """

    time: int
    deadline: int
    etu: Etu
    inverse: bool


class Sense(NamedTuple):
    """The reply is whether I/O is high."""

    time: int


class Idle(NamedTuple):
    """The product has done nothing up to this time."""

    time: int


Action = Drive | Transmit | Listen | Sense | Idle
Program = Generator[Action, Any, None]
"""One insertion of a product, from time 0."""
