"""Faults in T=1 that show without a transmission error: framing, numbering, chaining and S-blocks."""

from dataclasses import replace

from ...._iso7816.apdu import Command
from ...._iso7816.block import I_MORE, IFS, R_NUMBER, RESYNCH, Block, s_pcb
from ...._line.port import Task
from ..atr_rules import Parameters
from ..slot import SessionEnd, Slot, Timeout
from ..t1 import T1
from ..t1_framing import BadBlock, Framing
from .catalogue import Catalogue

catalogue = Catalogue()

WTX_CASES = "1CF.057 1CF.082 1CF.10[89] 1CF.11[01] EMV43.007"
CUT_IN = "card's turn"
# Where a block that is cut short ends the session as the ICS allows, recovery is never reached.
BLOCK_ON_CWT = {"on_cwt_timeout": "block"}


@catalogue.part("no-ifs-request", "t1.ifs-request", "1CF.058 1CF.104", r"must be S\(IFS request")
class NoIfsRequest(T1):
    """Begins with an I-block, and never announces its IFSD."""

    def begin(self) -> Task[None]:
        yield from ()


@catalogue.part("ifsd-253", "t1.ifs-request", "1CF.058", r"first block was S\(IFS request 253")
class SmallIfsd(T1):
    """Announces an IFSD of 253."""

    def begin(self) -> Task[None]:
        yield from self.exchange(Block(s_pcb(IFS), b"\xfd"))


@catalogue.part("block-of-254-refused", "t1.valid-block", "1CF.051", r"It sent R\(")
class SmallBuffer(T1):
    """Announces an IFSD of 254 and has room for 253."""

    def is_well_formed(self, block: Block) -> bool:
        return len(block.inf) < 254 and super().is_well_formed(block)


@catalogue.part("nad-sent", "t1.nad", "1CF.059", "NAD 10")
class SendsNad(Framing):
    """Sends NAD = 10."""

    def encode(self, block: Block) -> bytes:
        return block._replace(nad=0x10).encode()


@catalogue.part("lrc-without-prologue", "t1.block-format", "1CF.059", "block with LRC")
class WrongLrc(Framing):
    """Leaves PCB out of the LRC."""

    def encode(self, block: Block) -> bytes:
        raw = block.encode()
        return raw[:-1] + bytes([raw[-1] ^ block.pcb])


@catalogue.part("odd-parity-in-lrc", "character.parity", "1CF.059", "must send even parity")
class WrongParity(Framing):
    """Sends the LRC with odd parity."""

    def send(self, block: Block) -> Task[None]:
        raw, slot = block.encode(), self.slot
        slot.port.wait_until(slot.last_start + self.guard_time)
        slot.last_start = yield from slot.port.send(raw, self.spacing, bad_parity=(len(raw) - 1,))


@catalogue.part("spacing-over-cwt-1-cycle", "t1.character-waiting-time", "1CF.059", r"\(CWT\).*1 cycle late")
class SlowSender(Framing):
    """Leaves 1 cycle more than CWT between its own characters."""

    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        super().__init__(slot, parameters)
        self.spacing = slot.cycles((1 << parameters.cwi) + 11) + 1


@catalogue.part("no-bgt-in-chain", "t1.block-guard-time", "1CF.05[56]", "at least 22 etu")
class NoGuardTimeInChain(Framing):
    """Keeps the block guard time, except between the blocks of its chain."""

    chaining = False

    def send(self, block: Block) -> Task[None]:
        yield from self.slot.send(block.encode(), self.spacing, self.spacing if self.chaining else self.guard_time)
        self.chaining = block.more


@catalogue.part("first-number-1", "t1.sequence-number", "1CF.058", r"must send I\(0\). It sent I\(1\)")
class StartsAtOne(T1):
    """Numbers its first I-block 1."""

    def begin(self) -> Task[None]:
        self.send_number = 1
        yield from super().begin()


@catalogue.part("number-reset-each-command", "t1.sequence-number", "1CF.059", r"must send I\(1\). It sent I\(0\)")
class ForgetsNumber(T1):
    """Begins every command with sequence number 0."""

    def transmit(self, command: Command) -> Task[bytes]:
        self.send_number = 0
        return (yield from super().transmit(command))


