"""TC_T1.10 to TC_T1.19 and TC_T1.21 to TC_T1.24: errors, and requests to repeat.

Each is played after an I-block with sequence number 0 and after one with 1. A case that leaves the card mute
takes a session for each.
"""

from collections.abc import Iterator

from pytest_emvl1 import Capability, ScriptBlock, Setup, case
from pytest_emvl1._iso7816.block import EDC_ERROR, r_pcb
from pytest_emvl1._tester.card import rulings
from pytest_emvl1._tester.card.reader import Reader
from pytest_emvl1._tester.card.t1 import Damage, T1Link

from .faults import (
    BOTH,
    DAMAGES,
    I_BLOCK_DAMAGES,
    IFS_REQUEST,
    INVALID_BLOCKS,
    LRC,
    ONCE_AND_TWICE,
    PAIRS,
    PARITY,
    R_CODES,
    Fault,
    asking_again,
    start_for_errors,
    wrong_parity,
    wrong_r_number,
)
from .subcases import crossed, row, sessions

NUMBERS = (0, 1)
AFTER_THIRD_ERROR = "after the third invalid block in a row"
THREE_DAMAGED = [
    row(0, "wrong parity after sequence number 0", damage=PARITY, numbers=(0,)),
    row(1, "wrong LRC after sequence number 1", damage=LRC, numbers=(1,)),
    row(2, "wrong parity and LRC", damage=BOTH, numbers=NUMBERS),
]
TWO_REQUESTS = [
    *(row(code, f"error code {code}", codes=(code, code)) for code in range(3)),
    row(3, "error code 1, then 0", codes=(1, 0)),
]


@case("TC_T1.10", "A damaged I-block", sessions(crossed(ONCE_AND_TWICE, I_BLOCK_DAMAGES)))
def test_damaged_i_block(reader: Reader, setup: Setup, times: int, damage: Damage) -> None:
    """The card must ask for the block again each time, never use the error signal, and accept the good block."""
    if damage.parity:
        reader.must_observe(Capability.ERROR_SIGNAL)
    link = start_for_errors(reader, setup, damage)
    for number in NUMBERS:
        link.exchange_until(number)
        for _ in range(times):
            link.send(link.next_block, damage)
            link.expect_rejection()
    link.exchange()
    link.end()


@case("TC_T1.11", "Three damaged I-blocks", sessions(THREE_DAMAGED))
def test_three_damaged_i_blocks(reader: Reader, setup: Setup, damage: Damage, numbers: tuple[int, ...]) -> None:
    """The card must ask for the block again twice, and then stay mute."""
    for number in numbers:
        link = start_for_errors(reader, setup, damage)
        link.exchange_until(number)
        for _ in range(2):
            link.send(link.next_block, damage)
            link.expect_rejection()
        link.send(link.next_block, damage)
        link.expect_silence(AFTER_THIRD_ERROR)


@case("TC_T1.12", "An invalid block", sessions(crossed(ONCE_AND_TWICE, INVALID_BLOCKS)))
def test_invalid_block(reader: Reader, setup: Setup, times: int, fault: Fault) -> None:
    """The card must ask for the reader's next I-block each time, and then accept it."""
    link = start_for_errors(reader, setup)
    for number in NUMBERS:
        link.exchange_until(number, unchained=fault is wrong_r_number)
        for _ in range(times):
            link.send(fault(link))
            link.expect_rejection()
    link.exchange()
    link.end()


@case("TC_T1.13", "Three invalid blocks", sessions(INVALID_BLOCKS))
def test_three_invalid_blocks(reader: Reader, setup: Setup, fault: Fault) -> None:
    """The card must ask for the reader's next I-block twice, and then stay mute."""
    for number in NUMBERS:
        link = start_for_errors(reader, setup)
        link.exchange_until(number, unchained=fault is wrong_r_number)
        for _ in range(2):
            link.send(fault(link))
            link.expect_rejection()
        link.send(fault(link))
        link.expect_silence(AFTER_THIRD_ERROR)
    reader.lean_on(rulings.THIRD_ERROR)


@case("TC_T1.14", "Two different errors in a row", sessions(PAIRS))
def test_two_errors(reader: Reader, setup: Setup, faults: tuple[Fault, Fault]) -> None:
    """The card must ask for the reader's next I-block both times, and then accept it."""
    link = start_for_errors(reader, setup, PARITY if wrong_parity in faults else None)
    for number in NUMBERS:
        link.exchange_until(number)
        for fault in faults:
            link.send(fault(link))
            link.expect_rejection()
    link.exchange()
    link.end()


@case("TC_T1.15", "The reader asks for an I-block again", sessions(R_CODES))
def test_repetition(reader: Reader, setup: Setup, code: int) -> None:
    """The card must repeat the block, whatever the error code."""
    link = start_for_errors(reader, setup)
    for number in NUMBERS:
        link.exchange_until(number, from_card=True)
        link.send(asking_again(code))
        link.expect_repetition()
    link.exchange()
    link.end()


