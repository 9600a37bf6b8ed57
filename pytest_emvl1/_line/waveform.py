"""What the tester puts on I/O, as the product's UART perceives it."""

from bisect import bisect_left, bisect_right
from collections import deque
from math import ceil
from typing import NamedTuple

from .._iso7816 import character
from .._iso7816.character import FRAME_BITS, Etu
from .._trace.events import Characters
from .actions import SILENCE, Listen, Row, new


class Sent(NamedTuple):
    etu: Etu
    parity_ok: bool


class Waveform:
    """The tester's recent and scheduled characters and error signals."""

    def __init__(self) -> None:
        self._bursts: list[Characters] = []
        self._pulses: list[tuple[int, int]] = []
        self._recent: deque[Characters] = deque(maxlen=3)
        self._edges: list[int] | None = None
        """Falls and rises in turn, worked out when they are first needed."""

    def add_characters(self, characters: Characters) -> None:
        self._bursts.append(characters)
        self._recent.append(characters)
        self._edges = None

    def add_pulse(self, start: int, end: int) -> None:
        self._pulses.append((start, end))
        self._edges = None

    def cut(self, time: int) -> None:
        """The tester lets go of I/O at this time, in the middle of a character if need be."""
        self._pulses = [(fall, min(rise, time)) for fall, rise in self._low_periods(time) if fall < time]
        self._bursts, self._edges = [], None
        self._recent.clear()

    def is_high(self, time: int) -> bool:
        if not (self._bursts or self._pulses):
            return True
        self._forget(time)
        if not self._pulses and (not self._bursts or time < self._bursts[0].starts[0]):
            return True
        return bisect_right(self._all_edges(), time) % 2 == 0

    def next_edge(self, time: int) -> int | None:
        self._forget(time)
        if not self._pulses and (not self._bursts or time < self._bursts[0].starts[0]):
            return self._bursts[0].starts[0] if self._bursts else None
        edges = self._all_edges()
        index = bisect_right(edges, time)
        return edges[index] if index < len(edges) else None

    def end(self) -> int | None:
        """When the last of the scheduled characters has let go of I/O for good."""
        if self._pulses or not self._bursts:
            return None
        return self._bursts[-1].end + max((0, *self._bursts[-1].skew))

    def ahead(self, time: int) -> tuple[bool, list[int]]:
        """The reply to `Foresee`."""
        self._forget(time)
        edges = self._all_edges()
        past = bisect_right(edges, time)
        return past % 2 == 0, edges[past:]

    def character_before(self, time: int, least: int, most: int) -> Sent | None:
        """The one that began from `least` to less than `most` etu earlier. One with wrong parity comes first."""
        found = [
            Sent(burst.etu, index not in burst.bad_parity)
            for burst in self._recent
            for index in range(
                bisect_right(burst.starts, time - most * burst.etu),
                bisect_right(burst.starts, time - least * burst.etu),
            )
        ]
        return min(found, key=lambda sent: sent.parity_ok, default=None)

    def hear(self, listen: Listen, horizon: int) -> Row | None:
        """The reply to `listen`, or None if it depends on what the tester does after `horizon`."""
        self._forget(listen.time)
        if self._pulses or self._bursts:
            heard = self._hear_matching(listen) or self._hear_bit_by_bit(listen)
            if heard is not SILENCE and (start := heard.starts[0]) <= listen.deadline:
                return heard if start + ceil(FRAME_BITS * listen.etu) <= horizon + 1 else None
        return SILENCE if listen.deadline <= horizon else None

    def _forget(self, time: int) -> None:
        bursts = self._bursts
        while bursts and (last := bursts[0].starts[-1]) < time:
            if time - last < round(FRAME_BITS * bursts[0].etu) + (max(bursts[0].skew) if bursts[0].skew else 0):
                break
            del bursts[0]
        while self._pulses and self._pulses[0][1] <= time:
            del self._pulses[0]

    def _hear_matching(self, listen: Listen) -> Row | None:
        """The fast path: each sample falls in the bit that it is meant for, from between two characters on."""
        if self._pulses:
            return None
        burst = self._bursts[0]
        if burst.inverse != listen.inverse:
            return None
        if burst.etu != listen.etu or burst.skew or listen.sample_offset:
            drift = FRAME_BITS * max(burst.etu - listen.etu, listen.etu - burst.etu)
            if 2 * (drift + max(map(abs, burst.skew), default=0) + abs(listen.sample_offset) + 2) > burst.etu:
                return None
        starts = burst.starts
        first = bisect_left(starts, listen.time)
        if first == len(starts) or (first and starts[first - 1] + FRAME_BITS * burst.etu > listen.time):
            return None
        heard = new(Row, (starts, burst.data, burst.bad_parity))
        return heard.part(first, len(starts)) if first else heard

    def _hear_bit_by_bit(self, listen: Listen) -> Row:
        edges = self._all_edges()
        index = bisect_left(edges, listen.time)
        index += index % 2
        if index == len(edges):
            return SILENCE
        start = edges[index]
        instants = [start + (2 * bit + 1) * listen.etu // 2 + listen.sample_offset for bit in range(FRAME_BITS)]
        levels = [bisect_right(edges, instant, index) % 2 == 0 for instant in instants]
        return Row.of_one(start, *character.decode(levels, listen.inverse))

    def _all_edges(self) -> list[int]:
        if self._edges is None:
            edges = self._edges = []
            for fall, rise in sorted(self._low_periods()):
                if edges and fall < edges[-1]:
                    edges[-1] = max(edges[-1], rise)
                else:
                    edges += fall, rise
        return self._edges

    def _low_periods(self, until: int | None = None) -> list[tuple[int, int]]:
        bursts = [burst for burst in self._bursts if until is None or burst.time < until]
        return self._pulses + [period for burst in bursts for period in burst.low_periods()]
