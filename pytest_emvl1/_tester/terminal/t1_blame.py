"""Which rule of T=1 a terminal breaks by a block that is not the one due."""

from collections.abc import Iterator
from typing import NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._rules import blocks as checks
from ..._rules.book import t1 as rules
from ..._rules.book import transport
from ..._rules.rule import Rule
from .blocks import ScriptBlock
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


def form_remarks(got: Block, ifsc: int) -> Iterator[Remark]:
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
