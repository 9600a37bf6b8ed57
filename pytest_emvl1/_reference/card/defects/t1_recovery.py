"""Defects in the way that T=1 recovers from errors."""

from collections.abc import Callable

from ...._iso7816 import block as t1
from ...._iso7816.block import Block
from ...._line.actions import Heard
from ...._line.port import Task
from ...._trace.events import Contact
from ..t1 import IFS_REQUEST, T1
from ..tuning import Span
from ..uart import Mute
from .making import CardDefect
from .t1_exchanges import part


def checking_parity_of(characters: slice) -> type[T1]:
    class Careless(T1):
        def parity_is_right(self, heard: list[Heard]) -> bool:
            return super().parity_is_right(heard[characters])

    return Careless


class IgnoresLrc(T1):
    def lrc_is_right(self, raw: bytes) -> bool:
        return True


def trusting(kind: str) -> type[T1]:
    class Trusting(T1):
        def parity_is_right(self, heard: list[Heard]) -> bool:
            return Block(heard[1].value).kind == kind or super().parity_is_right(heard)

        def lrc_is_right(self, raw: bytes) -> bool:
            return Block(raw[1]).kind == kind or super().lrc_is_right(raw)

    return Trusting


class SignalsErrors(T1):
    def receive(self) -> Task[list[Heard]]:
        uart, heard = self.uart, list[Heard]()
        while len(heard) < t1.OVERHEAD or len(heard) < heard[t1.LEN_INDEX].value + t1.OVERHEAD:
            heard += yield from uart.receive(1)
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


def mending(mend: Callable[[T1, Block], Block]) -> type[T1]:
    """Takes an invalid block for the valid one that `mend` makes of it."""

    class Lenient(T1):
        def react(self, heard: list[Heard]) -> Block:
            values = bytes(one.value for one in heard)
            if len(values) < t1.OVERHEAD:
                return super().react(heard)
            block = Block(values[1], values[t1.PROLOGUE_LENGTH : -1], values[0])
            if (mended := mend(self, block)) != block:
                heard = [Heard(0, value, True) for value in mended.encode()]
            return super().react(heard)

    return Lenient


def _any_i_number(card: T1, block: Block) -> Block:
    return block._replace(pcb=t1.i_pcb(card.reader_next, block.more)) if block.kind == "I" else block


def _any_r_number(card: T1, block: Block) -> Block:
    return block._replace(pcb=t1.r_pcb(card.own_next ^ 1)) if block.kind == "R" and not card.unsent else block


def _any_r_length(card: T1, block: Block) -> Block:
    return block._replace(inf=b"") if block.kind == "R" else block


def _unknown_as_ifs(card: T1, block: Block) -> Block:
    return Block(IFS_REQUEST, b"\xfe") if block.pcb == 0xC5 else block


def _any_ifs_length(card: T1, block: Block) -> Block:
    return block._replace(inf=block.inf[:1]) if block.pcb == IFS_REQUEST else block


def _response_as_request(card: T1, block: Block) -> Block:
    return block._replace(pcb=IFS_REQUEST) if block.pcb == IFS_REQUEST | t1.S_RESPONSE else block


def _any_i_length(card: T1, block: Block) -> Block:
    return block._replace(inf=block.inf[: card.ifsc])


def _invalid(number: int, pairs: str = "") -> str:
    return f"TC_T1.12.?{number} TC_T1.13.{number} {f'TC_T1.14.[{pairs}]' if pairs else ''}"


_ACCEPTED = r"must reject it with R\(.\). It sent (I|S|R\(.\)\.)"
_SILENT, _NOT_MUTE = r"must reject it with R\(.\). It sent nothing", "must stay mute"
_TWO_ERRORS = "TC_T1.1[02].1 TC_T1.1[1348] TC_T1.21.1 TC_T1.22"

