"""The four classes of ATR in TC_ATR.08."""

from collections.abc import Iterator
from enum import Enum

from ..._iso7816.atr import GLOBAL_BYTES, Atr, rate_factors
from .parameters import DEFAULT_IFSC, IMPLICIT_PARAMETERS, protocol_without_pps, ta1_of

_BASIC_BYTES = (["TB1", "TC1"], ["TB1", "TC1", "TD1", "TD2", "TA3", "TB3"])


class AtrClass(Enum):
    BASIC = "an EMV basic ATR"
    EMV = "compatible with EMV"
    ISO = "compatible with ISO 7816-3 only"
    NONE = "compatible with neither EMV nor ISO 7816-3"


def classify(atr: Atr, warm: bool) -> tuple[AtrClass, str]:
    """The class of a complete ATR with a right TCK, and for the last two what keeps it out of the class above."""
    if not (emv_objections := list(_emv_objections(atr, warm))):
        interface = atr.interface
        basic = list(interface) in _BASIC_BYTES and interface["TB1"] == 0 and interface.get("TD1", 0x81) == 0x81
        return AtrClass.BASIC if basic else AtrClass.EMV, ""
    if iso_objections := list(_iso_objections(atr)):
        return AtrClass.NONE, "; ".join(iso_objections)
    return AtrClass.ISO, "; ".join(emv_objections)


def _emv_objections(atr: Atr, warm: bool) -> Iterator[str]:
    interface, protocols = atr.interface, atr.protocols
    if not warm and interface.get("TB1") != 0:
        yield "TB1 is not 00" if "TB1" in interface else "TB1 is absent"
    if protocols[0] not in (0, 1):
        yield f"the first protocol is T={protocols[0]}"
    if atr.specific_mode:
        if interface["TA2"] & IMPLICIT_PARAMETERS or protocol_without_pps(atr) != protocols[0]:
            yield f"TA2 = {interface['TA2']:02X} asks for implicit parameters or another protocol"
        if ta1_of(atr) not in (0x11, 0x12, 0x13):
            yield f"specific mode has TA1 = {ta1_of(atr):02X}"
    if "TB2" in interface:
        yield "TB2 is present"
    if interface.get("TC2", 0x0A) != 0x0A:
        yield "TC2 is not 0A"
    if len(protocols) > 1 and protocols[1] != 1 and protocols[:2] != [0, 14]:
        yield f"TD2 names T={protocols[1]}"
    if protocols[0] == 1 or protocols[1:2] == [1]:
        yield from _emv_t1_objections(atr)


def _emv_t1_objections(atr: Atr) -> Iterator[str]:
    interface = atr.interface
    if not 0x10 <= interface.get("TA3", DEFAULT_IFSC) <= 0xFE:
        yield "IFSC is not 16 to 254"
    if interface.get("TC3"):
        yield "TC3 is not 00"
    if "TB3" not in interface:
        yield "TB3 is absent"
        return
    bwi, cwi = divmod(interface["TB3"], 16)
    extra_guard_time = -1 if interface.get("TC1") == 0xFF else interface.get("TC1", 0)
    if bwi > 4 or cwi > 5:
        yield "BWI is above 4 or CWI above 5"
    if 1 << cwi <= extra_guard_time + 1:
        yield "CWT is not longer than the guard time of TC1"


def _iso_objections(atr: Atr) -> Iterator[str]:
    if not rate_factors(ta1_of(atr)):
        yield f"TA1 = {ta1_of(atr):02X} holds a reserved code"
    if atr.protocols[0] == GLOBAL_BYTES:
        yield "TD1 names T=15"
    if atr.protocols != sorted(atr.protocols):
        yield "the protocols are not in ascending order"
    if atr.interface.get("TC2") == 0:
        yield "TC2 = 00 is reserved"
    if (ifsc := atr.specific_byte("A", 1)) in (0x00, 0xFF):
        yield f"IFSC = {ifsc:02X} is reserved"
    if (bwi := (atr.specific_byte("B", 1) or 0) >> 4) > 9:
        yield f"BWI = {bwi} is reserved"
