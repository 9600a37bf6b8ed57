"""Which rule of T=1 a terminal breaks by a block that is not the one due."""

from collections.abc import Iterator
from typing import NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.block import Block, parse_block
from ..._iso7816.octets import spaced
from ..._rules import blocks as checks
from ..._rules.book import t1 as rules
from ..._rules.book import transport
from ..._rules.rule import Rule
from .applications import Due
from .blocks import ScriptBlock
from .session import Session
from .turns import Remark

_BY_REQUEST = {t1.s_pcb(t1.IFS): rules.ANSWER_IFS, t1.s_pcb(t1.WTX): rules.ANSWER_WTX, t1.s_pcb(t1.ABORT): rules.ABORT}
_RESYNCH = Block(t1.s_pcb(t1.RESYNCH))
_IFS_VALUES = range(0x10, 0xFF)
_TRANSPORT_SW1 = (0x61, 0x6C)


class Stimulus(NamedTuple):
    """The card's last block."""

    block: Block | None = None
    rule: Rule = rules.EXCHANGE
    """Says how the terminal must take it."""
    if_accepted: Rule | None = None
    """Broken by a terminal that takes it for valid, or for in time."""


class Expectation(NamedTuple):
    """One of the terminal's blocks, with the state of the link in which it is due."""

    session: Session
    block: Block
    stimulus: Stimulus
    last_i_block: Block | None
    ifsc: int
    due: Due
    offset: int
    """Of an I-block's first byte in its command."""
    is_first: bool

    def is_like(self, got: Block) -> bool:
        """Of the same kind, with the same number or function."""
        expected = self.block
        return (
            got.pcb == expected.pcb if got.kind == "S" else (got.kind, got.number) == (expected.kind, expected.number)
        )

    def remarks(self, raw: bytes, may_lack: bool = False) -> Iterator[Remark]:
        """With `may_lack`, the card can follow an I-block in place of the first S(IFS request)."""
        try:
            got = parse_block(raw)
        except ValueError as error:
            yield Remark(f"It sent {error}.", rules.BLOCK_FORMAT)
            return
        expected, stimulus = self.block, self.stimulus
        if got != expected:
            invalid = stimulus.block if stimulus.if_accepted else None
            if invalid and got.kind == "S" and got.pcb == invalid.pcb | t1.S_RESPONSE != expected.pcb:
                # The echo of a faulty request has its faults, which are not the terminal's own.
                yield wrong_block(expected, got, stimulus, self.last_i_block)
            yield from _form_remarks(got, self.ifsc)
            got = got._replace(nad=0)
        if got == expected and got.kind != "R":
            return
        if self.is_first and expected == checks.IFS_REQUEST and (complaint := checks.first_block(got)):
            can_follow = (may_lack and got.kind == "I") or (got.pcb == expected.pcb and 0 < got.inf[0] < checks.IFSD)
            yield Remark(complaint.observed, complaint.rule, self.session.branches and can_follow, is_demanded=False)
        elif not self.is_like(got) or got.kind == "S":
            yield wrong_block(expected, got, stimulus, self.last_i_block)
        elif got.kind == "I":
            yield from self._content_remarks(got)
        elif stimulus.if_accepted and not got.pcb & 0x0F:
            self.session.record.lean_on("R-block error code", "An R-block with code 0 answered an invalid block.")

    def _content_remarks(self, got: Block) -> Iterator[Remark]:
        expected, session = self.block, self.session
        is_short = got.more and 0 < len(got.inf) < min(len(expected.inf), self.ifsc)
        wanted = expected.inf[: len(got.inf)] if is_short else expected.inf
        remark = session.application.difference(self.due, self.offset, wanted, got.inf, in_t0=False)
        if (
            remark
            and self.stimulus.rule is transport.T1_STATUS
            and not (remark.rule is transport.LE and remark.is_minor)
        ):
            remark = Remark(f"It sent a command of its own, {spaced(got.inf[:8])}.", transport.T1_STATUS)
        if complaint := checks.chained_size(got, self.ifsc):
            yield Remark(complaint.observed, complaint.rule, is_short and session.branches, is_demanded=False)
        # Another command altogether explains a more-data bit that differs, and a command that is cut does not.
        if remark and not remark.is_minor and remark.rule is not transport.COMMAND:
            yield remark
        if got.more != expected.more and not is_short and len(got.inf) >= len(wanted):
            yield Remark(f"It sent {got.describe()}: the more-data bit is wrong.", rules.MORE_DATA_BIT)
        if remark:
            yield remark._replace(is_minor=remark.is_minor and (is_short or got.more == expected.more))


