"""Marking the characters that carry cardholder data, however the protocol split or repeated them."""

import re
from collections.abc import Sequence

from ..._iso7816.apdu import HEADER_LENGTH
from ..._iso7816.block import PROLOGUE_LENGTH
from ..._trace.events import Side
from .model import Character, Kind, Message
from .secrets import PIN_INSTRUCTIONS, Secrets

FILLER = 0xFF
"""Stands for a masked byte where a file needs a value."""
_CONTEXT = 80
_READ_BINARY = 0xB0
_BRINGS_CARD_DATA = (0xB2, 0xA8)
"""READ RECORD and GET PROCESSING OPTIONS."""
_SHORTEST_DATA_BLOCK = 6
_QUOTED_BYTES = re.compile(
    r"(?:(?<=\()|(?<=LRC )|(?<=instead of )|(?<=they read )|(?<=It is ))[0-9A-F]{2}(?: [0-9A-F]{2})*\b"
)


class Masker:
    """Sees the messages of one command and its response at a time."""

    def __init__(self) -> None:
        self._secrets = Secrets()
        self._file: list[Character] = []
        self._line: list[Character] = []
        self._was_secret = self._was_lost = False
        self.count = 0
        """Of the characters marked so far."""

    def mark(self, messages: Sequence[Message]) -> None:
        command, response = _carried(messages, Side.TERMINAL), _carried(messages, Side.CARD)
        ins = command[1].value if len(command) > 1 else None
        is_t1 = any(message.kind is Kind.BLOCK for message in messages)
        self._mark_command(command)
        # A file may be read in parts that cut through an object.
        self._scan([*self._file, *response] if ins == _READ_BINARY else response, in_context=ins is not None)
        self._file = [*self._file, *response[: -2 if is_t1 else None]][-_CONTEXT:] if ins == _READ_BINARY else []
        if is_t1:
            self._scan(response[:-2])
            self._mark_other_blocks(messages, ins, {Side.TERMINAL: command, Side.CARD: response})
        else:
            self._mark_unplaced(messages, ins)
        self._was_secret = False
        for message in messages:
            if any(one.secret for one in message.characters):
                _mark_copies(message)
                self._was_secret = True
                self.count += sum(one.secret for one in message.characters)

    def _scan(self, characters: Sequence[Character], in_context: bool = True) -> bool:
        found = self._secrets.find(bytes([one.value for one in characters]), in_context) if characters else []
        for place in found:
            _hide(characters[place.start : place.stop])
        return bool(found)

    def _mark_command(self, command: Sequence[Character]) -> None:
        if len(command) > HEADER_LENGTH:
            if command[1].value in PIN_INSTRUCTIONS:
                _hide(command[HEADER_LENGTH:])
            # In T=1, Le may follow the data.
            self._scan(command[HEADER_LENGTH : HEADER_LENGTH + command[HEADER_LENGTH - 1].value])
            self._scan(command[HEADER_LENGTH:])

    def _mark_other_blocks(
        self, messages: Sequence[Message], ins: int | None, carried: dict[Side, list[Character]]
    ) -> None:
        """A repeated or damaged block has no sure place in the data, so all of it goes if any of it may be secret."""
        exposed = self._was_secret or any(one.secret for side in Side for one in carried[side])
        for message in messages:
            block, sent = message.block, message.characters
            if message.delivers or (block.kind != "I" if block else len(sent) < _SHORTEST_DATA_BLOCK):
                continue
            information = sent[PROLOGUE_LENGTH:] if message.kind is Kind.BLOCK else sent
            before = [one for one in carried[message.side] if one.time < message.time]
            self._mark_command([*before, *information] if message.side is Side.TERMINAL or not message.sure else [])
            self._scan([*before, *information], in_context=bool(block))
            unreadable = not block and message.side is Side.CARD and ins in _BRINGS_CARD_DATA
            if exposed or unreadable or any(one.secret for one in information):
                _hide(information)

    def _mark_unplaced(self, messages: Sequence[Message], ins: int | None) -> None:
        """Where the decoder is out of step, data may pass for headers and procedure bytes."""
        is_lost = any(not message.sure and message.kind is not Kind.DATA for message in messages)
        if is_lost or self._was_lost:
            line = [*self._line, *(one for message in messages for one in message.accepted)]
            self._scan(line, in_context=False)
            for message in messages:
                if message.kind is Kind.STRAY and (ins in PIN_INSTRUCTIONS or ins in _BRINGS_CARD_DATA):
                    _hide(message.characters)
            self._line = line[-_CONTEXT:]
        else:
            self._line = []
        self._was_lost = is_lost


def concealed(text: str, message: Message | None) -> str:
    """A text about a message, without the bytes that it quotes if the message has secrets."""
    if message and _QUOTED_BYTES.search(text) and any(one.secret for one in message.characters):
        return _QUOTED_BYTES.sub(lambda quoted: re.sub(r"\w", "X", quoted[0]), text)
    return text


def _carried(messages: Sequence[Message], side: Side) -> list[Character]:
    """The command or the response, less the status of T=0."""
    carried: list[Character] = []
    for message in messages:
        if message.side is not side:
            continue
        if message.block and message.delivers:
            carried += message.information
        elif message.kind is Kind.DATA or (message.kind is Kind.HEADER and not carried):
            carried += message.accepted
    return carried


def _mark_copies(message: Message) -> None:
    """A disputed character and a block's check bytes tell of the secret too."""
    sent = message.characters
    if message.kind is Kind.BLOCK:
        _hide(sent[PROLOGUE_LENGTH + len(message.block.inf) :] if message.block else ())
        return
    for index in reversed(range(len(sent))):
        if sent[index].signal:
            sent[index].secret |= sent[min(index + 1, len(sent) - 1)].secret or (index > 0 and sent[index - 1].secret)


def _hide(characters: Sequence[Character]) -> None:
    for one in characters:
        one.secret = True
