"""1CF.084 to 1CF.094, 1CF.099 to 1CF.101 and 1CF.123: errors in answer to a single I-block."""

from collections.abc import Sequence

from pytest_emvl1 import Card, Loopback, ScriptBlock, Variant, case, i_block, r_block, s_request, subcase

from ..subcases import ATR_T1
from . import faults
from .faults import ORDER_085, ORDER_089, R_NUMBER, TRANSMISSION, conditions, each, once_and_twice

INVALID_085 = [
    subcase(xy, bad.fault, needs=conditions(bad), suffix="on_cwt_timeout" if bad.length else "", bad=bad)
    for xy, bad in enumerate(ORDER_085)
]
TRANSMISSION_PAIRS = (
    (faults.PARITY, faults.EDC),
    (faults.EDC, faults.PARITY),
    (faults.EDC, faults.PARITY_AND_EDC),
)
INVALID_PAIRS = (
    (faults.NAD, faults.R_LEN),
    (faults.S_LEN, faults.IFS_LOW),
    (faults.IFS_FF, faults.R_B6),
    (faults.R_NUMBER, faults.I_NUMBER),
    (faults.WTX, faults.IFS),
    (faults.RESYNCH, faults.ABORT),
    (faults.UNKNOWN, faults.I_LEN_FF),
)


def in_a_row(rows: Sequence[Sequence[ScriptBlock]]) -> list[Variant]:
    return [
        subcase(y, ", then ".join(block.fault for block in row), needs=conditions(*row), blocks=row)
        for y, row in enumerate(rows)
    ]


@case("1CF.084", "A transmission error, then a request for the I-block", each(TRANSMISSION), atr=ATR_T1)
@case("1CF.085", "An invalid block, then a request for the I-block", INVALID_085, atr=ATR_T1, optional=True)
def test_error_then_request_for_i_block(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer the bad block with an R-block, repeat its I-block when asked, and continue."""
    card.start()
    card.expect(i_block(loopback.command))
    card.send(bad)
    card.expect(r_block())
    card.send(r_block(again=True))
    card.expect(i_block(loopback.command, again=True))
    card.send(i_block(loopback.response()))
    loopback.finish()


@case("1CF.086", "Three transmission errors after an I-block", each(TRANSMISSION), atr=ATR_T1, suffix="edition")
@case(
    "1CF.087", "Three invalid blocks after an I-block", each(ORDER_085, without=R_NUMBER), atr=ATR_T1, suffix="edition"
)
def test_three_errors(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer two with an R-block, and deactivate within BWT + D × 14,400 etu of the second."""
    card.start()
    card.expect(i_block(loopback.command))
    for _ in range(2):
        card.send(bad)
        card.expect(r_block())
    card.send_fatal(bad)
    card.expect_giving_up()


@case("1CF.088", "Transmission errors answer an I-block, then a good one", once_and_twice(TRANSMISSION), atr=ATR_T1)
@case("1CF.089", "An invalid block answers an I-block, then a good one", each(ORDER_089, times=1), atr=ATR_T1)
@case(
    "1CF.090",
    "Two invalid blocks answer an I-block, then a good one",
    each(ORDER_089, without=R_NUMBER, times=2),
    atr=ATR_T1,
)
def test_errors_then_i_block(card: Card, loopback: Loopback, bad: ScriptBlock, times: int) -> None:
    """The terminal must answer each bad block with an R-block, take the good I-block and continue the session."""
    card.start()
    card.expect(i_block(loopback.command))
    for _ in range(times):
        card.send(bad)
        card.expect(r_block())
    card.send(i_block(loopback.response()))
    loopback.finish()


@case(
    "1CF.091",
    "A transmission error, then a request for the R-block",
    in_a_row([[bad] for bad in TRANSMISSION]),
    atr=ATR_T1,
    optional=True,
)
@case("1CF.092", "An invalid block, then a request for the R-block", in_a_row([[bad] for bad in ORDER_089]), atr=ATR_T1)
@case(
    "1CF.093",
    "Two transmission errors, then a request for the R-block",
    in_a_row(TRANSMISSION_PAIRS),
    atr=ATR_T1,
    optional=True,
)
@case(
    "1CF.094", "Two invalid blocks, then a request for the R-block", in_a_row(INVALID_PAIRS), atr=ATR_T1, optional=True
)
def test_errors_then_request_for_r_block(card: Card, loopback: Loopback, blocks: Sequence[ScriptBlock]) -> None:
    """The terminal must answer each bad block with an R-block, and repeat that when the card's own R-block
    acknowledges the command and reports an error. It must then take the I-block and continue the session.
    """
    card.start()
    card.expect(i_block(loopback.command))
    for block in (*blocks, r_block(error=True)):
        card.send(block)
        card.expect(r_block())
    card.send(i_block(loopback.response()))
    loopback.finish()


@case("1CF.099", "The card asks for the I-block again", [subcase(0, times=1)], atr=ATR_T1)
@case("1CF.100", "The card asks for the I-block again twice", [subcase(0, times=2)], atr=ATR_T1)
def test_requests_for_i_block(card: Card, loopback: Loopback, times: int) -> None:
    """The terminal must repeat its I-block each time, and continue the session."""
    card.start()
    card.expect(i_block(loopback.command))
    for _ in range(times):
        card.send(r_block(again=True))
        card.expect(i_block(loopback.command, again=True))
    card.send(i_block(loopback.response()))
    loopback.finish()


@case("1CF.101", "The card asks for the I-block again three times", atr=ATR_T1, suffix="edition")
def test_three_requests_for_i_block(card: Card, loopback: Loopback) -> None:
    """The terminal must repeat its I-block twice, and deactivate within BWT + D × 14,400 etu of the last one."""
    card.start()
    card.expect(i_block(loopback.command))
    for _ in range(2):
        card.send(r_block(again=True))
        card.expect(i_block(loopback.command, again=True))
    card.send(r_block(again=True))
    card.expect_giving_up()


@case("1CF.123", "Resynchronization after three errors", atr=ATR_T1, needs={"resynchronizes": True})
def test_resynchronization(card: Card, loopback: Loopback) -> None:
    """The terminal must answer two bad blocks with an R-block, and the third with a valid S(RESYNCH request)."""
    card.start()
    card.expect(i_block(loopback.command))
    for bad in (faults.EDC, faults.S_LEN):
        card.send(bad)
        card.expect(r_block())
    card.send(faults.I_NUMBER)
    card.expect(s_request("RESYNCH"), card.timing.after_three_errors().relaxed())
