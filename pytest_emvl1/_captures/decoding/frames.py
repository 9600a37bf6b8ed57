"""Reading characters off edges, and finding the bit length that fits them.

Edges are lists in any unit of time: falling at even indices, rising at odd ones, and padded with infinity.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from math import inf
from typing import NamedTuple

from ..._iso7816 import character
from ..._iso7816.character import FRAME_BITS, TS_DIRECT, TS_INVERSE

SPIKE = 1 / 8
"""A level that lasts less than this many etu is no bit."""
RINGING = 1 / 200
"""One that is shorter still can mislead nobody."""
PADDING = [inf] * 16
STUCK = 14
"""I/O that is still low so many etu after a start bit is held low. The latest error signal ends at 12.9."""
_LAST_SAMPLE = FRAME_BITS - 0.5
_LOOSE, _TIGHT = 0.3, 0.2
_SHORTEST_SPACING = 10.6
_FIT_EDGES, _FEWEST_FIT_EDGES = 24, 12
_FIT_FRAMES, _FEWEST_FIT_FRAMES = 5, 3

_MEANINGS = [
    [character.decode([bool(levels >> bit & 1) for bit in range(FRAME_BITS)], inverse) for levels in range(1024)]
    for inverse in (False, True)
]


class Frame(NamedTuple):
    first: int
    """The index of its start edge."""
    after: int
    """The index of the next falling edge."""
    levels: int
    """Bit n is the line's level in bit n."""
    skew: float
    skewed_bit: int
    released: float
    """When I/O last rose, in etu after the start edge."""
    last_fall: float
    """When I/O last fell. Falling edges are the sharp ones, so they give the best etu."""
    noisy: bool

    @property
    def fits(self) -> bool:
        return not self.levels & 1 and abs(self.skew) <= _LOOSE and self.released <= FRAME_BITS + _LOOSE

    def read(self, inverse: bool) -> tuple[int, bool]:
        """The value, and whether the parity is right."""
        return _MEANINGS[inverse][self.levels]


def skip_spikes(edges: list[float], index: int, etu: float) -> int:
    """The first falling edge from `index` on that is not a spike's."""
    while (low := edges[index + 1] - edges[index]) < SPIKE * etu and low <= edges[index + 2] - edges[index + 1]:
        index += 2
    return index


def frame_at(edges: list[float], first: int, etu: float) -> Frame:
    start, spike = edges[first], SPIKE * etu
    index, levels, skew, skewed_bit, released, last_fall, noisy = first + 1, 0, 0.0, 0, 0.0, 0.0, False
    while True:
        edge = edges[index]
        position, rising = (edge - start) / etu, index & 1
        if position >= _LAST_SAMPLE and not rising:
            break
        width = edges[index + 1] - edge
        if width < spike and width <= edges[index + 2] - edges[index + 1]:
            index, noisy = index + 2, noisy or width > RINGING * etu
            continue
        index += 1
        if rising:
            released = position
        else:
            last_fall = position
        if position >= FRAME_BITS + 0.5:
            break
        bit = int(position + 0.5)
        noisy |= width < etu / 2 and bit < FRAME_BITS
        levels ^= -1 << bit
        if abs(position - bit) > abs(skew):
            skew, skewed_bit = position - bit, bit
    return Frame(first, index, levels & 0x3FF, skew, skewed_bit, released, last_fall, noisy)


def frames_from(edges: list[float], index: int, etu: float) -> Iterator[Frame]:
    while edges[index := skip_spikes(edges, index, etu)] < inf:
        frame = frame_at(edges, index, etu)
        yield frame
        index = frame.after


def measured_etu(frames: list[Frame], etu: float) -> float:
    """The true bit length of frames that were read at `etu`."""
    falls = [frame.last_fall for frame in frames if frame.fits and not frame.noisy]
    bits = sum(map(round, falls))
    return etu * sum(falls) / bits if bits else etu


def ts_at(edges: list[float], index: int, etu: float) -> bool | None:
    """Whether the TS that begins here announces the inverse convention; None if it is no TS."""
    frame = frame_at(edges, index, etu)
    for inverse, ts in ((False, TS_DIRECT), (True, TS_INVERSE)):
        if frame.fits and frame.read(inverse) == (ts, True):
            return inverse
    return None


def ts_etu(edges: list[float], index: int, shortest: float = 0, longest: float = inf) -> float | None:
    """The bit length of the TS that begins here, if one does. Its second falling edge comes after 3 etu."""
    for later in range(2, 14, 2):
        etu = (edges[index + later] - edges[index]) / 3
        if shortest < etu < longest and ts_at(edges, index, etu) is not None:
            return measured_etu([frame_at(edges, index, etu)], etu)
    return None


def clean_frames(edges: list[float], index: int, etu: float, inverse: bool, most: int = _FIT_FRAMES) -> list[Frame]:
    """The frames from here on, up to the first that is no good character at this bit length."""
    clean: list[Frame] = []
    for frame in islice(frames_from(edges, index, etu), most):
        early = clean and edges[frame.first] - edges[clean[-1].first] < _SHORTEST_SPACING * etu
        if early or frame.noisy or not (frame.fits and frame.read(inverse)[1]):
            break
        clean.append(frame)
    return clean


def fit_etu(edges: list[float], index: int, inverse: bool) -> float | None:
    """The bit length at which several good characters begin here, if there is one."""
    near = [edge for edge in edges[index : index + _FIT_EDGES] if edge < inf]
    shortest = min((later - edge for edge, later in pairwise(near)), default=0)
    best, best_score = None, (_FEWEST_FIT_FRAMES, -_TIGHT)
    for guess in (shortest / bits * 1.03**step for bits in (1, 2) for step in range(-8, 9) if shortest):
        etu = measured_etu(clean_frames(edges, index, guess, inverse), guess)
        clean = clean_frames(edges, index, etu, inverse)
        # Half the true bit length can fit just as well, so a later guess must do clearly better.
        score = (len(clean), -max((abs(frame.skew) for frame in clean), default=1))
        # A few lone pulses, or one pattern repeated, fit almost any bit length.
        telling = len({frame.levels for frame in clean}) > 1 and clean[-1].after - index >= _FEWEST_FIT_EDGES
        if telling and score > best_score and score[1] >= -_TIGHT:
            best, best_score = etu, (score[0], score[1] + 0.02)
    return best


def follows_quiet(edges: list[float], index: int, etu: float) -> bool:
    """Whether I/O carried no character just before. Spikes and the end of a long low do not count."""
    while index and edges[index] - edges[index - 1] < 2 * FRAME_BITS * etu:
        low = edges[index - 1] - edges[index - 2]
        if low > STUCK * etu or (index == 2 and edges[0] == 0):
            return True
        if low > SPIKE * etu:
            return False
        index -= 2
    return True
