"""The card's side of T=1."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..._iso7816 import block as t1
from ..._iso7816.block import Block, parse_block
from ..._iso7816.octets import spaced, with_checksum
from ..._record.verdicts import EarlyPass
from ..._rules import blocks as checks
from ..._rules.blocks import DEFAULT_IFS, IFSD
from ..._rules.book import t1 as rules
from ..._rules.book import transport
from ..._trace.events import Characters
from . import resets
from .blocks import ScriptBlock, i_block, r_block, s_request, s_response
from .session import Session
from .t1_blame import Expectation, Stimulus, stimulus_of, wrong_block
from .timing import Window
from .turns import Demand, Reaction, Remark, Transmission

MAX_RESYNCH_REQUESTS = 3
_IFS_REQUEST, _IFS_RESPONSE = t1.s_pcb(t1.IFS), t1.s_pcb(t1.IFS, response=True)
_WTX_RESPONSE = t1.s_pcb(t1.WTX, response=True)
_RESYNCH = s_request("RESYNCH")
_NO_STIMULUS = Stimulus()


class BlockLink:
    """On a bench that branches, each block is judged at once. The card can then follow a terminal that cuts its
    chain shorter, or opens otherwise, than the script expects.
    """

    def __init__(self, session: Session, ifsc: int | None) -> None:
        self._session = session
        self.ifsc = ifsc or DEFAULT_IFS
        self.ifsd = IFSD
        self._card_next = self._terminal_next = 0
        self._multiplier = 1
        self._cut_short = False
        self._stimulus = _NO_STIMULUS
        self._last_expected: Block | None = None
        self._last_reaction = Reaction()
        self._last_i_block: Block | None = None
        self._offset = 0
        self._owed = b""
        """What the script has expected of a chain, and the terminal's short blocks have not yet brought."""
        self._unasked: Characters | None = None
        """A first I-block that came in place of S(IFS request), and awaits its demand."""

    @property
    def numbers(self) -> tuple[int, int]:
        return self._card_next, self._terminal_next

    def exchange_ifs(self) -> None:
        reaction = self._demand(s_request("IFS", IFSD), may_lack=True)
        if reaction.data[1:2] and not reaction.data[1] & t1.R_BLOCK:
            self._unasked, self.ifsd = reaction.characters, DEFAULT_IFS
        else:
            self.send(s_response("IFS", IFSD))

    # The card's blocks

    def send(self, block: ScriptBlock) -> None:
        self._session.send(self.transmission(block))

    def transmission(self, block: ScriptBlock, delivered: bool = True, late_at: int | None = None) -> Transmission:
        """The characters of the card's block. Unless it is not `delivered`, the link's state moves on.

        `late_at` is the index of a character that comes too late.
        """
        numbered = self._within_ifsd(block, block.numbered(self._card_next, self._terminal_next))
        raw = numbered.encode()
        if block.length is not None:
            raw = with_checksum(bytes([numbered.nad, numbered.pcb, block.length]) + block.inf)
        if block.bad_edc:
            raw = raw[:-1] + bytes([raw[-1] ^ 0x01])
        self._cut_short = block.length is not None and block.length > len(block.inf)
        stimulus = stimulus_of(block, numbered, numbered.number == self._card_next, self._last_expected)
        if late_at is not None:
            waited = rules.BWT_TIMER_LONG if self._multiplier == 1 else rules.WTX_TIMER_LONG
            stimulus = stimulus._replace(if_accepted=rules.CWT_TIMER_LONG if late_at else waited)
        self._stimulus = stimulus
        if delivered:
            self._card_next ^= block.is_due(self._card_next)
            if block.pcb == _IFS_REQUEST and block.inf and not block.fault:
                self.ifsc = block.inf[0]
        # Past the prologue, so that the terminal still knows where the block ends.
        bad_parity = (t1.PROLOGUE_LENGTH,) if block.bad_parity else ()
        meaning = block.fault or numbered.describe()
        comment = f"It ended with {spaced(block.inf[-2:])}." if stimulus.rule is transport.T1_STATUS else ""
        return Transmission(raw, meaning, stimulus.rule, {}, bad_parity, multiplier=self._multiplier, comment=comment)

    def raw_transmission(self, transmission: Transmission) -> Transmission:
        """Bytes of the script's own making count as an invalid block."""
        self._stimulus = Stimulus(None, rules.RECOVER)
        return transmission._replace(rule=rules.RECOVER, is_telling=False)

    def send_response(self, response: bytes) -> None:
        while len(response) > self.ifsd:
            self.send(i_block(response[: self.ifsd], more=True))
            self.expect(r_block())
            response = response[self.ifsd :]
        self.send(i_block(response))

    def _within_ifsd(self, block: ScriptBlock, numbered: Block) -> Block:
        """Follow a terminal that has not announced 254 bytes, as far as the script can be kept to that."""
        if self.ifsd == IFSD:
            return numbered
        is_too_long = numbered.kind == "I" and not block.fault and len(block.inf) > self.ifsd
        if is_too_long or (block.fault and numbered == Block(_IFS_RESPONSE, bytes([self.ifsd]))):
            self._session.record.stop(rules.FIRST_BLOCK)
        is_response = block.pcb == _IFS_RESPONSE and block.inf == bytes([IFSD])
        return numbered._replace(inf=bytes([self.ifsd])) if is_response else numbered

    # The terminal's

    def expect(self, block: ScriptBlock, window: Window | None = None, why: str = "") -> None:
        session = self._session
        if not self._cut_short:
            self._demand(block, window, why)
            return
        # The terminal may notice the LEN, or only that the rest of the block never comes.
        may_deactivate = session.ics.on_cwt_timeout != "block"
        why = "" if may_deactivate else ' (the ICS has on_cwt_timeout = "block")'
        reaction = self._demand(block, session.timing.after_short_block(), why, may_reset=may_deactivate)
        if may_deactivate and self._has_deactivated(reaction):
            session.record.lean_on("LEN = FF", "The terminal deactivated on a block that was cut short.")
            raise EarlyPass("The terminal deactivated on the block that was cut short, as its ICS allows.")

    def expect_or_deactivation(self, block: ScriptBlock, window: Window | None, why: str = "") -> bool:
        """Returns whether the session goes on."""
        return not self._has_deactivated(self._demand(block, window, why, may_reset=True))

    def expect_one_of(self, options: Sequence[ScriptBlock], window: Window | None, may_reset: bool) -> int | None:
        """The index of the block that came, or None once the terminal has set RST low."""
        expectations = [self._expectation(option) for option in options]

        def nearest(raw: bytes) -> int:
            got = Block(raw[1] if raw[1:] else 0)
            return next((index for index, one in enumerate(expectations) if one.is_like(got)), 0)

        names = dict.fromkeys(_name(one.block) for one in expectations)
        wording = f"send {' or '.join(names)}{' or deactivate' * may_reset}"
        demand = Demand(wording, None, lambda raw: expectations[nearest(raw)].remarks(raw), "", window, may_reset)
        reaction = self._session.demand(demand)
        self._session.sync()
        if reaction.reset:
            return None
        index = nearest(reaction.data)
        self._take(options[index], expectations[index], reaction)
        return index

    def expect_repetition(self) -> None:
        """Demand the terminal's last block again, to the bit."""
        expected, first = self._last_expected, self._last_reaction
        if not expected:
            raise TypeError("the terminal has sent no block that it could repeat")
        expectation = self._expectation(ScriptBlock(expected.pcb, expected.inf, is_literal=True), is_repeated=True)

        def remarks(raw: bytes) -> Iterator[Remark]:
            yield from expectation.remarks(raw)
            if raw != first.data:
                observed = f"It sent {spaced(raw[:8])}, and the first was {spaced(first.data[:8])}."
                yield Remark(observed, rules.IDENTICAL_REPETITION, is_minor=True)

        self._multiplier, self._cut_short = 1, False
        self._session.demand(Demand(f"repeat {_name(expected)} unchanged", None, remarks))

    def expect_giving_up(self) -> None:
        session = self._session
        window = session.timing.after_three_errors()
        self._cut_short = False
        for _ in range(MAX_RESYNCH_REQUESTS if session.ics.resynchronizes else 0):
            if not self.expect_or_deactivation(_RESYNCH, window):
                return
            session.record.lean_on("RESYNCH", "S(RESYNCH request) came before the deactivation that was due.")
        self.expect_deactivation(window)

    def expect_deactivation(self, window: Window | None, why: str = "") -> None:
        stimulus, last_i_block = self._stimulus, self._last_i_block

        def unwanted(raw: bytes) -> Remark | None:
            if not t1.is_whole_block(raw):
                return None
            return wrong_block(None, parse_block(raw)._replace(nad=0), stimulus, last_i_block)

        resets.expect_deactivation(self._session, window, why, unwanted=unwanted)

    def expect_command(self, command: bytes) -> None:
        """Take a whole command, acknowledging each block of a chain."""
        while len(command) > self.ifsc:
            self.expect(i_block(command[: self.ifsc], more=True))
            self.send(r_block())
            command = command[self.ifsc :]
        self.expect(i_block(command))

    def _has_deactivated(self, reaction: Reaction) -> bool:
        self._session.sync()
        if reaction.reset:
            resets.await_power_off(self._session)
            self._session.sync()
        return reaction.reset

    def _demand(
        self,
        block: ScriptBlock,
        window: Window | None = None,
        why: str = "",
        may_reset: bool = False,
        may_lack: bool = False,
    ) -> Reaction:
        """With `may_lack`, an I-block in place of the first S(IFS request) is left for the next demand."""
        session, expectation = self._session, self._expectation(block)
        is_i_block = expectation.block.kind == "I"
        verb = "repeat" if block.other_number and is_i_block else "send"
        wording = f"{verb} {_name(expectation.block)}{' or deactivate' * may_reset}{why}"
        rule = rules.RESYNCH if block == _RESYNCH and not may_reset else None
        remarks = partial(expectation.remarks, may_lack=True) if may_lack else expectation.remarks
        demand = Demand(wording, None, remarks, "", window, may_reset, None, rule)
        if is_i_block and (account := session.application.account_of_reset(expectation.due)):
            demand = demand._replace(if_reset=None if expectation.offset else account)
        if self._unasked:
            reaction, self._unasked = Reaction(self._unasked), None
            assert reaction.characters
            session.referee.hear(demand, reaction.characters)
        else:
            reaction = session.demand(demand)
            if session.branches and (is_i_block or expectation.is_first):
                session.script.sync()
        self._take(block, expectation, reaction)
        return reaction

    def _expectation(self, block: ScriptBlock, is_repeated: bool = False) -> Expectation:
        expected, offset, last = block.numbered(self._terminal_next, self._card_next), self._offset, self._last_i_block
        if expected.kind == "I" and last and (is_repeated or not block.is_due(self._terminal_next)):
            offset -= len(last.inf)
            # A chain that was cut shorter than the script's is repeated as it was cut.
            expected = last if self._session.record.result.findings and expected.number == last.number else expected
        elif expected.kind == "I":
            offset = offset if last and last.more else 0
            if self._owed:
                whole = self._owed + expected.inf
                expected = Block(expected.pcb | t1.I_MORE * (len(whole) > self.ifsc), whole[: self.ifsc])
        elif expected == checks.IFS_REQUEST:
            expected = expected._replace(inf=bytes([self.ifsd]))
        is_first = self._last_expected is None
        return Expectation(
            self._session, expected, self._stimulus, last, self.ifsc, self._session.due, offset, is_first
        )

    def _take(self, block: ScriptBlock, expectation: Expectation, reaction: Reaction) -> None:
        """Move the link on. `reaction` is empty as yet on a bench that does not branch."""
        expected, raw = expectation.block, reaction.data
        self._last_expected, self._last_reaction, self._cut_short = expected, reaction, False
        self._multiplier = block.inf[0] if block.pcb == _WTX_RESPONSE and block.inf else 1
        self._stimulus = _NO_STIMULUS
        if expectation.is_first and expected == checks.IFS_REQUEST and raw[1:2] == bytes([_IFS_REQUEST]):
            self.ifsd = raw[t1.PROLOGUE_LENGTH]
        if not block.is_due(self._terminal_next):
            return
        got = self._last_i_block = self._last_expected = Block(raw[1] & ~0x1F, raw[3:-1]) if raw else expected
        self._terminal_next ^= 1
        self._offset = expectation.offset + len(got.inf)
        self._owed = (self._owed + block.inf)[len(got.inf) :]
        if self._owed and not block.pcb & t1.I_MORE:
            self.send(r_block())
            self._demand(i_block(b""))


def _name(block: Block) -> str:
    return f"R({block.number})" if block.kind == "R" else block.describe()