def stimulus_of(script: ScriptBlock, sent: Block, is_due: bool, last_heard: Block | None) -> Stimulus:
    """`is_due` tells whether an I-block has the number that the terminal expects."""
    if script.fault:
        return Stimulus(sent, rules.RECOVER, _detection(script, sent, is_due, last_heard))
    if sent.kind == "I":
        is_for_transport = not sent.more and len(sent.inf) > 1 and sent.inf[-2] in _TRANSPORT_SW1
        rule = transport.T1_STATUS if is_for_transport else rules.ACKNOWLEDGE_CHAIN if sent.more else rules.EXCHANGE
        return Stimulus(sent, rule)
    if sent.kind == "R":
        asks_again = sent.pcb & 0x0F or script.other_number
        return Stimulus(sent, rules.REPEAT_ON_REQUEST if asks_again else rules.EXCHANGE)
    return Stimulus(sent, _BY_REQUEST.get(sent.pcb, rules.EXCHANGE))


def _detection(script: ScriptBlock, sent: Block, is_due: bool, last_heard: Block | None) -> Rule:
    if script.bad_edc or script.bad_parity:
        return rules.DETECT_LRC if script.bad_edc else rules.DETECT_PARITY
    if sent.nad:
        return rules.DETECT_NAD
    # A receiver need not check the reserved bits of an I-block, so those are never why it should have refused one.
    if script.length is not None or checks.coding(sent._replace(pcb=sent.pcb & ~0x1F) if sent.kind == "I" else sent):
        has_meaning = any(not checks.coding(Block(sent.pcb, inf)) for inf in (b"", b"\x20"))
        return rules.DETECT_LENGTH if has_meaning else rules.DETECT_PCB
    awaits_response = last_heard is not None and last_heard.pcb == t1.s_pcb(t1.IFS)
    if sent.pcb == t1.s_pcb(t1.IFS, response=awaits_response) and (awaits_response or sent.inf[0] not in _IFS_VALUES):
        return rules.DETECT_IFS
    in_chain = last_heard is not None and last_heard.more
    if awaits_response or sent.kind == "S" or (sent.kind == "I" and (is_due or in_chain)):
        return rules.DETECT_UNEXPECTED
    return rules.DETECT_NUMBER


def _form_remarks(got: Block, ifsc: int) -> Iterator[Remark]:
    """What is wrong with a block whatever came before it."""
    if complaint := checks.address(got):
        yield Remark(complaint.observed, complaint.rule, is_minor=True, is_demanded=False)
    if complaint := checks.coding(got):
        # The card need not look at the low bits of an I-block or an R-block.
        is_minor = got.kind != "S" and not (got.kind == "R" and (got.inf or got.pcb & t1.I_MORE))
        yield Remark(complaint.observed, complaint.rule, is_minor, is_demanded=False)
    if complaint := checks.size(got, ifsc):
        yield Remark(complaint.observed, complaint.rule)


def wrong_block(expected: Block | None, got: Block, stimulus: Stimulus, last_i_block: Block | None) -> Remark:
    """`expected` is None where the terminal must deactivate."""
    observed = f"It sent {got.describe()}."
    is_repetition = last_i_block is not None and got.kind == "I" and got.inf == last_i_block.inf
    is_new = got.kind == "I" and not (is_repetition and last_i_block and got.number == last_i_block.number)
    if got == _RESYNCH:
        gives_up_in_time = expected is None and stimulus.rule is not rules.ABORT
        why = " (the ICS has resynchronizes = false)." if gives_up_in_time else "."
        return Remark(observed[:-1] + why, rules.RESYNCH if gives_up_in_time else None)
    if got.pcb == t1.s_pcb(t1.ABORT):
        return Remark(observed, rules.ABORT)
    if expected and expected.kind == got.kind == "R":
        took_chained = stimulus.if_accepted and stimulus.block and stimulus.block.more
        return Remark(observed, stimulus.if_accepted if took_chained else rules.R_BLOCK_NUMBER)
    if expected and expected.kind == got.kind == "I" and got.inf[:2] == expected.inf[:2]:
        return Remark(observed, rules.SEQUENCE_NUMBER)
    if stimulus.if_accepted and stimulus.block:
        asked_for_it = stimulus.block.kind == "R" and got.kind == "I" and stimulus.block.number == got.number
        if is_new or asked_for_it or (got.kind == "S" and got.pcb & t1.S_RESPONSE):
            return Remark(f"{observed[:-1]}, and so accepted the card's block.", stimulus.if_accepted)
    if got.pcb == t1.s_pcb(t1.IFS) and last_i_block:
        return Remark(observed, rules.FIRST_BLOCK)
    return Remark(observed)
