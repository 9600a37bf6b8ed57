"""The reader's side of T=1."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn

from ..._ics.model import CardIcs
from ..._ics.transaction import Order
from ..._iso7816 import block as t1
from ..._iso7816.apdu import Response
from ..._iso7816.block import Block
from ..._iso7816.octets import spaced
from ..._probe.interface import Capability
from ..._rules import blocks
from ..._rules.book import card, card_protocols
from ..._rules.book import t1 as rules
from ..._rules.finding import Phase
from ..._rules.rule import Rule
from ..terminal.blocks import ScriptBlock, damaged, i_block, s_request, s_response
from . import limits, rulings
from .link import Link
from .session import Session
from .setup import Turn
from .t1_blocks import IFS_REQUEST, WTX_REQUEST, detection_of, receive_block

_R_CODE = 0x0F


class Damage(NamedTuple):
    """A transmission error."""

    parity: bool = False
    edc: bool = False
    parity_at: int = t1.PROLOGUE_LENGTH
    """The index of the character with wrong parity."""


class T1Link(Link):
    protocol, notation = 1, "T1"
    answer_rule = rules.EXCHANGE

    def __init__(self, session: Session, ics: CardIcs) -> None:
        super().__init__(session, ics)
        self.ifsc, self._ifsd = session.parameters.ifsc, blocks.DEFAULT_IFS
        self.acknowledgement_code = t1.NO_ERROR
        """The error code of the R-blocks with which the reader asks for the next block of a chain."""
        self.demands_clean_acknowledgements = False
        self.before_granting: Callable[[Block], None] | None = None
        """Called with each new S(WTX request) before it is answered."""
        self.card_chains = self.reader_chains = self.extensions = 0
        """How many blocks each side has chained, and how often the card has asked for time."""
        self.longest_response = 0
        self._own_next = self._card_next = 0
        self._last_sent = ScriptBlock(0)
        self._last_rejection: Block | None = None
        self._last_i_block: Block | None = None
        self._parts: list[bytes] = []
        """Of the card's last response."""
        self._is_in_chain = self._is_recovering = False

    @property
    def next_block(self) -> ScriptBlock:
        """The I-block with which the next command begins."""
        command = self.next_order.data
        return i_block(command[: self.ifsc], more=len(command) > self.ifsc)

    def exchange_ifs(self, ifsd: int = limits.IFSD) -> None:
        self.send(s_request("IFS", ifsd))
        expected = s_response("IFS", ifsd).numbered(0, 0)
        rule, wording = self._or_recovery(rules.ANSWER_IFS), f"answer with {expected.describe()}"
        block = self._receive(rule, wording)
        if block.pcb != expected.pcb:
            self._reject(rule, wording, block)
        if block != expected:
            self._session.find(rules.ANSWER_IFS, wording, f"It sent {block.describe()}.")
        self._ifsd, self.has_answered = ifsd, True

    def exchange(self) -> None:
        if self._is_in_chain:
            self._demand_acceptance(self._take_response())
        super().exchange()

    def exchange_until(self, number: int, *, from_card: bool = False, unchained: bool = False) -> None:
        """Exchange commands until the last I-block of the reader, or of the card, has this sequence number.

        A chain of the card's serves only where the transaction has nothing plainer (section 3.4, remark 2).
        """
        session = self._session
        session.record.must_produce(Capability.CHARACTERS)
        session.enter(Phase.OWN if self._is_recovering else Phase.OPENING)
        if not self._reach(number, from_card, unchained):
            if from_card:
                self._send_command(self._begin_next())
                while self._take_part() and self._card_next == number:
                    pass
            if not (self._is_in_chain or self._reach(number, from_card, False)):
                raise self.lacks("a command that fits one block")
            session.record.lean_on(*rulings.ERROR_IN_CHAIN)
        session.enter(Phase.OWN)

    def send(self, block: ScriptBlock, damage: Damage | None = None, turn: Turn = Turn.BETWEEN_COMMANDS) -> None:
        if damage:
            block = damaged(block, parity=damage.parity, edc=damage.edc)
        parity_at = damage.parity_at if damage else t1.PROLOGUE_LENGTH
        numbered = block.numbered(self._own_next, self._card_next)
        raw, meaning = numbered.encode(), numbered.describe()
        if block.bad_edc:
            raw = raw[:-1] + bytes([raw[-1] ^ 0x01])
        if block.fault:
            meaning = f"{meaning} {block.fault.removeprefix('a block ')}"
        self._session.send(raw, meaning, turn, (parity_at % len(raw),) if block.bad_parity else ())
        self._own_next ^= block.advances
        self._last_sent = block

    def expect_rejection(self) -> None:
        """The card must ask for the reader's next I-block, with any of the defined error codes."""
        sent = self._last_sent
        block = self._expect_r_block(rules.RECOVER, detection_of(sent, self.ifsc), "reject it with")
        if block.pcb & _R_CODE != (t1.EDC_ERROR if sent.bad_edc or sent.bad_parity else t1.OTHER_ERROR):
            self._session.record.lean_on(*rulings.ERROR_CODE)

    def expect_same_rejection(self) -> None:
        """A receiver need not read the error code, so a card that changes it has still repeated the block."""
        earlier = self._last_rejection
        if self._expect_r_block(rules.REPEAT_ON_REQUEST, rules.REPEAT_ON_REQUEST, "repeat its R-block,") != earlier:
            self._session.record.note("The card repeated its R-block with another error code.")
            self._session.record.lean_on(*rulings.ERROR_CODE)

    def expect_repetition(self, earlier: Block | None = None) -> None:
        """The card must send a block of its own again: its last I-block, unless another is given."""
        session, expected = self._session, earlier or self._last_i_block or Block(0)
        rule = rules.RECOVER if self._last_sent.fault else rules.REPEAT_ON_REQUEST
        wording = f"repeat {expected.describe()}"
        block = receive_block(session, rule, wording) if earlier else self._receive(rule, wording)
        if block.kind == expected.kind == "I" and block == expected._replace(pcb=expected.pcb ^ t1.I_NUMBER):
            session.find(rules.SEQUENCE_NUMBER, wording, f"It sent {block.describe()}.", demanded=True)
        elif block.pcb != expected.pcb:
            self._reject(rule, wording, block, demanded=True)
        elif block != expected:
            session.find(rules.REPEAT_ON_REQUEST, f"{wording} unchanged", "It sent other content.", demanded=True)
        self._is_recovering = True

    def expect_silence(self, why: str) -> None:
        limit = card_protocols.ERROR_LIMIT if self._last_sent.fault else card_protocols.REPETITION_LIMIT
        self._session.expect_silence(limit, why)
        self.end()

    def transmit(self, order: Order) -> Response:
        if not self._session.record.can(Capability.CHARACTERS):
            self._session.record.must_observe(Capability.CHARACTERS)
            return self._transfer(order.data)
        self._send_command(order)
        return self._take_response()

    def _reach(self, number: int, from_card: bool, unchained: bool) -> bool:
        for _ in range(2 * len(self.orders)):
            self.exchange()
            following = self._card_next if from_card else self._own_next
            if following != number and not (unchained and len(self._parts) > 1):
                return True
        return False

    def _or_recovery(self, rule: Rule) -> Rule:
        """A card that fails on the first good block after an error has not recovered from it."""
        was_recovering, self._is_recovering = self._is_recovering, False
        return rules.RECOVER if was_recovering else rule

    def _expect_r_block(self, if_silent: Rule, if_taken: Rule, verb: str) -> Block:
        wording = f"{verb} R({self._own_next})"
        block = self._receive(if_silent, wording)
        is_other = block.number != self._own_next
        # A chained block that the card takes for valid is acknowledged, with the other number and no error code.
        if block.kind != "R" or (is_other and Block(self._last_sent.pcb).more and not block.pcb & _R_CODE):
            self._reject(if_taken, wording, block, demanded=True)
        if is_other:
            self._session.find(rules.R_BLOCK_NUMBER, wording, f"It sent {block.describe()}.", demanded=True)
        self._last_rejection, self._is_recovering = block, True
        return block

    def _send_command(self, order: Order) -> None:
        command, turn = order.data, Turn.BETWEEN_COMMANDS
        while len(command) > self.ifsc:
            self.send(i_block(command[: self.ifsc], more=True), turn=turn)
            command, turn = command[self.ifsc :], Turn.IN_COMMAND
            self._expect_acknowledgement()
        self.send(i_block(command), turn=turn)
        self._parts, self._is_in_chain = [], False

    def _expect_acknowledgement(self) -> None:
        rule = self._or_recovery(rules.ACKNOWLEDGE_CHAIN)
        wording = f"ask for the next block of the chain with R({self._own_next})"
        block = self._receive(rule, wording)
        is_other, code = block.number != self._own_next, block.pcb & _R_CODE
        if block.kind != "R" or (is_other and code):
            self._reject(rule, wording, block)
        if is_other:
            self._session.find(rules.R_BLOCK_NUMBER, wording, f"It sent {block.describe()}.")
        elif code and self.demands_clean_acknowledgements:
            wording += ", with no error code"
            self._session.find(card_protocols.ACKNOWLEDGEMENT_CODE, wording, f"It sent {block.describe()}.")
        elif code:
            self._session.record.lean_on(*rulings.ERROR_CODE)
        self.reader_chains += 1

    def _take_response(self) -> Response:
        while self._take_part():
            if len(self._parts) >= limits.MAX_TURNS_A_COMMAND:
                self._session.fail(card.ENDLESS, "end its chain", f"It had not after {len(self._parts):,} blocks.")
        response = b"".join(self._parts)
        self.longest_response, self.has_answered = max(self.longest_response, len(response)), True
        if len(response) < 2:
            observed = f"The whole response was {spaced(response) or 'empty'}."
            self._session.find(card_protocols.RESPONSE_STATUS, "end its response with SW1 and SW2", observed)
            response, self._is_void = response.ljust(2, b"\0"), True
        return Response(response[:-2], response[-2:])

    def _take_part(self) -> bool:
        """Take the next I-block of the response, and tell whether more follow."""
        session, last = self._session, self._last_i_block
        rule, wording = rules.EXCHANGE, f"answer with I({self._card_next})"
        if self._is_in_chain:
            self.send(ScriptBlock(t1.r_pcb(0, self.acknowledgement_code)), turn=Turn.IN_COMMAND)
            rule, wording = card_protocols.CONTINUE_CHAIN, f"go on with its chain in I({self._card_next})"
        rule = self._or_recovery(rule)
        block = self._receive(rule, wording)
        if block.kind != "I" or (self._is_in_chain and block == last and block.number != self._card_next):
            self._reject(rule, wording, block)
        if block.number != self._card_next:
            session.find(rules.SEQUENCE_NUMBER, wording, f"It sent {block.describe()}.")
            # A card that begins with 1 is followed. Later, it more likely counts right and sends wrong.
            self._card_next ^= last is None
        if complaint := blocks.size(block, self._ifsd, "IFSD"):
            session.find(complaint.rule, "keep its blocks to IFSD", complaint.observed)
        if not block.inf:
            session.record.lean_on(*rulings.EMPTY_BLOCK)
        self._card_next ^= 1
        self._parts.append(block.inf)
        self._last_i_block, self._is_in_chain = block, block.more
        self.card_chains += block.more
        if block.more and not self._ics.chains and self._ifsd == limits.IFSD:
            self._note_undeclared("chained a response", "chains", "TC_T1.09")
        return block.more

    def _receive(self, rule: Rule, wording: str) -> Block:  # noqa: RET503
        """The card's next block other than the requests that it may make whenever it has the turn."""
        session = self._session
        for _ in range(limits.MAX_TURNS_A_COMMAND):
            block = receive_block(session, rule, wording)
            session.monitor.multiplier = 1
            if block.pcb not in (WTX_REQUEST, IFS_REQUEST):
                return block
            (value,) = block.inf
            is_in_range = value != 0 and (block.pcb, value) != (IFS_REQUEST, 0xFF)
            if not is_in_range:
                observed = f"It sent {block.describe()}."
                session.find(card_protocols.REQUEST_VALUE, "give such a request a value that is in range", observed)
            if block.pcb == WTX_REQUEST:
                self.extensions += 1
                if not self._ics.requests_wtx:
                    self._note_undeclared("asked for more time", "requests_wtx", "TC_T1.25")
                if self.before_granting:
                    self.before_granting(block)
                session.monitor.multiplier = value or 1
            elif is_in_range:
                self.ifsc = value
            self.send(ScriptBlock(block.pcb | t1.S_RESPONSE, block.inf), turn=Turn.IN_COMMAND)
        session.fail(card.ENDLESS, wording, f"It made {limits.MAX_TURNS_A_COMMAND:,} requests in a row instead.")

    def _note_undeclared(self, deed: str, key: str, case: str) -> None:
        self._session.record.note(f"The card {deed}, yet the ICS has {key} = false, which leaves out {case}.")

    def _reject(self, rule: Rule, wording: str, block: Block, demanded: bool = False) -> NoReturn:
        self._session.fail(rule, wording, f"It sent {block.describe()}.", demanded=demanded)
