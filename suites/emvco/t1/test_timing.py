"""1CF.051 to 1CF.057: timing that the terminal must accept, and must keep."""

from pytest_emvl1 import (
    Capability,
    Card,
    Loopback,
    case,
    command_of_length,
    i_block,
    r_block,
    s_request,
    s_response,
    subcase,
)

from ..subcases import ATR_T1, ATR_T1_IFSC_254, twins
from .parameters import WTX_SUBCASES, by_cwi, by_d_and_bwi


@case("1CF.051", "Shortest spacing of the card's characters", atr=ATR_T1_IFSC_254, suffix="edition")
def test_shortest_spacing(card: Card, loopback: Loopback) -> None:
    """The card's characters are 10.8 etu apart (EMV96: 11), in a block of 254 bytes among others.
    The terminal must accept the blocks and continue the session.
    """
    # A terminal that cannot take so long a block at all must not be blamed for its receiver's speed.
    with card.opening():
        card.start()
        loopback.exchange(length=252)
        loopback.finish()
    card.start(exchange_ifs=False)
    card.pace(spacing=card.limits.card_spacing_t1)
    card.exchange_ifs()
    loopback.exchange(length=252)
    loopback.finish()


@case("1CF.052", "Longest spacing of the card's characters", by_cwi(), suffix="edition")
def test_longest_spacing(card: Card, loopback: Loopback) -> None:
    """The card's characters are CWT + 4 etu apart (EMV96: CWT). The terminal must accept the blocks and continue."""
    card.start(exchange_ifs=False)
    card.pace(spacing=card.timing.longest_cwt)
    card.exchange_ifs()
    loopback.finish()


@case("1CF.053", "Longest wait for the card's block", by_d_and_bwi(), suffix="edition")
def test_longest_wait(card: Card, loopback: Loopback) -> None:
    """The card answers an I-block after BWT + D × 960 etu (EMV96: BWT). The terminal must accept it and continue."""
    card.start()
    card.expect(i_block(loopback.command))
    card.send(i_block(loopback.response()), after=card.timing.longest_bwt())
    loopback.finish()


@case("1CF.054", "Shortest turnaround of the card", atr=ATR_T1_IFSC_254, suffix="edition")
def test_shortest_turnaround(card: Card, loopback: Loopback) -> None:
    """Each of the card's blocks starts 21 etu after the terminal's last character (EMV96: 22).
    The terminal must accept them and continue the session.
    """
    card.start(exchange_ifs=False)
    card.pace(turnaround=card.limits.card_turnaround_t1)
    card.exchange_ifs()
    loopback.finish()


@twins("1CF.055", "1CF.056", "Block guard time of the terminal", [subcase(0)], atr=ATR_T1)
def test_block_guard_time(card: Card, loopback: Loopback) -> None:
    """The terminal must start each block at least 22 etu after the card's last character: after the ATR,
    after an answer, and within a chain in either direction.
    """
    card.must_observe(Capability.TIMING)
    card.start()
    card.expect_command(loopback.steer(command_of_length(40)))
    response = loopback.response().encode()
    card.send(i_block(response[:4], more=True))
    card.expect(r_block())
    card.send(i_block(response[4:]))
    loopback.finish()


@case("1CF.057", "Waiting time extension while the terminal chains", WTX_SUBCASES)
def test_wtx_while_chaining(card: Card, loopback: Loopback) -> None:
    """The card asks for m times BWT after the first block of a chain, and acknowledges it after
    m × (BWT + D × 960) etu (EMV96: m × BWT). The terminal must grant that, finish the chain and continue.
    """
    card.start()
    chain = loopback.steer(command_of_length(80)).encode()
    multiplier = card.timing.telling_multiplier
    card.expect(i_block(chain[:32], more=True))
    card.send(s_request("WTX", multiplier))
    card.expect(s_response("WTX", multiplier))
    card.send(r_block(), after=card.timing.longest_bwt(multiplier))
    card.expect_command(chain[32:])
    card.send(i_block(loopback.response()))
    loopback.finish()
