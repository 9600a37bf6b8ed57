"""What the probe reports. Times are counts of CLK, and `real` ones are in the probe's units of real time."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ..._probe.steps import Ending
from ..._record.verdicts import BenchError, NotTestable
from ..._trace.events import Contact

VERSIONS = (1, 2)
HELLO, ARMED, BEGUN, LEVELS, BEAT, CLOCK, CREDIT, OUTCOME, SENT, FAULT, PULSE = range(1, 12)
CHARACTER, SHORT = 0x80, 0x40
BITS = {Contact.VCC: 8, Contact.CLK: 2, Contact.IO: 1, Contact.RST: 4, Contact.VPP: 16}
"""In the order of activation."""

REFLASH = "Flash the firmware of this release: `emvl1 probe firmware` says how"

_LENGTHS = {ARMED: 0, BEGUN: 0, LEVELS: 8, BEAT: 8, CLOCK: 12, CREDIT: 2, OUTCOME: 7, SENT: 11, FAULT: 1, PULSE: 2}
_CHARACTER_LENGTHS = {CHARACTER: 6, CHARACTER | SHORT: 3}
_HELLO = struct.Struct("<3x4H3B")
_ENDINGS = (Ending.COMPLETE, Ending.TIMEOUT, Ending.CHARACTER, Ending.CONTACT)
_FAULTS = {
    1: "A frame reached the probe corrupt, or was lost. Check the USB cable.",
    2: f"The probe did not understand a step. {REFLASH}.",
    3: "The probe's receiver overran: bytes from the host were lost.",
    4: "The probe overran: the line changed faster than it could follow or report. Check the wiring for noise.",
    5: "The probe missed a deadline: a character or an error signal was due before the probe could make it. "
    "If this host is busy, or the link goes over a network, run the subcase again.",
    6: "The probe let go of I/O because it heard nothing from the host for 2 s.",
    7: "I/O carried a pulse too short for the probe to time. Check the wiring for noise.",
    8: "The probe pulled I/O low and did not see it fall. Check the transistor on D9 and the wire to D8.",
    10: "I/O takes more than 11 cycles to rise, which is too slow for the probe to judge the terminal's edges. "
    "Shorten the wires, and take any oscilloscope probe off I/O. If that does not help, check the terminal's pull-up.",
}
_COLLISION_FAULT = 9
COLLISION = "the terminal began to send over a character of the card's, and the probe cannot read through that"


class Hello(NamedTuple):
    """What the probe states about itself."""

    version: int
    window: int
    """How many bytes of steps it can hold."""
    shortest_etu: int
    fastest_clock_khz: int
    real_unit_ns: int
    io_accuracy: int
    """The largest error, in cycles, of an interval between two edges of I/O."""
    accuracy: int
    """The same between any two timestamps."""
    name: str


class Mark(NamedTuple):
    tag: int
    """ARMED or BEGUN."""


class Levels(NamedTuple):
    levels: int
    cycles: int
    real: int
    is_beat: bool


class ClockEdge(NamedTuple):
    """CLK started or stopped at the count `edge`. It was running at `cycles` and `real`."""

    levels: int
    cycles: int
    real: int
    edge: int


class Character(NamedTuple):
    start: int
    levels: int
    """Of the eight data bits and the parity bit, the first one lowest."""
    last_edge: int
    """Cycles from the start."""
    last_edge_bit: int
    """How many bits lie before the last edge."""
    unread_pulse: int = 0
    """The length of the shortest pulse that lay between two samples, if any did."""


class StepEnd(NamedTuple):
    ending: Ending
    time: int
    characters: int
    first_start: int | None
    """Of a Send that sent anything."""


class Credit(NamedTuple):
    taken: int
    """Bytes of steps, modulo 65,536."""


Record = Mark | Levels | ClockEdge | Character | StepEnd | Credit


def parse_hello(stream: bytes) -> tuple[Hello, bytes]:
    """The greeting at the start of a probe's first frame, and what follows it."""
    if (version := stream[2]) not in VERSIONS:
        cure = "Update pytest-emvl1" if version > VERSIONS[-1] else REFLASH
        raise BenchError(
            f"The probe speaks version {version} of the protocol, and this host up to {VERSIONS[-1]}. {cure}."
        )
    if len(stream) < _HELLO.size:
        raise BenchError("The probe's greeting is cut short.")
    window, shortest_etu, fastest_khz, unit_ns, io_accuracy, accuracy, length = _HELLO.unpack_from(stream)
    if not (window and shortest_etu and fastest_khz and unit_ns):
        raise BenchError("The probe's greeting states a limit of zero.")
    end = _HELLO.size + length
    name = stream[_HELLO.size : end].decode("ascii", "replace")
    return Hello(version, window, shortest_etu, fastest_khz, unit_ns, io_accuracy, accuracy, name), stream[end:]


