"""One defect for each kind of invalid block that a terminal can wrongly accept."""

from collections.abc import Callable

from ...._iso7816.block import ABORT, IFS, RESYNCH, S_RESPONSE, WTX, Block, s_pcb
from ...._line.port import Task
from ..t1 import IFSD, T1
from ..t1_framing import Framing
from .catalogue import Catalogue

catalogue = Catalogue()

NO_R_BLOCK = r"must send (R\(.\)|S\(IFS request 254\))[^.]*\. It (sent [IS]|set RST low)"
_RESERVED_R_BIT = 0x20

# Cases that list the invalid blocks in one order, and that order.
_ORDERS = {
    "085 087 120": "nad r-len len-ff s-len ifs-0f ifs-ff r-b6 r-number i-number abort wtx ifs resynch unknown",
    "089 090 092 122": "nad r-len len-ff s-len ifs-0f ifs-ff r-b6 r-number i-number wtx ifs resynch abort unknown",
    "109 110": "nad r-len len-ff s-len ifs-0f ifs-ff r-b6 r-number i-number wtx ifs abort resynch unknown",
    "096 098": "nad len-ff i-number s-len ifs-0f ifs-ff r-number wtx ifs resynch abort unknown",
    "103": "nad len-ff r-len s-len ifs-0f ifs-ff i-number r-number r-b6 unknown wtx ifs abort resynch",
    "113 115": "nad r-len r-b6 s-len ifs-0f ifs-ff abort wtx ifs resynch unknown i-in-chain",
    "094": "nad s-len ifs-ff r-number wtx resynch unknown",
    "106": "nad",
}
_TRANSMISSION_CASES = "084 086 091 095 097 102 105 112 114 119 121"


def _aims(kind: str, but: str = "") -> str:
    return " ".join(
        f"1CF.{case}.{order.split().index(kind):02}"
        for cases, order in _ORDERS.items()
        for case in cases.split()
        if kind in order.split() and case not in but
    )


def _transmission_aims(index: int) -> str:
    return (
        " ".join(f"1CF.{case}.0{index}" for case in _TRANSMISSION_CASES.split()) + f" 1CF.088.{index} 1CF.108.{index}"
    )


def _checking(parity: bool, lrc: bool) -> type[Framing]:
    class Checking(Framing):
        def is_damaged(self, parity_ok: bool, lrc_ok: bool) -> bool:
            return (parity and not parity_ok) or (lrc and not lrc_ok)

    return Checking


for _index, (_name, _summary) in enumerate(
    (
        ("parity-error-accepted", "Overlooks a parity error in a block."),
        ("lrc-error-accepted", "Does not verify the LRC."),
        ("damaged-block-accepted", "Checks neither the parity nor the LRC of a block."),
    )
):
    _rule = "t1.detect-lrc" if _index else "t1.detect-parity"
    catalogue.add(_name, _rule, _summary, _transmission_aims(_index), NO_R_BLOCK, _checking(_index == 1, _index == 0))


def _reading(misread: Callable[[Block], Block]) -> type[Framing]:
    """A terminal that overlooks a fault sees the valid block that is nearest to it."""

    class Reading(Framing):
        def receive(self, extension: int | None) -> Task[Block]:
            return misread((yield from super().receive(extension)))

    return Reading


def _unasked(function: int) -> type[T1]:
    class TakesResponseForRequest(T1):
        def react(self, reply: Block) -> Task[Block]:
            is_unasked = reply.pcb == s_pcb(function, response=True)
            return (yield from super().react(reply._replace(pcb=s_pcb(function)) if is_unasked else reply))

    return TakesResponseForRequest


def _allowing_ifs(value: int) -> type[T1]:
    class AllowsIfs(T1):
        def is_well_formed(self, block: Block) -> bool:
            return block == Block(s_pcb(IFS), bytes([value])) or super().is_well_formed(block)

    return AllowsIfs


_OVERLOOKED: list[tuple[str, str, str, type]] = [
    ("nad", "nad", "a block whose NAD is not 00", _reading(lambda b: b._replace(nad=0))),
    ("r-block-with-inf", "r-len", "an R-block with data", _reading(lambda b: Block(b.pcb) if b.kind == "R" else b)),
    (
        "r-block-with-b6",
        "r-b6",
        "an R-block with bit b6 set",
        _reading(lambda b: b._replace(pcb=b.pcb & ~_RESERVED_R_BIT) if b.kind == "R" else b),
    ),
    (
        "long-s-block",
        "s-len",
        "an S-block with LEN = 2",
        _reading(lambda b: b._replace(inf=b.inf[:1]) if b.kind == "S" else b),
    ),
    (
        "undefined-s-block",
        "unknown",
        "an undefined S-block, by the two low bits of its PCB",
        _reading(lambda b: b._replace(pcb=b.pcb & ~0x1C) if b.kind == "S" else b),
    ),
    ("ifs-0f", "ifs-0f", "S(IFS request) for 15 bytes", _allowing_ifs(0x0F)),
    ("ifs-ff", "ifs-ff", "S(IFS request) for 255 bytes", _allowing_ifs(0xFF)),
    ("unasked-abort-response", "abort", "S(ABORT response) as a request", _unasked(ABORT)),
    ("unasked-wtx-response", "wtx", "S(WTX response) as a request", _unasked(WTX)),
    ("unasked-ifs-response", "ifs", "S(IFS response) as a request", _unasked(IFS)),
]
# While the card chains, a valid R-block draws the same R-block again as an invalid one.
_INVISIBLE = {"r-len": "120", "r-b6": "120"}
_RULES = {
    "t1.detect-nad": "nad",
    "t1.detect-length": "r-len s-len",
    "t1.detect-pcb": "r-b6 unknown",
    "t1.detect-ifs-value": "ifs-0f ifs-ff",
    "t1.detect-unexpected-block": "wtx ifs",
    # On the line, deactivating for an abort looks like giving up on an invalid block.
    "t1.recover": "abort",
}
for _name, _kind, _what, _part in _OVERLOOKED:
    _rule = next(rule for rule, kinds in _RULES.items() if _kind in kinds.split())
    _subcases, _needs = _aims(_kind, _INVISIBLE.get(_kind, "")), {"supports_abort": False} if _kind == "abort" else {}
    catalogue.add(f"{_name}-accepted", _rule, f"Accepts {_what}.", _subcases, NO_R_BLOCK, _part, **_needs)


