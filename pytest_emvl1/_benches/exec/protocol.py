"""The exec protocol without I/O: lines in, actions of the virtual line out. See docs/reference/exec-protocol.md."""

from binascii import hexlify, unhexlify
from collections.abc import Callable
from fractions import Fraction
from math import ceil
from operator import sub
from typing import NamedTuple

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from ..._line.actions import Action, AwaitReset, Drive, Foresee, Idle, Listen, Reset, Row, Sense, Transmit, new
from ..._trace.events import Contact

VERSIONS = (1, 2)
MAX_LINE = 16_384
MAX_CHARACTERS = MAX_EDGES = 512
CLOCK_HZ = range(100_000, 50_000_001)
HALTED = b"halted\n"
_MAX_DIGITS = 20
_NOT_A_NUMBER = f"a number is up to {_MAX_DIGITS} decimal digits"
_CONTACTS = {contact.name.lower().encode(): contact for contact in Contact}
_LEVELS = {b"0": False, b"1": True}
_CONVENTIONS = {b"direct": False, b"inverse": True}


class Garbled(Exception):
    """A line breaks the protocol. The message says how."""


class Greeting(NamedTuple):
    version: int
    clock_hz: int | None
    """None from a card."""


class Printed(NamedTuple):
    """By this time the program's stderr held so many bytes."""

    time: int
    length: int


def is_greeting(line: bytes) -> bool:
    words = line.split(None, 2)
    return len(words) > 1 and words[0] == b"emvl1" and words[1].isdigit()


def read_greeting(line: bytes, kind: str) -> Greeting:
    _, version, *fields = line.split()
    if version not in [b"%d" % known for known in VERSIONS]:
        raise Garbled(
            f"this release speaks versions up to {VERSIONS[-1]}. "
            "Upgrade pytest-emvl1, or build with the files of `emvl1 sdk`"
        )
    if fields[:1] != [kind.encode()]:
        call = "emvl1_card_start()" if kind == "card" else "emvl1_start()"
        raise Garbled(f'the ICS has kind = "{kind}", and a {kind} joins with {call}. Check which ICS is given')
    if kind == "card":
        if fields[1:]:
            raise Garbled("a card's greeting ends with its role")
        return Greeting(int(version), None)
    if len(fields) != 2 or _number(fields[1]) not in CLOCK_HZ:
        raise Garbled(f"the clock must be given in Hz, from {CLOCK_HZ[0]:,} to {CLOCK_HZ[-1]:,}")
    return Greeting(int(version), int(fields[1]))