class Parser:
    """Cuts the stream into records, and restores the high bits of their times."""

    def __init__(self, shortest_etu: int) -> None:
        self._shortest_etu = shortest_etu
        self._stream = b""
        self._count = self._real = self._last_start = self._expected_start = self._pulse = 0

    def feed(self, data: bytes) -> None:
        self._stream += data

    def __iter__(self) -> Iterator[Record]:
        """The whole records so far. A fault is raised when its turn comes."""
        while stream := self._stream:
            tag = stream[0]
            length = _CHARACTER_LENGTHS.get(tag & (CHARACTER | SHORT)) or _LENGTHS.get(tag)
            if length is None:
                raise BenchError(f"The probe sent a record of the unknown kind {tag:02X}.")
            if len(stream) <= length:
                return
            self._stream = stream[length + 1 :]
            if tag == PULSE:
                self._pulse = _number(stream[1 : length + 1])
            else:
                yield self._record(tag, stream[1 : length + 1])

    def _record(self, tag: int, body: bytes) -> Record:
        if tag & CHARACTER:
            return self._character(tag, body)
        if tag in (OUTCOME, SENT):
            if body[0] >= len(_ENDINGS):
                raise BenchError(f"The probe ended a step in the unknown way {body[0]}.")
            characters = _number(body[5:7])
            first_start = _near(self._count, body[7:]) if tag == SENT and characters else None
            return StepEnd(_ENDINGS[body[0]], _near(self._count, body[1:5]), characters, first_start)
        if tag in (LEVELS, BEAT, CLOCK):
            self._count, self._real = _near(self._count, body[1:5]), _near(self._real, body[5:8])
            if tag == CLOCK:
                return ClockEdge(body[0], self._count, self._real, _near(self._count, body[8:]))
            return Levels(body[0], self._count, self._real, tag == BEAT)
        if tag == CREDIT:
            return Credit(_number(body))
        if tag == FAULT and body[0] == _COLLISION_FAULT:
            raise NotTestable(COLLISION)
        if tag == FAULT:
            raise BenchError(_FAULTS.get(body[0], f"The probe reports fault {body[0]}."))
        return Mark(tag)

    def _character(self, tag: int, body: bytes) -> Character:
        bits = tag & 0x0F
        if tag & SHORT:
            start_off, edge_off = struct.unpack("2b", body[1:])
            start, last_edge = (self._expected_start + start_off) % (1 << 24), bits * self._shortest_etu + edge_off
        else:
            start, last_edge = _number(body[1:4]), _number(body[4:])
        self._last_start, self._expected_start = start, 2 * start - self._last_start
        levels, pulse, self._pulse = body[0] | (tag & 0x10) << 4, self._pulse, 0
        return Character(_near(self._count, start.to_bytes(3, "little")), levels, last_edge, bits, pulse)


def _number(field: bytes) -> int:
    return int.from_bytes(field, "little")


def _near(reference: int, field: bytes) -> int:
    """The number closest to `reference` whose low bytes are these."""
    half = 1 << 8 * len(field) - 1
    return reference + (_number(field) - reference + half) % (2 * half) - half