@catalogue.part(
    "chain-acknowledged-with-old-number", "t1.r-block-number", "1CF.06[012]", r"must send R\(.\). It sent R"
)
class AcknowledgesOldNumber(T1):
    """Acknowledges a chained block with that block's own number."""

    def exchange(self, block: Block) -> Task[Block]:
        return (yield from super().exchange(Block(block.pcb ^ R_NUMBER) if block.kind == "R" else block))


@catalogue.part("chain-not-joined", "transport.response", "1CF.06[02]", "must send I")
class KeepsLastBlock(T1):
    """Keeps only the last block of the card's chain."""

    def gather(self, response: bytes, block: Block) -> bytes:
        return block.inf


@catalogue.part("more-bit-never-set", "t1.more-data-bit", "1CF.06[23]", "more-data bit")
class NoMoreBit(Framing):
    """Cuts a long command into blocks without the more-data bit."""

    def encode(self, block: Block) -> bytes:
        return (block._replace(pcb=block.pcb & ~I_MORE) if block.more else block).encode()


def _block_size(change: int) -> type[T1]:
    class OtherSize(T1):
        def block_size(self, remaining: int) -> int:
            return self.ifsc + change

    return OtherSize


catalogue.add(
    "blocks-1-byte-short",
    "t1.chained-block-size",
    "Chains in blocks of IFSC − 1.",
    "1CF.06[34]",
    "IFSC =",
    _block_size(-1),
)
catalogue.add(
    "blocks-1-byte-long",
    "t1.block-size",
    "Chains in blocks of IFSC + 1.",
    "1CF.063 1CF.064.0[12] SWEEP.101.01",
    "IFSC =",
    _block_size(1),
)


@catalogue.part("new-ifsc-not-used", "t1.chained-block-size", "1CF.064.0[12]", "IFSC = 254")
class KeepsOldIfsc(T1):
    """Confirms a new IFSC and goes on with the old one."""

    def grant_ifs(self, request: Block) -> Block:
        old, response = self.ifsc, super().grant_ifs(request)
        self.ifsc = old
        return response


@catalogue.part("ifs-after-last-block-fails", "t1.valid-block", "1CF.064", "set RST low", loopback="visa")
class IfsEndsInError(T1):
    """Confirms an IFSC change in answer to the last block of a command, then ends in error."""

    def react(self, reply: Block) -> Task[Block]:
        outgoing = yield from super().react(reply)
        if reply.pcb == s_pcb(IFS) and not self.pending.more:
            yield from self.framing.send(outgoing)
            yield from self.framing.receive(None)
            raise SessionEnd
        return outgoing


@catalogue.part("repeated-s-request-refused", "t1.answer-ifs", "1CF.107 1CF.111", r"must send S\(... response")
class GrantsOnce(T1):
    """Takes a repeated S(IFS request) or S(WTX request) for an error."""

    def react(self, reply: Block) -> Task[Block]:
        if reply.kind == self.last_sent.kind == "S":
            raise BadBlock(self.tuning.other_error_code)
        return (yield from super().react(reply))


@catalogue.part(
    "wtx-not-handled", "t1.answer-wtx", f"{WTX_CASES} 1CF.083", r"must send S\(WTX response", **BLOCK_ON_CWT
)
class NoWtx(T1):
    """Takes S(WTX request) for an invalid block."""

    def grant_wtx(self, request: Block) -> Block:
        raise BadBlock(self.tuning.other_error_code)


@catalogue.part("wtx-granted-not-applied", "t1.wtx-timer-short", WTX_CASES, CUT_IN, **BLOCK_ON_CWT)
class IgnoresMultiplier(Framing):
    """Confirms S(WTX request) and waits only BWT."""

    def block_timeout(self, extension: int | None) -> Timeout:
        return super().block_timeout(None)


@catalogue.part("wtx-not-applied-while-chaining", "t1.wtx-timer-short", "1CF.057", CUT_IN)
class IgnoresMultiplierInChain(T1):
    """Applies a waiting time extension, except while it chains."""

    def grant_wtx(self, request: Block) -> Block:
        response = super().grant_wtx(request)
        if self.pending.more:
            self.extension = None
        return response


