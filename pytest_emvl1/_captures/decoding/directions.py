"""Finding the terminal's half of I/O, where each direction was recorded on a channel of its own."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from ..._iso7816.atr import parse_atr
from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..._iso7816.pps import PPSS
from ..files.signals import Edges
from .frames import SPIKE, clean_frames
from .model import SecondLine
from .session import opening
from .watch import Channel, listed

_EDGES_BEFORE_ATR = 8
_EDGES_IN_RESETS = (0, 2, 4)
"""The terminal's line may go low and high again in a reset before it sends."""
_EDGES_TRIED = 200


def second_line(seen: Mapping[int, Channel], card: int, candidates: Sequence[int]) -> SecondLine | None:
    """A channel that is idle until the ATR, and then carries characters while that of the `card` is silent."""
    io = seen[card]
    if io.ts is None or io.etu is None:
        return None
    f, d = opening(parse_atr(io.atr))[1] if io.atr else (INITIAL_ETU, 1)
    speeds = io.etu, io.etu * f / d / INITIAL_ETU
    for index in candidates:
        line = io.scene[index]
        idle = np.searchsorted(line.times, io.ts) <= _EDGES_BEFORE_ATR
        if seen[index].hz or not (idle and _is_still(line, io.ts - io.etu, io.ts + FRAME_BITS * io.etu, io.etu)):
            continue
        after = line.times[line.times > io.ts][:_EDGES_TRIED]
        for skipped, etu, inverse in product(_EDGES_IN_RESETS, speeds, (False, True)):
            edges = listed(Edges(True, after[skipped:]), 0.0)
            frames = clean_frames(edges, 0, etu, inverse)
            # A console at 9,600 baud has this speed too, and a right parity bit in every other character.
            fewest = 3 if frames and frames[0].read(inverse)[0] == PPSS else 5
            if len(frames) >= fewest and _is_still(io.scene[card], edges[0], edges[frames[fewest - 1].first], etu):
                return SecondLine(index, inverted=not line.level_at(io.ts), of_terminal=True)
    return None


def _is_still(line: Edges, since: float, until: float, etu: float) -> bool:
    """Spikes aside."""
    within = line.times[(line.times >= since) & (line.times <= until)]
    return len(within) % 2 == 0 and bool((np.diff(within)[::2] < SPIKE * etu).all())