class Dialogue:
    """The messages of one insertion.

    Times count from the start of the firmware's clock in the lines, and from the insertion everywhere else.
    """

    now: int

    def __init__(self, greeting: Greeting) -> None:
        self._version, self._readers = greeting.version, _READERS[greeting.version, greeting.clock_hz is None]
        self.heeds_reset_length = self.takes_riders = False
        self._restart(0, set())

    def read(self, line: bytes) -> Action | Printed | None:
        """None for a line that does nothing to the wire. Raises Garbled."""
        if len(line) >= MAX_LINE:
            raise Garbled(f"a line may have {MAX_LINE:,} bytes at most")
        word, *fields = line.split() or [b""]
        if not (known := self._readers.get(word)):
            if word in _SINCE_VERSION_2:
                raise Garbled("this message needs version 2 in the greeting")
            raise Garbled("there is no such message. What the firmware prints must go to stderr")
        reader, count = known
        if count is not None and len(fields) != count:
            raise Garbled(f"{word.decode()} takes {count} field{'s' * (count != 1)}")
        return reader(self, *fields)

    def reset(self, reset: Reset) -> bytes:
        self._restart(reset.time, {Contact.IO})
        low = b" %d" % reset.reset_low if self._version > 1 else b""
        return b"reset %d %d%b\n" % (reset.supply_mv, reset.clock_hz, low)

    def heard(self, characters: Row) -> bytes:
        if len(characters.data) > MAX_CHARACTERS:
            characters = characters.part(0, MAX_CHARACTERS)
        starts, data, wrong = characters
        self.now = starts[0] + self._pause
        if self._origin:
            starts = [start - self._origin for start in starts]
        flags = b"".join(b"%d" % (index not in wrong) for index in range(len(data))) if wrong else b"1" * len(data)
        return b"heard %b %b%b\n" % (hexlify(data).upper(), flags, b" %d" * len(starts) % tuple(starts))

    def quiet(self, listen: Listen, until: int) -> bytes:
        self.now = listen.deadline
        return b"quiet %d\n" % (until - self._origin)

    def level(self, high: bool, until: int, characters: int) -> bytes:
        return b"level %d %d %d\n" % (high, until - self._origin, characters)

    def with_level(self, heard: bytes, since: int, until: int, characters: int) -> bytes:
        return b"%b high %d %d %d\n" % (heard[:-1], since - self._origin, until - self._origin, characters)

    def with_heard(self, level: bytes, characters: Row) -> bytes:
        now = self.now
        heard, self.now = self.heard(characters), now
        return b"%b %b" % (level[:-1], heard)

    def listening(self, deadline: int) -> Listen:
        """What the program would ask if it listened now."""
        return new(Listen, (self.now, deadline, self._etu, self._inverse, 0))

    def edges(self, high: bool, edges: list[int], until: int, firm: int | None = None) -> bytes:
        origin = self._origin
        if len(edges) > MAX_EDGES:
            edges, until = edges[:MAX_EDGES], edges[MAX_EDGES] - 1
        times = tuple(edge - origin for edge in edges)
        head = b"edges %d %d %d" % (high, 0 if firm is None else min(firm, until) - origin, until - origin)
        return head + b" %d" * len(times) % times + b"\n"

    def _restart(self, origin: int, high: set[Contact]) -> None:
        self.now = self._origin = self._may_send_at = origin
        self.high = high
        self._set_uart(INITIAL_ETU, inverse=False)

    def _use(self, feature: bytes) -> None:
        if feature not in (b"reset-length", b"riders"):
            raise Garbled("uses takes reset-length or riders")
        self.heeds_reset_length |= feature == b"reset-length"
        self.takes_riders |= feature == b"riders"

    def _set(self, time: bytes, name: bytes, level: bytes) -> Action:
        if name not in _CONTACTS or level not in _LEVELS:
            raise Garbled("set takes a time, one of vcc, rst, clk, io and vpp, and 0 or 1")
        contact, high = _CONTACTS[name], _LEVELS[level]
        if high == (contact in self.high):
            return Idle(self._reach(time))
        self.high ^= {contact}
        return new(Drive, (self._reach(time), contact, high))

    def _configure(self, f_field: bytes, d_field: bytes, convention: bytes) -> None:
        f, d = _number(f_field), _number(d_field)
        if not 0 < d <= f or convention not in _CONVENTIONS:
            raise Garbled("configure takes F and D, for an etu of at least one cycle, and direct or inverse")
        self._set_uart(Fraction(f, d) if f % d else f // d, _CONVENTIONS[convention])

    def _send(self, digits: bytes = b"", *times: bytes) -> Transmit:
        try:
            data = unhexlify(digits)
        except ValueError:
            data = b""
        if not 0 < len(data) == len(times) <= MAX_CHARACTERS:
            raise Garbled(f"send takes 1 to {MAX_CHARACTERS} characters in hex, and a time for each")
        if not b"".join(times).isdigit() or max(map(len, times)) > _MAX_DIGITS:
            raise Garbled(_NOT_A_NUMBER)
        starts = [self._origin + int(time) for time in times] if self._origin else list(map(int, times))
        if len(starts) > 1 and min(map(sub, starts[1:], starts)) < self._frame:
            raise Garbled("characters start at least 10 etu apart")
        if self._reach(times[0]) < self._may_send_at:
            raise Garbled("characters start at least 10 etu apart")
        self.now, self._may_send_at = starts[-1] + self._pause, starts[-1] + self._frame
        return new(Transmit, (starts, data, self._etu, self._inverse, (), ()))

    def _listen(self, time: bytes, deadline: bytes) -> Listen:
        if self._reach(time) > (end := self._origin + _number(deadline)):
            raise Garbled("the deadline has passed")
        return self.listening(end)

    def _reach(self, field: bytes) -> int:
        if not field.isdigit() or len(field) > _MAX_DIGITS:
            raise Garbled(_NOT_A_NUMBER)
        time = self._origin + int(field)
        if time < self.now:
            raise Garbled(f"time goes back, from {self.now - self._origin} to {time - self._origin}")
        self.now = time
        return time

    def _set_uart(self, etu: Etu, inverse: bool) -> None:
        self._etu, self._inverse, self._frame = etu, inverse, ceil(FRAME_BITS * etu)
        # From version 2 on, a program may act in the middle of a character.
        self._pause = self._frame if self._version == 1 else 0


def _number(field: bytes) -> int:
    if not field.isdigit() or len(field) > _MAX_DIGITS:
        raise Garbled(_NOT_A_NUMBER)
    return int(field)


_Readers = dict[bytes, tuple[Callable[..., Action | Printed | None], int | None]]
"""By a message's first word: what reads it, and how many fields it has."""
_SINCE_VERSION_1: _Readers = {
    b"set": (Dialogue._set, 3),
    b"configure": (Dialogue._configure, 3),
    b"send": (Dialogue._send, None),
    b"listen": (Dialogue._listen, 2),
    b"sense": (lambda self, time: Sense(self._reach(time)), 1),
    b"idle": (lambda self, time: Idle(self._reach(time)), 1),
}
_SINCE_VERSION_2: _Readers = {
    b"watch": (lambda self, time: Foresee(self._reach(time)), 1),
    b"uses": (Dialogue._use, 1),
    b"printed": (lambda self, time, length: Printed(self._origin + _number(time), _number(length)), 2),
}
_OF_CARDS: _Readers = {b"await": (lambda self: AwaitReset(), 0)}
_READERS = {
    (version, is_card): _SINCE_VERSION_1 | (_SINCE_VERSION_2 if version > 1 else {}) | (_OF_CARDS if is_card else {})
    for version in VERSIONS
    for is_card in (False, True)
}
