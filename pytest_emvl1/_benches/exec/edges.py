"""Firmware that drives the level of I/O: its edges become the characters that they spell."""

import sys
from collections import deque
from collections.abc import Sequence

from ..._iso7816.character import Etu
from ..._line.actions import Action, Drive, Foresee, Idle, Listen, Program, Sense, Transmit
from ..._line.edges import Frame
from ..._line.rate import foreign_etu, gather_edges
from ..._trace.events import IO, RST, Characters, Level
from .firmware import Firmware
from .probe import FirmwareProbe

_SIGNAL_WINDOW = 9, 13
"""A fall so many etu after the start of the tester's character is taken for an error signal, on time or not."""
_OFF_PLACE = 0.2


class EdgeProbe(FirmwareProbe):
    """The line takes a character whole at its leading edge, so the firmware runs ahead to the end of it."""

    def start_product(self) -> Program:
        self._fall: Drive | None = None
        """Not yet explained. The line is catching up with it."""
        self._decoded: deque[Action] = deque()
        self._unread: Action | None = None
        self._own_etu: Etu | None = None
        self._edges: list[int] = []
        """Those since the last row of characters, but for error signals."""
        self._is_garbled = False
        return super().start_product()

    def _next_action(self, firmware: Firmware) -> Action | None:
        if self._fall:
            fall, self._fall = self._fall, None
            self._decoded += self._explain(firmware, fall)
        if self._decoded:
            return self._decoded.popleft()
        action, self._unread = self._unread, None
        if action is None:
            action = super()._next_action(firmware)
        # For firmware that hands characters over whole, a fall is an error signal or nothing.
        if type(action) is Drive and action.contact is IO and not self._sent_characters:
            if not action.high:
                self._fall = action
                return Idle(action.time)
            if len(self._edges) % 2:
                self._edges.append(action.time)
        return action

    def _explain(self, firmware: Firmware, fall: Drive) -> Sequence[Action]:
        disputed = self._waveform.character_before(fall.time, *_SIGNAL_WINDOW)
        if RST not in self._high or (disputed and not disputed.parity_ok):
            return [fall]
        # After a change of rate the product's turn can come that early.
        may_be_signal = disputed is not None and disputed.etu == self._etu
        frame = Frame(fall.time, self._etu)
        while True:
            action = super()._next_action(firmware)
            time = sys.maxsize if action is None else action.deadline if type(action) is Listen else action.time
            # What listens after an error signal is not sending, and must not miss the tester's next character.
            if frame.is_over(time) or (may_be_signal and type(action) is Listen):
                self._unread = action
                break
            if type(action) is Drive and action.contact is IO:
                frame.add_edge(time)
                if frame.is_over(time):
                    break
            elif isinstance(action, Listen | Sense | Foresee):
                self._answer(firmware, action.time, self._answer_within(frame, action, may_be_signal))
            elif type(action) is not Idle:
                self._unread = action
                return frame.levels()
        actions = frame.actions(self._inverse, may_be_signal)
        if type(actions[0]) is Transmit or not may_be_signal:
            self._edges += frame.edges
            self._is_garbled |= type(actions[-1]) is Drive
        return actions

    def _answer_within(self, frame: Frame, question: Listen | Sense | Foresee, tester_goes_on: bool) -> bytes:
        """The tester yields to a character, but not to an error signal."""
        dialogue, time = self._dialogue, question.time
        if type(question) is Listen:
            return dialogue.quiet(question, question.deadline)
        is_firm = time <= frame.undisturbed_until
        until = frame.undisturbed_until if is_firm else frame.held_low_at - 1
        high, edges = self._waveform.ahead(time) if tester_goes_on else (True, [])
        edges = [edge for edge in edges if edge <= until]
        if type(question) is Sense:
            return dialogue.level(high and frame.is_high, edges[0] - 1 if edges else until, 0)
        return dialogue.edges(high, edges, until, until if is_firm else None)

    def _gather_skews(self, row: Characters, skews: Sequence[tuple[int, ...]]) -> None:
        due, edges, is_garbled = row.etu, self._edges, self._is_garbled
        self._edges, self._is_garbled = edges[len(edges) - len(edges) % 2 :], False
        gather_edges(row, skews, self._own_etu)
        if row.etu != due:
            self._own_etu = row.etu
            return
        is_readable = not (is_garbled or row.bad_parity)
        is_suspect = not is_readable or max(map(abs, row.skew)) > _OFF_PLACE * due
        # What was read is nonsense if the product is at another rate altogether, and that is the cause to name.
        if is_suspect and (etu := foreign_etu(edges, due, row.inverse, is_readable)):
            row.etu, row.skew, row.most_skewed = etu, (), None
            self._forget_pulses(edges[0])

    def _forget_pulses(self, since: int) -> None:
        """They looked like error signals, and were bits."""
        levels = [event for event in self._events if type(event) is Level and event.time >= since]
        bits = [level for level in levels if level.contact is IO and level.side is self._product_side]
        if len(bits) % 2 == 0 and not any(level.high for level in bits[:1]):
            self._events[:] = [event for event in self._events if event not in bits]
