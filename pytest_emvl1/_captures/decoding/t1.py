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
from ..._rules.blocks import DEFAULT_IFS, Complaint
from ..._rules.book import characters as character_rules
from ..._rules.book import t1 as rules
from ..._tester.terminal.limits import EMV2000
from ..._trace.events import Side
from .model import OTHER, Character, Kind, Link, Message
from .receiver import Receiver
from .t1_rules import Damage, Dialogue, advance, grounds_to_refuse, opening, refused

_NEW_BLOCK = 20
"""No other side starts a block within so many etu of a character."""
_LONGEST_BLOCK = 260
_BLOCKS_AHEAD, _READINGS = 8, 8
_HOPELESS, _DOUBT = 3.2, 0.4
# What a reading pays, beside 1 for each rule that it has a side break.
_CARD_TWICE, _EARLY_RETRY, _NO_RETRY, _LATE_CARD, _ODD, _REFUSED = 2.5, 1.5, 1.5, 1.0, 0.5, 0.1
_LATE_OVERRUN = 1.1
_SHORTEST_TIME_OUT = 100
_TIMER_ERROR = 0.03


class _Heard(NamedTuple):
    characters: list[Character]
    block: Block | Damage
    overrun: list[Character]
    """What follows a good block at its own pace."""
    gap: float
    """In etu since the last character of the block before."""
    excused: bool
    """The recording, a reset or a spike may be the cause of the damage."""


class _Choice(NamedTuple):
    side: Side
    complaints: tuple[Complaint, ...] = ()
    delivers: bool = False
    is_overrun: bool = False


class _Reading(NamedTuple):
    cost: float
    dialogue: Dialogue
    choices: tuple[_Choice, ...]


