"""Defects in the way that T=1 recovers from errors."""

from ...._iso7816 import block as t1
from ...._iso7816.block import Block
from ...._line.actions import Heard
from ...._line.port import Task
from ...._trace.events import Contact
from ..t1 import T1
from ..tuning import Span
from ..uart import FOR_EVER, Mute
from .making import CardDefect
from .t1_exchanges import part


class SignalsErrors(T1):
    def receive(self) -> Task[list[Heard]]:
        uart, heard = self.uart, list[Heard]()
        timeout = uart.cycles(self.tuning.character_timeout, self.cwt)
        while len(heard) < t1.OVERHEAD or len(heard) < heard[t1.LEN_INDEX].value + t1.OVERHEAD:
            if not (character := (yield from uart.receive(1, timeout if heard else FOR_EVER))):
                break
            heard += character
            if not heard[-1].parity_ok:
                for span, high in ((Span(10.5), False), (Span(11.5), True)):
                    uart.rest(span)
                    yield from uart.port.set(Contact.IO, high)
        return heard


class RejectsWithZero(T1):
    def reject(self, code: int) -> Block:
        super().reject(code)
        return Block(t1.r_pcb(0, code))


class RejectsWithOne(T1):
    def reject(self, code: int) -> Block:
        super().reject(code)
        return Block(t1.r_pcb(1, code))


class NeverRejects(T1):
    max_rejections = 0


class RejectsOnce(T1):
    max_rejections = 1


class RejectsThrice(T1):
    max_rejections = 3


class CountsErrorsOfSession(T1):
    errors = 0

    def reject(self, code: int) -> Block:
        self.errors += 1
        if self.errors > self.max_rejections:
            raise Mute
        return super().reject(code)


class NeverRepeats(T1):
    max_repetitions = 0


class RepeatsTwice(T1):
    max_repetitions = 2


class RepeatsWithoutData(T1):
    def repeat(self, block: Block) -> Block:
        return super().repeat(block)._replace(inf=b"") if block.kind == "I" else super().repeat(block)


class ForgetsIBlockOnError(T1):
    def reject(self, code: int) -> Block:
        self.last_i_block = None
        return super().reject(code)


_SILENT, _NOT_MUTE = r"must reject it with R\(.\). It sent nothing", "must stay mute"
_TWO_ERRORS = "TC_T1.1[02].1 TC_T1.1[1348] TC_T1.21.1 TC_T1.22"

DEFECTS: list[CardDefect] = [
    part(
        "signal-in-t1",
        "it sends the error signal in T=1",
        "TC_T1.10.?[0135]",
        SignalsErrors,
        "error signal in T=1",
        "t1.error-signal",
    ),
    part(
        "rejects-with-r0",
        "it rejects every block with R(0)",
        "TC_T1.1[024789] TC_T1.11.[02] TC_T1.13 TC_T1.2[12]",
        RejectsWithZero,
        r"R\(1\). It sent R\(0",
        "t1.r-block-number",
    ),
    part(
        "rejects-with-r1",
        "it rejects every block with R(1)",
        "TC_T1.1[024789] TC_T1.11.[12] TC_T1.13 TC_T1.2[12]",
        RejectsWithOne,
        r"R\(0\). It sent R\(1",
        "t1.r-block-number",
    ),
    part(
        "mute-on-first-error",
        "it falls mute at the first invalid block",
        "TC_T1.1[02].0 TC_T1.17 TC_T1.21.0",
        NeverRejects,
        _SILENT,
        "t1.recover",
    ),
    part(
        "mute-on-second-error",
        "it falls mute at the second invalid block",
        _TWO_ERRORS,
        RejectsOnce,
        _SILENT,
        "t1.recover",
    ),
    part(
        "errors-never-forgotten",
        "a good block does not clear its count of errors",
        "TC_T1.1[02].1 TC_T1.14",
        CountsErrorsOfSession,
        _SILENT,
        "t1.recover",
    ),
    part(
        "third-error-answered",
        "it answers the third invalid block in a row",
        "TC_T1.1[138] TC_T1.22",
        RejectsThrice,
        _NOT_MUTE,
        "t1.mute-after-errors",
    ),
    part(
        "no-repetition",
        "it never sends a block again",
        "TC_T1.1[567] TC_T1.2[34]",
        NeverRepeats,
        r"must (repeat I|answer with S\(IFS).*sent nothing",
        "t1.repeat-on-request",
    ),
    part(
        "repetition-without-data",
        "a repeated I-block has lost its data",
        "TC_T1.1[567]",
        RepeatsWithoutData,
        "unchanged",
        "t1.repeat-on-request",
    ),
    part(
        "second-repetition",
        "it sends a block a third time",
        "TC_T1.16 TC_T1.24",
        RepeatsTwice,
        _NOT_MUTE,
        "t1.mute-after-repetition",
    ),
    part(
        "i-block-lost-on-error",
        "its R-block overwrites the I-block to repeat",
        "TC_T1.17",
        ForgetsIBlockOnError,
        "must repeat I",
        "t1.repeat-on-request",
    ),
]
