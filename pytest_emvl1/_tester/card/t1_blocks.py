"""Single T=1 blocks: what is wrong with one of the reader's, and the checks on each of the card's."""

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._iso7816.octets import checksum
from ..._rules import blocks
from ..._rules.book import card_protocols, characters
from ..._rules.book import t1 as rules
from ..._rules.rule import Rule
from ..terminal.blocks import ScriptBlock
from .session import Session

WTX_REQUEST, IFS_REQUEST = t1.s_pcb(t1.WTX), t1.s_pcb(t1.IFS)
_AFTER_LRC = characters.OUT_OF_TURN, "the LRC of its block"


def detection_of(block: ScriptBlock, ifsc: int) -> Rule:
    """The rule that a card breaks if it takes this block for valid."""
    plain = Block(block.pcb, block.inf)
    if block.bad_edc or block.bad_parity:
        return rules.DETECT_LRC if block.bad_edc else rules.DETECT_PARITY
    if block.nad:
        return rules.DETECT_NAD
    if blocks.size(plain, ifsc):
        return card_protocols.DETECT_SIZE
    if blocks.coding(plain):
        is_defined = any(not blocks.coding(Block(block.pcb, inf)) for inf in (b"", b"\x20"))
        return rules.DETECT_LENGTH if is_defined else rules.DETECT_PCB
    if plain.kind != "S":
        return rules.DETECT_NUMBER
    return rules.DETECT_IFS if block.pcb == IFS_REQUEST else rules.DETECT_UNEXPECTED


def receive_block(session: Session, rule: Rule, wording: str) -> Block:
    """The card's next block, with NAD 00. `rule` is what silence breaks."""
    came = session.receive(rule, wording, None, cut_short=rules.BLOCK_FORMAT)
    session.ended, raw = _AFTER_LRC, came.data
    block = Block(raw[1], raw[t1.PROLOGUE_LENGTH : -1])
    if checksum(raw):
        session.find(rules.BLOCK_FORMAT, "end each block with a right LRC", f"It sent {came.meaning}.")
    if raw[0] and (complaint := blocks.address(block._replace(nad=raw[0]))):
        session.find(complaint.rule, "send NAD = 00", complaint.observed)
    if complaint := blocks.coding(block):
        # The bits that an I-block or an R-block needs can still be read. An S-block has no others.
        breach = session.fail if block.kind == "S" else session.find
        breach(complaint.rule, "send blocks with a defined PCB, and a LEN that fits it", complaint.observed)
    return block