DEFECTS: list[CardDefect] = [
    part(
        "parity-ignored",
        "parity is not checked",
        "TC_T1.10.?[013] TC_T1.11.0 TC_T1.14.0 TC_T1.17.?0 TC_T1.18.0 TC_T1.21.?0 TC_T1.22.0",
        checking_parity_of(slice(0)),
        _ACCEPTED,
        "t1.detect-parity",
    ),
    part(
        "nad-parity-ignored",
        "the parity of NAD is not checked",
        "TC_T1.10.?0",
        checking_parity_of(slice(1, None)),
        _ACCEPTED,
        "t1.detect-parity",
    ),
    part(
        "prologue-parity-ignored",
        "the parity of the prologue is not checked",
        "TC_T1.10.?[01]",
        checking_parity_of(slice(3, None)),
        _ACCEPTED,
        "t1.detect-parity",
    ),
    part(
        "lrc-parity-ignored",
        "the parity of LRC is not checked",
        "TC_T1.10.?3",
        checking_parity_of(slice(-1)),
        _ACCEPTED,
        "t1.detect-parity",
    ),
    part(
        "lrc-ignored",
        "LRC is not checked",
        "TC_T1.10.?4 TC_T1.11.1 TC_T1.14.[03] TC_T1.17.?1 TC_T1.18.1 TC_T1.21.?1 TC_T1.22.1",
        IgnoresLrc,
        _ACCEPTED,
        "t1.detect-lrc",
    ),
    part(
        "i-blocks-trusted",
        "I-blocks are not checked for damage",
        "TC_T1.1[019]",
        trusting("I"),
        _ACCEPTED,
        "t1.detect-lrc",
    ),
    part(
        "r-blocks-trusted",
        "R-blocks are not checked for damage",
        "TC_T1.1[78]",
        trusting("R"),
        _ACCEPTED,
        "t1.detect-lrc",
    ),
    part(
        "s-blocks-trusted",
        "S-blocks are not checked for damage",
        "TC_T1.2[12]",
        trusting("S"),
        _ACCEPTED,
        "t1.detect-lrc",
    ),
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
        "i-number-ignored",
        "N(S) is not checked",
        _invalid(0, "1"),
        mending(_any_i_number),
        _ACCEPTED,
        "t1.detect-sequence-number",
    ),
    part(
        "nad-ignored",
        "NAD is not checked",
        _invalid(1, "2"),
        mending(lambda card, block: block._replace(nad=0)),
        _ACCEPTED,
        "t1.detect-nad",
    ),
    part(
        "r-number-ignored",
        "any R-block brings its last I-block again",
        _invalid(2),
        mending(_any_r_number),
        _ACCEPTED,
        "t1.detect-sequence-number",
    ),
    part(
        "r-length-ignored",
        "an R-block may have data",
        _invalid(3, "2"),
        mending(_any_r_length),
        _ACCEPTED,
        "t1.detect-length",
    ),
    part(
        "unknown-s-block-accepted",
        "PCB = C5 passes for S(IFS request)",
        _invalid(4, "1"),
        mending(_unknown_as_ifs),
        _ACCEPTED,
        "t1.detect-pcb",
    ),
    part(
        "ifs-length-ignored",
        "S(IFS request) may have two bytes",
        _invalid(5),
        mending(_any_ifs_length),
        _ACCEPTED,
        "t1.detect-length",
    ),
    part(
        "s-response-accepted",
        "S(IFS response) passes for a request",
        _invalid(6, "3"),
        mending(_response_as_request),
        _ACCEPTED,
        "t1.detect-unexpected-block",
    ),
    part(
        "ifsc-not-enforced",
        "an I-block may be longer than IFSC",
        _invalid(7),
        mending(_any_i_length),
        _ACCEPTED,
        "t1.detect-block-size",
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
    part(
        "stale-i-block-repeated",
        "asked for its R-block again, it sends its last I-block",
        "TC_T1.19",
        mending(_any_r_number),
        "repeat its R-block",
        "t1.repeat-on-request",
    ),
]