class T1Decoder:
    def __init__(self, receiver: Receiver, link: Link, midway: bool) -> None:
        self._receiver, self._link, self._midway = receiver, link, midway
        self._cwt, self._bwt = link.cwt, link.bwt
        self._has_crc = bool((link.atr.specific_byte("C", 1) or 0) & 1)
        self._after_the_end = f"after the {'CRC' if self._has_crc else 'LRC'}"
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
                yield from self._decide()
        while self._undecided:
            yield from self._decide()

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
            if following.side is not characters[0].side or (missing <= 0 and (gap > _NEW_BLOCK or self._is_whole([]))):
                break
            begun = len(characters) < t1.PROLOGUE_LENGTH and gap > _NEW_BLOCK
            if begun and self._starts_afresh(characters, following):
                break
            late = gap > max(self._cwt, _NEW_BLOCK) or (self._midway and gap > _NEW_BLOCK)
            if missing > 0 and late and not resumes:
                resumes = self._is_whole(characters)
                soon = gap <= 2 * (self._cwt + EMV2000.cwt_tolerance)
                if not (resumes and soon) and (self._is_whole([]) or not (resumes or soon)):
                    break
            characters.append(following)
            receiver.take()
        return characters

    def _starts_afresh(self, begun: list[Character], following: Character) -> bool:
        """Whether a good block at another pace comes next, so that those `begun` belong to none."""
        second = self._receiver.peek(1)
        paused = second is not None and following.time - begun[-1].time > 1.2 * (second.time - following.time)
        return paused and not self._is_whole(begun) and self._is_whole([])

    def _length(self, characters: list[Character]) -> int:
        return self._overhead + (characters[LEN_INDEX].value if len(characters) > LEN_INDEX else 0)

    def _is_whole(self, begun: list[Character]) -> bool:
        """Whether the characters to come make a good block of those `begun`."""
        characters = list(begun)
        while len(characters) < self._length(characters):
            if not (following := self._receiver.peek(len(characters) - len(begun))):
                return False
            characters.append(following)
        return isinstance(self._parse(characters), Block)

    def _parse(self, characters: list[Character]) -> Block | Damage:
        raw = bytes([one.value for one in characters])
        whole = len(raw) == self._length(characters)
        if self._has_crc and whole:
            if raw[-2:] not in _crc_forms(raw[:-2]):
                return Damage("a block with a wrong CRC", rules.DETECT_LRC)
            raw = with_checksum(raw[:-2])
        elif self._has_crc:
            return Damage("a block whose length is not its LEN", rules.DETECT_LENGTH)
        try:
            return t1.parse_block(raw)
        except ValueError as error:
            return Damage(str(error), rules.DETECT_LRC if whole else rules.DETECT_LENGTH)

    def _hear(self, characters: list[Character], last: Character | None) -> _Heard:
        length, overrun = self._length(characters), []
        block = self._parse(characters[:length])
        if isinstance(block, Block):
            characters, overrun = characters[:length], characters[length:]
        elif len(characters) > length:
            block = self._parse(characters)
        if not all(one.parity_ok for one in characters):
            also_lrc = isinstance(block, Damage) and block.detection is rules.DETECT_LRC
            block = Damage("a block with a parity error", rules.DETECT_LRC if also_lrc else rules.DETECT_PARITY)
        if isinstance(block, Damage) and len(characters) > 1:
            block = block._replace(pcb=characters[1].value)
        cut, damaged = len(characters) < length and not self._receiver.peek(), isinstance(block, Damage)
        excused = damaged and (cut or (self._midway and not last) or any(one.noisy for one in characters))
        self._midway &= damaged
        gap = (characters[0].time - last.time) / characters[0].etu if last else 0
        return _Heard(characters, block, overrun, gap, excused)

    def _extend(self, reading: _Reading, side: Side, heard: _Heard) -> Iterator[_Reading]:
        before, block = reading.dialogue, heard.block if isinstance(heard.block, Block) else None
        if heard.characters[0].side is OTHER[side]:
            return
        if before.last_side is side and before.last and len(heard.characters) < t1.PROLOGUE_LENGTH:
            # A late byte after the LRC, or the other side's block that stops at once: what follows tells which.
            cost = _LATE_OVERRUN + _EARLY_RETRY * (heard.gap > _SHORTEST_TIME_OUT)
            yield _Reading(reading.cost + cost, before, (*reading.choices, _Choice(side, is_overrun=True)))
        dialogue, complaints, delivers = advance(before, side, heard.block)
        cost, of_turn = self._turn(before, side, block, heard.gap)
        cost += reading.cost + len(complaints)
        complaints += of_turn
        yield _Reading(cost, dialogue, (*reading.choices, _Choice(side, complaints, delivers)))
        if block and (heard.overrun or grounds_to_refuse(before, side, block)):
            yield _Reading(cost + _REFUSED, refused(before, side), (*reading.choices, _Choice(side, complaints)))

    def _turn(
        self, before: Dialogue, side: Side, block: Block | None, gap: float
    ) -> tuple[float, tuple[Complaint, ...]]:
        """What it costs that this side sends now, and the rule that it breaks by that."""
        extension = _extension(before.last)
        waiting_time = self._bwt * extension
        if before.last_side is None:
            return _CARD_TWICE * (side is Side.CARD and before.floor is not None), ()
        if before.last_side is not side:
            cost = _LATE_CARD * (side is Side.CARD and self._link.known and gap > waiting_time)
            if _ignores_request(before, side, block):
                cost += _CARD_TWICE if block == before.last and gap > _SHORTEST_TIME_OUT else _ODD
            return cost, ()
        if side is Side.CARD:
            return _CARD_TWICE, (Complaint(character_rules.OUT_OF_TURN, "It sent two blocks in a row."),)
        if gap < waiting_time * (1 - _TIMER_ERROR):
            text = f"It sent again after {gap:,.0f} etu, and the card has {waiting_time:,} to answer."
            early = Complaint(rules.WTX_TIMER_SHORT if extension > 1 else rules.BWT_TIMER_SHORT, text)
            return _EARLY_RETRY, (early,) * self._link.known
        return _NO_RETRY * (block is not None and not _is_retry(block)), ()

    def _decide(self) -> Iterator[Message]:
        """Settle the sender of the oldest undecided block."""
        best, heard = self._readings[0], self._undecided.popleft()
        side, complaints, delivers, is_overrun = best.choices[0]
        sure = all(one.choices[0].side is side or one.cost > best.cost + _DOUBT for one in self._readings)
        self._readings = [
            one._replace(choices=one.choices[1:]) for one in self._readings if one.choices[0].side is side
        ]
        if is_overrun:
            yield Message(Kind.OVERRUN, side, heard.characters, self._link, self._after_the_end, sure)
            return
        block = heard.block if isinstance(heard.block, Block) else None
        meaning = heard.block.description if isinstance(heard.block, Damage) else heard.block.describe()
        message = Message(Kind.BLOCK, side, heard.characters, self._link, meaning, sure, block=block)
        if not (heard.excused or self._after_excused):
            # The rule on parity has its own check, which names the character.
            parity_ok = all(one.parity_ok for one in heard.characters)
            message.complaints = [one for one in complaints if parity_ok or one.rule is not rules.BLOCK_FORMAT]
        self._after_excused = heard.excused
        message.extension, message.delivers = _extension(block), delivers
        if side is Side.TERMINAL and not complaints:
            message.awaits = Side.CARD
        yield message
        if heard.overrun:
            yield Message(Kind.OVERRUN, side, heard.overrun, self._link, self._after_the_end, sure)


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
