"""What EMV asks of T=1 beyond ISO/IEC 7816-3."""

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._rules import blocks
from ..._rules.blocks import Complaint
from ..._rules.book import card_protocols
from ..._rules.book import t1 as rules
from ..._trace.events import Side
from ..decoding.model import Kind, Message
from .findings import Findings

_MOST_BLOCKS = 3
_SMALLEST_IFSC = 0x10
_STATUS_LENGTH = 2
_ANSWERS = {t1.s_pcb(t1.IFS): rules.ANSWER_IFS, t1.s_pcb(t1.WTX): rules.ANSWER_WTX}
_TERMINAL = Side.TERMINAL


class BlockJudge:
    """For one session. `ifsc` is None if the recording lacks the ATR."""

    def __init__(self, findings: Findings, ifsc: int | None) -> None:
        self._findings, self._ifsc = findings, ifsc
        self._last_block: Block | None = None
        self._same_blocks = self._attempts = self._unanswered = 0
        self._refused: Block | None = None
        self._response_length: int | None = None
        self.last_attempt: Message | None = None
        """The terminal's latest block, if it is the third in a row, so that it may give up after that one."""

    def see(self, message: Message, previous: Message | None) -> None:
        block = message.block
        if not message.sure:
            self._last_block = self._refused = self._response_length = self.last_attempt = None
        elif message.side is _TERMINAL:
            self.last_attempt = None
            if block:
                self._of_terminal(block, message, previous)
        elif block:
            self._of_card(block, message, previous)
        if message.sure and block:
            self._complain(blocks.address(block), message)

    def _of_terminal(self, block: Block, message: Message, previous: Message | None) -> None:
        if block.pcb == t1.s_pcb(t1.IFS, response=True) and block.inf:
            self._ifsc = self._ifsc and block.inf[0]
            if block.inf[0] < _SMALLEST_IFSC and not message.complaints:
                did = f"It sent {block.describe()}, and must treat a request for under {_SMALLEST_IFSC} as invalid."
                self._complain(Complaint(rules.DETECT_IFS, did), message)
        if self._ifsc:
            self._complain(blocks.chained_size(block, self._ifsc), message)
        if block.pcb == t1.s_pcb(t1.ABORT):
            self._complain(Complaint(rules.ABORT, "It must not send S(ABORT request). It did."), message)
        if message.delivers:
            self._response_length = 0
        self._count_attempts(block, message, previous)
        self._count_refusals(block, message, previous)

    def _count_attempts(self, block: Block, message: Message, previous: Message | None) -> None:
        self._same_blocks = self._same_blocks + 1 if block == self._last_block else 1
        self._last_block = block
        retries = block.kind == "R" or block.pcb == t1.s_pcb(t1.IFS)
        self._attempts = self._attempts + 1 if previous and _is_no_answer(previous) and retries else 1
        self._unanswered = 1 if message.delivers else self._unanswered + 1
        if self._unanswered >= _MOST_BLOCKS:
            self.last_attempt = message
        if max(self._same_blocks, self._attempts) == _MOST_BLOCKS + 1:
            did = f"It must give up after {_MOST_BLOCKS} attempts. It then sent {block.describe()}."
            self._complain(Complaint(rules.RETRY_LIMIT, did), message)

    def _count_refusals(self, block: Block, message: Message, previous: Message | None) -> None:
        """One R-block proves nothing, since the request may not have arrived as well as it was recorded."""
        request = _plain_request(previous) if previous and block.kind == "R" else None
        if request and request == self._refused:
            did = f"It must answer {request.describe()} with its response. It sent an R-block twice in a row."
            self._complain(Complaint(_ANSWERS[request.pcb], did), message)
        self._refused = request

    def _of_card(self, block: Block, message: Message, previous: Message | None) -> None:
        if message.delivers or (block.kind == "S" and not message.complaints):
            self._last_block, self._unanswered = None, 0
        if not message.delivers:
            return
        if previous and previous.side is _TERMINAL and any(one.rule is rules.BLOCK_SIZE for one in previous.complaints):
            did = f"It must treat a block that is longer than its IFSC as invalid. It went on with {block.describe()}."
            self._complain(Complaint(card_protocols.DETECT_SIZE, did), message)
        if self._response_length is not None:
            self._response_length += len(block.inf)
            if not (block.more or message.complaints) and self._response_length < _STATUS_LENGTH:
                held = "one byte" if self._response_length else "no byte"
                did = f"It must end its response with SW1 and SW2. The whole response had {held}."
                self._complain(Complaint(card_protocols.RESPONSE_STATUS, did), message)

    def _complain(self, complaint: Complaint | None, message: Message) -> None:
        if complaint:
            text = f"The {message.side}{complaint.observed.removeprefix('It')}"
            self._findings.emv[message.side].breach(complaint.rule, text, message.time)


def _is_no_answer(message: Message) -> bool:
    invalid = not message.block or (bool(message.complaints) and not message.delivers)
    return message.kind is Kind.BLOCK and (message.side is _TERMINAL or invalid)


def _plain_request(message: Message) -> Block | None:
    """The card's S(IFS request) or S(WTX request), if no terminal has grounds to refuse it."""
    block = message.block
    if not block or block.pcb not in _ANSWERS or block.nad or message.side is _TERMINAL:
        return None
    too_small = block.pcb == t1.s_pcb(t1.IFS) and block.inf < bytes([_SMALLEST_IFSC])
    return block if message.clean and not (message.complaints or too_small) else None
