"""Faults at a value or in a state that no official case plays. The sweeps catch them."""

from ...._iso7816.apdu import GET_RESPONSE, HEADER_LENGTH, NULL, SUCCESS, Command
from ...._iso7816.block import WTX, Block, s_pcb
from ...._line.port import Task
from ..atr_rules import AtrRules
from ..slot import SessionEnd
from ..t0 import T0, Reply
from ..t1 import T1
from .atr_reading import ACCEPTED, REJECTED
from .catalogue import Catalogue
from .t0 import GAVE_UP
from .t1_recovery import KEEPS_TRYING

catalogue = Catalogue()


@catalogue.part("null-after-data-is-sw1", "t0.null", "SWEEP.201", "NULL")
class NullAsStatus(T0):
    """Takes NULL after the last data byte for SW1."""

    all_passed = False

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        self.all_passed = False
        return (yield from super().exchange(header, outgoing, expects_data))

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        count = super().bytes_to_pass(procedure, ins, remaining)
        self.all_passed = count == remaining
        return count

    def receive_procedure_byte(self) -> Task[int]:
        return (yield from self.receive() if self.all_passed else super().receive_procedure_byte())

    def begins_status(self, procedure: int) -> bool:
        return procedure == NULL or super().begins_status(procedure)


@catalogue.part("get-response-keeps-cla", "transport.get-response-header", "SWEEP.102.00", "always begins 00 C0 00 00")
class KeepsClass(T0):
    """Sends GET RESPONSE with the CLA of the command."""

    def transmit(self, command: Command) -> Task[bytes]:
        self.cla = command.header[:1]
        return (yield from super().transmit(command))

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        return (yield from super().exchange(self.cla + header[1:], outgoing, expects_data))


@catalogue.part("9000-gets-response", "transport.status", "1CF.159.01 SWEEP.104.08", "GET RESPONSE that is not due")
class GetsResponseOnSuccess(T0):
    """Sends GET RESPONSE when 90 00 comes straight after the data of a case 4 command."""

    def is_warning(self, status: bytes) -> bool:
        return status == SUCCESS or super().is_warning(status)


@catalogue.part("9x-00-ends-case-4", "transport.case-4-warning", "1CF.159.00 SWEEP.104.08", "must send GET RESPONSE")
class LooksAtSw2Only(T0):
    """Takes any 9x 00 for 90 00, and sends no GET RESPONSE after it."""

    def is_warning(self, status: bytes) -> bool:
        return super().is_warning(status) and (status[0] < 0x90 or status[1] > 0)


@catalogue.part("bare-atr-rejected", "atr.accept-warm-tb1", "SWEEP.301.0", REJECTED)
class DemandsInterfaceCharacter(AtrRules):
    """Rejects an ATR with no interface character, which a warm one may be."""

    def is_acceptable(self) -> bool:
        return bool(self.bytes) and super().is_acceptable()


@catalogue.part("misnumbered-r-blocks-uncounted", "t1.retry-limit", "SWEEP.401.0[56]", KEEPS_TRYING)
class RBlocksNotCounted(T1):
    """Within the card's chain, answers R-blocks with the wrong number for ever."""

    def after_r_block(self, reply: Block) -> Block:
        self.failures *= self.pending.kind != "R"
        return super().after_r_block(reply)


@catalogue.part("sw1-66-unknown", "transport.status", "SWEEP.104", GAVE_UP)
class Lacks6600(T0):
    """Takes 66 00 for a transport error."""

    def receive_status(self, sw1: int) -> Task[bytes]:
        if (status := (yield from super().receive_status(sw1))) == b"\x66\x00":
            raise SessionEnd
        return status


