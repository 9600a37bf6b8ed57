"""Defects in the way that T=1 tells an invalid block."""

from collections.abc import Callable

from ...._iso7816 import block as t1
from ...._iso7816.block import Block
from ...._line.actions import Heard
from ..t1 import IFS_REQUEST, T1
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
        "stale-i-block-repeated",
        "asked for its R-block again, it sends its last I-block",
        "TC_T1.19",
        mending(_any_r_number),
        "repeat its R-block",
        "t1.repeat-on-request",
    ),
]
