"""What EMV and its ICS let a terminal do with any well-formed ATR. Where the texts are silent, it may do either."""

from enum import Enum

from ..._ics.model import TerminalIcs
from ..._iso7816.atr import Atr, rate_factors
from ..._rules.acceptance import Objection, rule_on
from ..._rules.book import atr as rules

_DEFAULT_TA1 = 0x11
_RESERVED_TA2_BITS = 0x60


class Fate(Enum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    EITHER = "either"


def objections_to(atr: Atr, warm: bool, ics: TerminalIcs) -> list[Objection]:
    """Why a terminal with this ICS must reject an ATR. Each reason names the key that would say otherwise."""
    found = []
    for objection in rule_on(atr, warm, ics.edition).objections if atr.raw else ():
        if objection.rule is rules.REJECT_OVERRUN:
            holds, key = ics.detects_atr_overrun, "has detects_atr_overrun = true"
        else:
            byte, listed = ("TA1", ics.extra_ta1) if objection.rule is rules.REJECT_TA1 else ("TC2", ics.extra_tc2)
            holds, key = atr.interface.get(byte) not in listed, f"does not list it in extra_{byte.lower()}"
        if not objection.unless:
            found.append(objection)
        elif holds:
            found.append(objection._replace(reason=f"{objection.reason}; the ICS {key}"))
    return found


def fate_of(atr: Atr, warm: bool, ics: TerminalIcs) -> Fate:
    objections = objections_to(atr, warm, ics)
    if any(not _is_open(objection, atr) for objection in objections):
        return Fate.REJECTED
    return Fate.EITHER if objections or _may_reject(atr, ics) else Fate.ACCEPTED


def _is_open(objection: Objection, atr: Atr) -> bool:
    """Whether the objection is to something that the session would not use."""
    if objection.rule is rules.REJECT_TA1:
        return rate_factors(atr.interface["TA1"]) == rate_factors(_DEFAULT_TA1)
    if objection.rule is rules.REJECT_TC2:
        return atr.protocols[0] == 1
    # ISO takes the waiting times from the first TB for T=1, wherever that stands.
    return objection.rule is rules.REJECT_TB3 and "TB3" not in atr.interface and atr.specific_byte("B", 1) is not None


def _may_reject(atr: Atr, ics: TerminalIcs) -> bool:
    values, protocols = atr.interface, atr.protocols
    ta1 = values.get("TA1", _DEFAULT_TA1)
    if ta1 != _DEFAULT_TA1 and (ics.edition == "emv96" or (atr.specific_mode and not rate_factors(ta1))):
        return True
    if atr.specific_mode and (values["TA2"] & 0x0F != protocols[0] or values["TA2"] & _RESERVED_TA2_BITS):
        # The 2.1 cases try neither. EMV 4.3 rejects the first, and sets no condition on the bits.
        return ics.edition != "emv43"
    if protocols[0] == 0 and len(protocols) > 1:
        # Parameters of a protocol that the session does not use may be checked as those of T=1, or not at all.
        bwi, cwi = divmod(values.get("TB3", 0x4D), 16)
        guard = -1 if values.get("TC1") == 0xFF else values.get("TC1", 0)
        suits_t1 = (
            0x10 <= values.get("TA3", 0x20) < 0xFF and not values.get("TC3") and bwi <= 4 and guard + 1 < 2**cwi <= 32
        )
        return not suits_t1 and (protocols[1] == 1 or any(name[2:] == "3" for name in values))
    return False
