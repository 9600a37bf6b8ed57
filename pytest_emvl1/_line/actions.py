"""What a product in virtual time does to the line.

A product is a generator of actions, each stamped with the product's own clock, which never goes back.
`Listen`, `Sense` and `Foresee` get a reply; the others get None.

A card also has `AwaitReset`, and drives I/O alone, which is released after each reset. When RST falls
it gets `Interrupted` at the action that it is in, and goes on to `AwaitReset`. What it had stamped with a later
time never happens, so its clock starts again from the time in the reply. When VCC falls the generator is closed.
"""

import sys
from collections.abc import Generator
from typing import Any, NamedTuple

from .._iso7816.character import Etu
from .._trace.events import Contact

new = tuple.__new__
"""`new(Drive, (time, contact, high))` is a named tuple without the Python call that its constructor costs."""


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
    skew: tuple[int, ...] = ()
    """Cycles by which the edge that ends each of the ten bits is off its place."""

    @property
    def time(self) -> int:
        return self.starts[0]


class Heard(NamedTuple):
    start: int
    value: int
    parity_ok: bool


class Row(NamedTuple):
    """Characters in columns, so that a block is handled as slices rather than one by one."""

    starts: list[int]
    data: bytes
    bad_parity: tuple[int, ...] = ()

    @classmethod
    def of_one(cls, start: int, value: int, parity_ok: bool) -> "Row":
        return cls([start], bytes([value]), () if parity_ok else (0,))

    def part(self, first: int, end: int) -> "Row":
        wrong = self.bad_parity and tuple(index - first for index in self.bad_parity if first <= index < end)
        return Row(self.starts[first:end], self.data[first:end], wrong)


SILENCE = Row([], b"")


class Listen(NamedTuple):
    """Wait for a start bit from `time` to `deadline`, both included.

    The reply is a `Row`, or `SILENCE` if nothing came. Its first character is the answer. The others are those
    that follow it, so that the product need not ask again: they hold until it drives a contact, transmits or
    changes its etu or convention.
    """

    time: int
    deadline: int
    etu: Etu
    inverse: bool
    sample_offset: int = 0
    """Cycles from the middle of a bit to the instant at which it is sampled."""


class Sense(NamedTuple):
    """The reply is whether I/O is high."""

    time: int


class Foresee(NamedTuple):
    """The reply is whether the tester leaves I/O high, and the later edges that it has scheduled."""

    time: int


class Idle(NamedTuple):
    """The product has done nothing up to this time."""

    time: int


class Watch(NamedTuple):
    """Straight after a `Transmit`: look for the error signal at one instant for each character.

    The reply is the index of the first character that is disputed, or None. Those after it are not sent.
    It does the work of a `Transmit` and a `Sense` for each character, only faster.
    """

    instants: list[int]

    @property
    def time(self) -> int:
        return self.instants[-1]


class AwaitReset(NamedTuple):
    """A card does nothing until RST next rises. The reply is a `Reset`."""

    @property
    def time(self) -> int:
        return sys.maxsize


class Reset(NamedTuple):
    time: int
    """When RST rose."""
    warm: bool
    supply_mv: int
    clock_hz: int
    reset_low: int
    """For how many cycles RST was low with CLK running."""


class Interrupted(Exception):
    """Thrown into a card when RST falls."""


Action = Drive | Transmit | Listen | Sense | Foresee | Idle | Watch | AwaitReset
Program = Generator[Action, Any, None]
"""One insertion of a product, from time 0."""
