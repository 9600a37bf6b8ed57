"""Playing any block to a terminal in any state of T=1, and demanding what the model allows."""

from collections.abc import Callable
from typing import NamedTuple

from pytest_emvl1 import (
    Card,
    Loopback,
    ScriptBlock,
    TerminalIcs,
    command_of_length,
    i_block,
    r_block,
    s_request,
    s_response,
)

from ..emvco.t1.faults import DECOY, EDC
from .t1_model import Allowed, Reply, Sent, Stage, State, allowed_after

IFSC = 32
PART = 4
"""Bytes in each chained block of the card's."""
MULTIPLIER = 2
IFS_REQUEST, IFS_RESPONSE = s_request("IFS", 254), s_response("IFS", 254)


class Move(NamedTuple):
    """One turn of the card's."""

    block: ScriptBlock | None
    """None for silence."""
    readings: tuple[Reply, ...] = (Reply.INVALID,)
    """Several, if the texts let a terminal take it in several ways."""
    length: int | None = None
    """How many characters the card sends, if it stops short."""
    may_deactivate: bool = False
    answer: ScriptBlock | None = None
    """The S-response to it, or what else moves the exchange on."""
    name: str = ""

    def __str__(self) -> str:
        return self.name or (self.block.fault if self.block else "")


SILENCE = Move(None, name="silence")
CUT_SHORT = Move(i_block(DECOY), length=5, name="a block that stops short")
ASKS_AGAIN = Move(r_block(again=True), (Reply.ASKS_AGAIN,), name="R for the last I-block")
ASKS_NEXT = Move(r_block(error=True), (Reply.ASKS_NEXT,), name="R for the next I-block")
WTX = Move(s_request("WTX", MULTIPLIER), (Reply.WTX,), answer=s_response("WTX", MULTIPLIER), name="S(WTX request)")
IFS = Move(s_request("IFS", 64), (Reply.IFS,), answer=s_response("IFS", 64), name="S(IFS request)")
ABORT = Move(s_request("ABORT"), (Reply.ABORT,), answer=s_response("ABORT"), name="S(ABORT request)")


