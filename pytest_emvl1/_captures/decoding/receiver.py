"""A UART that listens in: characters from the edges of I/O, one session at a time."""

from collections import Counter
from itertools import islice
from math import inf

from ..._iso7816.atr import parse_atr
from ..._iso7816.character import FRAME_BITS, INITIAL_ETU
from ..._trace.events import Contact
from .frames import (
    RINGING,
    SPIKE,
    STUCK,
    Frame,
    clean_frames,
    fit_etu,
    follows_quiet,
    frame_at,
    frames_from,
    measured_etu,
    skip_spikes,
    ts_at,
    ts_etu,
)
from .model import Change, Character
from .tape import Tape

SAME_SPEED = 0.02
_LOOK_AHEAD = 1_000
"""How many etu of the recording are at hand past a character, for judging what it is."""
_LONGEST_ATR = 33
_PAUSE = 14
"""The etu from the start of a character within which its sender is taken to go on."""
_WARM_RESET_CYCLES = 40_000
_SHORTEST_RESET_CYCLES = 800
_REFIT_EVERY = 8
_TS_LEEWAY, _UNCLOCKED_TS_LEEWAY = 1.25, 6
_SOONEST_REPETITION = 12.7
# How soon after a start bit a falling edge is an error signal, and not the next character.
_SIGNAL_BEFORE, _SIGNAL_BEFORE_T1, _DUE_SIGNAL_BEFORE = 10.9, 10.65, 11.7


