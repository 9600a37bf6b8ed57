"""Faults in recovering from T=1 errors."""

from ...._iso7816.block import I_NUMBER, R_NUMBER, Block, r_pcb
from ...._line.actions import Heard
from ...._line.port import Task
from ...._trace.events import Contact
from ..slot import SessionEnd, Slot
from ..t1 import T1
from ..t1_framing import BadBlock, Framing
from .catalogue import Catalogue
from .t1 import BLOCK_ON_CWT, CUT_IN

catalogue = Catalogue()

THREE_ERRORS = "1CF.08[67] 1CF.101 1CF.11[456] 1CF.124"
KEEPS_TRYING = r"must (deactivate|send S\(RESYNCH request\) or deactivate)\. It sent ([IR]|S.IFS)"


@catalogue.part("error-signal-in-t1", "t1.error-signal", "1CF.084.0[02]", "error signal in T=1")
class SignalsInT1(Slot):
    """Leaves the UART's error signal switched on in T=1."""

    def receive(self, deadline: int, deaf_until: int = 0) -> Task[Heard | None]:
        heard = yield from super().receive(deadline, deaf_until)
        if heard and not heard.parity_ok and self.last_sent:
            for time, high in ((self.cycles(21) // 2, False), (self.cycles(23) // 2, True)):
                self.port.wait_until(heard.start + time)
                yield from self.port.set(Contact.IO, high)
        return heard


@catalogue.part(
    "error-repeats-i-block",
    "t1.recover",
    "1CF.08[4-9] 1CF.09[0-8] 1CF.11[2-5]",
    r"must send R.*It sent I",
    **BLOCK_ON_CWT,
)
class RepeatsOnError(T1):
    """Answers a bad block with its I-block, and not an R-block."""

    def after_error(self, code: int) -> Block:
        super().after_error(code)
        return self.pending


@catalogue.part(
    "error-r-block-misnumbered", "t1.r-block-number", "1CF.061 1CF.088 1CF.119", r"must send R\(.\). It sent R"
)
class AsksForNextBlock(T1):
    """Asks for the block after the damaged one."""

    def after_error(self, code: int) -> Block:
        block = super().after_error(code)
        return Block(block.pcb ^ R_NUMBER) if block.kind == "R" else block


@catalogue.part("error-code-3", "t1.block-format", "1CF.088", "R-block with PCB .3")
class UndefinedErrorCode(T1):
    """Sets both error bits in its R-block."""

    def after_error(self, code: int) -> Block:
        return super().after_error(3)


@catalogue.part(
    "ifs-error-gets-r-block",
    "t1.recover",
    "1CF.10[456] EMV43.006.00",
    r"must (send|repeat) S\(IFS request 254\)( unchanged)?. It sent R",
)
class RBlockAfterIfsRequest(T1):
    """Sends an R-block where it must repeat S(IFS request)."""

    def after_error(self, code: int) -> Block:
        super().after_error(code)
        return Block(r_pcb(self.receive_number, code))


@catalogue.part(
    "repetition-renumbered",
    "t1.sequence-number",
    "1CF.08[45] 1CF.099 1CF.10[01] 1CF.116 1CF.12[12] EMV43.006.01",
    "must repeat I",
    **BLOCK_ON_CWT,
)
class RepeatsWithNextNumber(T1):
    """Gives a repeated I-block the next sequence number."""

    def after_r_block(self, reply: Block) -> Block:
        block = super().after_r_block(reply)
        return block._replace(pcb=block.pcb ^ I_NUMBER) if block.kind == "I" else block


@catalogue.part(
    "r-block-not-repeated", "t1.repeat-on-request", "1CF.09[123478]", r"must send R.*It sent I", **BLOCK_ON_CWT
)
class RepeatsIBlockAfterError(T1):
    """After an earlier error, answers a request for its R-block with its I-block."""

    def after_r_block(self, reply: Block) -> Block:
        return self.pending if self.last_sent.kind == "R" else super().after_r_block(reply)


@catalogue.part(
    "error-in-card-chain-is-fatal", "t1.recover", "1CF.061 1CF.11[89] 1CF.12[012]", "set RST low", **BLOCK_ON_CWT
)
class NoRecoveryInCardChain(T1):
    """Recovers from errors, except while the card chains."""

    def after_error(self, code: int) -> Block:
        if self.pending.kind == "R":
            raise SessionEnd
        return super().after_error(code)


@catalogue.part(
    "s-request-after-error-refused",
    "t1.answer-wtx",
    "1CF.10[2389] 1CF.110",
    r"must send S\(... response",
    **BLOCK_ON_CWT,
)
class NoRequestsAfterError(T1):
    """After an earlier error, takes the card's S-request for another one."""

    def react(self, reply: Block) -> Task[Block]:
        if reply.kind == "S" and self.failures:
            raise BadBlock(self.tuning.other_error_code)
        return (yield from super().react(reply))


@catalogue.part("wtx-not-applied-after-error", "t1.wtx-timer-short", "1CF.10[89] 1CF.110", CUT_IN, **BLOCK_ON_CWT)
class IgnoresMultiplierAfterError(T1):
    """Applies a waiting time extension, except after an earlier error."""

    def grant_wtx(self, request: Block) -> Block:
        had_error, response = self.failures, super().grant_wtx(request)
        if had_error:
            self.extension = None
        return response


@catalogue.part(
    "ifsc-not-applied-after-error", "t1.chained-block-size", "1CF.10[23]", "exactly IFSC = 64", **BLOCK_ON_CWT
)
class IgnoresIfscAfterError(T1):
    """Confirms a new IFSC after an earlier error, and keeps the old one."""

    def grant_ifs(self, request: Block) -> Block:
        had_error, old, response = self.failures, self.ifsc, super().grant_ifs(request)
        if had_error:
            self.ifsc = old
        return response


@catalogue.part("error-restores-ifsc", "t1.chained-block-size", "1CF.09[5-8]", "exactly IFSC = 64", **BLOCK_ON_CWT)
class TakesIfscBack(T1):
    """Goes back to the old IFSC when a bad block follows its S(IFS response)."""

    old_ifsc = 0

    def grant_ifs(self, request: Block) -> Block:
        self.old_ifsc = self.ifsc
        return super().grant_ifs(request)

    def after_error(self, code: int) -> Block:
        if self.last_sent.kind == "S" and self.old_ifsc:
            self.ifsc = self.old_ifsc
        return super().after_error(code)


@catalogue.part(
    "errors-counted-over-session", "t1.recover", "1CF.12[12]", "It (set RST low|sent S.RESYNCH)", **BLOCK_ON_CWT
)
class NeverForgetsErrors(T1):
    """Does not clear its count of errors when a good block comes."""

    total = 0

    def after_r_block(self, reply: Block) -> Block:
        self.total += reply.number == self.pending.number and self.pending.kind == "I"
        return super().after_r_block(reply)

    def after_error(self, code: int) -> Block:
        self.failures, self.total = self.total, self.total + 1
        return super().after_error(code)


@catalogue.part(
    "gives-up-after-2",
    "t1.recover",
    "1CF.088.?1 1CF.09[034] 1CF.100 1CF.110 SWEEP.402",
    "It (set RST low|sent S.RESYNCH)",
    **BLOCK_ON_CWT,
)
class TwoAttempts(T1):
    """Gives up after two errors in a row."""

    max_failures = 2


@catalogue.part("gives-up-after-4", "t1.retry-limit", f"{THREE_ERRORS} SWEEP.401", KEEPS_TRYING, **BLOCK_ON_CWT)
class FourAttempts(T1):
    """Gives up only after four errors in a row."""

    max_failures = 4


@catalogue.part("wrong-number-r-blocks-for-ever", "t1.retry-limit", "1CF.087.08", KEEPS_TRYING)
class WrongNumberNotCounted(T1):
    """Answers I-blocks with the wrong sequence number with R-blocks for ever."""

    def react(self, reply: Block) -> Task[Block]:
        if reply.kind == "I":
            self.failures = 0
        return (yield from super().react(reply))


@catalogue.part("only-i-block-errors-counted", "t1.retry-limit", "EXTRA.004", r"deactivate\. It sent [RS]")
class CountsAfterIBlocksOnly(T1):
    """Repeats S(IFS request), or its R-block in the card's chain, for as long as the answers are bad."""

    def after_error(self, code: int) -> Block:
        block = super().after_error(code)
        if self.pending.kind != "I":
            self.failures = 0
        return block


@catalogue.part("time-outs-not-counted", "t1.retry-limit", "EXTRA.005", r"deactivate\. It sent [RS]")
class WaitsForMuteCard(T1):
    """Tries again for ever when the card stays silent."""

    def after_error(self, code: int) -> Block:
        block = super().after_error(code)
        if self.slot.sent_last:
            self.failures = 0
        return block


@catalogue.part(
    "r-block-made-anew", "t1.identical-repetition", "EMV43.005.0[123] EMV43.006.03", "the first was", edition="emv43"
)
class NewCodeEachTime(T1):
    """Gives a repeated R-block the error code of the latest error."""

    def repeats_r_block(self) -> bool:
        return False


@catalogue.part(
    "repetition-marked", "t1.identical-repetition", "EMV43.005 EMV43.006.02", "the first was", edition="emv43"
)
class MarksRepetition(Framing):
    """Changes the error code of an R-block whenever it sends the same one again."""

    previous = Block(0)

    def encode(self, block: Block) -> bytes:
        is_repeated, self.previous = block.kind == "R" and block == self.previous, block
        return Block(block.pcb & ~0x0F | (block.pcb & 0x0F) % 2 + 1).encode() if is_repeated else block.encode()
