"""Defects in T=1 that show without an error on the line."""

from ...._iso7816 import block as t1
from ...._iso7816.block import Block
from ...._line.port import Task
from ...defect import Defect
from ..card import Design
from ..t1 import T1
from ..tuning import Span
from .making import CardDefect, tuned


class NumberStuck(T1):
    def encode(self, block: Block) -> bytes:
        return (block._replace(pcb=block.pcb & ~t1.I_NUMBER) if block.kind == "I" else block).encode()


class SendsNad(T1):
    def encode(self, block: Block) -> bytes:
        return block._replace(nad=0x01).encode()


class LrcLeavesOutLen(T1):
    def encode(self, block: Block) -> bytes:
        raw = block.encode()
        return raw[:-1] + bytes([raw[-1] ^ len(block.inf)])


class SetsReservedBit(T1):
    def encode(self, block: Block) -> bytes:
        return block._replace(pcb=block.pcb | (block.kind == "I")).encode()


class SendsByteAfterLrc(T1):
    def encode(self, block: Block) -> bytes:
        return block.encode() + b"\x00"


class SendsInverse(T1):
    def send(self, block: Block) -> Task[None]:
        self.uart.port.inverse = True
        yield from super().send(block)
        self.uart.port.inverse = False


class DropsSw2(T1):
    def execute(self, raw: bytes) -> bytes:
        response = super().execute(raw)
        return response if len(response) > 2 else response[:1]


class RefusesChains(T1):
    def is_valid(self, block: Block) -> bool:
        return super().is_valid(block) and not block.more


class AcknowledgesWithOldNumber(T1):
    def acknowledgement(self) -> Block:
        return Block(t1.r_pcb(self.reader_next ^ 1))


class AcknowledgesWithErrorCode(T1):
    def acknowledgement(self) -> Block:
        return Block(t1.r_pcb(self.reader_next, t1.OTHER_ERROR))


class KeepsNumberInChain(T1):
    def take_r_block(self, block: Block) -> Block:
        following = super().take_r_block(block)
        return following._replace(pcb=following.pcb ^ t1.I_NUMBER)


class ReadsErrorCode(T1):
    def take_r_block(self, block: Block) -> Block:
        return self.last_i_block if block.pcb & 0x0F and self.last_i_block else super().take_r_block(block)


class RefusesReservedCode(T1):
    def is_valid(self, block: Block) -> bool:
        return super().is_valid(block) and not (block.kind == "R" and block.pcb & 0x0C)


class ChainsForEver(T1):
    def go_on(self) -> Block:
        self.unsent.append(b"")
        return super().go_on()


class EchoesOwnIfs(T1):
    def answer_ifs(self, request: Block) -> Block:
        return super().answer_ifs(request)._replace(inf=bytes([self.ifsc]))


class IgnoresIfsd(T1):
    def split(self, response: bytes) -> list[bytes]:
        return [response]


class ForgetsItsRequest(T1):
    def take_r_block(self, block: Block) -> Block:
        return self.go_on() if self.request else super().take_r_block(block)


class RejectsInsteadOfAsking(T1):
    def reject(self, code: int) -> Block:
        super().reject(code)
        return Block(t1.r_pcb(self.reader_next, code))


def part(name: str, summary: str, aims: str, faulty: type[T1], symptom: str, rule: str) -> CardDefect:
    return Defect(name, summary, aims, Design(t1=faulty), symptom, rule=rule)


_WTX = {"requests_wtx": True}
_TOO_LONG = Span(cycles=1, waits=1)

