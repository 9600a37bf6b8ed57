"""Section 5.4: activation, resets and deactivation, on the bench and, for the voltages, in the evidence."""

from pytest_emvl1 import Card, Evidence, Loopback, case, subcase

from .electrical import sequences
from .subcases import ATR_T0

REPEATS = 10
ATR_DELAYS = [subcase(0, "earliest ATR", end=0), subcase(1, "latest ATR", end=1)]


def atr_delays(card: Card, end: int) -> list[int]:
    """The nominal delay ten times, then the edition's own limit if that lies further out."""
    nominal, limit = (400, 40_000)[end], card.limits.atr_delay_cycles[end]
    return [nominal] * REPEATS + [limit] * (limit != nominal)


@case("1CC.001", "Contact activation", atr=ATR_T0)
def test_activation(card: Card, loopback: Loopback, evidence: Evidence) -> None:
    """Ten insertions. VCC must come first, then CLK, with I/O released within 200 cycles of it, and RST last."""
    with evidence.alongside_bench("activation", sequences.activation) as on_bench:
        for _ in range(REPEATS if on_bench else 0):
            card.start()
            card.contacts.activation()
            loopback.finish()


@case("1CC.002", "Contact deactivation", atr=ATR_T0)
def test_deactivation(card: Card, evidence: Evidence) -> None:
    """The card gives no ATR. RST must fall first, then CLK and I/O, and VCC last, within 100 ms of RST.
    All contacts must then stay low for 100 ms.
    """
    with evidence.alongside_bench("deactivation", sequences.deactivation) as on_bench:
        if on_bench:
            deactivate_for_want_of_an_atr(card)


def deactivate_for_want_of_an_atr(card: Card) -> None:
    card.start_badly(length=0)
    card.expect_deactivation(card.timing.after_no_answer())
    card.contacts.deactivation()


@case("1CC.003", "Cold reset", ATR_DELAYS, atr=ATR_T0)
def test_cold_reset(card: Card, loopback: Loopback, evidence: Evidence, end: int) -> None:
    """Ten insertions, with the ATR 400 or 40,000 cycles after RST rises; under EMV2000 one more at 380 or 42,000.
    RST must rise 40,000 to 45,000 cycles after CLK starts, and the session must continue.
    """
    with evidence.alongside_bench("activation", sequences.cold_reset, voltages=False):
        for delay in atr_delays(card, end):
            card.start(delay_cycles=delay)
            card.contacts.cold_reset()
            loopback.finish()


@case("1CC.004", "Warm reset", ATR_DELAYS, atr=ATR_T0, warm=True)
def test_warm_reset(card: Card, loopback: Loopback, evidence: Evidence, end: int) -> None:
    """Ten insertions, with the warm ATR 400 or 40,000 cycles after RST rises; under EMV2000 one more at 380 or
    42,000. RST must stay low for 40,000 to 45,000 cycles with VCC and CLK on and I/O released after 200 cycles
    at most, and the session must continue.
    """
    with evidence.alongside_bench("warm_reset", sequences.warm_reset):
        for delay in atr_delays(card, end):
            card.start(delay_cycles=delay)
            card.contacts.warm_reset()
            loopback.finish()