@catalogue.part("6c-after-61-handed-up", "transport.wrong-length", "SWEEP.106", "must send GET RESPONSE")
class RetriesFirstHeaderOnly(T0):
    """Hands 6C xx up when it answers the GET RESPONSE that 61 xx brought."""

    def exchange_with_retry(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        plain = header.startswith(GET_RESPONSE) and header[4]
        return (yield from (self.exchange if plain else super().exchange_with_retry)(header, outgoing, expects_data))


@catalogue.part("vpp-procedure-bytes-taken", "t0.invalid-procedure-byte", "SWEEP.202.00", "must deactivate")
class TakesOldProcedureBytes(T0):
    """Takes INS with its lowest bit set for INS, as ISO once did to switch VPP on."""

    def bytes_to_pass(self, procedure: int, ins: int, remaining: int) -> int:
        return super().bytes_to_pass(ins if procedure == ins | 1 else procedure, ins, remaining)


@catalogue.part("header-never-repeated", "t0.repeat", "SWEEP.203", "must repeat it")
class WatchesDataOnly(T0):
    """Looks for the error signal after data bytes, and not in a header."""

    def send_until_disputed(self, data: bytes) -> Task[int | None]:
        if len(data) != HEADER_LENGTH:
            return (yield from super().send_until_disputed(data))
        yield from self.slot.send(data, self.spacing, self.turnaround)
        return None


@catalogue.part("get-response-failure-ignored", "t0.wwt-timer-long", "SWEEP.204", r"must deactivate\. It sent")
class IgnoresFailedGetResponse(T0):
    """Reports 90 00 when GET RESPONSE fails on the line."""

    def exchange(self, header: bytes, outgoing: bytes, expects_data: bool) -> Task[Reply]:
        try:
            return (yield from super().exchange(header, outgoing, expects_data))
        except SessionEnd:
            if not header.startswith(GET_RESPONSE):
                raise
            return Reply(b"", SUCCESS, True)


@catalogue.part("ta3-08-accepted", "atr.reject-ta3", "SWEEP.302.12", ACCEPTED)
class MasksTa3(AtrRules):
    """Of the values of TA3 under 10, rejects only 00 and 0F."""

    def accepts_ta3(self, value: int) -> bool:
        return value not in (0x00, 0x0F, 0xFF)


@catalogue.part("request-does-not-end-errors", "t1.recover", "SWEEP.402.01", "It (set RST low|sent S.RESYNCH)")
class KeepsCount(T1):
    """Goes on counting errors across a valid S(WTX request)."""

    def grant_wtx(self, request: Block) -> Block:
        failures, response = self.failures, super().grant_wtx(request)
        self.failures = failures
        return response


@catalogue.part("wtx-length-unchecked", "t1.detect-length", "SWEEP.404.0[125]", "and so accepted")
class AnyWtxLength(T1):
    """Answers an S(WTX request) with more than one byte."""

    def is_well_formed(self, block: Block) -> bool:
        return super().is_well_formed(block._replace(inf=block.inf[:1]) if block.pcb == s_pcb(WTX) else block)


@catalogue.part("s-block-bit-5-unchecked", "t1.detect-pcb", "SWEEP.403.0[125]", "and so accepted")
class MasksFunction(T1):
    """Takes PCB = D3 for S(WTX request)."""

    def is_well_formed(self, block: Block) -> bool:
        return block.pcb == 0xD3 or super().is_well_formed(block)

    def react(self, reply: Block) -> Task[Block]:
        return (yield from super().react(reply._replace(pcb=s_pcb(WTX)) if reply.pcb == 0xD3 else reply))


@catalogue.part("wtx-multiplier-signed", "t1.wtx-timer-short", "SWEEP.405", "card's turn")
class SignedMultiplier(T1):
    """Keeps the WTX multiplier in 7 bits."""

    def grant_wtx(self, request: Block) -> Block:
        response = super().grant_wtx(request)
        self.extension = request.inf[0] & 0x7F
        return response


@catalogue.part("parity-errors-counted-to-256", "t0.use-repetition", "SWEEP.501", GAVE_UP)
class NeverForgetsParityErrors(T0):
    """Ends the session at its 256th error signal."""

    signals = 0

    def signal_error(self, start: int, value: int) -> Task[None]:
        yield from super().signal_error(start, value)
        self.signals += 1
        if self.signals == 256:
            raise SessionEnd


@catalogue.part("block-counter-wraps", "t1.sequence-number", "SWEEP.502", "It sent I")
class CountsBlocks(T1):
    """Takes its sequence number from a counter that wraps after 255 commands."""

    commands = 0

    def transmit(self, command: Command) -> Task[bytes]:
        self.commands += 1
        self.send_number ^= self.commands == 256
        return (yield from super().transmit(command))


@catalogue.part("t1-header-rewritten", "transport.command", "SWEEP.10[23].01", "instead of")
class RewritesHeader(T1):
    """Clears the top bit of CLA and of an INS from C0 on, in T=1."""

    def transmit(self, command: Command) -> Task[bytes]:
        cla, ins, *parameters = command.header
        header = bytes([cla & 0x7F, ins & 0x7F if ins >= 0xC0 and ins & 0x0F == 4 else ins, *parameters])
        return (yield from super().transmit(command._replace(header=header)))


@catalogue.part("t1-error-status-ends-session", "t1.valid-block", "SWEEP.105", GAVE_UP)
class ErrorIsFatalInT1(T1):
    """Deactivates on a response that ends with 6F xx, in T=1."""

    def transmit(self, command: Command) -> Task[bytes]:
        if (response := (yield from super().transmit(command)))[-2] == 0x6F:
            raise SessionEnd
        return response