class Dialogue:
    """One insertion. `state` is None once the session is over, or the texts do not say how it goes on."""

    def __init__(self, dut: TerminalIcs, card: Card, loopback: Loopback, reach: Callable[["Dialogue"], None]) -> None:
        self._dut, self.card, self.loopback = dut, card, loopback
        self.state: State | None = State(Stage.IFS_RESPONSE, Sent.IFS_REQUEST)
        self._command = self._response = b""
        """What is left of each."""
        self._last_i_block = self._last_answer = IFS_REQUEST
        self._multiplier = 1
        with card.opening():
            reach(self)

    @property
    def stage(self) -> Stage | None:
        return self.state and self.state.stage

    # Reaching a state

    def open(self) -> None:
        self.card.start(exchange_ifs=False)
        self.card.expect(IFS_REQUEST)

    def take_command(self, length: int | None = None, blocks: int = 1) -> None:
        """Take the first blocks of the opening SELECT, or of a command of this length."""
        self.card.start()
        self._command = (self.loopback.steer(command_of_length(length)) if length else self.loopback.command).encode()
        for index in range(blocks):
            if index:
                self.card.send(r_block())
            self.card.expect(self._next_i_block())

    def send_parts(self, count: int) -> None:
        self.take_command()
        for _ in range(count):
            self.card.send(i_block(self.response(PART), more=True))
            self.card.expect(r_block())
        self.state = State(Stage.REST_OF_RESPONSE, Sent.R_BLOCK)

    def response(self, length: int | None = None) -> bytes:
        """Take the next bytes of the response, by default all that are left."""
        whole = self._response or self.loopback.response().encode()
        part, self._response = whole[:length], whole[len(whole[:length]) :]
        return part

    # Playing

    def play(self, *moves: Move) -> None:
        for move in moves:
            if self.state:
                self._play(self.state, move)

    def finish(self) -> None:
        """Complete the exchange, and demand the command that shows that nothing was lost or doubled."""
        card, stage = self.card, self.stage
        if stage is Stage.IFS_RESPONSE:
            card.send(IFS_RESPONSE)
        elif stage:
            if stage is Stage.ACKNOWLEDGEMENT:
                card.send(r_block())
                card.expect_command(self._command)
            card.send(i_block(self.response()))
        if stage:
            card.expect_command(self.loopback.command)

    def _play(self, state: State, move: Move) -> None:
        card = self.card
        allowed, *others = (allowed_after(state, reading, self._dut.supports_abort) for reading in move.readings)
        for other in others + [Allowed({}, may_deactivate=True)] * move.may_deactivate:
            allowed = allowed.joined(other)
        may_end = allowed.may_give_up or allowed.may_deactivate
        if move.block and move.length:
            card.send_part(move.block, length=move.length)
        elif move.block:
            (card.send_fatal if may_end else card.send)(move.block)
        blocks = [self._block(sent, move) for sent in allowed.blocks]
        choice = self._demand(blocks, allowed, move)
        sent = None if choice is None or choice >= len(blocks) else list(allowed.blocks)[choice]
        has_moved_on_in_chain = sent is Sent.NEXT and not move.answer and not others
        if not has_moved_on_in_chain:
            self.state = allowed.blocks[sent] if sent else None
        self._multiplier = MULTIPLIER if sent is Sent.S_RESPONSE and move is WTX else 1
        self._last_answer = move.answer or self._last_answer

    def _demand(self, blocks: list[ScriptBlock], allowed: Allowed, move: Move) -> int | None:
        """The index of the block that came, or None if the terminal has ended the session."""
        card, timing = self.card, self.card.timing
        if not blocks:
            card.expect_giving_up() if allowed.may_give_up else card.expect_deactivation(timing.after_abort())
            return None
        if allowed.may_give_up or allowed.may_deactivate:
            resynchronizes = self._dut.resynchronizes and (allowed.may_give_up or move.may_deactivate)
            resynch = [s_request("RESYNCH")] * resynchronizes
            return card.expect_any(*blocks, *resynch, or_reset=True, window=timing.after_any_error())
        if move.length:
            return 0 if card.expect_timeout("on_cwt_timeout", blocks[0], timing.after_cwt()) else None
        if not move.block:
            return 0 if card.expect_timeout("on_bwt_timeout", blocks[0], timing.after_bwt(self._multiplier)) else None
        if len(blocks) > 1:
            return card.expect_any(*blocks)
        card.expect(blocks[0])
        return 0

    def _block(self, sent: Sent, move: Move) -> ScriptBlock:
        if sent is Sent.NEXT and not move.answer:
            return self._next_i_block()
        known = {
            Sent.IFS_REQUEST: IFS_REQUEST,
            Sent.SAME_I_BLOCK: self._last_i_block,
            Sent.R_BLOCK: r_block(),
            Sent.SAME_S_RESPONSE: self._last_answer,
        }
        return known.get(sent) or move.answer or r_block()

    def _next_i_block(self) -> ScriptBlock:
        inf, self._command = self._command[:IFSC], self._command[IFSC:]
        more = bool(self._command)
        self._last_i_block = i_block(inf, more=more, again=True)
        self.state = State(Stage.ACKNOWLEDGEMENT if more else Stage.RESPONSE, Sent.SAME_I_BLOCK)
        return i_block(inf, more=more)


Reach = Callable[[Dialogue], None]
CHAIN = 2 * IFSC + 6


def then(reach: Reach, move: Move) -> Reach:
    def play(dialogue: Dialogue) -> None:
        reach(dialogue)
        dialogue.play(move)

    return play


def terminal_chain(blocks: int) -> Reach:
    return lambda dialogue: dialogue.take_command(CHAIN, blocks)


def card_chain(blocks: int) -> Reach:
    return lambda dialogue: dialogue.send_parts(blocks)


STATES: dict[str, Reach] = {
    "after S(IFS request)": Dialogue.open,
    "after a single I-block": Dialogue.take_command,
    "after the first block of its chain": terminal_chain(1),
    "after the second block of its chain": terminal_chain(2),
    "after the last block of its chain": terminal_chain(3),
    "after the first block of the card's chain": card_chain(1),
    "after the second block of the card's chain": card_chain(2),
    "after S(IFS response)": then(Dialogue.take_command, IFS),
    "after S(WTX response)": then(Dialogue.take_command, WTX),
    "after S(WTX response) in its chain": then(terminal_chain(1), WTX),
    "after S(WTX response) in the card's chain": then(card_chain(1), WTX),
    "after its own R-block": then(Dialogue.take_command, Move(EDC)),
}