@catalogue.part("len-ff-accepted", "t1.detect-length", _aims("len-ff"), NO_R_BLOCK, on_cwt_timeout="block")
class TakesWhatCame(Framing):
    """Accepts what came of a block with LEN = FF."""

    def incomplete(self, raw: bytes) -> Block:
        return Block(raw[1], raw[3:-1]) if raw[2:3] == b"\xff" else super().incomplete(raw)


@catalogue.part("whole-len-ff-accepted", "t1.detect-length", "EXTRA.006 SWEEP.404.01", NO_R_BLOCK)
class TakesOneByteTooMany(T1):
    """Accepts an I-block of 255 bytes."""

    def is_well_formed(self, block: Block) -> bool:
        return super().is_well_formed(block._replace(inf=block.inf[:IFSD]))


@catalogue.part("i-block-number-unchecked", "t1.detect-sequence-number", _aims("i-number"), NO_R_BLOCK)
class AnyINumber(T1):
    """Accepts an I-block with the wrong sequence number."""

    def answers(self, reply: Block) -> bool:
        return (reply.kind == "I" and self.pending.kind != "S" and not self.pending.more) or super().answers(reply)


@catalogue.part(
    "r-block-number-unchecked", "t1.detect-sequence-number", _aims("r-number") + " 1CF.120.0[16]", NO_R_BLOCK
)
class AnyRNumber(T1):
    """Takes any R-block, valid or not, as a request for its last I-block."""

    last_i_block = Block(0)

    def exchange(self, block: Block) -> Task[Block]:
        if block.kind == "I":
            self.last_i_block = block
        return (yield from super().exchange(block))

    def is_well_formed(self, block: Block) -> bool:
        return block.kind == "R" or super().is_well_formed(block)

    def after_r_block(self, reply: Block) -> Block:
        self.failures += 1
        return self.last_i_block


@catalogue.part(
    "i-block-acknowledges-chain", "t1.detect-unexpected-block", _aims("i-in-chain") + " EXTRA.003", NO_R_BLOCK
)
class IBlockInChain(T1):
    """Takes an I-block as the acknowledgement of a chained block."""

    def answers(self, reply: Block) -> bool:
        return (self.pending.more and reply.kind == "I") or super().answers(reply)


@catalogue.part("expected-i-block-ends-chain", "t1.detect-unexpected-block", "EXTRA.003", NO_R_BLOCK)
class NumberedIBlockInChain(T1):
    """Accepts the card's next I-block before its own chain is through."""

    def answers(self, reply: Block) -> bool:
        return (self.pending.more and reply.kind == "I" and reply.number == self.receive_number) or super().answers(
            reply
        )


@catalogue.part("unasked-resynch-response-accepted", "t1.detect-unexpected-block", _aims("resynch"), NO_R_BLOCK)
class Resynchronizes(T1):
    """Starts its command again on an S(RESYNCH response) that it did not ask for."""

    def react(self, reply: Block) -> Task[Block]:
        if reply.pcb == s_pcb(RESYNCH, response=True):
            return Block(0, self.pending.inf)
        return (yield from super().react(reply))


def _ending_ifs_exchange(takes: Callable[[Block], bool]) -> type[T1]:
    class EndsIfsExchange(T1):
        def is_well_formed(self, block: Block) -> bool:
            return self.pending.kind == "S" or super().is_well_formed(block)

        def answers(self, reply: Block) -> bool:
            return (self.pending.kind == "S" and takes(reply)) or super().answers(reply)

    return EndsIfsExchange


_IFS_ANSWERS: list[tuple[str, str, str, Callable[[Block], bool]]] = [
    ("r-block", "an R-block", "1CF.104 1CF.106.0[145] SWEEP.404.00", lambda b: b.kind == "R"),
    ("i-block", "an I-block", "1CF.106.06", lambda b: b.kind == "I"),
    ("other-inf", "S(IFS response) with other data", "1CF.106.0[23]", lambda b: b.pcb == s_pcb(IFS, response=True)),
    (
        "any-response",
        "any S-response",
        "1CF.106.0[78] 1CF.106.1 SWEEP.403.00",
        lambda b: b.kind == "S" and b.pcb & S_RESPONSE > 0,
    ),
    ("echo", "S(IFS request)", "1CF.106.09", lambda b: b.pcb == s_pcb(IFS)),
]
for _name, _what, _subcases, _takes in _IFS_ANSWERS:
    catalogue.add(
        f"ifs-answered-by-{_name}",
        "t1.detect-ifs-value" if _name == "other-inf" else "t1.detect-unexpected-block",
        f"Takes {_what} as the answer to its S(IFS request).",
        _subcases,
        NO_R_BLOCK,
        _ending_ifs_exchange(_takes),
    )
