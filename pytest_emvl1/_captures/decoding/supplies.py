"""Which channels are RST and VCC. Both are high at TS; VCC rose before the card woke, and RST after."""

from math import inf

import numpy as np

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..._trace.events import Contact
from ..files.signals import Capture, Edges
from .frames import SPIKE
from .names import OF_THE_CARD, OF_THE_SYSTEM, OPTIONS, listing
from .watch import CLOCK_EDGES, Channel

_LATEST_ATR = 45_000 / INITIAL_ETU


class Supplies:
    """A name is only a suggestion: a testbench has a reset of its own, and probes get swapped."""

    def __init__(self, capture: Capture, free: list[int], io: Channel, awake: float, notes: list[str]) -> None:
        """`awake` is when CLK started, or else when I/O was released."""
        assert io.ts is not None and io.etu is not None
        self._capture, self._io, self._notes = capture, io, notes
        self._ts, self._etu, self._awake = io.ts, io.etu, awake
        self._rises: dict[int, float] = {}
        """Of the channels that are high throughout TS; minus infinity if they always were."""
        for index in free:
            edges = _without_spikes(io.scene[index], io.ts + FRAME_BITS * io.etu, SPIKE * io.etu)
            if edges.last and not (edges.times > io.ts).any():
                self._rises[index] = float(edges.times[-1]) if len(edges.times) else -inf

    def find(self, named: dict[Contact, dict[int, int]], card_prefix: bool) -> dict[Contact, int]:
        """`named` has the contacts to look for. With `card_prefix`, I/O is named as the card's, as in sc_io."""
        fitting = self._fitting()
        best = {contact: self._best_named(ranks, fitting[contact]) for contact, ranks in named.items()}
        reset, supply = best.get(Contact.RST), best.get(Contact.VCC)
        if reset is not None and supply is not None and self._are_swapped(reset, supply):
            self._notes.append(
                f"{self._names([reset, supply])} rise in each other's place, so each is taken for the other. "
                "If the names are right, give --rst and --vcc."
            )
            return {Contact.RST: supply, Contact.VCC: reset}
        found = {}
        spoken_for = {index for ranks in named.values() for index in ranks}
        for contact, ranks in named.items():
            index, others = best[contact], [one for one in fitting[contact] if one not in spoken_for]
            if index is not None and contact is Contact.RST and index not in fitting[contact]:
                doubted = ranks[index] == OF_THE_SYSTEM or (
                    card_prefix and ranks[index] != OF_THE_CARD and self._rises[index] > -inf
                )
                if doubted or (len(others) == 1 and self._brings_the_atr(others[0])):
                    self._refuse(contact, [index], "it does not rise just before the ATR")
                    index = None
            elif index is None and ranks:
                self._refuse(contact, list(ranks), "it is not high during the ATR")
            if index is not None or len(others) == 1:
                found[contact] = others[0] if index is None else index
            elif others:
                self._notes.append(f"{self._names(others)} could each be {contact}. Name it with {OPTIONS[contact]}.")
        return found

    def _fitting(self) -> dict[Contact, list[int]]:
        rises = {
            index: rise
            for index, rise in self._rises.items()
            if rise > -inf and len(self._io.scene[index].times) < CLOCK_EDGES
        }
        turn = self._awake + self._etu / 2
        if len(rises) == 2 and min(rises.values()) <= self._awake < max(rises.values()):
            turn = self._awake
        return {
            Contact.VCC: [index for index, rise in rises.items() if rise <= turn],
            Contact.RST: [index for index, rise in rises.items() if rise > turn],
        }

    def _best_named(self, ranks: dict[int, int], fitting: list[int]) -> int | None:
        high = [index for index in ranks if index in self._rises]
        return min(high, default=None, key=lambda at: (at not in fitting, not self._brings_the_atr(at), ranks[at]))

    def _brings_the_atr(self, index: int) -> bool:
        return self._ts - self._rises[index] < _LATEST_ATR * self._etu

    def _are_swapped(self, reset: int, supply: int) -> bool:
        earlier = self._rises[reset]
        return (
            earlier > -inf
            and self._rises[supply] > max(earlier, self._awake) + self._etu
            and self._brings_the_atr(supply)
        )

    def _refuse(self, contact: Contact, indices: list[int], cause: str) -> None:
        self._notes.append(
            f"{self._names(indices)} is not taken for {contact}, as {cause}. {OPTIONS[contact]} overrules that."
        )

    def _names(self, indices: list[int]) -> str:
        return listing(self._capture, indices)


def _without_spikes(edges: Edges, until: float, width: float) -> Edges:
    """The last edges before a time."""
    end = int(np.searchsorted(edges.times, until))
    start = max(0, end - CLOCK_EDGES)
    kept: list[float] = []
    for time in edges.times[start:end].tolist():
        if kept and time - kept[-1] < width:
            kept.pop()
        else:
            kept.append(time)
    return Edges(edges.first != bool(start % 2), np.array(kept))
