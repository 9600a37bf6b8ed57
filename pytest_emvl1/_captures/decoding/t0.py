"""T=0 from the outside: headers, procedure bytes, data and status."""

from collections.abc import Iterator
from itertools import pairwise

from ..._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, MORE_DATA, NULL, WRONG_LENGTH, is_sw1
from ..._trace.events import Side
from .instructions import INSTRUCTIONS, TWO_WAY, is_instruction
from .model import Character, Kind, Link, Message
from .receiver import Receiver

INVALID_PROCEDURE_BYTE = "invalid procedure byte"
_TURN = 14.5
"""Characters that are fewer etu apart are, as a rule, from one side."""
_SAME_PACE = 0.08
_LONGEST_DATA = 256
_LONGEST_RUN = 1_000
"""Of NULL or stray characters in one message."""
_CONVINCING = 2


class T0Decoder:
    def __init__(self, receiver: Receiver, link: Link, midway: bool) -> None:
        self._receiver, self._link = receiver, link
        self._lost = midway
        self._status = b""
        self._card_pace: float | None = None
        self._last: Character | None = None
        self._terminal_is_hasty = False

    def messages(self) -> Iterator[Message]:
        while self._receiver.peek(0, turn=True):
            yield from self._skip_to_header() if self._lost else self._command()

    def _command(self) -> list[Message]:
        receiver = self._receiver
        header = self._message(Kind.HEADER, Side.TERMINAL, receiver.take_accepted(HEADER_LENGTH), "header, cut short")
        if len(header.data) < HEADER_LENGTH:
            # Without RST, this may be what is left of another ATR.
            header.sure = receiver.has_rst
            return [header]
        _, ins, _, _, p3 = header.data
        header.meaning = f"header of {INSTRUCTIONS[ins].name}" if ins in INSTRUCTIONS else "header"
        header.awaits = Side.CARD
        self._terminal_is_hasty |= bool(self._last and _gap(self._last, header.characters[0]) < _TURN)
        gaps = [_gap(*pair) for pair in pairwise(header.characters)]
        # With one direction missing from the recording, the card's bytes pass for a header, with holes in it.
        header.sure = is_instruction(ins) or max(gaps) < 2 * min(gaps)
        messages, left = [header], p3 if p3 else None
        while characters := receiver.take_accepted(1, turn=ins ^ 0xFF not in (0x3B, 0x3F)):
            value = characters[-1].value
            message = self._message(Kind.PROCEDURE, Side.CARD, characters, "NULL")
            if characters[-1].signal:
                message.meaning = "disputed"
            elif value == NULL:
                message.awaits = Side.CARD
                if messages[-1].meaning == "NULL" and len(messages[-1].characters) < _LONGEST_RUN:
                    messages[-1].characters += characters
                    continue
            elif is_sw1(value):
                messages.append(self._finish_status(message))
                break
            elif value in (ins, ins ^ 0xFF):
                left = self._announced_by_p3_zero(ins) if left is None else left
                count = left if value == ins else min(left, 1)
                message.meaning = "INS: all data" if value == ins else "INS inverted: one byte"
                left -= count
                if data := receiver.take_accepted(count):
                    messages.append(message)
                    message = self._message(Kind.DATA, Side.CARD, data, "data")
            else:
                messages.append(self._invalid(message, messages[-1].characters[-1]))
                break
            messages.append(message)
        self._attribute_data(messages)
        self._status = messages[-1].data if messages[-1].kind is Kind.STATUS else b""
        self._last = messages[-1].characters[-1] if self._status else None
        return messages

    def _finish_status(self, message: Message) -> Message:
        message.characters += self._receiver.take_accepted(1)
        message.kind, status = Kind.STATUS, message.data
        if len(status) < 2:
            message.meaning, message.awaits = "status, cut short", Side.CARD
            return message
        count = "1 byte" if status[1] == 1 else f"{status[1] or _LONGEST_DATA} bytes"
        meanings = {MORE_DATA: f"status: {count} to fetch", WRONG_LENGTH: f"status: ask for {count}"}
        message.meaning = meanings.get(status[0], "status")
        self._card_pace = _pace(message.characters)
        return message

    def _invalid(self, message: Message, before: Character) -> Message:
        self._lost = True
        message.meaning = INVALID_PROCEDURE_BYTE
        # It may be the terminal's: one byte too many, or the start of another header after a time-out.
        rest = [self._receiver.peek(ahead) for ahead in range(HEADER_LENGTH - 1)]
        invalid = message.characters[-1]
        message.sure = not all(rest) and invalid.parity_ok and _gap(before, invalid) > _TURN
        message.sure = invalid.side is Side.CARD if invalid.side else message.sure
        return message

    def _announced_by_p3_zero(self, ins: int) -> int:
        """P3 = 00 asks for 256 bytes or for none. With none, only a status is left to come."""
        peek = self._receiver.peek
        first = peek(0)
        if first and not _ends_data(first.value):
            return _LONGEST_DATA
        if ins in INSTRUCTIONS and INSTRUCTIONS[ins].sender is Side.TERMINAL:
            return 0
        second, third = peek(1), peek(2)
        if not (second and third) or (_gap(second, third) > _TURN and ins not in INSTRUCTIONS):
            return 0
        after = peek(_LONGEST_DATA)
        return _LONGEST_DATA if after and _ends_data(after.value) else 0

    def _attribute_data(self, messages: list[Message]) -> None:
        """T=0 does not say which way the data goes: both ends know from INS. Weigh what the line shows."""
        places = [index for index, message in enumerate(messages) if message.kind is Kind.DATA]
        if not places:
            return
        score = self._score_by_content(messages) + self._score_by_timing(messages, places)
        if recorded := messages[places[0]].characters[0].side:
            score = _CONVINCING if recorded is Side.CARD else -_CONVINCING
        for index in places:
            message = messages[index]
            message.side, message.sure = Side.CARD if score > 0 else Side.TERMINAL, abs(score) >= _CONVINCING
            whole = sum(len(messages[place].data) for place in places) == messages[0].data[-1]
            message.awaits = Side.CARD if score > 0 or whole else None

    def _score_by_content(self, messages: list[Message]) -> int:
        """Above zero for the card."""
        _, ins, _, _, p3 = messages[0].data
        if p3 == 0 or self._status == bytes([WRONG_LENGTH, p3]):
            return 20
        offers = (
            ins != GET_RESPONSE[1] and messages[-1].kind is Kind.STATUS and messages[-1].data[0:1] == bytes([MORE_DATA])
        )
        if ins in INSTRUCTIONS and ins not in TWO_WAY:
            return 5 if INSTRUCTIONS[ins].sender is Side.CARD else -5
        return (ins in TWO_WAY) - offers

    def _score_by_timing(self, messages: list[Message], places: list[int]) -> int:
        header, data = messages[0].characters, messages[places[0]].characters
        before = _gap(messages[places[0] - 1].characters[-1], data[0])
        # Only a side that is seen to pause before it sends gives itself away by not pausing.
        score = -1 if before >= _TURN else 0 if self._terminal_is_hasty else 1
        if places[-1] + 1 < len(messages):
            after = _gap(messages[places[-1]].characters[-1], messages[places[-1] + 1].characters[0])
            if after >= _TURN:
                score -= 1
            elif _gap(header[-1], messages[1].characters[0]) >= _TURN and not self._terminal_is_hasty:
                score += 3
        pace, terminal_pace = _pace(data), _pace(header)
        if pace and terminal_pace and self._card_pace and abs(terminal_pace - self._card_pace) > 2 * _SAME_PACE:
            score += 4 * (abs(pace - self._card_pace) < _SAME_PACE) - 4 * (abs(pace - terminal_pace) < _SAME_PACE)
        return score

    def _skip_to_header(self) -> list[Message]:
        stray: list[Character] = []
        while len(stray) < _LONGEST_RUN and self._lost:
            if self._at_header(stray[-1] if stray else None):
                self._lost = False
            elif character := self._receiver.take():
                stray.append(character)
            else:
                break
        return [Message(Kind.STRAY, Side.CARD, stray, self._link, "out of step", sure=False)] if stray else []

    def _at_header(self, previous: Character | None) -> bool:
        ahead = [character for index in range(HEADER_LENGTH + 1) if (character := self._receiver.peek(index))]
        if len(ahead) <= HEADER_LENGTH or (previous and _gap(previous, ahead[0]) < _TURN):
            return False
        ins, answer = ahead[1].value, ahead[-1].value
        gaps = [_gap(*pair) for pair in pairwise(ahead[:-1])]
        even = max(gaps) - min(gaps) < 2
        return even and not _ends_data(ins) and (answer in (ins, ins ^ 0xFF) or _ends_data(answer))

    def _message(self, kind: Kind, side: Side, characters: list[Character], meaning: str) -> Message:
        return Message(kind, side, characters, self._link, meaning)


def _ends_data(value: int) -> bool:
    return value == NULL or is_sw1(value)


def _gap(one: Character, later: Character) -> float:
    return (later.time - one.time) / later.etu


def _pace(characters: list[Character]) -> float | None:
    return min((_gap(*pair) for pair in pairwise(characters)), default=None)
