"""The card's side of T=1."""

from ..._iso7816 import block as t1
from ..._iso7816.block import Block, parse_block
from ..._iso7816.octets import with_checksum
from ..._record.verdicts import EarlyPass
from . import visa
from .blocks import ScriptBlock, i_block, r_block, s_request, s_response
from .resets import await_power_off, expect_deactivation
from .session import Demand, Reaction, Session, Transmission
from .timing import Window

IFSD = 254
DEFAULT_IFSC = 32
MAX_RESYNCH_REQUESTS = 3
_IFS_REQUEST = t1.s_pcb(t1.IFS)
_WTX_RESPONSE = t1.s_pcb(t1.WTX, response=True)
_VALID_R_PCBS = {t1.r_pcb(number, error) for number in (0, 1) for error in (t1.NO_ERROR, t1.EDC_ERROR, t1.OTHER_ERROR)}


class BlockLink:
    def __init__(self, session: Session, ifsc: int | None) -> None:
        self._session = session
        self.ifsc = ifsc or DEFAULT_IFSC
        self._card_next = self._terminal_next = 0
        self._multiplier = 1
        self._cut_short = False

    def exchange_ifs(self) -> None:
        self.expect(s_request("IFS", IFSD))
        self.send(s_response("IFS", IFSD))

    def send(self, block: ScriptBlock) -> None:
        self._session.send(self.transmission(block))

    def transmission(self, block: ScriptBlock, delivered: bool = True) -> Transmission:
        """The characters of the card's block. Unless it is not `delivered`, the link's state moves on."""
        numbered = block.numbered(self._card_next, self._terminal_next)
        raw = numbered.encode()
        if block.length is not None:
            raw = with_checksum(bytes([numbered.nad, numbered.pcb, block.length]) + block.inf)
        if block.bad_edc:
            raw = raw[:-1] + bytes([raw[-1] ^ 0x01])
        self._cut_short = block.length is not None and block.length > len(block.inf)
        if delivered:
            self._card_next ^= block.advances
            if block.pcb == _IFS_REQUEST and block.inf and not block.fault:
                self.ifsc = block.inf[0]
        # Past the prologue, so that the terminal still knows where the block ends.
        bad_parity = (t1.PROLOGUE_LENGTH,) if block.bad_parity else ()
        return Transmission(raw, block.fault or numbered.describe(), bad_parity=bad_parity, multiplier=self._multiplier)

    def expect(self, block: ScriptBlock, window: Window | None = None, why: str = "") -> None:
        session = self._session
        if not self._cut_short:
            self._demand(block, window, why)
            return
        # The terminal may notice the LEN, or only that the rest of the block never comes.
        may_deactivate = session.ics.on_cwt_timeout == "deactivate"
        window = session.timing.after_short_block()
        why = "" if may_deactivate else ' (the ICS has on_cwt_timeout = "block")'
        reaction = self._demand(block, window, why, may_reset=may_deactivate)
        if may_deactivate and self._has_deactivated(reaction):
            raise EarlyPass("The terminal deactivated on the block that was cut short, as its ICS allows.")

    def expect_giving_up(self) -> None:
        session = self._session
        window = session.timing.after_three_errors()
        self._cut_short = False
        for _ in range(MAX_RESYNCH_REQUESTS if session.ics.resynchronizes else 0):
            if self._has_deactivated(self._demand(s_request("RESYNCH"), window, may_reset=True)):
                return
        expect_deactivation(session, window)

    def expect_command(self, command: bytes) -> None:
        """Take a whole command, acknowledging each block of a chain."""
        while len(command) > self.ifsc:
            self.expect(i_block(command[: self.ifsc], more=True))
            self.send(r_block())
            command = command[self.ifsc :]
        self.expect(i_block(command))

    def send_response(self, response: bytes) -> None:
        while len(response) > IFSD:
            self.send(i_block(response[:IFSD], more=True))
            self.expect(r_block())
            response = response[IFSD:]
        self.send(i_block(response))

    def _has_deactivated(self, reaction: Reaction) -> bool:
        self._session.sync()
        if reaction.reset:
            await_power_off(self._session)
            self._session.sync()
        return reaction.reset

    def _demand(self, block: ScriptBlock, window: Window | None, why: str = "", may_reset: bool = False) -> Reaction:
        expected, ifsc = block.numbered(self._terminal_next, self._card_next), self.ifsc
        self._terminal_next ^= block.advances
        self._multiplier = block.inf[0] if block.pcb == _WTX_RESPONSE and block.inf else 1
        self._cut_short = False
        name = f"R({expected.number})" if expected.kind == "R" else expected.describe()
        wording = f"{'repeat' if block.other_number else 'send'} {name}{' or deactivate' * may_reset}{why}"
        return self._session.demand(
            Demand(wording, None, lambda raw: _complaint(expected, raw, ifsc), window=window, may_reset=may_reset)
        )


def _complaint(expected: Block, raw: bytes, ifsc: int) -> str | None:
    try:
        got = parse_block(raw)
    except ValueError as error:
        return f"It sent {error}."
    if got == expected:
        return None
    if got.nad:
        return f"It sent NAD {got.nad:02X}, where only 00 is allowed."
    if got.kind != expected.kind or got.number != expected.number or got.kind == "S":
        return f"It sent {got.describe()}" + (f" with LEN {len(got.inf)}." if got.pcb == expected.pcb else ".")
    if got.kind == "R":
        valid = not got.inf and got.pcb in _VALID_R_PCBS
        return None if valid else f"It sent an R-block with PCB {got.pcb:02X} and LEN {len(got.inf)}, which is invalid."
    if got.pcb & ~(t1.I_NUMBER | t1.I_MORE):
        return f"It sent an I-block with PCB {got.pcb:02X}, whose reserved bits must be 0."
    if len(got.inf) > ifsc or (got.more and len(got.inf) != ifsc):
        rule = "a chained block holds exactly" if got.more else "a block holds at most"
        return f"It sent {len(got.inf)} bytes in {got.describe()}, and {rule} IFSC = {ifsc}."
    if got.more != expected.more:
        return f"It sent {got.describe()}: the more-data bit is wrong."
    return visa.difference(expected.inf, got.inf)
