"""1CE.056 to 1CE.082: ATRs that the terminal must reject."""

from collections.abc import Callable
from typing import Any

from pytest_emvl1 import Card, Lacks, Loopback, Variant, case, subcase

from ..subcases import ATR_T0, ATR_T1_IFSC_254, Script, numbered, twins

PARITY_ERRORS = [subcase(0, "T=0", atr=ATR_T0, index=3), subcase(1, "T=1", atr=ATR_T1_IFSC_254, index=6)]
WRONG_TS = [
    subcase(0, "direct convention", inverse=False, damaged=None),
    subcase(1, "direct convention, wrong parity", inverse=False, damaged=0),
    subcase(2, "inverse convention", inverse=True, damaged=None),
    subcase(3, "inverse convention, wrong parity", inverse=True, damaged=0),
]
OVERRUNS = numbered(
    ("TB1 not announced", "3B 40 00 00"), ("TC1 not announced", "3B 20 00 00"), needs={"detects_atr_overrun": True}
)
TB1_VALUES = numbered(
    ("T=0, TB1 = 05", "3B 60 05 00"),
    ("T=0, no TB1", "3B 40 00"),
    ("T=1, TB1 = 10", "3B E0 10 00 81 31 20 01 61"),
    ("T=1, no TB1", "3B C0 00 81 31 20 01 51"),
)
TC2_VALUES = [
    subcase(y, f"TC2 = {tc2:02X}", atr=f"3B E0 00 00 40 {tc2:02X}", needs={"extra_tc2": Lacks(tc2)} if tc2 else {})
    for y, tc2 in enumerate((0x00, 0x0B, 0x01, 0x09))
]
# The number of the cold case, its title and its subcases. The warm twin has the next number.
UNSUPPORTED: list[tuple[int, str, list[Variant]]] = [
    (
        62,
        "TA1 = D6 in specific mode",
        numbered(("T=0", "3B F0 D6 00 00 10 00"), ("T=1", "3B F0 D6 00 00 91 01 31 40 01 C6"), needs={"extra_ta1": ()}),
    ),
    (65, "Unsupported protocol in TD1", numbered(("T=14", "3B E0 00 00 0E EE"), ("T=4", "3F E0 00 00 04 E4"))),
    (67, "Implicit parameters in TA2", [subcase(0, atr="3B E0 00 00 10 10")]),
    (69, "TB2 present", [subcase(0, atr="3B E0 00 00 A1 00 31 20 01 51")]),
    (71, "Unsupported TC2", TC2_VALUES),
    (
        73,
        "Unsupported protocol in TD2",
        numbered(
            ("T=0 after T=1", "3B E0 00 00 81 20 01 40"),
            ("T=14 after T=1", "3B E0 00 00 81 2E 01 4E"),
            ("T=15", "3F E0 00 00 81 2F 01 4F"),
        ),
    ),
    (
        75,
        "Unsupported TA3",
        numbered(
            ("TA3 = FF", "3B E0 00 00 81 31 FF 01 AE"),
            ("TA3 = 00", "3B E0 00 00 81 31 00 01 51"),
            ("TA3 = 0F", "3B E0 00 00 81 31 0F 01 5E"),
        ),
    ),
    (
        77,
        "Unsupported TB3",
        numbered(
            ("no TB3", "3B E0 00 00 81 11 40 30"),
            ("BWI = 5", "3B E0 00 00 81 31 40 51 41"),
            ("CWI = 6", "3B E0 00 00 81 31 40 06 16"),
            ("2^CWI = N + 1", "3B E0 00 00 81 31 40 00 10"),
        ),
    ),
    (
        79,
        "Unsupported TC3",
        numbered(("TC3 = FF", "3B E0 00 00 81 71 40 01 FF AE"), ("TC3 = 01", "3B E0 00 00 81 71 40 01 01 50")),
    ),
]
MISSING_TCK = [subcase(0, "no TCK", atr="3B E0 00 00 81 31 40 11")]
WRONG_TCK = [subcase(1, "wrong TCK", atr="3B E0 00 00 81 31 20 01 61")]
BY_EDITION: dict[str, Any] = {"suffix": "edition"}


def unsupported_values(warm: bool) -> Callable[[Script], Script]:
    def declare(script: Script) -> Script:
        for number, title, subcases in UNSUPPORTED:
            reset = "warm" if warm else "cold"
            case(f"1CE.{number + warm:03}", f"{title}, {reset} reset", subcases, warm=warm, **BY_EDITION)(script)
        return script

    return declare


@twins("1CE.056", "1CE.057", "Parity error in the ATR", PARITY_ERRORS, **BY_EDITION)
def test_parity_error(card: Card, index: int) -> None:
    """One character has wrong parity. The terminal must deactivate within 24,000 etu of TS."""
    card.start_badly(bad_parity=index)
    card.expect_deactivation(card.timing.after_bad_atr())


@twins("1CE.058", "1CE.059", "TS = 3D", WRONG_TS, atr="3D 60 00 00", **BY_EDITION)
def test_wrong_ts(card: Card, inverse: bool, damaged: int | None) -> None:
    """TS is neither 3B nor 3F. The terminal must deactivate within 24,000 etu of TS."""
    card.start_badly(inverse=inverse, bad_parity=damaged)
    card.expect_deactivation(card.timing.after_bad_atr())


@case("1CE.060", "ATR longer than announced, cold reset", OVERRUNS, **BY_EDITION)
@case("1CE.064", "Unsupported TB1, cold reset", TB1_VALUES, **BY_EDITION)
def test_cold_atr_rejected_after_t0(card: Card, loopback: Loopback) -> None:
    """The terminal must begin a warm reset once T0 is in, within 24,000 etu of TS, and accept a good ATR then."""
    card.start_badly()
    card.expect_warm_reset(card.timing.after_bad_atr(once_t0_is_in=True))
    loopback.finish()


@unsupported_values(warm=False)
def test_cold_atr_rejected(card: Card, loopback: Loopback) -> None:
    """The terminal must begin a warm reset within 24,000 etu of TS, and accept a good ATR then."""
    card.start_badly()
    card.expect_warm_reset(card.timing.after_bad_atr())
    loopback.finish()


@case("1CE.061", "ATR longer than announced, warm reset", OVERRUNS, warm=True, **BY_EDITION)
@unsupported_values(warm=True)
@twins("1CE.081", "1CE.082", "Invalid TCK", WRONG_TCK, **BY_EDITION)
def test_card_rejected(card: Card) -> None:
    """The terminal must deactivate within 24,000 etu of TS."""
    card.start_badly()
    card.expect_deactivation(card.timing.after_bad_atr())


@twins("1CE.081", "1CE.082", "Invalid TCK", MISSING_TCK, **BY_EDITION)
def test_missing_tck(card: Card) -> None:
    """The ATR stops before TCK. The terminal must deactivate within 14,400 etu of the last character,
    and not before the longest gap has passed.
    """
    card.start_badly(late_from=8)
    card.expect_deactivation(card.timing.after_missing_tck())
