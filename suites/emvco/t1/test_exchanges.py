"""1CF.058 to 1CF.064: sequence numbers, chaining and block sizes."""

from pytest_emvl1 import (
    Card,
    Loopback,
    TerminalIcs,
    case,
    command,
    command_of_length,
    damaged,
    i_block,
    r_block,
    s_request,
    s_response,
    subcase,
)

from ..subcases import ATR_T1, ATR_T1_IFSC_254
from .parameters import atr_with

LONGEST_COMMAND = 260
IFSC_VALUES = [
    subcase(y, f"IFSC = {ifsc}", atr=atr_with(TA3=ifsc), optional=y > 1)
    for y, ifsc in enumerate((0x10, 0x20, 0x40, 0x60, 0x80, 0xA0, 0xC0, 0xE0, 0xFE))
]
COMMAND_SIZES = [
    subcase(y, f"commands of {size} bytes", size=size, optional=y > 0)
    for y, size in enumerate((16, 150, LONGEST_COMMAND))
]


@case("1CF.058", "Sequence number of the first I-block", atr=ATR_T1_IFSC_254)
def test_first_sequence_number(card: Card, loopback: Loopback) -> None:
    """The terminal's first I-block must have the number 0."""
    card.start(exchange_ifs=False)
    card.exchange_ifs()
    card.expect(i_block(loopback.command))
    card.send(i_block(loopback.response()))
    loopback.finish()


@case("1CF.059", "Exchanges of I-blocks", atr=ATR_T1)
def test_exchanges(card: Card, loopback: Loopback) -> None:
    """Over more than five exchanges, the terminal must alternate its sequence numbers and take each response."""
    card.start()
    for apdu_case in (2, 4, 2, 4, 3):
        loopback.exchange(command(apdu_case))
    loopback.finish()


@case("1CF.060", "The card chains", atr=ATR_T1)
def test_card_chains(card: Card, loopback: Loopback) -> None:
    """The terminal must acknowledge each chained block with the right R-block, join the three and continue."""
    card.start()
    card.expect(i_block(loopback.command))
    response = loopback.response(length=70).encode()
    for start in (0, 32):
        card.send(i_block(response[start : start + 32], more=True))
        card.expect(r_block())
    card.send(i_block(response[64:]))
    loopback.finish()


@case("1CF.061", "R-block numbers after an error in the card's chain", atr=ATR_T1_IFSC_254)
def test_r_block_numbers(card: Card, loopback: Loopback) -> None:
    """The third block of a chain has a wrong LRC. The terminal must ask for that same block again."""
    card.start()
    card.expect(i_block(loopback.command))
    response = loopback.response(length=40).encode()
    for start in (0, 16):
        card.send(i_block(response[start : start + 16], more=True))
        card.expect(r_block())
    card.send(damaged(i_block(response[32:]), edc=True))
    card.expect(r_block())
    card.send(i_block(response[32:]))
    loopback.finish()


@case("1CF.062", "Chaining in both directions", atr=ATR_T1)
def test_both_chain(card: Card, loopback: Loopback) -> None:
    """The terminal must cut a command into three blocks, in order and with the right more-data bits,
    and take a chained response straight after.
    """
    card.start()
    card.expect_command(loopback.steer(command_of_length(80)))
    response = loopback.response(length=40).encode()
    card.send(i_block(response[:32], more=True))
    card.expect(r_block())
    card.send(i_block(response[32:]))
    loopback.finish()


@case("1CF.063", "The terminal keeps to the IFSC of the ATR", IFSC_VALUES)
def test_ifsc_from_atr(card: Card, loopback: Loopback) -> None:
    """A command of exactly IFSC bytes must come in one block, and a longer one in blocks of IFSC bytes."""
    card.start()
    loopback.steer(command_of_length(card.ifsc))
    loopback.steer(command_of_length(min(2 * card.ifsc + 1, LONGEST_COMMAND)))
    loopback.finish()


@case("1CF.064", "The card changes IFSC again and again", COMMAND_SIZES, atr=atr_with(TA3=0x10))
def test_ifsc_changes(dut: TerminalIcs, card: Card, loopback: Loopback, size: int) -> None:
    """IFSC starts at 16 and becomes 254, 16, 32, 240 and 128, each time in answer to the last block of a command.
    The terminal must confirm each value and cut its next command to it. EMV 4.3 forbids the request within a
    chain, so there it answers a short command that comes in between.
    """
    card.start()
    loopback.steer(command_of_length(size))
    for ifsc in (0xFE, 0x10, 0x20, 0xF0, 0x80):
        if dut.edition == "emv43":
            loopback.exchange()
        card.expect_command(loopback.command)
        card.send(s_request("IFS", ifsc))
        card.expect(s_response("IFS", ifsc))
        loopback.answer(command_of_length(size))
    loopback.finish()
