"""SWEEP.401 to SWEEP.405: every reply in every state of T=1."""

from collections.abc import Iterator
from itertools import permutations

from pytest_emvl1 import (
    Card,
    Loopback,
    TerminalIcs,
    block,
    case,
    command_of_length,
    i_block,
    invalid,
    r_block,
    s_request,
    s_response,
    subcase,
)

from ..emvco.subcases import ATR_T1
from ..emvco.t1 import faults
from .t1_dialogue import (
    ABORT,
    ASKS_AGAIN,
    ASKS_NEXT,
    CUT_SHORT,
    IFS,
    PART,
    SILENCE,
    STATES,
    WTX,
    Dialogue,
    Move,
    Reach,
)
from .t1_model import Reply, Stage

IN_EVERY_STATE = [subcase(y, words, reach=reach) for y, (words, reach) in enumerate(STATES.items())]
IN_EVERY_STAGE = [IN_EVERY_STATE[y] for y in (0, 1, 2, 5)]
IN_A_CHAIN = [reach for words, reach in STATES.items() if "chain" in words]
"""There the card may not ask for a new IFSC."""
EDC, WRONG_NUMBER = Move(faults.EDC), Move(faults.I_NUMBER)
INVALID = [
    *(faults.PARITY, faults.R_LEN, faults.R_B6, faults.S_LEN, faults.IFS_LOW, faults.IFS_FF, faults.UNKNOWN),
    *(faults.WTX, faults.ABORT, faults.RESYNCH, invalid(s_response("IFS", 0x20), "S(IFS response 32) unasked")),
]
MIXED = (EDC, WRONG_NUMBER, ASKS_AGAIN, ASKS_NEXT, WTX, SILENCE)
# A valid request from the card ends a row of errors.
LONGER = [(EDC, EDC, request, EDC, EDC) for request in (WTX, IFS)] + [(EDC, WRONG_NUMBER, SILENCE), (WTX, EDC, SILENCE)]
R_BLOCK, S_BLOCK, MORE, RESPONSE = 0x80, 0xC0, 0x20, 0x20
RESYNCH_REQUEST, IFS_REQUEST, ABORT_REQUEST, WTX_REQUEST = range(S_BLOCK, S_BLOCK + 4)
DECIDED = [*range(0, R_BLOCK, MORE), *(pcb for pcb in range(R_BLOCK, S_BLOCK) if pcb & 0x0F < 3), *range(S_BLOCK, 256)]


def play(dut: TerminalIcs, card: Card, loopback: Loopback, reach: Reach, moves: tuple[Move, ...], name: str) -> None:
    if IFS in moves and reach in IN_A_CHAIN:
        return
    with card.member(name):
        dialogue = Dialogue(dut, card, loopback, reach)
        dialogue.play(*moves)
        dialogue.finish()


@case("SWEEP.401", "Each kind of reply, one to three times", IN_EVERY_STATE, atr=ATR_T1)
def test_repeats(dut: TerminalIcs, card: Card, loopback: Loopback, reach: Reach) -> None:
    """The terminal must react to each as EMV 4.3 Book 1 §9.2.5.1 allows, give up after three blocks in a row with
    no valid answer, and otherwise complete the exchange.
    """
    invalid_blocks = [*map(Move, INVALID), *[Move(faults.NAD)] * (not dut.accepts_nonzero_nad)]
    for times, words in ((1, "once"), (2, "twice"), (3, "three times")):
        for move in (*MIXED, CUT_SHORT, IFS, *[ABORT] * (times == 1), *invalid_blocks):
            play(dut, card, loopback, reach, (move,) * times, f"{move}, {words}")


@case("SWEEP.402", "Mixed replies", IN_EVERY_STATE, atr=ATR_T1)
def test_mixtures(dut: TerminalIcs, card: Card, loopback: Loopback, reach: Reach) -> None:
    """Each pair of an invalid block, a misnumbered one, either R-block, S(WTX request) and silence; and errors on
    both sides of a valid request. The terminal must react to each as §9.2.5.1 allows, and complete the exchange.
    """
    for moves in (*permutations(MIXED, 2), *LONGER):
        play(dut, card, loopback, reach, moves, ", then ".join(map(str, moves)))


def move_for(pcb: int, dialogue: Dialogue) -> Move:
    """A block with this PCB and the LEN that goes with it. A receiver need not check bits that are reserved."""
    card, stage, name = dialogue.card, dialogue.stage, f"a block with PCB {pcb:02X}"
    card_next, terminal_next = card.numbers
    if pcb < R_BLOCK:
        if pcb >> 6 != card_next or stage in (Stage.IFS_RESPONSE, Stage.ACKNOWLEDGEMENT):
            return Move(invalid(block(pcb, faults.DECOY), name))
        sent = block(pcb, dialogue.response(PART if pcb & MORE else None))
        if pcb & 0x1F:
            answer = r_block(again=True) if pcb & MORE else i_block(dialogue.loopback.command)
            return Move(invalid(sent, name), (Reply.DUE, Reply.INVALID), answer=answer)
        return Move(sent, (Reply.DUE,), answer=r_block() if pcb & MORE else i_block(dialogue.loopback.command))
    if pcb < S_BLOCK:
        asks = Reply.ASKS_NEXT if pcb >> 4 & 1 == terminal_next else Reply.ASKS_AGAIN
        if pcb & MORE:
            return Move(invalid(block(pcb), name))
        return Move(block(pcb), (asks, Reply.INVALID) if pcb & 0x0F > 2 else (asks,))
    if pcb == IFS_REQUEST | RESPONSE and stage is Stage.IFS_RESPONSE:
        return Move(block(pcb, b"\xfe"), (Reply.DUE,), answer=i_block(dialogue.loopback.command))
    known = {IFS_REQUEST: IFS, WTX_REQUEST: WTX, ABORT_REQUEST: ABORT}
    # Only a terminal may ask to resynchronize, and EMV does not say what it does when a card asks.
    undefined = invalid(block(pcb, b"\x20" * (pcb & 1)), name)
    return known.get(pcb, Move(undefined, may_deactivate=pcb == RESYNCH_REQUEST))


