"""1CE.050 to 1CE.055: ATRs that come too slowly, or not at all."""

from pytest_emvl1 import Card, subcase

from ..subcases import ATR_T0, STRICT, twins

EMV2000 = {"edition": "emv2000"}
SILENT = [subcase("00-1", "the card falls silent")]
LATE = [subcase("00-2", "the card is just too late", optional=True, needs=STRICT)]
NOMINAL_GAP = 9_600


@twins("1CE.050", "1CE.051", "ATR duration exceeded", SILENT, atr=ATR_T0, needs=EMV2000)
def test_duration_exceeded(card: Card) -> None:
    """TS, T0 and TB1 come 9,600 etu apart, and TC1 never. The terminal must deactivate within 24,000 etu of TS,
    and not while TC1 could still come in time.
    """
    card.start_badly(length=3, gaps={1: NOMINAL_GAP, 2: NOMINAL_GAP}, late_from=3)
    card.expect_deactivation(card.timing.after_overlong_atr())


@twins("1CE.050", "1CE.051", "ATR duration exceeded", LATE, atr=ATR_T0, needs=EMV2000)
def test_duration_just_exceeded(card: Card) -> None:
    """The last character starts 20,161 etu after TS. The terminal must deactivate within 24,000 etu of TS."""
    last_gap = card.limits.atr_duration + 1 - 2 * NOMINAL_GAP
    card.start_badly(gaps={1: NOMINAL_GAP, 2: NOMINAL_GAP, 3: last_gap}, late_from=3)
    card.expect_deactivation(card.timing.after_overlong_atr())


@twins("1CE.052", "1CE.053", "Gap in the ATR exceeded", SILENT, atr=ATR_T0, suffix="edition")
def test_gap_exceeded(card: Card) -> None:
    """Nothing follows T0. The terminal must deactivate within 14,400 etu of TS, and not before the longest
    gap has passed.
    """
    card.start_badly(length=2, late_from=2)
    card.expect_deactivation(card.timing.after_atr_gap())


@twins("1CE.052", "1CE.053", "Gap in the ATR exceeded", LATE, atr=ATR_T0, suffix="edition")
def test_gap_just_exceeded(card: Card) -> None:
    """TB1 comes 10,081 etu after T0 (EMV96: 9,601). The terminal must deactivate within 14,400 etu of TS."""
    card.start_badly(gaps={2: card.limits.atr_gap + 1}, late_from=2)
    card.expect_deactivation(card.timing.after_atr_gap())


@twins("1CE.054", "1CE.055", "ATR does not start in time", SILENT, atr=ATR_T0, needs=EMV2000)
def test_no_atr(card: Card) -> None:
    """There is no ATR. The terminal must deactivate from 42,000 cycles to 42,000 cycles + 50 ms after RST rose."""
    card.start_badly(length=0)
    card.expect_deactivation(card.timing.after_missing_atr())


@twins("1CE.054", "1CE.055", "ATR does not start in time", LATE, atr=ATR_T0, needs=EMV2000)
def test_late_atr(card: Card) -> None:
    """TS starts 42,001 cycles after RST rose. The terminal must deactivate within 42,000 cycles + 50 ms of RST."""
    card.start_badly(delay_cycles=card.limits.missing_atr_cycles + 1, late_from=0)
    card.expect_deactivation(card.timing.after_missing_atr())
