"""T=1 from the outside: where blocks end, and who sent each.

The sides do not simply take turns, since a terminal sends again after a time-out. Of all ways to share the
blocks out, the decoder takes the one that breaks the fewest rules.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.block import LEN_INDEX, Block
from ..._iso7816.octets import with_checksum
from ..._tester.terminal.limits import EMV2000
from ..._tester.terminal.timing import Timing
from ..._trace.events import Side
from .model import OTHER, Character, Fault, Kind, Link, Message
from .receiver import Receiver
from .t1_rules import BLOCK_INTEGRITY, BLOCK_SEQUENCE, DEFAULT_IFS, Dialogue, advance, may_be_refused, opening, refused

_NEW_BLOCK = 20
"""No other side starts a block within so many etu of a character."""
_LONGEST_BLOCK = 260
_BLOCKS_AHEAD, _READINGS = 8, 8
_HOPELESS, _DOUBT = 3.2, 0.4
# What a reading pays, beside 1 for each rule that it has a side break.
_CARD_TWICE, _EARLY_RETRY, _NO_RETRY, _LATE_CARD, _ODD, _REFUSED = 2.5, 1.5, 1.5, 1.0, 0.5, 0.1
_SHORTEST_TIME_OUT = 100
_TIMER_ERROR = 0.03


class _Heard(NamedTuple):
    characters: list[Character]
    block: Block | None
    damage: str
    gap: float
    """In etu since the last character of the block before."""
    excused: bool
    """The recording, a reset or a spike may be the cause of the damage."""


class _Choice(NamedTuple):
    side: Side
    faults: tuple[Fault, ...]
    delivers: bool


class _Reading(NamedTuple):
    cost: float
    dialogue: Dialogue
    choices: tuple[_Choice, ...]


class T1Decoder:
    def __init__(self, receiver: Receiver, link: Link, midway: bool) -> None:
        self._receiver, self._link, self._midway = receiver, link, midway
        self._timing = Timing(EMV2000, link.atr, link.f, link.d)
        self._has_crc = bool((link.atr.specific_byte("C", 1) or 0) & 1)
        self._overhead = t1.OVERHEAD + self._has_crc
        self._readings = [_Reading(0, opening(link.atr.specific_byte("A", 1) or DEFAULT_IFS, midway), ())]
        self._undecided: deque[_Heard] = deque()
        self._after_excused = False

    def messages(self) -> Iterator[Message]:
        last: Character | None = None
        while characters := self._take_block():
            heard = self._hear(characters, last)
            last = characters[-1]
            self._undecided.append(heard)
            readings = [one for old in self._readings for side in Side for one in self._extend(old, side, heard)]
            readings.sort(key=lambda reading: reading.cost)
            self._readings = [one for one in readings[:_READINGS] if one.cost < readings[0].cost + _HOPELESS]
            if len(self._undecided) > _BLOCKS_AHEAD:
                yield self._decide()
        while self._undecided:
            yield self._decide()

    def _take_block(self) -> list[Character]:
        receiver = self._receiver
        first = receiver.take(turn=True)
        characters, resumes = [first] if first else [], False
        while characters and len(characters) < _LONGEST_BLOCK:
            missing = self._length(characters) - len(characters)
            following = receiver.peek(0, turn=missing <= 0)
            if not following:
                break
            gap = (following.time - characters[-1].time) / following.etu
            if missing <= 0 and (gap > _NEW_BLOCK or self._is_whole([])):
                break
            late = gap > max(self._timing.cwt, _NEW_BLOCK) or (self._midway and gap > _NEW_BLOCK)
            if missing > 0 and late and not resumes:
                resumes = self._is_whole(characters)
                soon = gap <= 2 * self._timing.longest_cwt
                if not (resumes and soon) and (self._is_whole([]) or not (resumes or soon)):
                    break
            characters.append(following)
            receiver.take()
        return characters

    def _length(self, characters: list[Character]) -> int:
        return self._overhead + (characters[LEN_INDEX].value if len(characters) > LEN_INDEX else 0)

    def _is_whole(self, begun: list[Character]) -> bool:
        """Whether the characters to come make a good block of those `begun`."""
        characters = list(begun)
        while len(characters) < self._length(characters):
            if not (following := self._receiver.peek(len(characters) - len(begun))):
                return False
            characters.append(following)
        return self._parse(characters)[0] is not None

    def _parse(self, characters: list[Character]) -> tuple[Block | None, str]:
        raw = bytes([one.value for one in characters])
        if self._has_crc and len(raw) == self._length(characters):
            if raw[-2:] not in _crc_forms(raw[:-2]):
                return None, "a block with a wrong CRC"
            raw = with_checksum(raw[:-2])
        elif self._has_crc:
            return None, "a block whose length is not its LEN"
        try:
            return t1.parse_block(raw), ""
        except ValueError as error:
            return None, str(error)

    def _hear(self, characters: list[Character], last: Character | None) -> _Heard:
        block, damage = self._parse(characters)
        if not all(one.parity_ok for one in characters):
            block, damage = None, "a block with a parity error"
        cut = len(characters) < self._length(characters) and not self._receiver.peek()
        excused = not block and (cut or (self._midway and not last) or any(one.noisy for one in characters))
        self._midway &= not block
        gap = (characters[0].time - last.time) / characters[0].etu if last else 0
        return _Heard(characters, block, damage, gap, excused)

    def _extend(self, reading: _Reading, side: Side, heard: _Heard) -> Iterator[_Reading]:
        before = reading.dialogue
        dialogue, faults, delivers = advance(before, side, heard.block, heard.damage)
        cost = float(len(faults))
        waiting_time = self._timing.bwt * _extension(before.last)
        if before.last_side is None:
            cost += _CARD_TWICE * (side is Side.CARD and before.floor is not None)
        elif before.last_side is not side:
            cost += _LATE_CARD * (side is Side.CARD and self._link.known and heard.gap > waiting_time)
            if _ignores_request(before, side, heard.block):
                retried = heard.block == before.last and heard.gap > _SHORTEST_TIME_OUT
                cost += _CARD_TWICE if retried else _ODD
        elif side is Side.CARD:
            cost += _CARD_TWICE
            faults += (Fault(BLOCK_SEQUENCE, side, "The card sent two blocks in a row."),)
        elif heard.gap < waiting_time * (1 - _TIMER_ERROR):
            cost += _EARLY_RETRY
            text = f"The card has {waiting_time:,} etu to answer. The terminal sent again after {heard.gap:,.0f}."
            faults += (Fault(BLOCK_SEQUENCE, side, text),) * self._link.known
        else:
            cost += _NO_RETRY * (heard.block is not None and not _is_retry(heard.block))
        cost += reading.cost
        yield _Reading(cost, dialogue, (*reading.choices, _Choice(side, faults, delivers)))
        if may_be_refused(before, side, heard.block):
            yield _Reading(cost + _REFUSED, refused(before, side), (*reading.choices, _Choice(side, faults, False)))

    def _decide(self) -> Message:
        """Settle the sender of the oldest undecided block."""
        best, heard = self._readings[0], self._undecided.popleft()
        side, faults, delivers = best.choices[0]
        sure = all(one.choices[0].side is side or one.cost > best.cost + _DOUBT for one in self._readings)
        self._readings = [
            one._replace(choices=one.choices[1:]) for one in self._readings if one.choices[0].side is side
        ]
        block = heard.block
        message = Message(Kind.BLOCK, side, heard.characters, self._link, block.describe() if block else heard.damage)
        if not (heard.excused or self._after_excused):
            # The rule on parity has its own check, which names the character.
            parity_ok = all(one.parity_ok for one in heard.characters)
            message.faults = [fault for fault in faults if parity_ok or fault.rule is not BLOCK_INTEGRITY]
        self._after_excused = heard.excused
        message.sure, message.block, message.extension = sure, block, _extension(block)
        message.delivers = delivers
        if side is Side.TERMINAL and not faults:
            message.awaits = Side.CARD
        return message


def _extension(block: Block | None) -> int:
    granted = block and block.pcb == t1.s_pcb(t1.WTX, response=True) and block.inf
    return max(granted[0], 1) if granted else 1


def _is_retry(block: Block) -> bool:
    """Whether a terminal may send this after a time-out."""
    return block.kind == "R" or (block.kind == "S" and not block.pcb & t1.S_RESPONSE)


def _ignores_request(before: Dialogue, side: Side, block: Block | None) -> bool:
    """An R-block in answer to a good S-request is allowed, since the request may not have arrived well."""
    requested = before.last is not None and before.last == before.party(OTHER[side]).request
    return requested and block is not None and not (block.kind == "S" and block.pcb & t1.S_RESPONSE)


def _crc_forms(data: bytes) -> tuple[bytes, bytes]:
    """The CRC of ISO/IEC 13239, and the uninverted form with its high byte first that drivers use for T=1."""
    crc = 0xFFFF
    for value in data:
        crc ^= value
        for _ in range(8):
            crc = crc >> 1 ^ 0x8408 * (crc & 1)
    return (crc ^ 0xFFFF).to_bytes(2, "little"), crc.to_bytes(2, "big")
