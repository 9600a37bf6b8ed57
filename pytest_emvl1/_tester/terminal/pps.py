"""The card's side of PPS, and the protocol and speed that follow an ATR."""

from collections.abc import Iterator, Mapping

from ..._iso7816.atr import Atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import spaced
from ..._iso7816.pps import PPSS, Pps, parse_pps, pps_length
from ..._rules.book import pps as rules
from ..._rules.rule import Rule
from ..._trace.text import figure
from ..record import Exact
from .session import Session
from .strain import Strain
from .turns import Demand, Remark, Transmission

_DEFAULT_RATE = (INITIAL_ETU, 1)
_DEFAULT_CODE = 0x11
_RESERVED_PPS0_BIT = 0x80


def take_request(session: Session, atr: Atr, strictly: bool = False) -> Pps | None:
    """The terminal's PPS request, if it may send one and does. `strictly` holds it to what TA1 offers."""
    if atr.specific_mode or not session.ics.pps:
        return None
    first = session.referee.last_peeked
    if (session.peek(Demand("send a PPS request or begin the protocol")) if first is None else first) != PPSS:
        return None

    def remarks(raw: bytes) -> Iterator[Remark]:
        try:
            request = parse_pps(raw)
        except ValueError as error:
            yield Remark(f"It sent {spaced(raw)}: {error}.", rules.REQUEST)
            return
        rate = rate_factors(_DEFAULT_CODE if request.pps1 is None else request.pps1)
        if request.protocol not in atr.protocols or request.protocol > 1:
            yield Remark(f"It asked for T={request.protocol}, which the card does not offer.", rules.REQUEST_OFFERED)
        if not rate:
            yield Remark(f"It asked for the reserved PPS1 = {request.pps1:02X}.", rules.REQUEST_OFFERED)
        elif strictly:
            fi, di = rate_factors(atr.interface.get("TA1", _DEFAULT_CODE)) or _DEFAULT_RATE
            if rate[0] > fi or rate[1] > di:
                observed = f"It asked for F={rate[0]}, D={rate[1]}, and TA1 offers F={fi}, D={di} at most."
                yield Remark(observed, rules.REQUEST_OFFERED, is_minor=True)
            if raw[1] & _RESERVED_PPS0_BIT:
                yield Remark(f"It sent {spaced(raw)}: bit 8 of PPS0 must be 0.", rules.REQUEST, is_minor=True)

    demand = Demand("send a valid PPS request", rule=rules.REQUEST)
    length = pps_length(session.peek(demand) or 0)
    reaction = session.demand(demand._replace(length=length, remarks=remarks, meaning="PPS request"))
    session.sync()
    return parse_pps(reaction.data)


def send_response(session: Session, response: Pps, gaps: Mapping[int, Exact] = {}) -> None:
    rule = rules.DEFAULT_SPEED if response.pps1 is None else rules.ACCEPT_RESPONSE
    wait = figure(float(max(gaps.values(), default=0)))
    strain = Strain(rules.TIMER_SHORT, f"with waits of {wait} etu") if gaps else None
    session.send(Transmission(response.encode(), f"PPS response: {response.describe()}", rule, gaps), strain=strain)


def send_bad_response(session: Session, raw: bytes, fault: str, rule: Rule) -> None:
    session.send(Transmission(raw, f"a PPS response {fault}", rule, decisive_at=1))


def enter_protocol(session: Session, atr: Atr, settled: Pps | None) -> int:
    """Go on with the protocol and speed of the ATR, or of the PPS response if there was one. Returns the protocol."""
    protocol, code = atr.protocols[0], atr.interface.get("TA1") if atr.specific_mode else None
    if settled:
        protocol, code = settled.protocol, settled.pps1
    session.configure(
        atr, atr.inverse, protocol, *rate_factors(_DEFAULT_CODE if code is None else code) or _DEFAULT_RATE
    )
    return protocol
