"""The product's characters that no step has claimed yet."""

from typing import NamedTuple

from .._iso7816.character import OTHER_CONVENTION, Etu
from .actions import Transmit


class Manner(NamedTuple):
    """How one character came."""

    parity_ok: bool
    etu: Etu
    skew: tuple[int, ...]


class Inbox:
    """Three columns, so that a block is handled as slices rather than character by character."""

    def __init__(self) -> None:
        self.starts: list[int] = []
        self.data = bytearray()
        """Read in the tester's convention."""
        self._manners: list[Manner] = []
        self._usual = Manner(True, 0, ())

    def add(self, sent: Transmit, inverse: bool) -> None:
        starts, data, etu, sent_inverse, bad_parity, skew = sent
        is_same = sent_inverse == inverse
        self.starts += starts
        self.data += data if is_same else data.translate(OTHER_CONVENTION)
        if bad_parity:
            self._manners += [Manner((index in bad_parity) != is_same, etu, skew) for index in range(len(data))]
            return
        if self._usual != (is_same, etu, skew):
            self._usual = Manner(is_same, etu, skew)
        self._manners += [self._usual] * len(data)

    def take(self, count: int) -> tuple[list[int], bytes, list[Manner]]:
        taken = self.starts[:count], bytes(self.data[:count]), self._manners[:count]
        del self.starts[:count], self.data[:count], self._manners[:count]
        return taken

    def keep(self, count: int) -> None:
        """Those after the first so many were never sent."""
        del self.starts[count:], self.data[count:], self._manners[count:]
