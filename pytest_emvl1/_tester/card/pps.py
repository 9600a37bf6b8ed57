"""The reader's side of PPS."""

from ..._iso7816.atr import D_BY_CODE, F_BY_CODE, rate_factors
from ..._iso7816.octets import spaced
from ..._iso7816.pps import Pps, parse_pps, pps_length
from .session import Session
from .setup import Turn

_RESERVED_RATE = 0xE7


def negotiate(session: Session, request: Pps) -> Pps:
    """Send a valid request, and return the card's valid response."""
    session.send(request.encode(), f"the PPS request {request.describe()}", Turn.AFTER_ATR)
    wording = "confirm it"
    head = session.receive(wording, 2)
    rest = session.receive("complete its PPS response", pps_length(head.data[1]) - 2)
    raw, came = head.data + rest.data, session.join(head, rest)
    came.meaning = "PPS response"
    try:
        response = parse_pps(raw)
    except ValueError as error:
        session.fail(wording, f"It sent {spaced(raw)}: {error}.")
    came.meaning = f"PPS response {response.describe()}"
    if response.protocol != request.protocol:
        session.fail(wording, f"It answered with T={response.protocol}.")
    for number in (1, 2, 3):
        if response[number] not in (None, request[number]):
            session.fail(f"echo PPS{number} or leave it out", f"It answered with PPS{number} = {response[number]:02X}.")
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
