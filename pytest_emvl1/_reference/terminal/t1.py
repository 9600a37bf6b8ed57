"""T=1: chaining, supervisory requests and error recovery."""

from contextlib import suppress

from ..._iso7816.apdu import Command
from ..._iso7816.block import ABORT, IFS, OTHER_ERROR, R_NUMBER, RESYNCH, S_RESPONSE, WTX, Block, i_pcb, r_pcb, s_pcb
from ..._line.port import Task
from .slot import SessionEnd
from .t1_framing import BadBlock, Framing

IFSD = 254


class T1:
    max_failures = 3

    def __init__(self, framing: Framing, ifsc: int) -> None:
        self.framing, self.slot, self.tuning = framing, framing.slot, framing.tuning
        self.ifsc = ifsc
        self.send_number = self.receive_number = 0
        self.pending = Block(0)
        """The block whose answer moves the exchange on."""
        self.last_sent = Block(0)
        self.failures = 0
        self.extension: int | None = None

    def begin(self) -> Task[None]:
        yield from self.exchange(Block(s_pcb(IFS), bytes([IFSD])))

    def transmit(self, command: Command) -> Task[bytes]:
        rest = command.encode()
        while rest:
            size = self.block_size(len(rest))
            inf, rest = rest[:size], rest[size:]
            reply = yield from self.exchange(Block(i_pcb(self.send_number, more=bool(rest)), inf))
            self.send_number ^= 1
        response = b""
        while True:
            response = self.gather(response, reply)
            self.receive_number ^= 1
            if not reply.more:
                return response
            reply = yield from self.exchange(Block(r_pcb(self.receive_number)))

    def block_size(self, remaining: int) -> int:
        return self.ifsc

    def gather(self, response: bytes, block: Block) -> bytes:
        return response + block.inf

    def exchange(self, block: Block) -> Task[Block]:
        """Send a block, and deal with whatever comes until its answer does."""
        self.pending = outgoing = block
        self.failures = 0
        while True:
            yield from self.framing.send(outgoing)
            extension, self.extension, self.last_sent = self.extension, None, outgoing
            try:
                reply = yield from self.framing.receive(extension)
                if not self.is_well_formed(reply):
                    raise BadBlock(self.tuning.other_error_code)
                if self.answers(reply):
                    return reply
                outgoing = yield from self.react(reply)
            except BadBlock as error:
                outgoing = self.after_error(error.code)
            if self.failures >= self.max_failures:
                yield from self.give_up()

    def is_well_formed(self, block: Block) -> bool:
        tuning = self.tuning
        if block.nad and not self.slot.ics.accepts_nonzero_nad:
            return False
        if block.kind == "I":
            has_length = len(block.inf) <= IFSD and (bool(block.inf) or tuning.accepts_empty_blocks)
            return has_length and (tuning.ignores_reserved_bits or not block.pcb & 0x1F)
        if block.kind == "R":
            highest = r_pcb(0, 0x0F if tuning.ignores_reserved_bits else OTHER_ERROR)
            return not block.inf and block.pcb & ~R_NUMBER <= highest
        function = block.pcb & 0x1F
        if function == IFS:
            return len(block.inf) == 1 and 0x10 <= block.inf[0] <= 0xFE
        if function == WTX:
            return len(block.inf) == 1 and (block.inf[0] > 0 or tuning.accepts_wtx_0)
        return function in (RESYNCH, ABORT) and not block.inf

    def answers(self, reply: Block) -> bool:
        pending = self.pending
        if pending.kind == "S":
            return reply.pcb == pending.pcb | S_RESPONSE and reply.inf == pending.inf
        if pending.more:
            return reply.kind == "R" and reply.number != pending.number
        return reply.kind == "I" and reply.number == self.receive_number

    def react(self, reply: Block) -> Task[Block]:
        """The block to send after a well-formed one that is not the answer."""
        if self.pending.kind != "S":
            if reply.kind == "R":
                return self.after_r_block(reply)
            if reply.pcb == s_pcb(IFS):
                return self.grant_ifs(reply)
            if reply.pcb == s_pcb(WTX):
                return self.grant_wtx(reply)
            if reply.pcb == s_pcb(ABORT):
                yield from self.abort()
        raise BadBlock(self.tuning.other_error_code)

    def after_r_block(self, reply: Block) -> Block:
        if self.pending.kind == "I" and reply.number == self.pending.number:
            self.failures += 1
            return self.pending
        if self.last_sent.kind == "R" and self.pending.kind == "I":
            # The card acknowledges the I-block and asks for the R-block again: a valid answer.
            self.failures = 0
            return self.last_sent
        raise BadBlock(self.tuning.other_error_code)

    def after_error(self, code: int) -> Block:
        self.failures += 1
        if self.last_sent.kind == "R" and self.repeats_r_block():
            return self.last_sent
        return self.pending if self.pending.kind != "I" else Block(r_pcb(self.receive_number, code))

    def repeats_r_block(self) -> bool:
        return self.slot.ics.edition == "emv43" or self.tuning.repeats_error_code

    def grant_ifs(self, request: Block) -> Block:
        self.ifsc, self.failures = request.inf[0], 0
        return Block(request.pcb | S_RESPONSE, request.inf)

    def grant_wtx(self, request: Block) -> Block:
        self.extension, self.failures = request.inf[0], 0
        return Block(request.pcb | S_RESPONSE, request.inf)

    def abort(self) -> Task[None]:
        if self.slot.ics.supports_abort:
            yield from self.framing.send(Block(s_pcb(ABORT, response=True)))
        raise self.slot.end_session(self.tuning.abort, self.slot.last_start, 9_600 * self.framing.d)

    def give_up(self) -> Task[None]:
        for _ in range(self.tuning.resynch_attempts if self.slot.ics.resynchronizes else 0):
            yield from self.framing.send(Block(s_pcb(RESYNCH)))
            with suppress(BadBlock):
                # Even so the command is lost, and the application ends on any error.
                if (yield from self.framing.receive(None)).pcb == s_pcb(RESYNCH, response=True):
                    raise SessionEnd
        deadline = self.framing.bwt + 14_400 * self.framing.d
        raise self.slot.end_session(self.tuning.third_error, self.slot.last_sent, deadline)
