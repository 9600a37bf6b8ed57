"""What an EMV terminal must do with an ATR, from the 1CE cases of EMVCo Terminal Level 1 Test Cases 2.1."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from .._iso7816.atr import Atr
from .._iso7816.character import TS_DIRECT, TS_INVERSE
from .._iso7816.octets import checksum, spaced
from .book import atr as rules
from .rule import Rule


class Action(StrEnum):
    ACCEPT = "accept"
    WARM_RESET = "warm reset"
    DEACTIVATE = "deactivate"


class Objection(NamedTuple):
    reason: str
    rule: Rule
    """The one that a terminal breaks if it goes on."""
    cases: tuple[int, int | None]
    """The case numbers for a cold reset and, if the objection holds there too, for a warm one."""
    rejects_card: bool = False
    """No warm reset is tried."""
    unless: str = ""
    """What a terminal may declare in its ICS, and then accept the ATR."""
    family: str = "1CE"

    def cited(self, warm: bool) -> str:
        return f"{self.reason} ({self.family}.{self.cases[warm]:03})"


class Ruling(NamedTuple):
    action: Action
    objections: list[Objection]

    @property
    def binding(self) -> bool:
        """Whether every terminal must reject the ATR, whatever it declares."""
        return any(not objection.unless for objection in self.objections)


def rule_on(atr: Atr, warm: bool, edition: str = "emv2000") -> Ruling:
    objections = [one for one in _objections(atr, edition) if one.cases[warm]]
    if not objections:
        return Ruling(Action.ACCEPT, [])
    gives_up = warm or any(objection.rejects_card for objection in objections)
    return Ruling(Action.DEACTIVATE if gives_up else Action.WARM_RESET, objections)


def _objections(atr: Atr, edition: str) -> Iterator[Objection]:
    raw, missing = atr.raw, atr.announced_length - len(atr.raw)
    if raw[0] not in (TS_DIRECT, TS_INVERSE):
        yield Objection(f"TS is {raw[0]:02X}, and must be 3B or 3F", rules.REJECT_TS, (58, 59), rejects_card=True)
        return
    if missing == 1 and any(atr.protocols):
        yield Objection(
            "TCK is missing, and must be there unless T=0 alone is offered",
            rules.REJECT_TCK,
            (81, 82),
            rejects_card=True,
        )
    elif missing > 0:
        reason = f"the ATR stops after {len(raw)} of at least {atr.announced_length} bytes, so the terminal times out"
        yield Objection(reason, rules.GAP_TIMER_LONG, (52, 53), rejects_card=True)
        return
    elif not atr.tck_ok:
        due = checksum(raw[1 : atr.announced_length - 1])
        yield Objection(f"TCK is {atr.tck:02X}, and must be {due:02X}", rules.REJECT_TCK, (81, 82), rejects_card=True)
    if missing < 0:
        extra = spaced(raw[atr.announced_length :])
        unless = "it goes on as soon as the announced bytes are in (detects_atr_overrun = false)"
        yield Objection(
            f"{extra} follows the bytes that the ATR announces", rules.REJECT_OVERRUN, (60, 61), unless=unless
        )
    yield from _global_objections(atr, edition)
    if atr.protocols[0] == 1:
        yield from _t1_objections(atr)


def _global_objections(atr: Atr, edition: str) -> Iterator[Objection]:
    values, protocols = atr.interface, atr.protocols
    ta1 = values.get("TA1", 0x11)
    if atr.specific_mode and not values["TA2"] & 0x10 and ta1 not in (0x11, 0x12, 0x13):
        reason = f"TA1 is {ta1:02X} in specific mode, where only 11, 12 and 13 must be supported"
        yield Objection(reason, rules.REJECT_TA1, (62, 63), unless=f"it supports TA1 = {ta1:02X} (extra_ta1)")
    if values.get("TB1") != 0:
        tb1 = f"{values['TB1']:02X}" if "TB1" in values else "absent"
        yield Objection(f"TB1 is {tb1}, and must be 00 in a cold ATR", rules.REJECT_TB1, (64, None))
    if protocols[0] > 1:
        yield Objection(f"TD1 offers T={protocols[0]}, and must offer T=0 or T=1", rules.REJECT_TD1, (65, 66))
    if values.get("TA2", 0) & 0x10:
        yield Objection("TA2 has b5 set, which leaves the speed implicit", rules.REJECT_TA2, (67, 68))
    if edition == "emv43" and (named := values.get("TA2", protocols[0]) & 0x0F) != protocols[0]:
        reason = f"TA2 names T={named}, and must name the first protocol offered, T={protocols[0]}"
        yield Objection(reason, rules.REJECT_TA2_PROTOCOL, (1, 2), family="EMV43")
    if "TB2" in values:
        yield Objection("TB2 is present, and must not be", rules.REJECT_TB2, (69, 70))
    if (tc2 := values.get("TC2", 0x0A)) != 0x0A:
        unless = f"it supports TC2 = {tc2:02X} (extra_tc2)" if tc2 else ""
        yield Objection(f"TC2 is {tc2:02X}, and only 0A must be supported", rules.REJECT_TC2, (71, 72), unless=unless)
    if len(protocols) > 1 and protocols[1] != 1 and protocols[:2] != [0, 14]:
        yield Objection(
            f"TD2 offers T={protocols[1]}, and must offer T=1, or T=14 after T=0", rules.REJECT_TD2, (73, 74)
        )


def _t1_objections(atr: Atr) -> Iterator[Objection]:
    values = atr.interface
    if not 0x10 <= values.get("TA3", 0x20) <= 0xFE:
        yield Objection(f"TA3 (IFSC) is {values['TA3']:02X}, and must be 10 to FE", rules.REJECT_TA3, (75, 76))
    if "TB3" not in values:
        yield Objection("TB3 is absent, and T=1 needs it", rules.REJECT_TB3, (77, 78))
    else:
        bwi, cwi = divmod(values["TB3"], 16)
        extra_guard_time = -1 if values.get("TC1") == 0xFF else values.get("TC1", 0)
        if bwi > 4:
            yield Objection(f"BWI is {bwi}, and may be 4 at most", rules.REJECT_TB3, (77, 78))
        if cwi > 5:
            yield Objection(f"CWI is {cwi}, and may be 5 at most", rules.REJECT_TB3, (77, 78))
        if 2**cwi <= extra_guard_time + 1:
            yield Objection(
                f"2^CWI is {2**cwi}, and must exceed N + 1 = {extra_guard_time + 1}", rules.REJECT_TB3, (77, 78)
            )
    if values.get("TC3"):
        yield Objection(f"TC3 is {values['TC3']:02X}, and must be 00, for an LRC", rules.REJECT_TC3, (79, 80))