@case("TC_T1.16", "The reader asks for an I-block again twice", sessions(TWO_REQUESTS))
def test_second_repetition(reader: Reader, setup: Setup, codes: tuple[int, int]) -> None:
    """The card must repeat the block once, and then stay mute."""
    for number in NUMBERS:
        link = start_for_errors(reader, setup)
        link.exchange_until(number, from_card=True)
        link.send(asking_again(codes[0]))
        link.expect_repetition()
        link.send(asking_again(codes[1]))
        link.expect_silence("after the second request in a row for the same block")


@case("TC_T1.17", "A damaged R-block", sessions(crossed(R_CODES[:3], DAMAGES)))
def test_damaged_r_block(reader: Reader, setup: Setup, code: int, damage: Damage) -> None:
    """The card must answer it with an R-block, and the good R-block with its last I-block."""
    link = start_for_errors(reader, setup, damage)
    for number in NUMBERS:
        link.exchange_until(number, from_card=True)
        link.send(asking_again(code), damage)
        link.expect_rejection()
        link.send(asking_again(code))
        link.expect_repetition()
    link.exchange()
    link.end()


@case("TC_T1.18", "Three damaged R-blocks", sessions(DAMAGES))
def test_three_damaged_r_blocks(reader: Reader, setup: Setup, damage: Damage) -> None:
    """The card must answer two with an R-block, and then stay mute."""
    for number in NUMBERS:
        link = start_for_errors(reader, setup, damage)
        link.exchange_until(number, from_card=True)
        for _ in range(2):
            link.send(asking_again(EDC_ERROR), damage)
            link.expect_rejection()
        link.send(asking_again(EDC_ERROR), damage)
        link.expect_silence(AFTER_THIRD_ERROR)


@case("TC_T1.19", "The reader asks for an R-block again", sessions(R_CODES[:3]))
def test_lost_r_block(reader: Reader, setup: Setup, code: int) -> None:
    """The reader answers the card's R-block with one of its own, as if it had come damaged. The card must send
    its R-block again, and accept the good I-block.
    """
    link = start_for_errors(reader, setup, BOTH)
    for number in NUMBERS:
        link.exchange_until(number)
        link.send(link.next_block, BOTH)
        link.expect_rejection()
        link.send(ScriptBlock(r_pcb(0, code)))
        link.expect_same_rejection()
    link.exchange()
    link.end()


def sessions_for_s_blocks(reader: Reader, setup: Setup, damage: Damage) -> Iterator[T1Link]:
    """A session for each place, since a card may fall mute at the third S(IFS request) of a session (TC_T1.24)."""
    yield start_for_errors(reader, setup, damage, opens=False)
    for number in NUMBERS:
        link = start_for_errors(reader, setup, damage)
        link.exchange_until(number)
        yield link


@case("TC_T1.21", "A damaged S-block", sessions(crossed(ONCE_AND_TWICE, DAMAGES)))
def test_damaged_s_block(reader: Reader, setup: Setup, times: int, damage: Damage) -> None:
    """As the session opens and after each sequence number, the card must answer a damaged S(IFS request) with an
    R-block, and the good one with its response.
    """
    for link in sessions_for_s_blocks(reader, setup, damage):
        for _ in range(times):
            link.send(IFS_REQUEST, damage)
            link.expect_rejection()
        link.exchange_ifs()
        link.exchange()
        link.end()


@case("TC_T1.22", "Three damaged S-blocks", sessions(DAMAGES))
def test_three_damaged_s_blocks(reader: Reader, setup: Setup, damage: Damage) -> None:
    """As the session opens and after each sequence number, the card must answer two with an R-block, and then
    stay mute.
    """
    for link in sessions_for_s_blocks(reader, setup, damage):
        for _ in range(2):
            link.send(IFS_REQUEST, damage)
            link.expect_rejection()
        link.send(IFS_REQUEST, damage)
        link.expect_silence(AFTER_THIRD_ERROR)


@case("TC_T1.23", "S(IFS request) is repeated", sessions())
def test_repeated_ifs_request(reader: Reader, setup: Setup) -> None:
    """The card must answer it again, and accept a command."""
    link = start_for_errors(reader, setup)
    link.exchange_ifs()
    link.exchange()
    link.end()


@case("TC_T1.24", "S(IFS request) is repeated twice", sessions())
def test_third_ifs_request(reader: Reader, setup: Setup) -> None:
    """The card must answer it again once, and then stay mute."""
    link = start_for_errors(reader, setup)
    link.exchange_ifs()
    link.send(IFS_REQUEST)
    link.expect_silence("after the third S(IFS request) in a row")
