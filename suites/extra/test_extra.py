"""EXTRA.001 to EXTRA.006."""

from collections.abc import Callable

from pytest_emvl1 import (
    Card,
    Lacks,
    Loopback,
    ScriptBlock,
    case,
    command,
    command_of_length,
    i_block,
    invalid,
    r_block,
    s_request,
    subcase,
)

from ..emvco.subcases import ATR_T0, ATR_T1
from ..emvco.t1.faults import DECOY, EDC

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


Opening = Callable[[Card, Loopback], ScriptBlock]
"""Takes the terminal's block, and returns the one that it must send when no valid answer comes."""


def take_ifs_request(card: Card, loopback: Loopback) -> ScriptBlock:
    card.start(exchange_ifs=False)
    card.expect(s_request("IFS", 254))
    return s_request("IFS", 254)


def take_i_block(card: Card, loopback: Loopback) -> ScriptBlock:
    card.start()
    card.expect(i_block(loopback.command))
    return r_block()


def take_r_block(card: Card, loopback: Loopback) -> ScriptBlock:
    take_i_block(card, loopback)
    card.send(i_block(DECOY, more=True))
    card.expect(r_block())
    return r_block()


AFTER_OTHER_BLOCKS = [
    subcase(0, "after S(IFS request)", opening=take_ifs_request),
    subcase(1, "within the card's chain", opening=take_r_block),
]
AFTER_ANY_BLOCK = [*AFTER_OTHER_BLOCKS, subcase(2, "after an I-block", opening=take_i_block)]


@case("EXTRA.004", "Three errors after an S-block or an R-block", AFTER_OTHER_BLOCKS, atr=ATR_T1)
def test_three_errors(card: Card, loopback: Loopback, opening: Opening) -> None:
    """Three blocks in a row have a wrong LRC. As after an I-block in 1CF.086, the terminal must try again twice,
    and deactivate within BWT + D × 14,400 etu of its last block.
    """
    retry = opening(card, loopback)
    for _ in range(2):
        card.send(EDC)
        card.expect(retry)
    card.send_fatal(EDC)
    card.expect_giving_up()


@case("EXTRA.005", "The card falls silent for good", AFTER_ANY_BLOCK, atr=ATR_T1, needs={"on_bwt_timeout": "block"})
def test_three_time_outs(card: Card, loopback: Loopback, opening: Opening) -> None:
    """The terminal must try again twice, each time in the window of 1CF.081, and deactivate within
    BWT + D × 14,400 etu of its last block.
    """
    retry = opening(card, loopback)
    for _ in range(2):
        card.expect(retry, card.timing.after_bwt())
    card.expect_giving_up()


@case("EXTRA.006", "A whole I-block with LEN = FF", atr=ATR_T1)
def test_whole_block_of_255(card: Card, loopback: Loopback) -> None:
    """Unlike that of 1CF.089.02, the block has all its 255 bytes and a right LRC: one byte more than a buffer for
    IFSD holds. The terminal must answer it with an R-block, and continue the session.
    """
    card.start()
    card.expect(i_block(loopback.command))
    card.send(i_block(command(3, lc=248).encode() + b"\x90\x00"))
    card.expect(r_block())
    card.send(i_block(loopback.response()))
    loopback.finish()
