"""Steps as the probe takes them."""

import struct
from itertools import groupby

from ..._iso7816.character import INITIAL_ETU, OTHER_CONVENTION
from ..._probe.steps import Await, Configure, Receive, Send, Step
from ..._record.verdicts import BenchError, NotTestable
from ..._trace.text import figure
from .records import BITS, Hello

LONGEST_WAIT = (1 << 30) - 1
LONGEST_ETU = 2_048
_CONFIGURE, _SEND, _RECEIVE, _AWAIT = range(1, 5)
_LONGEST_RUN = 0x7F
_ODD = 0x80
_NO_LENGTH_AT = 0xFF
_MOST_CHARACTERS = 0xFF00


class Encoder:
    """Follows the etu and the convention through the steps of one insertion."""

    def __init__(self, hello: Hello) -> None:
        self._shortest_etu = hello.shortest_etu
        self._etu, self._inverse = INITIAL_ETU, False

    def encode(self, step: Step) -> bytes:
        """Raises NotTestable for what the probe cannot play."""
        if type(step) is Send:
            return self._send(step)
        if type(step) is Receive:
            return self._receive(step)
        if type(step) is Await:
            return struct.pack("<3BI", _AWAIT, BITS[step.contact], step.high, _wait(step.timeout))
        if type(step) is not Configure:
            raise BenchError(f"A probe that plays the card has no step {type(step).__name__}.")
        if step.etu % 1 or not self._shortest_etu <= step.etu <= LONGEST_ETU:
            raise NotTestable(
                f"the probe cannot work with an etu of {figure(float(step.etu))} cycles, only with a whole number "
                f"from {self._shortest_etu} to {LONGEST_ETU:,}"
            )
        self._etu, self._inverse = int(step.etu), step.inverse
        return struct.pack("<BHB", _CONFIGURE, self._etu, self._inverse)

    def _send(self, step: Send) -> bytes:
        if step.skew or any(2 * gap < 21 * self._etu for gap in step.gaps[1:]):
            raise NotTestable("the probe cannot move single edges, or start characters less than 10.5 etu apart")
        _check_length(len(step.data))
        levels = step.data.translate(OTHER_CONVENTION) if self._inverse else step.data
        shapes = [(gap, (index in step.bad_parity) != self._inverse) for index, gap in enumerate(step.gaps)]
        encoded, done = struct.pack("<BI", _SEND, _wait(step.slack)), 0
        for (gap, is_odd), alike in groupby(shapes):
            end = done + len(list(alike))
            while run := levels[done:end][:_LONGEST_RUN]:
                encoded += struct.pack("<BI", len(run) | _ODD * is_odd, _wait(gap)) + run
                done += len(run)
        return encoded + b"\0"

    def _receive(self, step: Receive) -> bytes:
        _check_length(step.length)
        if step.length_at is not None and not 0 <= step.length_at < _NO_LENGTH_AT:
            raise NotTestable(f"the probe cannot take a length from character {step.length_at}")
        start, end = step.signal or (0, 0)
        if step.signal and not (self._etu <= start <= end - self._etu // 2 and end <= 15 * self._etu):
            raise NotTestable("the probe can give an error signal of 0.5 etu or more, ending within 15 etu")
        length_at = _NO_LENGTH_AT if step.length_at is None else step.length_at
        timeouts = _wait(step.timeout), _wait(step.gap_timeout)
        return struct.pack("<BHB2I2H", _RECEIVE, step.length, length_at, *timeouts, start, end)


def _wait(cycles: int) -> int:
    if not 0 <= cycles <= LONGEST_WAIT:
        raise NotTestable(f"the probe cannot wait {cycles:,} cycles, only up to {LONGEST_WAIT:,}")
    return cycles


def _check_length(characters: int) -> None:
    if characters > _MOST_CHARACTERS:
        raise NotTestable(f"the probe cannot count more than {_MOST_CHARACTERS:,} characters in one step")
