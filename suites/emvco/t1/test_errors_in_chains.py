"""1CF.112 to 1CF.122 and 1CF.124: errors while either side chains."""

from pytest_emvl1 import Card, Loopback, ScriptBlock, case, command_of_length, i_block, r_block, s_request, subcase

from ..subcases import ATR_T1, D_VALUES
from .faults import ORDER_085, ORDER_089, ORDER_113, TRANSMISSION, each, transmission_faults, while_card_chains
from .parameters import by_d_and_bwi, specific_atr

IFSC = 32
DAMAGED_ACKNOWLEDGEMENTS = transmission_faults(r_block())


def begin_terminal_chain(card: Card, loopback: Loopback) -> bytes:
    """Take the first block of a command of three, and return the whole command."""
    card.start()
    chain = loopback.steer(command_of_length(2 * IFSC + 6)).encode()
    card.expect(i_block(chain[:IFSC], more=True))
    return chain


@case("1CF.112", "A transmission error answers a chained I-block", each(DAMAGED_ACKNOWLEDGEMENTS), atr=ATR_T1)
@case("1CF.113", "An invalid block answers a chained I-block", each(ORDER_113), atr=ATR_T1)
def test_error_in_terminal_chain(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer the bad block with an R-block, and go on with its chain once it is acknowledged."""
    chain = begin_terminal_chain(card, loopback)
    card.send(bad)
    card.expect(r_block())
    card.send(r_block())
    card.expect_command(chain[IFSC:])
    card.send(i_block(loopback.response()))
    loopback.finish()


@case(
    "1CF.114",
    "Three transmission errors after a chained I-block",
    each(DAMAGED_ACKNOWLEDGEMENTS),
    atr=ATR_T1,
    suffix="edition",
)
@case("1CF.115", "Three invalid blocks after a chained I-block", each(ORDER_113), atr=ATR_T1, suffix="edition")
@case("1CF.124", "Deadline after three errors", by_d_and_bwi(bad=DAMAGED_ACKNOWLEDGEMENTS[1]))
def test_three_errors_in_terminal_chain(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must answer two with an R-block, and deactivate within BWT + D × 14,400 etu of the second."""
    begin_terminal_chain(card, loopback)
    for _ in range(2):
        card.send(bad)
        card.expect(r_block())
    card.send_fatal(bad)
    card.expect_giving_up()


@case("1CF.116", "The card asks for a chained I-block again three times", atr=ATR_T1)
def test_three_requests_for_chained_block(card: Card, loopback: Loopback) -> None:
    """The terminal must repeat the block twice, and deactivate within BWT + D × 14,400 etu of the last one."""
    chain = begin_terminal_chain(card, loopback)
    for _ in range(2):
        card.send(r_block(again=True))
        card.expect(i_block(chain[:IFSC], more=True, again=True))
    card.send(r_block(again=True))
    card.expect_giving_up()


@case(
    "1CF.117",
    "S(ABORT request) answers a chained I-block",
    [subcase(y, f"D = {d}", atr=specific_atr(d)) for y, d in enumerate(D_VALUES)],
    needs={"supports_abort": False},
)
def test_abort(card: Card, loopback: Loopback) -> None:
    """The terminal must deactivate within D × 9,600 etu of the request's last character."""
    begin_terminal_chain(card, loopback)
    card.send(s_request("ABORT"))
    card.expect_deactivation(card.timing.after_abort())


@case(
    "1CF.118", "The card asks for an R-block again within its chain", [subcase(0, bad=r_block(error=True))], atr=ATR_T1
)
@case("1CF.119", "A transmission error within the card's chain", each(TRANSMISSION), atr=ATR_T1)
@case(
    "1CF.120",
    "An invalid block within the card's chain",
    each([*map(while_card_chains, ORDER_085)]),
    atr=ATR_T1,
    optional=True,
)
def test_error_in_card_chain(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must repeat its R-block, take the rest of the chain and continue the session."""
    card.start()
    card.expect(i_block(loopback.command))
    response = loopback.response(length=16).encode()
    card.send(i_block(response[:6], more=True))
    card.expect(r_block())
    card.send(bad)
    card.expect(r_block())
    card.send(i_block(response[6:12], more=True))
    card.expect(r_block())
    card.send(i_block(response[12:]))
    loopback.finish()


@case("1CF.121", "Transmission errors where the two chains meet", each(TRANSMISSION), atr=ATR_T1, optional=True)
@case("1CF.122", "Invalid blocks where the two chains meet", each(ORDER_089), atr=ATR_T1)
def test_errors_in_both_chains(card: Card, loopback: Loopback, bad: ScriptBlock) -> None:
    """The terminal must repeat the last block of its chain when asked, answer a bad block before and one within
    the card's chain with an R-block, and continue the session.
    """
    chain = begin_terminal_chain(card, loopback)
    card.send(r_block())
    card.expect_command(chain[IFSC:])
    card.send(r_block(again=True))
    card.expect(i_block(chain[2 * IFSC :], again=True))
    card.send(bad)
    card.expect(r_block())
    response = loopback.response().encode()
    card.send(i_block(response[:6], more=True))
    card.expect(r_block())
    card.send(while_card_chains(bad))
    card.expect(r_block())
    card.send(i_block(response[6:]))
    loopback.finish()