@case("SWEEP.403", "Every PCB", IN_EVERY_STAGE, atr=ATR_T1)
def test_every_pcb(dut: TerminalIcs, card: Card, loopback: Loopback, reach: Reach) -> None:
    """The terminal must take a valid block as it is meant, and treat the others as invalid. It may do either with
    reserved bits in an I-block, and with an error code over 2 in an R-block. All 256 values answer a single I-block;
    the other states leave out those that the terminal may take either way.
    """
    for pcb in range(256) if reach is Dialogue.take_command else DECIDED:
        if pcb == IFS_REQUEST and reach in IN_A_CHAIN:
            continue
        with card.member("PCB", pcb):
            dialogue = Dialogue(dut, card, loopback, reach)
            dialogue.play(move_for(pcb, dialogue))
            dialogue.finish()


def wrong_lengths() -> Iterator[Move]:
    for length in (0, 2, 254):
        for function in (s_request("IFS"), s_request("WTX")):
            name = f"an S-request with PCB {function.pcb:02X} and LEN = {length}"
            yield Move(invalid(function, name, inf=b"\x20" * length))
    yield Move(invalid(s_request("ABORT", 0), "S(ABORT request) with LEN = 1"), may_deactivate=True)
    yield Move(invalid(r_block(again=True), "an R-block with LEN = 254", inf=bytes(254)))
    for more in (False, True):
        yield Move(i_block(command_of_length(253).encode() + b"\x90\x00", more=more), name=f"LEN = FF, M = {more:d}")


@case("SWEEP.404", "LEN that does not fit", IN_EVERY_STAGE, atr=ATR_T1)
def test_wrong_lengths(dut: TerminalIcs, card: Card, loopback: Loopback, reach: Reach) -> None:
    """Whole blocks with a right LRC: S-blocks and R-blocks that are too short or too long, and I-blocks of 255
    bytes. The terminal must treat each as invalid, and complete the exchange.
    """
    for move in wrong_lengths():
        play(dut, card, loopback, reach, (move,), str(move))


@case("SWEEP.405", "LEN and INF at their edges", atr=ATR_T1)
def test_edges(dut: TerminalIcs, card: Card, loopback: Loopback) -> None:
    """The terminal must join chains whose blocks hold 1, 2, 253 and 254 bytes, confirm and use each IFSC from 16
    to 254, and wait as long as each multiplier asks. It may take an empty I-block, refuse it or deactivate.
    """
    for sizes in (
        (1, 1, 8),
        (9, 1),
        (8, 2),
        (1, 254),
        (254, 1),
        (253, 2),
        (254, 4),
        (2, 254, 2),
        (128, 128, 2),
        (1,) * 10,
    ):
        with card.member(f"a chain of {', '.join(map(str, sizes))} bytes"):
            Dialogue(dut, card, loopback, Dialogue.take_command)
            rest = loopback.response(length=sum(sizes) - 2).encode()
            for size in sizes[:-1]:
                card.send(i_block(rest[:size], more=True))
                card.expect(r_block())
                rest = rest[size:]
            card.send(i_block(rest))
            card.expect_command(loopback.command)
    for ifsc in (0x10, 0x11, 0x1F, 0x21, 0x7F, 0x80, 0x81, 0xFD, 0xFE):
        with card.member("S(IFS request) with INF", ifsc):
            Dialogue(dut, card, loopback, Dialogue.take_command)
            card.send(s_request("IFS", ifsc))
            card.expect(s_response("IFS", ifsc))
            loopback.answer(command_of_length(ifsc + 1))
            card.expect_command(loopback.command)
    for multiplier in (1, 2, 0x7F, 0x80, 0xFF):
        with card.member("S(WTX request) with INF", multiplier):
            Dialogue(dut, card, loopback, Dialogue.take_command)
            card.send(s_request("WTX", multiplier))
            card.expect(s_response("WTX", multiplier))
            card.send(i_block(loopback.response()), after=card.timing.longest_bwt(multiplier))
            card.expect_command(loopback.command)
    either = (Reply.DUE, Reply.INVALID)
    with card.member("an empty chained I-block"):
        dialogue = Dialogue(dut, card, loopback, Dialogue.take_command)
        empty = invalid(i_block(b"", more=True), "an empty chained I-block")
        dialogue.play(Move(empty, either, may_deactivate=True, answer=r_block(again=True)))
    with card.member("an empty last I-block"):
        dialogue = Dialogue(dut, card, loopback, lambda dialogue: dialogue.send_parts(3))
        empty = invalid(i_block(b""), "an empty last I-block")
        dialogue.play(Move(empty, either, may_deactivate=True, answer=i_block(loopback.command)))
