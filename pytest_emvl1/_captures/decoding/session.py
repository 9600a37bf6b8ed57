"""A session as messages: the ATR, PPS, and then the protocol that those settle."""

from collections.abc import Iterator
from itertools import pairwise

from ..._iso7816.apdu import HEADER_LENGTH
from ..._iso7816.atr import Atr, parse_atr, rate_factors
from ..._iso7816.character import INITIAL_ETU, TS_DIRECT, TS_INVERSE
from ..._iso7816.octets import checksum
from ..._iso7816.pps import PPSS, Pps, parse_pps, pps_length
from ..._trace.events import Side
from .model import Character, Kind, Link, Message
from .receiver import Receiver
from .t0 import T0Decoder
from .t1 import T1Decoder

LONGEST_ATR = 33
INITIAL_WAITING_TIME = 9_600
DEFAULT_RATE = (INITIAL_ETU, 1)
_TURN = 15.5
"""Characters that are fewer etu apart are, as a rule, from one side."""
_LONGEST_STRAY = 256


def from_reset(receiver: Receiver) -> Iterator[Message]:
    characters = _take_atr(receiver)
    if not characters:
        return
    atr = parse_atr(_values(characters))
    link = Link(atr, receiver.inverse)
    answer = Message(Kind.ATR, Side.CARD, characters, link, atr.describe())
    answer.awaits = Side.CARD if len(atr.raw) < atr.announced_length else None
    yield answer
    if characters[0].value not in (TS_DIRECT, TS_INVERSE):
        yield from _stray(receiver, link, "after an invalid TS")
        return
    protocol, rate = opening(atr)
    receiver.set_rate(*rate)
    receiver.protocol = protocol
    if extra := _take_overrun(receiver, characters[-1]):
        yield Message(Kind.OVERRUN, Side.CARD, extra, link, "after the end of the ATR")
    while (first := receiver.peek(0, turn=True)) and first.value == PPSS:
        messages, agreed = _take_pps(receiver, link._replace(f=rate[0], d=rate[1]))
        yield from messages
        if agreed:
            protocol, rate = agreed.protocol, rate_factors(agreed.pps1 or 0x11) or DEFAULT_RATE
            receiver.set_rate(*rate)
            break
    implicit = bool(atr.interface.get("TA2", 0) & 0x10)
    yield from in_protocol(receiver, Link(atr, link.inverse, protocol, *rate, known=not implicit), midway=False)


def in_protocol(receiver: Receiver, link: Link, midway: bool) -> Iterator[Message]:
    receiver.protocol = link.protocol
    if link.protocol == 0:
        return T0Decoder(receiver, link, midway).messages()
    if link.protocol == 1:
        return T1Decoder(receiver, link, midway).messages()
    return _stray(receiver, link, f"T={link.protocol}, which is not decoded")


def opening(atr: Atr) -> tuple[int, tuple[int, int]]:
    """The protocol, and F and D, that follow an ATR unless PPS changes them."""
    if not atr.specific_mode:
        return atr.protocols[0], DEFAULT_RATE
    mode = atr.interface["TA2"]
    rate = None if mode & 0x10 else rate_factors(atr.interface.get("TA1", 0x11))
    return mode & 0x0F, rate or DEFAULT_RATE


def _values(characters: list[Character]) -> bytes:
    return bytes(one.value for one in characters if not one.signal)


def _take_atr(receiver: Receiver) -> list[Character]:
    characters = receiver.take_accepted(1)
    while (following := _next_of_atr(receiver, characters)) and len(characters) < 2 * LONGEST_ATR:
        receiver.take()
        characters.append(following)
    return characters


def _next_of_atr(receiver: Receiver, characters: list[Character]) -> Character | None:
    raw = _values(characters)
    atr = parse_atr(raw)
    if not characters or len(raw) >= atr.announced_length or not (following := receiver.peek()):
        return None
    if len(raw) == atr.announced_length - 1 and any(atr.protocols) and following.value != checksum(raw[1:]):
        # A wrong TCK that is off the card's pace is the terminal's first character, if more follow it.
        usual = max((later.time - one.time for one, later in pairwise(characters)), default=0)
        if following.time - characters[-1].time > 1.2 * usual and receiver.peek(2):
            return None
    return following


def _take_overrun(receiver: Receiver, last: Character) -> list[Character]:
    """Characters that follow the ATR without a pause, and are too few to be the terminal's."""
    burst = [last]
    while (following := receiver.peek(len(burst) - 1, turn=len(burst) == 1)) and len(burst) <= HEADER_LENGTH:
        if following.time - burst[-1].time > _TURN * following.etu:
            break
        burst.append(following)
    extra = burst[1:]
    if len(extra) >= 3 or (extra and extra[0].value == PPSS and receiver.peek(2)):
        return []
    for _ in extra:
        receiver.take()
    return extra


def _take_pps(receiver: Receiver, link: Link) -> tuple[list[Message], Pps | None]:
    """The request, the response if one comes, and what they agree on."""
    receiver.protocol = None
    request, asked = _take_pps_message(receiver, link, Side.TERMINAL)
    offered = (
        asked and asked.protocol in link.atr.protocols and asked.pps1 in (None, 0x11, link.atr.interface.get("TA1"))
    )
    if offered and not link.atr.specific_mode:
        request.awaits = Side.CARD
    first = receiver.peek(0, turn=True)
    if not first or first.value != PPSS:
        return [request], None
    waited = (first.time - request.characters[-1].time) / first.etu
    response, granted = _take_pps_message(receiver, link, Side.CARD)
    # So late, it may as well be the terminal that asks again.
    response.sure = waited <= INITIAL_WAITING_TIME or first.side is Side.CARD
    return [request, response], granted


def _take_pps_message(receiver: Receiver, link: Link, side: Side) -> tuple[Message, Pps | None]:
    characters = receiver.take_accepted(2)
    length = pps_length(characters[-1].value)
    while (missing := length - len(_values(characters))) > 0 and not _is_abandoned(receiver, characters, missing):
        characters += receiver.take_accepted(1)
    name = "PPS request" if side is Side.TERMINAL else "PPS response"
    message = Message(Kind.PPS, side, characters, link, f"{name}, cut short")
    if len(message.data) < length:
        message.awaits = Side.CARD if side is Side.CARD else None
        return message, None
    try:
        pps = parse_pps(message.data)
    except ValueError as error:
        message.meaning = f"{name}: {error}"
        return message, None
    message.meaning = f"{name}: {pps.describe()}"
    return message, pps


def _is_abandoned(receiver: Receiver, begun: list[Character], missing: int) -> bool:
    """Whether no more of a PPS message comes: what follows a time-out belongs to it only if PCK says so."""
    if not (following := receiver.peek()):
        return True
    if following.time - begun[-1].time <= INITIAL_WAITING_TIME * following.etu:
        return False
    rest = [one for ahead in range(missing) if (one := receiver.peek(ahead))]
    return checksum(_values(begun + rest)) != 0


def _stray(receiver: Receiver, link: Link, meaning: str) -> Iterator[Message]:
    while characters := receiver.take_accepted(_LONGEST_STRAY):
        yield Message(Kind.STRAY, Side.CARD, characters, link, meaning, sure=False)
