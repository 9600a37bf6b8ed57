"""The exec protocol without I/O: lines in, actions of the virtual line out. See docs/reference/exec-protocol.md."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import ceil
from operator import sub

from ..._iso7816.character import FRAME_BITS, INITIAL_ETU, Etu
from ..._line.actions import Action, Drive, Heard, Idle, Listen, Reset, Sense, Transmit
from ..._trace.events import Contact

VERSION = 1
MAX_LINE = 16_384
MAX_CHARACTERS = 512
CLOCK_HZ = range(100_000, 50_000_001)
HALTED = b"halted\n"
_MAX_DIGITS = 20
_NOT_A_NUMBER = f"a number is up to {_MAX_DIGITS} decimal digits"
_CONTACTS = {contact.name.lower().encode(): contact for contact in Contact}
_LEVELS = {b"0": False, b"1": True}
_CONVENTIONS = {b"direct": False, b"inverse": True}


class Garbled(Exception):
    """A line breaks the protocol. The message says how."""


def is_greeting(line: bytes) -> bool:
    words = line.split(None, 2)
    return len(words) > 1 and words[0] == b"emvl1" and words[1].isdigit()


def read_terminal_greeting(line: bytes) -> int:
    """The frequency of CLK."""
    fields = _after_role(line, "terminal", "emvl1_start()")
    if len(fields) != 1 or _number(fields[0]) not in CLOCK_HZ:
        raise Garbled(f"the clock must be given in Hz, from {CLOCK_HZ[0]:,} to {CLOCK_HZ[-1]:,}")
    return int(fields[0])


def read_card_greeting(line: bytes) -> None:
    if _after_role(line, "card", "emvl1_card_start()"):
        raise Garbled("a card's greeting ends with its role")


def _after_role(greeting: bytes, kind: str, call: str) -> list[bytes]:
    _, version, *fields = greeting.split()
    if version != b"%d" % VERSION:
        raise Garbled(
            f"this release speaks version {VERSION} only. Upgrade pytest-emvl1, or build with the files of `emvl1 sdk`"
        )
    if fields[:1] != [kind.encode()]:
        raise Garbled(f'the ICS has kind = "{kind}", and a {kind} joins with {call}. Check which ICS is given')
    return fields[1:]


def is_await(line: bytes) -> bool:
    return line.strip() == b"await"


def reset_answer(reset: Reset) -> bytes:
    return b"reset %d %d\n" % (reset.supply_mv, reset.clock_hz)


class Dialogue:
    """The messages of one run of the firmware's clock, which starts at `origin` and never goes back.

    Times count from `origin` in the lines, and from the insertion everywhere else.
    """

    def __init__(self, origin: int = 0, high: Iterable[Contact] = ()) -> None:
        self.now = self._origin = origin
        self.high = set(high)
        self._set_uart(INITIAL_ETU, inverse=False)
        self._readers: dict[bytes, tuple[Callable[..., Action | None], int | None]] = {
            b"set": (self._set, 3),
            b"configure": (self._configure, 3),
            b"send": (self._send, None),
            b"listen": (self._listen, 2),
            b"sense": (lambda time: Sense(self._reach(time)), 1),
            b"idle": (lambda time: Idle(self._reach(time)), 1),
        }

    def read(self, line: bytes) -> Action | None:
        """None for a line that does nothing to the wire. Raises Garbled."""
        if len(line) >= MAX_LINE:
            raise Garbled(f"a line may have {MAX_LINE:,} bytes at most")
        word, *fields = line.split() or [b""]
        if word not in self._readers:
            raise Garbled("there is no such message. What the firmware prints must go to stderr")
        reader, count = self._readers[word]
        if count is not None and len(fields) != count:
            raise Garbled(f"{word.decode()} takes {count} field{'s' * (count > 1)}")
        return reader(*fields)

    def heard(self, characters: list[Heard]) -> bytes:
        starts, values, parities = zip(*characters[:MAX_CHARACTERS], strict=True)
        self.now = starts[0] + self._frame
        if self._origin:
            starts = tuple(start - self._origin for start in starts)
        flags = b"1" * len(starts) if all(parities) else b"%d" * len(starts) % parities
        return b"heard %b %b%b\n" % (bytes(values).hex().upper().encode(), flags, b" %d" * len(starts) % starts)

    def quiet(self, listen: Listen, until: int) -> bytes:
        self.now = listen.deadline
        return b"quiet %d\n" % (until - self._origin)

    def level(self, high: bool, until: int, characters: int) -> bytes:
        return b"level %d %d %d\n" % (high, until - self._origin, characters)

    def _set(self, time: bytes, name: bytes, level: bytes) -> Action:
        if name not in _CONTACTS or level not in _LEVELS:
            raise Garbled("set takes a time, one of vcc, rst, clk, io and vpp, and 0 or 1")
        contact, high = _CONTACTS[name], _LEVELS[level]
        if high == (contact in self.high):
            return Idle(self._reach(time))
        self.high ^= {contact}
        return Drive(self._reach(time), contact, high)

    def _configure(self, f_field: bytes, d_field: bytes, convention: bytes) -> None:
        f, d = _number(f_field), _number(d_field)
        if not 0 < d <= f or convention not in _CONVENTIONS:
            raise Garbled("configure takes F and D, for an etu of at least one cycle, and direct or inverse")
        self._set_uart(Fraction(f, d) if f % d else f // d, _CONVENTIONS[convention])

    def _send(self, digits: bytes = b"", *times: bytes) -> Transmit:
        try:
            data = bytes.fromhex(digits.decode())
        except ValueError:
            data = b""
        if not 0 < len(data) == len(times) <= MAX_CHARACTERS:
            raise Garbled(f"send takes 1 to {MAX_CHARACTERS} characters in hex, and a time for each")
        if not b"".join(times).isdigit() or max(map(len, times)) > _MAX_DIGITS:
            raise Garbled(_NOT_A_NUMBER)
        starts = [self._origin + int(time) for time in times]
        if min(map(sub, starts[1:], starts), default=self._frame) < self._frame:
            raise Garbled("characters start at least 10 etu apart")
        self._reach(times[0])
        self.now = starts[-1] + self._frame
        return Transmit(starts, data, self._etu, self._inverse)

    def _listen(self, time: bytes, deadline: bytes) -> Listen:
        listen = Listen(self._reach(time), self._origin + _number(deadline), self._etu, self._inverse)
        if listen.deadline < listen.time:
            raise Garbled("the deadline has passed")
        return listen

    def _reach(self, field: bytes) -> int:
        time = self._origin + _number(field)
        if time < self.now:
            raise Garbled(f"time goes back, from {self.now - self._origin} to {time - self._origin}")
        self.now = time
        return time

    def _set_uart(self, etu: Etu, inverse: bool) -> None:
        self._etu, self._inverse, self._frame = etu, inverse, ceil(FRAME_BITS * etu)


def _number(field: bytes) -> int:
    if not field.isdigit() or len(field) > _MAX_DIGITS:
        raise Garbled(_NOT_A_NUMBER)
    return int(field)
