"""The card's side of resets, the ATR and deactivation."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from ..._ics.model import TerminalIcs
from ..._iso7816.apdu import HEADER_LENGTH
from ..._iso7816.atr import Atr, build_atr, parse_atr
from ..._iso7816.character import INITIAL_ETU
from ..._probe.interface import Capability
from ..._rules.book import atr as rules
from ..._rules.book import contacts
from ..._rules.rule import Rule
from ..._trace.events import Contact
from ..record import Exact
from .atr_model import objections_to
from .session import Session
from .strain import strain_of_atr
from .timing import Window
from .turns import Demand, Remark, Transmission

USUAL_ATR_DELAY = 5_000
UNSUPPORTED_TB1 = 0x05
_BASIC_T1_BYTES = {"TD1": 1, "TD2": 1, "TA3": 0x20, "TB3": 0x01}


def basic_atr(like: Atr, inverse: bool, tb1: int = 0) -> bytes:
    """The basic ATR of the protocol that another one offers."""
    return build_atr({"TB1": tb1, "TC1": 0, **(_BASIC_T1_BYTES if like.protocols[0] == 1 else {})}, inverse=inverse)


def await_cold_reset(session: Session) -> None:
    session.insert()
    grace = session.limits.reset_low_cycles[1]
    session.await_contact(Contact.RST, "activate the contacts and raise RST", grace, contacts.ACTIVATION, None)


def provoke_warm_reset(session: Session, cold_atr: bytes) -> None:
    session.record.must_produce(Capability.WARM_RESET)
    send_bad_atr(session, cold_atr, warm=False)
    expect_warm_reset(session, session.timing.after_bad_atr().relaxed())


def send_good_atr(session: Session, raw: bytes, warm: bool, delay: int | None, gaps: Mapping[int, Exact]) -> None:
    """`delay` is in cycles from the rise of RST."""
    atr = parse_atr(raw)
    has_other_tb1 = warm and atr.interface.get("TB1") != 0
    rule = rules.ACCEPT_WARM_TB1 if has_other_tb1 else rules.ACCEPT
    transmission = Transmission(raw, atr.describe(), rule, gaps, comment=_why_good(atr, warm, session.ics))
    _send_atr(session, transmission, atr.inverse, delay)


def send_bad_atr(
    session: Session,
    raw: bytes,
    warm: bool,
    *,
    delay: int | None = None,
    gaps: Mapping[int, Exact] = {},
    inverse: bool | None = None,
    bad_parity: tuple[int, ...] = (),
    late_from: int | None = None,
) -> None:
    """Unless its fault is its timing, from the character `late_from` on, RST may cut it short."""
    atr, rule, comment = parse_atr(raw), rules.DEACTIVATION_DUE if warm else rules.WARM_RESET_DUE, ""
    objections = objections_to(atr, warm, session.ics) if late_from is None else []
    if objections:
        rule, comment = objections[0].rule, f"It must be rejected: {objections[0].reason}."
    elif bad_parity:
        rule, comment = rules.REJECT_PARITY, f"It must be rejected: character {bad_parity[0] + 1} has wrong parity."
    meaning = atr.describe() + ", with a parity error" * bool(bad_parity)
    decisive_at = 1 if late_from is None else None
    transmission = Transmission(raw, meaning, rule, gaps, bad_parity, late_from, decisive_at, comment=comment)
    _send_atr(session, transmission, atr.inverse if inverse is None else inverse, delay)


def _send_atr(session: Session, atr: Transmission, inverse: bool, delay: int | None) -> None:
    session.configure(parse_atr(atr.data), inverse, protocol=None)
    timely = {index: gap for index, gap in atr.gaps.items() if index != atr.late_from}
    strain = strain_of_atr(session.limits, None if atr.late_from == 0 else delay, timely)
    if delay is not None:
        atr = atr._replace(gaps={0: Fraction(delay, INITIAL_ETU), **atr.gaps})
    session.send(atr, USUAL_ATR_DELAY, strain)


def _why_good(atr: Atr, warm: bool, ics: TerminalIcs) -> str:
    """Names where it departs from the basic ATR, since a terminal that rejects it stumbles over one of those."""
    basic = parse_atr(basic_atr(atr, False)).interface
    listed = {"TA1": ics.extra_ta1 if atr.specific_mode else (), "TC2": ics.extra_tc2}
    unusual = ["the inverse convention"] * atr.inverse + [f"no {name}" for name in basic if name not in atr.interface]
    for name, value in atr.interface.items():
        if value != basic.get(name):
            declared = f" (the ICS has it in extra_{name.lower()})" * (value in listed.get(name, ()))
            unusual.append(f"{name} = {value:02X}{declared}")
    unusual += [f"{len(atr.historical)} historical bytes"] * bool(atr.historical)
    kind = f"good {'warm' if warm else 'cold'} ATR"
    return f"That is a {kind}, with {', '.join(unusual)}." if unusual else f"That is the basic, {kind}."


def expect_warm_reset(session: Session, window: Window) -> None:
    session.record.must_produce(Capability.WARM_RESET)
    _expect_reset_fall(session, Demand("begin a warm reset", window=window))
    await_warm_reset(session)


def await_warm_reset(session: Session) -> None:
    grace = session.limits.reset_low_cycles[1]
    session.await_contact(Contact.RST, "give a warm reset", grace, contacts.WARM_RESET_LONG, rules.WARM_RESET_DUE)


def expect_deactivation(
    session: Session,
    window: Window | None,
    why: str = "",
    *,
    rule: Rule | None = None,
    comment: str = "",
    unwanted: Callable[[bytes], Remark | None] | None = None,
) -> None:
    demand = Demand(f"deactivate{why}", window=window, rule=rule, comment=comment, unwanted=unwanted)
    _expect_reset_fall(session, demand)
    await_power_off(session)


def expect_end_of_session(session: Session, window: Window) -> None:
    """Demand that RST falls, whether deactivation or a warm reset follows."""
    _expect_reset_fall(session, Demand("end the session", window=window))


def expect_either(session: Session, raw: bytes) -> None:
    """Give an ATR that the terminal may accept or reject, and demand that it does one of them."""
    atr = parse_atr(raw)
    _send_atr(session, Transmission(raw, atr.describe(), rules.REJECTION_LATE, decisive_at=1), atr.inverse, None)
    window = session.timing.after_bad_atr().relaxed()
    session.peek(Demand("accept the ATR or reject it", window=window, may_reset=True))


def await_power_off(session: Session) -> None:
    grace = session.patience.cycles(session.limits.power_down_ms)
    instead = rules.DEACTIVATION_DUE if session.frame.protocol is None else contacts.END_OF_SESSION
    session.await_contact(Contact.VCC, "deactivate the card", grace, contacts.POWER_DOWN_TIME, instead)


def _expect_reset_fall(session: Session, demand: Demand) -> None:
    # Should characters come instead, take enough of them for the trace to show what they are.
    length = None if session.frame.protocol == 1 else HEADER_LENGTH
    session.demand(demand._replace(length=length, may_reset=True))
