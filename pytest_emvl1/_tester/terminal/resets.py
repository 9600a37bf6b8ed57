"""The card's side of resets, the ATR, PPS and deactivation."""

from collections.abc import Mapping
from fractions import Fraction

from ..._iso7816.apdu import HEADER_LENGTH
from ..._iso7816.atr import Atr, build_atr, parse_atr, rate_factors
from ..._iso7816.character import INITIAL_ETU
from ..._iso7816.octets import spaced
from ..._iso7816.pps import PPSS, parse_pps, pps_length
from ..._probe.interface import Capability
from ..._trace.events import Contact
from ..record import Exact
from .session import Demand, Session, Transmission
from .timing import Window

USUAL_ATR_DELAY = 5_000
UNSUPPORTED_TB1 = 0x05
_DEFAULT_RATE = (INITIAL_ETU, 1)
_BASIC_T1_BYTES = {"TD1": 1, "TD2": 1, "TA3": 0x20, "TB3": 0x01}


def basic_atr(like: Atr, inverse: bool, tb1: int = 0) -> bytes:
    """The basic ATR of the protocol that another one offers."""
    return build_atr({"TB1": tb1, "TC1": 0, **(_BASIC_T1_BYTES if like.protocols[0] == 1 else {})}, inverse=inverse)


def await_cold_reset(session: Session) -> None:
    session.insert()
    session.await_contact(Contact.RST, True, "activate the contacts and raise RST", session.limits.reset_low_cycles[1])


def provoke_warm_reset(session: Session, cold_atr: bytes) -> None:
    session.record.must_produce(Capability.WARM_RESET)
    send_atr(session, cold_atr, rejected=True)
    expect_warm_reset(session, session.timing.after_bad_atr()._replace(is_criterion=False))


def send_atr(
    session: Session,
    raw: bytes,
    *,
    delay: int | None = None,
    gaps: Mapping[int, Exact] = {},
    inverse: bool | None = None,
    bad_parity: tuple[int, ...] = (),
    rejected: bool = False,
    late_from: int | None = None,
) -> None:
    """`delay` is in cycles from the rise of RST. An ATR that is to be `rejected` may be cut short by RST."""
    atr = parse_atr(raw)
    session.configure(atr, atr.inverse if inverse is None else inverse, protocol=None)
    if delay is not None:
        gaps = {0: Fraction(delay, INITIAL_ETU), **gaps}
    meaning = atr.describe() + (", with a parity error" if bad_parity else "")
    decisive_at = 1 if rejected and late_from is None else None
    session.send(Transmission(raw, meaning, gaps, bad_parity, late_from, decisive_at), usual_delay=USUAL_ATR_DELAY)


def enter_protocol(session: Session, atr: Atr) -> int:
    """Settle protocol and speed after an accepted ATR, and return the protocol."""
    protocol, rate = atr.protocols[0], _DEFAULT_RATE
    if atr.specific_mode:
        rate = rate_factors(atr.interface.get("TA1", 0x11)) or _DEFAULT_RATE
    elif session.ics.pps and session.peek("send a PPS request or begin the protocol") == PPSS:
        protocol, rate = _follow_pps(session, atr)
    session.configure(atr, atr.inverse, protocol, *rate)
    return protocol


def _follow_pps(session: Session, atr: Atr) -> tuple[int, tuple[int, int]]:
    def complaint(raw: bytes) -> str | None:
        try:
            request = parse_pps(raw)
        except ValueError as error:
            return f"It sent {spaced(raw)}: {error}."
        if request.protocol not in atr.protocols or request.protocol > 1:
            return f"It asked for T={request.protocol}, which the card does not offer."
        if request.pps1 is not None and not rate_factors(request.pps1):
            return f"It asked for the reserved PPS1 = {request.pps1:02X}."
        return None

    wording = "send a valid PPS request"
    reaction = session.demand(Demand(wording, pps_length(session.peek(wording)), complaint, "PPS request"))
    session.sync()
    request = parse_pps(reaction.data)
    session.send(Transmission(reaction.data, f"PPS response: {request.describe()}"))
    return request.protocol, rate_factors(0x11 if request.pps1 is None else request.pps1) or _DEFAULT_RATE


def expect_warm_reset(session: Session, window: Window) -> None:
    session.record.must_produce(Capability.WARM_RESET)
    _expect_reset_fall(session, "begin a warm reset", window)
    session.await_contact(Contact.RST, True, "give a warm reset", session.limits.reset_low_cycles[1])


def expect_deactivation(session: Session, window: Window | None, why: str = "") -> None:
    _expect_reset_fall(session, f"deactivate{why}", window)
    await_power_off(session)


def await_power_off(session: Session) -> None:
    session.await_contact(Contact.VCC, False, "deactivate the card", session.cycles(session.limits.power_down_ms))


def _expect_reset_fall(session: Session, wording: str, window: Window | None) -> None:
    # Should characters come instead, take enough of them for the trace to show what they are.
    length = None if session.frame.protocol == 1 else HEADER_LENGTH
    session.demand(Demand(wording, length, window=window, may_reset=True))
