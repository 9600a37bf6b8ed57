"""A terminal's program, wired to the board's pins bit by bit."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Generator
from dataclasses import dataclass, field

from pytest_emvl1._iso7816 import character
from pytest_emvl1._iso7816.character import FRAME_BITS
from pytest_emvl1._line.actions import SILENCE, Drive, Listen, Program, Row, Sense, Transmit
from pytest_emvl1._trace.events import Contact, Level

from .board import Board

_CONTACT_STEP = 100
"""A model can switch two contacts in order at one instant. On a line that takes time: so many cycles."""
_LOOK_AHEAD = 4
"""Cycles before an action at which the next is fetched, so that it too is queued in time."""

Waiting = Generator[tuple[int, bool], None, None]
"""Yields the time until which the board may run, and whether a fall of I/O must cut that short."""


@dataclass
class Truth:
    """What really happened on the line during one session, in the board's time."""

    levels: list[Level] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    """Of the terminal's characters."""
    probe_edges: list[float] = field(default_factory=list)


class WiredTerminal:
    def __init__(self, board: Board, start_program: Callable[[], Program], pause_ms: int | None = None) -> None:
        """With a pause, the terminal starts again by itself so long after each session."""
        self._board, self._start_program, self._pause_ms = board, start_program, pause_ms
        self.sessions: list[Truth] = []
        self._running: Waiting | None = self._run_sessions(board.clock_hz // 100) if pause_ms else None
        self._wait = (0, False)

    def restart(self) -> None:
        """Switch it off, whatever it is doing, and on again a millisecond later."""
        board = self._board
        board.drop_changes()
        for contact in Contact:
            board.change(board.now + 1, contact, False)
        self._running, self._wait = self._run_sessions(board.now + board.clock_hz // 1000), (0, False)

    def run(self, until: int) -> None:
        """Let the board and the terminal run, until that time or until the host has something to read."""
        board = self._board
        while board.now < until and not board.waiting:
            if self._running and board.now >= self._wait[0]:
                self._resume()
            time, pause_on_fall = self._wait if self._running else (until, False)
            board.run(min(time, until), pause_on_fall)
            if pause_on_fall:
                self._resume()

    def _resume(self) -> None:
        assert self._running
        try:
            self._wait = next(self._running)
        except StopIteration:
            self._running = None

    def _run_sessions(self, start: int) -> Waiting:
        while True:
            yield from self._until(start)
            yield from self._run_session(self._board.now + 2 * _LOOK_AHEAD)
            if not self._pause_ms:
                return
            start = self._board.now + self._pause_ms * self._board.clock_hz // 1000

    def _run_session(self, origin: int) -> Waiting:
        board, program, truth = self._board, self._start_program(), Truth()
        board.edges = truth.probe_edges
        self.sessions.append(truth)
        high: set[Contact] = set()
        reply: object = None
        while True:
            try:
                action = program.send(reply)
            except StopIteration:
                return
            if type(action) is Drive and truth.levels and truth.levels[-1].time == origin + action.time:
                origin += _CONTACT_STEP
            reply, time = None, origin + action.time
            if type(action) is Listen:
                reply = yield from self._listen(action, origin)
            elif type(action) is Sense:
                yield from self._until(time)
                reply = Contact.IO in high and self._is_released(time)
            elif type(action) is Transmit:
                yield from self._transmit(action, origin, truth)
            else:
                if type(action) is Drive and action.high != (action.contact in high):
                    high ^= {action.contact}
                    truth.levels.append(Level(max(time, board.now), action.contact, action.high))
                    board.change(*truth.levels[-1][:3])
                yield from self._until(time - _LOOK_AHEAD)

    def _until(self, time: int) -> Waiting:
        while self._board.now < time:
            yield time, False

    def _transmit(self, action: Transmit, origin: int, truth: Truth) -> Waiting:
        board = self._board
        for index, value in enumerate(action.data):
            start = max(origin + action.starts[index], board.now)
            truth.starts.append(start)
            levels = character.encode(value, action.inverse, index not in action.bad_parity)
            for fall, rise in character.low_periods(levels, start, action.etu, action.skew):
                board.change(fall, Contact.IO, False)
                board.change(rise, Contact.IO, True)
        yield from self._until(truth.starts[-1])

    def _listen(self, listen: Listen, origin: int) -> Generator[tuple[int, bool], None, Row]:
        board, deadline = self._board, origin + listen.deadline + 1
        while True:
            index = bisect_left(board.edges, origin + listen.time)
            index += index % 2
            if index < len(board.edges) and board.edges[index] < deadline:
                break
            if board.now >= deadline:
                return SILENCE
            yield deadline, True
        start = int(board.edges[index])
        instants = [start + (2 * bit + 1) * listen.etu // 2 + listen.sample_offset for bit in range(FRAME_BITS)]
        yield from self._until(instants[-1] + 1)
        levels = [self._is_released(instant) for instant in instants]
        return Row.of_one(start - origin, *character.decode(levels, listen.inverse))

    def _is_released(self, time: int) -> bool:
        edges = self._board.edges
        passed = bisect_right(edges, time)
        return passed % 2 == 0 and (not passed or time >= edges[passed - 1] + self._board.rise)
