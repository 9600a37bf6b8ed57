"""1CF.095 to 1CF.098 and 1CF.102 to 1CF.111: errors before and after S(IFS) and S(WTX)."""

from pytest_emvl1 import (
    Card,
    Loopback,
    ScriptBlock,
    case,
    command_of_length,
    i_block,
    invalid,
    r_block,
    s_request,
    s_response,
    subcase,
)

from ..subcases import ATR_T1
from . import faults
from .faults import ORDER_096, ORDER_103, ORDER_109, R_NUMBER, TRANSMISSION, each, once_and_twice

ATR_IFSC_128 = "3B E0 00 00 81 31 80 01 D1"
ATR_BWI_2 = "3B A0 00 81 31 20 21 11"
NEW_IFSC = 0x40
IFS_REQUEST, IFS_RESPONSE = s_request("IFS", 254), s_response("IFS", 254)
ORDER_106 = (
    faults.wrong_nad(IFS_RESPONSE),
    faults.with_inf(r_block(error=True)),
    invalid(s_response("IFS", 254, 254), "S(IFS response) with LEN = 2"),
    invalid(s_response("IFS", 0x20), "S(IFS response) with INF = 20"),
    faults.misnumbered(r_block(again=True)),
    faults.with_b6(r_block(error=True)),
    invalid(i_block(faults.DECOY), "an I-block"),
    faults.undefined(IFS_RESPONSE, "response"),
    invalid(s_response("WTX", 254), "S(WTX response)"),
    invalid(IFS_REQUEST, "S(IFS request)"),
    faults.ABORT,
    faults.RESYNCH,
)


def change_ifsc(card: Card) -> None:
    card.send(s_request("IFS", NEW_IFSC))
    card.expect(s_response("IFS", NEW_IFSC))


def continue_with_new_ifsc(card: Card, loopback: Loopback) -> None:
    """The next command needs a chain, which shows whether the terminal uses the value that it confirmed."""
    card.send(i_block(loopback.response(command_of_length(NEW_IFSC + 1))))
    loopback.finish()


def extend_waiting_time(card: Card) -> int:
    """Returns a wait just short of m × BWT, which outlasts every conforming BWT timer."""
    multiplier = card.timing.telling_multiplier
    card.send(s_request("WTX", multiplier))
    card.expect(s_response("WTX", multiplier))
    return multiplier * card.timing.bwt - 1


@case("1CF.095", "A transmission error after S(IFS response)", each(TRANSMISSION), atr=ATR_T1)
@case("1CF.096", "An invalid block after S(IFS response)", each(ORDER_096), atr=ATR_T1, optional=True)
def test_error_after_ifs_response(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer the bad block with an R-block, take the I-block and continue with the new IFSC."""
    card.start()
    card.expect(i_block(loopback.command))
    change_ifsc(card)
    card.send(bad)
    card.expect(r_block())
    continue_with_new_ifsc(card, loopback)


@case(
    "1CF.097",
    "A transmission error after S(IFS response), then an R-block",
    each(TRANSMISSION),
    atr=ATR_T1,
    optional=True,
)
@case("1CF.098", "An invalid block after S(IFS response), then an R-block", each(ORDER_096), atr=ATR_T1, optional=True)
def test_error_after_ifs_response_then_r_block(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer the bad block with an R-block, repeat that when asked, and go on with the new IFSC."""
    card.start()
    card.expect(i_block(loopback.command))
    change_ifsc(card)
    card.send(bad)
    card.expect(r_block())
    card.send(r_block(error=True))
    card.expect(r_block())
    continue_with_new_ifsc(card, loopback)


@case(
    "1CF.102",
    "A transmission error, then S(IFS request)",
    each(faults.transmission_faults(s_request("IFS", NEW_IFSC))),
    atr=ATR_T1,
    optional=True,
)
@case("1CF.103", "An invalid block, then S(IFS request)", each(ORDER_103), atr=ATR_T1, optional=True)
def test_error_then_ifs_request(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer the bad block with an R-block and the request with S(IFS response),
    and continue with the new IFSC.
    """
    card.start()
    card.expect(i_block(loopback.command))
    card.send(bad)
    card.expect(r_block())
    change_ifsc(card)
    continue_with_new_ifsc(card, loopback)


@case("1CF.104", "An R-block answers S(IFS request)", [subcase(0, bad=r_block(error=True))], atr=ATR_IFSC_128)
@case(
    "1CF.105",
    "A transmission error answers S(IFS request)",
    each(faults.transmission_faults(IFS_RESPONSE)),
    atr=ATR_IFSC_128,
)
@case("1CF.106", "An invalid block answers S(IFS request)", each(ORDER_106), atr=ATR_IFSC_128)
def test_error_after_ifs_request(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must repeat S(IFS request), take the response and continue the session."""
    card.start(exchange_ifs=False)
    card.expect(IFS_REQUEST)
    card.send(bad)
    card.expect(IFS_REQUEST)
    card.send(IFS_RESPONSE)
    loopback.finish()


@case("1CF.107", "The card repeats S(IFS request)", atr=ATR_T1)
def test_repeated_ifs_request(card: Card, loopback: Loopback) -> None:
    """The terminal must repeat S(IFS response), take the I-block and continue with the new IFSC."""
    card.start()
    card.expect(i_block(loopback.command))
    change_ifsc(card)
    change_ifsc(card)
    continue_with_new_ifsc(card, loopback)


@case("1CF.108", "Transmission errors, then S(WTX request)", once_and_twice(TRANSMISSION), atr=ATR_BWI_2, optional=True)
@case("1CF.109", "An invalid block, then S(WTX request)", each(ORDER_109, times=1), atr=ATR_BWI_2, optional=True)
@case("1CF.110", "Two invalid blocks, then S(WTX request)", each(ORDER_109, without=R_NUMBER, times=2), atr=ATR_BWI_2)
def test_errors_then_wtx_request(card: Card, loopback: Loopback, bad: ScriptBlock, times: int) -> None:
    """The terminal must answer each bad block with an R-block and the request with S(WTX response), accept an
    I-block 1 etu short of m × BWT, and continue the session.
    """
    card.start()
    card.expect(i_block(loopback.command))
    for _ in range(times):
        card.send(bad)
        card.expect(r_block())
    granted = extend_waiting_time(card)
    card.send(i_block(loopback.response()), after=granted)
    loopback.finish()


@case("1CF.111", "The card repeats S(WTX request)", atr="3B A0 00 81 31 20 31 01")
def test_repeated_wtx_request(card: Card, loopback: Loopback) -> None:
    """The terminal must repeat S(WTX response), accept an I-block 1 etu short of m × BWT, and continue."""
    card.start()
    card.expect(i_block(loopback.command))
    extend_waiting_time(card)
    granted = extend_waiting_time(card)
    card.send(i_block(loopback.response()), after=granted)
    loopback.finish()