@catalogue.part("wtx-never-expires", "t1.bwt-timer-long", "1CF.082", r"must (send R|deactivate)")
class KeepsExtension(Framing):
    """Keeps an extension for all later blocks."""

    kept: int | None = None

    def block_timeout(self, extension: int | None) -> Timeout:
        self.kept = extension or self.kept
        return super().block_timeout(self.kept)


@catalogue.part(
    "late-block-restarts-bwt", "t1.bwt-timer-long", "1CF.081.?[34]-2 1CF.083.?[34]-2", "late", edition="emv2000"
)
class RestartsTimer(Framing):
    """Drops a block that comes too late, and waits as long again before it reacts."""

    def time_out(self, action: int, choice: str) -> Task[None]:
        slot = self.slot
        if (yield from slot.receive(action)):
            action += slot.last_start - slot.last_sent
        yield from super().time_out(action, choice)


@catalogue.part("bwt-not-scaled-by-d", "t1.bwt-timer-short", "1CF.053.[12]", CUT_IN)
class BwtForD1(Framing):
    """Counts BWT in etu as if D were 1."""

    def __init__(self, slot: Slot, parameters: Parameters) -> None:
        super().__init__(slot, parameters._replace(d=1))


@catalogue.part("abort-answered-with-resynch", "t1.abort", "1CF.117", r"It sent S\(RESYNCH request")
class AbortResynchronizes(T1):
    """Answers S(ABORT request) with S(RESYNCH request)."""

    def abort(self) -> Task[None]:
        yield from self.framing.send(Block(s_pcb(RESYNCH)))
        raise SessionEnd


def _contradicting(**keys: object) -> type[Slot]:
    class Contradicting(Slot):
        def activate(self) -> Task[None]:
            self.ics = replace(self.ics, **keys)  # type: ignore[arg-type]
            yield from super().activate()

    return Contradicting


for _timer, _aims in (("cwt", "1CF.080"), ("bwt", "1CF.08[123]")):
    for _declared, _done, _words in (("block", "deactivate", "Deactivates"), ("deactivate", "block", "Sends a block")):
        _key = f"on_{_timer}_timeout"
        catalogue.add(
            f"{_timer}-{_done}-against-ics",
            "t1.timeout-reaction",
            f"{_words} when {_timer.upper()} is exceeded, though its ICS says otherwise.",
            _aims,
            f'{_key} = "{_declared}"',
            _contradicting(**{_key: _done}),
            **{_key: _declared},
        )
catalogue.add(
    "pps-against-ics",
    "pps.undeclared",
    "Sends a PPS request, though its ICS says that it does not.",
    "1CE.00[78]",
    "pps = false",
    _contradicting(pps=True),
    pps=False,
)
catalogue.add(
    "resynch-against-ics",
    "t1.resynchronize",
    "Sends S(RESYNCH request) after three errors, though its ICS says that it does not.",
    "1CF.086 1CF.101",
    r"It sent S\(RESYNCH request",
    _contradicting(resynchronizes=True),
    resynchronizes=False,
)
catalogue.add(
    "no-resynch-against-ics",
    "t1.resynchronize",
    "Deactivates after three errors, though its ICS says that it resynchronizes.",
    "1CF.123",
    r"must send S\(RESYNCH request",
    _contradicting(resynchronizes=False),
)


@catalogue.part("more-bit-ignored", "t1.acknowledge-chain", "1CF.06[012]", r"must send R\(")
class IgnoresMoreBit(Framing):
    """Takes a chained block of the card's for the whole response."""

    def receive(self, extension: int | None) -> Task[Block]:
        block = yield from super().receive(extension)
        return block._replace(pcb=block.pcb & ~I_MORE) if block.more else block


@catalogue.part("wtx-tolerance-once", "t1.wtx-timer-short", "EMV43.007 1CF.057", CUT_IN, edition="emv2000")
class AddsToleranceOnce(Framing):
    """Multiplies BWT by the extension, and adds the tolerance only once."""

    def block_timeout(self, extension: int | None) -> Timeout:
        expiry = self.slot.cycles((extension or 1) * self.bwt + 960 * self.d)
        return Timeout(expiry, expiry)