class Receiver:
    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.etu = self._nominal = self._initial_etu = float(INITIAL_ETU)
        self.inverse = False
        self.protocol: int | None = None
        """None during the ATR and PPS."""
        self.ended_at = 0.0
        self.oddities: Counter[str] = Counter()
        self._clocked, self.has_rst = Contact.CLK in tape.contacts, Contact.RST in tape.contacts
        self._low = {Contact.RST, Contact.VCC}.intersection(tape.contacts)
        self._index = 0
        self._ahead: list[Character] = []
        self._over = True
        self._last: float | None = None
        self._was_held_low = False
        self._refit_in = 0
        self._interrupted = inf
        """If the last session ended within a character, any later fall of I/O before that end belongs to it."""

    def begin_session(self) -> bool:
        """Move on to the next reset. False at the end of the recording."""
        tape = self.tape
        self.etu = self._initial_etu
        self._nominal, self.inverse, self.protocol, self._last = INITIAL_ETU, False, None, None
        self._pass_cuts(self.ended_at)
        while not (self.has_rst and self._await_reset()) and not self._hunt_ts():
            if tape.edge(self._index) == inf and not tape.cuts:
                return False
        self._over = self._was_held_low = False
        self._interrupted = inf
        index = self._next_fall(self._index)
        if tape.edges[index] < self._cut():
            tape.reach(tape.edges[index] + _LOOK_AHEAD * self.etu)
            inverse = ts_at(tape.edges, index, self.etu)
            if (inverse is None or not self._clocked) and (etu := ts_etu(tape.edges, index)):
                inverse = ts_at(tape.edges, index, etu)
                frames = clean_frames(tape.edges, index, etu, bool(inverse), _LONGEST_ATR)
                self.etu = measured_etu(frames, etu)
                self._initial_etu = INITIAL_ETU if self._clocked else self.etu
            self.inverse = bool(inverse)
        return True

    def resume(self, inverse: bool) -> bool:
        """Join a session that began before the recording. False if no characters come before the first reset."""
        tape = self.tape
        self._pass_cuts(0)
        while not self._low and tape.edge(self._index) < self._cut():
            tape.reach(tape.edges[self._index] + _LOOK_AHEAD * INITIAL_ETU)
            if self._is_first_ts(self._index):
                break
            if etu := fit_etu(tape.edges, self._index, inverse):
                self.etu, self._nominal, self.inverse, self._over = etu, etu, inverse, False
                return True
            self._skip_pulse()
        return False

    def set_rate(self, f: int, d: int) -> None:
        self.etu = f / d * (1 if self._clocked else self.etu / self._nominal)
        self._nominal = f / d

    def peek(self, ahead: int = 0, turn: bool = False) -> Character | None:
        """A character to come, or None if the session ends first. At a `turn` the protocol has no use for 3B or 3F."""
        while len(self._ahead) <= ahead and not self._over:
            if character := self._read(turn and len(self._ahead) == ahead):
                self._ahead.append(character)
        return self._ahead[ahead] if ahead < len(self._ahead) else None

    def take(self, turn: bool = False) -> Character | None:
        return self._ahead.pop(0) if self.peek(0, turn) else None

    def take_accepted(self, count: int, turn: bool = False) -> list[Character]:
        """Characters up to `count` undisputed ones."""
        taken: list[Character] = []
        while count and (character := self.take(turn and not taken)):
            taken.append(character)
            count -= not character.signal
        return taken

    def _read(self, turn: bool) -> Character | None:
        tape = self.tape
        if not self._ahead:
            self._index = tape.forget(self._index)
        index = self._next_fall(self._index)
        tape.spikes += (index - self._index) // 2
        edges, self._index = tape.edges, index
        start = edges[index]
        tape.reach(start + _LOOK_AHEAD * max(self.etu, self._initial_etu) if start < inf else 0)
        if start >= self._cut() or (not self.has_rst and self._is_new_atr(index, turn)):
            self._over, self.ended_at = True, min(start, self._cut(), tape.horizon)
            return None
        frame = frame_at(edges, index, self.etu)
        if not (frame.fits and frame.read(self.inverse)[1]) and self._refit(index):
            frame = frame_at(edges, index, self.etu)
        if frame.levels & 1:
            self._index, tape.spikes = index + 2, tape.spikes + 1
        elif self._is_cut_off(frame):
            self._over, self.ended_at = True, min(self._cut(), tape.horizon)
            # 00 has no edge but its first, and is known only by keeping the pace of the character before.
            self._interrupted = self._last if self._last and start - self._last < _PAUSE * self.etu else start
        elif frame.released > STUCK:
            self._was_held_low = True
            self._skip_pulse()
        else:
            return self._character(frame)
        return None

    def _is_cut_off(self, frame: Frame) -> bool:
        tape = self.tape
        parity_bit = tape.edges[frame.first] + (FRAME_BITS - 0.5) * self.etu
        if parity_bit > self._cut() or (frame.released > STUCK and parity_bit + self.etu > self._cut()):
            return True
        # Some files end with their last edge, and do not say for how long the line then stayed high.
        ends_with_edge = tape.horizon <= tape.edges[frame.after - 1] < inf and frame.read(self.inverse)[1]
        return parity_bit > tape.horizon and not ends_with_edge

    def _character(self, frame: Frame) -> Character:
        tape, etu = self.tape, self.etu
        edges, start, seconds = tape.edges, tape.edges[frame.first], tape.seconds[frame.first]
        value, parity_ok = frame.read(self.inverse)
        rise = frame.after - 1
        etu_seconds = etu * (tape.seconds[rise] - seconds) / (edges[rise] - start)
        self._index, self._last, self._was_held_low = frame.after, start, False
        signal = (float(FRAME_BITS), frame.released) if frame.released > FRAME_BITS + 0.5 else None
        before = _SIGNAL_BEFORE_T1 if self.protocol == 1 else _SIGNAL_BEFORE if parity_ok else _DUE_SIGNAL_BEFORE
        fall = skip_spikes(edges, frame.after, etu)
        if not signal and edges[fall] < min(start + before * etu, self._cut()):
            signal = self._signal(start, fall, parity_ok)
        tape.spikes += frame.noisy
        noisy = frame.noisy or (frame.first > 0 and RINGING * etu < start - edges[frame.first - 1] < SPIKE * etu)
        side = tape.sender(seconds) if tape.tells_sender else None
        return Character(
            start, seconds, etu, etu_seconds, value, parity_ok, frame.skew, frame.skewed_bit, noisy, signal, side
        )

    def _signal(self, start: float, fall: int, parity_ok: bool) -> tuple[float, float] | None:
        edges, etu = self.tape.edges, self.etu
        rise = fall + 1
        while edges[rise + 1] - edges[rise] < etu / 4:
            rise += 2
        begins, ends = (edges[fall] - start) / etu, (edges[rise] - start) / etu
        if ends - begins < 0.4 or ends > STUCK:
            return None
        if self.protocol is None and parity_ok:
            # After a change of speed, the terminal's first character may come as early as an error signal.
            repeated = (edges[rise + 1] - start) / etu
            if not (0.9 < ends - begins < 2.2 and repeated > _SOONEST_REPETITION):
                return None
        if begins >= _SIGNAL_BEFORE and not parity_ok and not clean_frames(edges, rise + 1, etu, self.inverse, 1):
            frame = frame_at(edges, fall, etu)
            if frame.fits and frame.after > rise + 1:
                return None
        self._index = rise + 1
        return begins, ends

    def _refit(self, index: int) -> bool:
        """Follow a sender that is at another speed than it should be."""
        edges = self.tape.edges
        if self._clocked and self.etu != self._nominal and clean_frames(edges, index, self._nominal, self.inverse, 1):
            self.etu = self._nominal
            return True
        frames = list(islice(frames_from(edges, index, self.etu), 4))
        next_fall = (edges[frames[0].after] - edges[index]) / self.etu
        disputed = abs(frames[0].skew) < 0.15 and frames[0].fits and abs(next_fall - 10.5) < 0.3
        if disputed or sum(not (frame.fits and frame.read(self.inverse)[1]) for frame in frames) < 2:
            return False
        if self._refit_in:
            self._refit_in -= 1
            return False
        etu = fit_etu(edges, index, self.inverse)
        if etu is None or abs(etu / self.etu - 1) < SAME_SPEED:
            self._refit_in = _REFIT_EVERY
            return False
        self.etu = etu
        self.oddities["speed"] += 1
        return True

    def _is_new_atr(self, index: int, turn: bool) -> bool:
        """Without RST, a reset shows only by the ATR that follows it."""
        edges = self.tape.edges
        if self._last is None:
            return False
        pause = edges[index] - self._last - FRAME_BITS * self.etu
        if self._was_held_low:
            return bool(self._atr_length(index, ts_etu(edges, index), ends=False))
        evident = turn or abs(self.etu / self._initial_etu - 1) > 0.2
        if pause < (_SHORTEST_RESET_CYCLES if evident else _WARM_RESET_CYCLES):
            return False
        if turn and pause >= _WARM_RESET_CYCLES:
            return ts_at(edges, index, self._initial_etu) is not None
        return self._atr_length(index, self._initial_etu, ends=True) >= (2 if evident else 4)

    def _atr_length(self, index: int, etu: float | None, ends: bool) -> int:
        """0 unless a whole ATR begins here; one that `ends` is followed by a pause."""
        edges = self.tape.edges
        if etu is None or (inverse := ts_at(edges, index, etu)) is None:
            return 0
        frames = list(islice(frames_from(edges, index, etu), _LONGEST_ATR + 1))
        atr = parse_atr(bytes(frame.read(inverse)[0] for frame in frames))
        length = atr.announced_length
        if not ends:
            return length
        if len(frames) < length or not all(frame.read(inverse)[1] for frame in frames[:length]):
            return 0
        last = edges[frames[length - 1].first]
        paused = len(frames) == length or edges[frames[length].first] - last > _PAUSE * etu
        return length if paused or (atr.tck is not None and atr.tck_ok) or atr.specific_mode else 0

    def _hunt_ts(self) -> bool:
        """Skip to a TS that follows a quiet line. False if RST, VCC or the recording ends the search."""
        tape = self.tape
        while (start := tape.edge(self._index)) < inf:
            tape.reach(start + _LOOK_AHEAD * self.etu)
            if self.has_rst and start >= self._cut():
                self._pass_cuts(self._cut())
                return False
            self._pass_cuts(start)
            if not self._low and self._is_first_ts(self._index):
                return True
            self._skip_pulse()
        self._pass_cuts(self._cut())
        return False

    def _is_first_ts(self, index: int) -> bool:
        edges = self.tape.edges
        leeway = _TS_LEEWAY if self._clocked else _UNCLOCKED_TS_LEEWAY
        etu = ts_etu(edges, index, INITIAL_ETU / leeway, INITIAL_ETU * leeway)
        return etu is not None and (edges[index] == self.ended_at or follows_quiet(edges, index, etu))

    def _await_reset(self) -> bool:
        """Skip to where RST is high and VCC on. True if the recording shows that happen."""
        tape = self.tape
        waited = False
        while self._low:
            fall = tape.edge(self._index)
            tape.reach(fall if fall < inf else 0)
            if tape.cuts and tape.cuts[0].time <= fall:
                waited = not tape.cuts[0].initial
                self._pass_cuts(tape.cuts[0].time)
            elif fall < inf:
                self._skip_pulse()
            else:
                return False
        return waited

    def _skip_pulse(self) -> None:
        """Pass a low period of I/O that is no character."""
        tape, index = self.tape, self.tape.forget(self._index)
        fall, up = tape.edges[index], index + 1
        while tape.edge(up + 1) - tape.edges[up] < min(SPIKE * self.etu, tape.edges[up] - fall):
            up += 2
        self._index, rise = up + 1, tape.edges[up]
        if rise - fall > STUCK * self.etu or fall == 0 or (self._low and rise - fall > FRAME_BITS * self.etu):
            # A low bit that runs into the deactivation is not the terminal lowering I/O too soon.
            if self._interrupted < fall < self.ended_at < rise:
                seconds = tape.seconds[index] + (self.ended_at - fall) / tape.hz
                tape.add(Change(self.ended_at, seconds, Contact.IO, False))
            elif fall:
                tape.add(Change(fall, tape.seconds[index], Contact.IO, False))
            if rise < inf:
                tape.add(Change(rise, tape.seconds[up], Contact.IO, True))
        elif not self._low:
            self.oddities["skipped"] += 1

    def _next_fall(self, index: int) -> int:
        """Past spikes, reading on as far as that takes."""
        tape = self.tape
        while tape.edge(index) < inf:
            tape.reach(tape.edges[index] + self.etu)
            after = skip_spikes(tape.edges, index, self.etu)
            if after == index:
                break
            index = after
        return index

    def _cut(self) -> float:
        """When RST or VCC next falls, as far as the recording has been read."""
        for change in self.tape.cuts:
            if not change.high:
                return change.time
        return inf

    def _pass_cuts(self, time: float) -> None:
        cuts = self.tape.cuts
        while cuts and cuts[0].time <= time:
            change = cuts.pop(0)
            (self._low.discard if change.high else self._low.add)(change.contact)
