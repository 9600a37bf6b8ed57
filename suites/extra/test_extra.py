"""EXTRA.001 to EXTRA.003."""

from pytest_emvl1 import Card, Loopback, case, command, i_block, r_block, subcase
from pytest_emvl1._cases.subcase import Lacks
from pytest_emvl1._tester.terminal.loopback import command_of_length

from ..emvco.subcases import ATR_T0, ATR_T1
from ..emvco.t1.invalid import DECOY, invalid

MASKED_TC2 = [
    subcase(y, f"TC2 = {tc2:02X}", atr=f"3B E0 00 00 40 {tc2:02X}", needs={"extra_tc2": Lacks(tc2)})
    for y, tc2 in enumerate((0x1A, 0x8A))
]


@case(
    "EXTRA.001",
    "61 00 offers 256 bytes",
    [subcase(0, "case 2", apdu_case=2), subcase(1, "case 4", apdu_case=4)],
    atr=ATR_T0,
)
def test_61_00(card: Card, loopback: Loopback, apdu_case: int) -> None:
    """The terminal must send GET RESPONSE after 61 00, hand all 256 bytes up and continue the session."""
    card.start()
    card.expect_command(loopback.steer(command(apdu_case, le=0)))
    card.offer(loopback.response(length=256))
    loopback.finish()


@case("EXTRA.002", "TC2 that is 0A in its low half only", MASKED_TC2)
def test_masked_tc2(card: Card, loopback: Loopback) -> None:
    """The terminal must begin a warm reset within 24,000 etu of TS, and accept a good ATR then."""
    card.start_badly()
    card.expect_warm_reset(card.timing.after_bad_atr())
    loopback.finish()


@case("EXTRA.003", "The card's next I-block in the middle of the terminal's chain", atr=ATR_T1)
def test_numbered_i_block_in_chain(card: Card, loopback: Loopback) -> None:
    """Unlike that of 1CF.113, the I-block has the number that the terminal expects next. The terminal must
    answer it with an R-block, and go on with its chain once that is acknowledged.
    """
    card.start()
    chain = loopback.steer(command_of_length(70)).encode()
    card.expect(i_block(chain[:32], more=True))
    card.send(invalid(i_block(DECOY), "an I-block in the middle of the terminal's chain"))
    card.expect(r_block())
    card.send(r_block())
    card.expect_command(chain[32:])
    card.send(i_block(loopback.response()))
    loopback.finish()
