"""1CE.017 to 1CE.037: ATRs that the terminal must accept."""

from pytest_emvl1 import Capability, Card, Loopback, case, command_of_length, subcase

from ..subcases import ATR_T0, ATR_T1, ATR_T1_IFSC_254, numbered, twins

DIRECT_T0 = ("T=0, direct", ATR_T0)
INVERSE_T0 = ("T=0, inverse", "3F 60 00 00")
OTHER_BASIC = (
    ("T=0, inverse, TC1 = FE", "3F 60 00 FE"),
    ("T=1, inverse, TC1 = 1E", "3F E0 00 1E 81 31 10 05 5B"),
    ("T=1, inverse", "3F E0 00 00 81 31 20 01 71"),
)
WARM_TB1 = (("T=0, direct, TB1 = 01", "3B 60 01 00"), ("T=0, inverse, TB1 = 01", "3F 60 01 00"))

LONGEST_TAIL = "0A F1 20 01 00 71 00 00 00 FF 5A A5 5A A5 5A A5 5A A5 5A A5 5A A5 90 00 7A"
LONGEST = numbered(("T=0", f"3B FF 11 00 00 D0 80 {LONGEST_TAIL}"), ("T=1", f"3B FF 11 00 00 D1 81 {LONGEST_TAIL}"))
T0_VALUES = [
    subcase(0, "T=0 with TD1", atr="3B E0 00 00 80 71 20 01 00 30"),
    subcase(1, "T=1 with TA1 and TC1", atr="3F F0 11 00 00 81 61 01 00 00", suffix="pps"),
    subcase(2, "T=1 without TC1", atr="3B A0 00 81 71 20 01 00 71"),
]
TB1_WARM = numbered(
    ("T=0, TB1 = A5", "3B 60 A5 00"),
    ("T=0, no TB1", "3B 40 00"),
    ("T=1, TB1 = A5", "3B E0 A5 00 81 31 20 01 D4"),
    ("T=1, no TB1", "3B C0 00 81 31 20 01 51"),
)
TD1_VALUES = (("TD1 = 81", ATR_T1_IFSC_254), ("TD1 = 91", "3B E0 00 00 91 81 31 FE 01 3E"))
TB3_VALUES = numbered(
    ("CWI = 5, BWI = 4", "3B E0 00 00 81 31 20 45 35"),
    ("CWI = 1, BWI = 4", "3B E0 00 00 81 31 20 41 31"),
    ("CWI = 5, BWI = 4, TC1 = 1E", "3B E0 00 1E 81 31 20 45 2B"),
)
CHANGED_CONVENTION = [
    subcase(0, "T=0, direct then inverse", cold="3B 60 05 00", atr="3F 60 00 00"),
    subcase(1, "T=0, inverse then direct", cold="3F 60 05 00", atr=ATR_T0),
    subcase(2, "T=1, direct then inverse", cold="3B E0 05 00 81 71 20 01 00 34", atr="3F E0 00 00 81 71 20 01 00 31"),
    subcase(3, "T=1, inverse then direct", cold="3F E0 05 00 81 71 20 01 00 34", atr="3B E0 00 00 81 71 20 01 00 31"),
]


@case("1CE.017", "Basic ATRs, cold reset", numbered(DIRECT_T0, INVERSE_T0, *OTHER_BASIC))
@case("1CE.018", "Basic ATRs, warm reset", numbered(DIRECT_T0, INVERSE_T0, *WARM_TB1, *OTHER_BASIC), warm=True)
def test_basic_atr(card: Card, loopback: Loopback) -> None:
    """The terminal must accept the ATR and continue the session in its protocol and convention."""
    card.must_observe(Capability.FRAMING)
    card.start()
    loopback.finish()


@twins("1CE.019", "1CE.020", "ATR with every possible character", LONGEST)
def test_longest_atr(card: Card, loopback: Loopback) -> None:
    """The terminal must accept an ATR of 32 characters and continue the session. A command of 40 bytes
    shows whether it took IFSC from TA3 and not from TA4.
    """
    card.start()
    loopback.steer(command_of_length(40))
    loopback.finish()


@twins("1CE.021", "1CE.022", "Supported values of T0", T0_VALUES)
@case("1CE.025", "Supported values of TD1, cold reset", numbered(*TD1_VALUES))
@case(
    "1CE.026",
    "Supported values of TD1, warm reset",
    numbered(("TD1 = 10", "3B E0 00 00 10 80"), *TD1_VALUES),
    warm=True,
)
@twins("1CE.027", "1CE.028", "TC2 = 0A", [subcase(0)], atr="3B E0 00 00 40 0A")
@twins("1CE.029", "1CE.030", "TD2 = 0E after T=0", [subcase(0)], atr="3B E0 00 00 80 0E 6E")
@twins("1CE.033", "1CE.034", "Supported values of TB3", TB3_VALUES)
@twins("1CE.035", "1CE.036", "TC3 = 00", [subcase(0)], atr="3B E0 00 00 81 71 20 01 00 31")
def test_supported_value(card: Card, loopback: Loopback) -> None:
    """The terminal must accept the ATR and continue the session."""
    card.start()
    loopback.finish()


@case("1CE.023", "TB1 = 00 and no VPP, cold reset", atr=ATR_T1)
@case("1CE.024", "Any TB1 and no VPP, warm reset", TB1_WARM, warm=True)
def test_no_vpp(card: Card, loopback: Loopback) -> None:
    """The terminal must accept the ATR and continue the session without generating VPP."""
    card.must_observe(Capability.VPP)
    card.start()
    loopback.finish()


@twins("1CE.031", "1CE.032", "IFSC without TA3", [subcase(0)], atr="3B E0 00 00 81 21 01 41")
def test_default_ifsc(card: Card, loopback: Loopback) -> None:
    """The terminal must take IFSC as 32: a command of 32 bytes in one block, and one of 65 in three."""
    card.start()
    loopback.steer(command_of_length(32))
    loopback.steer(command_of_length(65))
    loopback.finish()


@case("1CE.037", "Another convention after the warm reset", CHANGED_CONVENTION, warm=True, needs={"edition": "emv2000"})
def test_changed_convention(card: Card, loopback: Loopback, cold: str) -> None:
    """The terminal must accept the warm ATR and continue the session in that ATR's convention."""
    card.must_observe(Capability.FRAMING)
    card.start(cold_atr=cold)
    loopback.finish()
