"""The reader's side of T=1."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn

from ..._ics.model import CardIcs
from ..._ics.transaction import Order
from ..._iso7816 import block as t1
from ..._iso7816.apdu import Response
from ..._iso7816.block import Block, parse_block
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..terminal.blocks import ScriptBlock, damaged, i_block, s_request, s_response
from . import limits
from .link import Link, Refusal
from .session import Session
from .setup import Turn

_INITIAL_IFSD = 32
_WTX_REQUEST, _IFS_REQUEST = t1.s_pcb(t1.WTX), t1.s_pcb(t1.IFS)
_I_RESERVED, _R_CODE, _R_RESERVED = 0x1F, 0x0F, 0x20


class Damage(NamedTuple):
    """A transmission error."""

    parity: bool = False
    edc: bool = False
    parity_at: int = t1.PROLOGUE_LENGTH
    """The index of the character with wrong parity."""


class T1Link(Link):
    protocol, notation = 1, "T1"

    def __init__(self, session: Session, ics: CardIcs, refuse: Refusal) -> None:
        super().__init__(session, ics, refuse)
        self.ifsc, self._ifsd = session.parameters.ifsc, _INITIAL_IFSD
        self.acknowledgement_code = t1.NO_ERROR
        """The error code of the R-blocks with which the reader asks for the next block of a chain."""
        self.demands_clean_acknowledgements = False
        self.before_granting: Callable[[Block], None] | None = None
        """Called with each new S(WTX request) before it is answered."""
        self.card_chains = self.reader_chains = self.extensions = 0
        """How many blocks each side has chained, and how often the card has asked for time."""
        self.longest_response = 0
        self._own_next = self._card_next = 0
        self._last_rejection: Block | None = None
        self._last_i_block: Block | None = None
        self._last_was_chained = False

    @property
    def next_block(self) -> ScriptBlock:
        """The I-block with which the next command begins."""
        command = self.next_order.data
        return i_block(command[: self.ifsc], more=len(command) > self.ifsc)

    def exchange_ifs(self, ifsd: int = limits.IFSD) -> None:
        self.send(s_request("IFS", ifsd))
        expected = s_response("IFS", ifsd).numbered(0, 0)
        wording = f"answer with {expected.describe()}"
        if (block := self._receive(wording)) != expected:
            self._reject(wording, block)
        self._ifsd = ifsd

    def exchange_until(self, number: int, *, from_card: bool = False, unchained: bool = False) -> None:
        """Exchange commands until the last I-block of the reader, or of the card, has this sequence number."""
        self._session.record.must_produce(Capability.CHARACTERS)
        for _ in range(2 * len(self.orders)):
            self.exchange()
            following = self._card_next if from_card else self._own_next
            if following != number and not (unchained and self._last_was_chained):
                return
        raise self.lacks("a command that fits one block and gets a response that fits one block")

    def send(self, block: ScriptBlock, damage: Damage | None = None, turn: Turn = Turn.BETWEEN_COMMANDS) -> None:
        if damage:
            block = damaged(block, parity=damage.parity, edc=damage.edc)
        parity_at = (damage or Damage()).parity_at
        numbered = block.numbered(self._own_next, self._card_next)
        raw, meaning = numbered.encode(), numbered.describe()
        if block.bad_edc:
            raw = raw[:-1] + bytes([raw[-1] ^ 0x01])
        if block.fault:
            meaning = f"{meaning} {block.fault.removeprefix('a block ')}"
        self._session.send(raw, meaning, turn, (parity_at % len(raw),) if block.bad_parity else ())
        self._own_next ^= block.advances

    def expect_rejection(self, verb: str = "reject it with") -> None:
        """The card must ask for the reader's next I-block, with any of the defined error codes."""
        wording = f"{verb} R({self._own_next})"
        block = self._receive(wording)
        if block.kind != "R" or block.number != self._own_next:
            self._reject(wording, block)
        self._last_rejection = block

    def expect_same_rejection(self) -> None:
        """A receiver need not read the error code, so a card that changes it has still repeated the block."""
        earlier = self._last_rejection
        self.expect_rejection("repeat its R-block,")
        if self._last_rejection != earlier:
            self._session.record.note("The card repeated its R-block with another error code.")

    def expect_repetition(self, earlier: Block | None = None) -> None:
        """The card must send a block of its own again: its last I-block, unless another is given."""
        expected = earlier or self._last_i_block or Block(0)
        wording = f"repeat {expected.describe()}"
        block = self._receive_any(wording) if earlier else self._receive(wording)
        if block.pcb != expected.pcb:
            self._reject(wording, block)
        if block != expected:
            self._session.fail(f"{wording} unchanged", "It sent other content.")

    def expect_silence(self, why: str) -> None:
        self._session.expect_silence(why)
        self.end()

    def transmit(self, order: Order) -> Response:
        command, turn = order.data, Turn.BETWEEN_COMMANDS
        if not self._session.record.can(Capability.CHARACTERS):
            self._session.record.must_observe(Capability.CHARACTERS)
            return self._transfer(command)
        while len(command) > self.ifsc:
            self.send(i_block(command[: self.ifsc], more=True), turn=turn)
            command, turn = command[self.ifsc :], Turn.IN_COMMAND
            self._expect_acknowledgement()
        self.send(i_block(command), turn=turn)
        response = self._take_response()
        self.longest_response = max(self.longest_response, len(response))
        if len(response) < 2:
            self._session.fail(
                "end its response with SW1 and SW2", f"The whole response was {spaced(response) or 'empty'}."
            )
        return Response(response[:-2], response[-2:])

    def _expect_acknowledgement(self) -> None:
        wording = f"ask for the next block of the chain with R({self._own_next})"
        block = self._receive(wording)
        if block.kind != "R" or block.number != self._own_next:
            self._reject(wording, block)
        if self.demands_clean_acknowledgements and block.pcb & _R_CODE:
            self._reject(f"{wording}, with no error code", block)
        self.reader_chains += 1

    def _take_response(self) -> bytes:
        response = b""
        for count in range(limits.MAX_TURNS_A_COMMAND):
            wording = f"{'go on with its chain in' if count else 'answer with'} I({self._card_next})"
            block = self._receive(wording)
            if block.kind != "I" or block.number != self._card_next:
                self._reject(wording, block)
            if len(block.inf) > self._ifsd:
                self._session.fail(f"keep its blocks to IFSD = {self._ifsd} bytes", f"It sent {len(block.inf)}.")
            self._card_next ^= 1
            self._last_i_block, self._last_was_chained = block, count > 0
            response += block.inf
            if not block.more:
                return response
            self.card_chains += 1
            if not self._ics.chains and self._ifsd == limits.IFSD:
                self._note_undeclared("chained a response", "chains", "TC_T1.09")
            self.send(ScriptBlock(t1.r_pcb(0, self.acknowledgement_code)), turn=Turn.IN_COMMAND)
        raise self._session.failure(
            f"The card must end its chain. It had not after {limits.MAX_TURNS_A_COMMAND:,} blocks."
        )

    def _receive(self, wording: str) -> Block:
        """The card's next block other than the requests that it may make whenever it has the turn."""
        monitor = self._session.monitor
        for _ in range(limits.MAX_TURNS_A_COMMAND):
            block = self._receive_any(wording)
            monitor.multiplier = 1
            if block.pcb not in (_WTX_REQUEST, _IFS_REQUEST):
                return block
            if len(block.inf) != 1 or block.inf[0] == 0 or (block.pcb, block.inf[0]) == (_IFS_REQUEST, 0xFF):
                self._session.fail(
                    "give such a request one byte that is in range", f"It sent {spaced(block.encode())}."
                )
            if block.pcb == _IFS_REQUEST:
                self.ifsc = block.inf[0]
            else:
                self.extensions += 1
                if not self._ics.requests_wtx:
                    self._note_undeclared("asked for more time", "requests_wtx", "TC_T1.25")
                if self.before_granting:
                    self.before_granting(block)
                monitor.multiplier = block.inf[0]
            self.send(ScriptBlock(block.pcb | t1.S_RESPONSE, block.inf), turn=Turn.IN_COMMAND)
        raise self._session.failure(
            f"The card must {wording}. It made {limits.MAX_TURNS_A_COMMAND:,} requests in a row instead."
        )

    def _receive_any(self, wording: str) -> Block:
        came = self._session.receive(wording, None)
        try:
            block = parse_block(came.data)
        except ValueError as error:
            self._session.fail(wording, f"It sent {error}.")
        if block.nad:
            self._session.fail("send NAD = 00", f"It sent {block.nad:02X}.")
        if block.kind == "I" and block.pcb & _I_RESERVED:
            self._session.fail("leave b1 to b5 of an I-block's PCB at 0", f"It sent PCB = {block.pcb:02X}.")
        if block.kind == "R" and (block.inf or block.pcb & _R_RESERVED or block.pcb & _R_CODE > t1.OTHER_ERROR):
            wording = "send R-blocks with no data and with error code 0, 1 or 2"
            self._session.fail(wording, f"It sent {spaced(came.data)}.")
        return block

    def _note_undeclared(self, deed: str, key: str, case: str) -> None:
        self._session.record.note(f"The card {deed}, yet the ICS has {key} = false, which leaves out {case}.")

    def _reject(self, wording: str, block: Block) -> NoReturn:
        self._session.fail(wording, f"It sent {block.describe()}.")
