"""1CE.001 to 1CE.016: the timing of the ATR, and the timing that it sets."""

from pytest_emvl1 import Capability, Card, Loopback, case, subcase

from ..subcases import ATR_T1, numbered, twins

SPECIFIC_MODE = [
    subcase(f"{x}{y}", f"TA1 = 1{x + 1}, T={y // 2}, {convention} convention", atr=f"{ts} F0 1{x + 1} 00 00 {rest}")
    for x in range(3)
    for y, (ts, convention) in enumerate([("3B", "direct"), ("3F", "inverse")] * 2)
    for rest in ["10 80" if y < 2 else f"91 81 61 01 00 9{x + 1}"]
]
NEGOTIABLE_MODE = [
    subcase(f"{x}{y}", f"TA1 = 1{x + 1}, T={y}", atr=atr, needs={"pps": False} if x else {})
    for x, tck in enumerate(("70", "73", "72"))
    for y, atr in enumerate((f"3B 70 1{x + 1} 00 00", f"3B F0 1{x + 1} 00 00 81 31 20 01 {tck}"))
]
TC1_T0 = numbered(*((f"TC1 = {tc1}", f"3B 60 00 {tc1}") for tc1 in ("00", "80", "F0", "FF", "FE")))
TC1_T1 = numbered(
    ("TC1 = 00", ATR_T1), ("TC1 = 1E", "3B E0 00 1E 81 31 20 05 6B"), ("TC1 = FF", "3B E0 00 FF 81 31 20 01 8E")
)


@case("1CE.001", "Shortest spacing in the ATR", atr="3B 60 00 FE")
def test_shortest_spacing(card: Card, loopback: Loopback) -> None:
    """The ATR's characters are 11.8 etu apart. The terminal must accept it and continue the session."""
    card.start(gaps=dict.fromkeys((1, 2, 3), card.limits.card_spacing_t0))
    loopback.finish()


@case("1CE.002", "Longest gap in the ATR", atr="3B 60 00 FE", suffix="edition")
def test_longest_gap(card: Card, loopback: Loopback) -> None:
    """TB1 comes 10,080 etu after T0 (EMV96: 9,600), and TC1 9,108 etu after TB1.
    The terminal must accept the ATR and continue the session.
    """
    card.start(gaps={2: card.limits.atr_gap, 3: 9_108})
    loopback.finish()


@twins("1CE.003", "1CE.004", "Longest ATR duration", [subcase(0)], atr="3B 60 00 80", suffix="edition")
def test_longest_duration(card: Card, loopback: Loopback) -> None:
    """The ATR ends 20,160 etu after TS begins (EMV96: 19,200). The terminal must accept it and continue."""
    card.start(gaps=dict.fromkeys((1, 2, 3), (card.limits.atr_duration - 12) // 3))
    loopback.finish()


@twins("1CE.005", "1CE.006", "Etu in specific mode", SPECIFIC_MODE)
@twins("1CE.007", "1CE.008", "Etu in negotiable mode", NEGOTIABLE_MODE, suffix="pps")
def test_etu(card: Card, loopback: Loopback) -> None:
    """The terminal must continue the session with an etu of F / D in specific mode, and of 372 cycles
    in negotiable mode.
    """
    card.must_observe(Capability.FRAMING)
    card.start()
    loopback.finish()


@twins("1CE.009", "1CE.011", "Guard time from TC1 in T=0", TC1_T0)
@twins("1CE.010", "1CE.012", "Guard time from TC1 in T=1", TC1_T1)
@twins("1CE.013", "1CE.015", "Guard time without TC1 in T=0", [subcase(0)], atr="3B 20 00")
@twins("1CE.014", "1CE.016", "Guard time without TC1 in T=1", [subcase(0)], atr="3B A0 00 81 31 20 11 21")
def test_guard_time(card: Card, loopback: Loopback) -> None:
    """The terminal must continue the session with its characters at least 12 + TC1 etu apart.
    TC1 = FF means 12 etu in T=0 and 11 in T=1.
    """
    card.must_observe(Capability.TIMING)
    card.start()
    loopback.finish()