DEFECTS: list[CardDefect] = [
    part(
        "number-stuck",
        "every I-block has N(S) = 0",
        "TC_T1.07",
        NumberStuck,
        r"I\(1\). It sent I\(0\)",
        "t1.sequence-number",
    ),
    part("nad-not-zero", "its blocks have NAD = 01", "TC_T1.07", SendsNad, "NAD = 00", "t1.nad"),
    part("lrc-without-len", "its LRC leaves out LEN", "TC_T1.07", LrcLeavesOutLen, "with LRC", "t1.block-format"),
    part(
        "pcb-reserved-bit",
        "its I-blocks have b1 of PCB set",
        "TC_T1.07",
        SetsReservedBit,
        "PCB [0246]1",
        "t1.block-format",
    ),
    part(
        "byte-after-lrc",
        "a byte follows each block",
        "TC_T1.07",
        SendsByteAfterLrc,
        "after the LRC of its block. It went on with 00",
        "character.out-of-turn",
    ),
    part(
        "blocks-inverse",
        "its blocks are in the other convention than TS",
        "TC_T1.03",
        SendsInverse,
        "direct convention",
        "character.convention",
    ),
    part(
        "sw2-dropped",
        "a response without data lacks SW2",
        "TC_T1.07",
        DropsSw2,
        "whole response was 90",
        "t1.response-status",
    ),
    part(
        "chains-refused",
        "it rejects a chained block",
        "TC_T1.08",
        RefusesChains,
        "next block of the chain",
        "t1.acknowledge-chain",
    ),
    Defect(
        "wtx-of-zero",
        "it asks for no time at all",
        "TC_T1.25",
        tuned(multiplier=0, extended_work=Span(22)),
        "WTX request 0",
        _WTX,
        "t1.request-value",
    ),
    part(
        "chain-ack-old-number",
        "it acknowledges a chained block with that block's number",
        "TC_T1.08",
        AcknowledgesWithOldNumber,
        "next block of the chain",
        "t1.r-block-number",
    ),
    part(
        "chain-ack-error-code",
        "it acknowledges a chained block with an error code",
        "TC_T1.08",
        AcknowledgesWithErrorCode,
        "no error code",
        "t1.acknowledgement-code",
    ),
    part(
        "chain-number-stuck",
        "N(S) does not alternate within its chain",
        "TC_T1.09",
        KeepsNumberInChain,
        "go on with its chain",
        "t1.sequence-number",
    ),
    part(
        "chain-reads-error-code",
        "it repeats a chained block if the acknowledgement has an error code",
        "TC_T1.09.[123]",
        ReadsErrorCode,
        "go on with its chain",
        "t1.continue-chain",
    ),
    part(
        "reserved-code-refused",
        "an R-block with a reserved error code is rejected",
        "TC_T1.09.3 TC_T1.15.3",
        RefusesReservedCode,
        r"code 4\).*It sent R",
        "t1.continue-chain",
    ),
    part(
        "chain-for-ever",
        "its chain never ends",
        "TC_T1.09.0(W)",
        ChainsForEver,
        "must end its chain",
        "command.endless",
    ),
    part(
        "ifs-not-echoed",
        "S(IFS response) holds its own IFSC",
        "TC_T1.20",
        EchoesOwnIfs,
        r"It sent S\(IFS response 32\)",
        "t1.answer-ifs",
    ),
    part("ifsd-ignored", "its blocks are longer than IFSD", "TC_T1.20.1", IgnoresIfsd, "IFSD = 16", "t1.block-size"),
    Defect(
        "wtx-asked-late",
        "BWT is exceeded before it asks for more time",
        "TC_T1.05 TC_T1.25.0",
        tuned(work=_TOO_LONG),
        r"\(BWT\).*1 cycle late",
        _WTX,
        rule="t1.block-waiting-time",
    ),
    Defect(
        "wtx-exceeded",
        "it takes 1 cycle more than it asked for",
        "TC_T1.25.0",
        tuned(extended_work=_TOO_LONG),
        "own WTX.*1 cycle late",
        _WTX,
        rule="t1.extended-waiting-time",
    ),
    part(
        "wtx-dropped-on-r-block",
        "an R-block passes for S(WTX response)",
        "TC_T1.25.1",
        ForgetsItsRequest,
        r"repeat S\(WTX",
        "t1.repeat-on-request",
    ),
    part(
        "wtx-not-asked-again",
        "a damaged S(WTX response) gets an R-block",
        "TC_T1.25.2",
        RejectsInsteadOfAsking,
        r"repeat S\(WTX",
        "t1.recover",
    ),
]
