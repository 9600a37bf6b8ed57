"""The reader's side of PPS."""

from ..._iso7816.atr import D_BY_CODE, F_BY_CODE, rate_factors
from ..._iso7816.octets import spaced, with_checksum
from ..._iso7816.pps import Pps, parse_pps, pps_length
from ..._rules.book import card, characters
from . import rulings
from .session import Session
from .setup import Turn

_RESERVED_RATE = 0xE7


def negotiate(session: Session, request: Pps) -> Pps:
    """Send a valid request, and return the card's response."""
    session.send(request.encode(), f"the PPS request {request.describe()}", Turn.AFTER_ATR)
    wording = "confirm it"
    head = session.receive(card.PPS_ANSWER, wording, 2, cut_short=card.PPS_RESPONSE)
    rest = session.receive(card.PPS_RESPONSE, "complete its PPS response", pps_length(head.data[1]) - 2)
    raw, came = head.data + rest.data, session.join(head, rest)
    came.meaning = "PPS response"
    session.ended = characters.OUT_OF_TURN, "the PCK of its PPS response"
    mended = with_checksum(raw[:-1])
    try:
        response = parse_pps(mended)
    except ValueError as error:
        session.fail(card.PPS_RESPONSE, wording, f"It sent {spaced(raw)}: {error}.")
    came.meaning = f"PPS response {response.describe()}"
    if raw != mended:
        session.find(
            card.PPS_RESPONSE, wording, f"It sent {spaced(raw)}: its PCK is wrong, and must be {mended[-1]:02X}."
        )
    if response.protocol != request.protocol:
        session.fail(card.PPS_RESPONSE, wording, f"It answered with T={response.protocol}.")
    for number in (1, 2, 3):
        if response[number] not in (None, request[number]):
            observed = f"It answered with PPS{number} = {response[number]:02X}."
            # With another PPS1, there is no telling which rate the card now has.
            (session.fail if number == 1 else session.find)(
                card.PPS_RESPONSE, f"echo PPS{number} or leave it out", observed
            )
        elif response[number] != request[number]:
            session.record.lean_on(*rulings.SHORT_PPS_RESPONSE)
    return response


def rate_beyond(ta1: int) -> int:
    """A PPS1 that is above TA1 as a number and outside what TA1 offers: a faster one where the table has any."""
    offered_f, offered_d = rate_factors(ta1) or (0, 1)
    beyond = [
        (f * offered_d >= offered_f * d, code)
        for high, f in F_BY_CODE.items()
        for low, d in D_BY_CODE.items()
        if (code := high << 4 | low) > ta1 and (d > offered_d or f > offered_f)
    ]
    return min(beyond)[1] if beyond else _RESERVED_RATE
