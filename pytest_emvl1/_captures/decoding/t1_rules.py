"""The rules of T=1 as a function: what a block does to the dialogue, if it came from this side."""

from typing import NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._trace.events import Side
from .model import ISO, OTHER, Fault, Rule

BLOCK_INTEGRITY = Rule("Block integrity", ISO)
BLOCK_CODING = Rule("Block coding", ISO)
BLOCK_SIZE = Rule("Information field size", ISO)
BLOCK_SEQUENCE = Rule("Block sequence", ISO)

DEFAULT_IFS = 32
_INF_LENGTHS = {t1.RESYNCH: 0, t1.IFS: 1, t1.ABORT: 0, t1.WTX: 1}
_ONLY_FROM = {t1.RESYNCH: Side.TERMINAL, t1.WTX: Side.CARD}


class Party(NamedTuple):
    next_number: int | None
    """Of its next new I-block; None if that is not known."""
    ifs: int
    """The longest information field that it takes."""
    unanswered: Block | None = None
    """Its last I-block, while the other side may still ask for that again."""
    request: Block | None = None


class Dialogue(NamedTuple):
    terminal: Party
    card: Party
    floor: Side | None
    """Whose new I-block comes next, if that is known."""
    last_side: Side | None = None
    last: Block | None = None
    """None if the last block was invalid."""

    def party(self, side: Side) -> Party:
        return self.card if side is Side.CARD else self.terminal

    def with_parties(self, side: Side, own: Party, peer: Party) -> "Dialogue":
        return self._replace(card=own, terminal=peer) if side is Side.CARD else self._replace(card=peer, terminal=own)


class Step(NamedTuple):
    dialogue: Dialogue
    faults: tuple[Fault, ...] = ()
    delivers: bool = False
    """An I-block that brings new information."""


def opening(ifsc: int, midway: bool) -> Dialogue:
    if midway:
        return Dialogue(Party(None, 254), Party(None, 254), None)
    return Dialogue(Party(0, DEFAULT_IFS), Party(0, ifsc), Side.TERMINAL)


def advance(dialogue: Dialogue, side: Side, block: Block | None, damage: str) -> Step:
    """`block` is None if it has `damage`."""
    if block is None:
        return _invalid(dialogue, side, BLOCK_INTEGRITY, f"sent {damage}")
    if wrong := _coding_fault(side, block):
        return _invalid(dialogue, side, BLOCK_CODING, f"sent {wrong}")
    handle = {"I": _information, "R": _receive_ready, "S": _supervisory}[block.kind]
    return handle(dialogue, side, block)


def may_be_refused(dialogue: Dialogue, side: Side, block: Block | None) -> bool:
    """Whether receivers differ on this block: some take it, and some treat it as invalid."""
    if block is None:
        return False
    too_small_for_emv = block.pcb == t1.s_pcb(t1.IFS) and block.inf < b"\x10"
    too_long = len(block.inf) > dialogue.party(OTHER[side]).ifs
    return bool(block.nad) or too_small_for_emv or too_long or _has_reserved_code(block)


def refused(dialogue: Dialogue, side: Side) -> Dialogue:
    return dialogue._replace(last_side=side, last=None)


def _invalid(dialogue: Dialogue, side: Side, rule: Rule, did: str) -> Step:
    return Step(refused(dialogue, side), (Fault(rule, side, f"The {side} {did}."),))


def _valid(dialogue: Dialogue, side: Side, block: Block, own: Party, peer: Party) -> Dialogue:
    return dialogue.with_parties(side, own, peer)._replace(last_side=side, last=block)


def _coding_fault(side: Side, block: Block) -> str | None:
    pcb, length = block.pcb, len(block.inf)
    if block.kind == "I":
        return f"an I-block with PCB {pcb:02X}" if pcb & 0x1F else "a block with LEN FF" if length == 0xFF else None
    if block.kind == "R":
        return f"an R-block with PCB {pcb:02X} and LEN {length}" if length or pcb & 0x20 else None
    function = pcb & 0x1F
    if _INF_LENGTHS.get(function) != length:
        return f"an S-block with PCB {pcb:02X} and LEN {length}"
    if function == t1.IFS and block.inf[0] in (0, 0xFF):
        return f"{block.describe()}, a reserved size"
    requester = OTHER[side] if pcb & t1.S_RESPONSE else side
    if _ONLY_FROM.get(function, requester) is not requester:
        return f"{block.describe()}, which only the {OTHER[side]} may send"
    return None


def _information(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, peer, heard = dialogue.party(side), dialogue.party(OTHER[side]), dialogue.last
    answers = dialogue.last_side is OTHER[side]
    asked_for = heard.number if answers and heard and heard.kind == "R" else None
    if own.unanswered and block.number == own.unanswered.number:
        if block != own.unanswered:
            return _invalid(dialogue, side, BLOCK_SEQUENCE, f"used N(S) = {block.number} again for other data")
        valid = _valid(dialogue, side, block, own._replace(unanswered=block, request=None), peer)
        unasked = Fault(BLOCK_SEQUENCE, side, f"The {side} repeated {block.describe()} without being asked to.")
        return Step(valid, () if asked_for == block.number or (answers and heard and heard.kind == "S") else (unasked,))
    faults = []
    if answers and heard is None and dialogue.floor not in (side, None):
        faults.append(
            Fault(BLOCK_SEQUENCE, side, f"The {side} went on with {block.describe()} after an invalid block.")
        )
        peer = peer._replace(next_number=None)
    elif own.next_number not in (None, block.number):
        return _invalid(
            dialogue, side, BLOCK_SEQUENCE, f"sent {block.describe()} where N(S) = {own.next_number} was due"
        )
    elif dialogue.floor is OTHER[side]:
        return _invalid(dialogue, side, BLOCK_SEQUENCE, f"sent {block.describe()} while the {OTHER[side]}'s was due")
    elif answers and heard and heard == peer.request:
        return _invalid(dialogue, side, BLOCK_SEQUENCE, f"answered {heard.describe()} with {block.describe()}")
    if own.request and not faults:
        text = f"The {side} went on with {block.describe()} though its {own.request.describe()} had no valid response."
        faults.append(Fault(BLOCK_SEQUENCE, side, text))
    if len(block.inf) > peer.ifs:
        text = f"The {OTHER[side]} takes {peer.ifs} bytes in a block. The {side} sent {len(block.inf)}."
        faults.append(Fault(BLOCK_SIZE, side, text))
    own = Party(block.number ^ 1, own.ifs, block)
    valid = _valid(dialogue, side, block, own, peer._replace(unanswered=None, request=None))
    return Step(valid._replace(floor=side if block.more else OTHER[side]), tuple(faults), delivers=True)


def _receive_ready(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, peer = dialogue.party(side), dialogue.party(OTHER[side])
    if peer.next_number not in (None, block.number) and not peer.unanswered:
        did = f"sent {block.describe()} where the {OTHER[side]}'s next I-block has N(S) = {peer.next_number}"
        return _invalid(dialogue, side, BLOCK_SEQUENCE, did)
    reserved = Fault(BLOCK_CODING, side, f"The {side} sent an R-block with the reserved PCB {block.pcb:02X}.")
    return Step(_valid(dialogue, side, block, own, peer), (reserved,) * _has_reserved_code(block))


def _has_reserved_code(block: Block) -> bool:
    return block.kind == "R" and block.pcb & 0x0F > t1.OTHER_ERROR


def _supervisory(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, peer = dialogue.party(side), dialogue.party(OTHER[side])
    if not block.pcb & t1.S_RESPONSE:
        return Step(_valid(dialogue, side, block, own._replace(request=block), peer))
    request, function = peer.request, block.pcb & 0x1F
    if not request and dialogue.last_side is None and dialogue.floor is None:
        request = Block(t1.s_pcb(function), block.inf)
    if not request or (request.pcb | t1.S_RESPONSE, request.inf) != (block.pcb, block.inf):
        asked = f"to {request.describe()}" if request else "to no request"
        return _invalid(dialogue, side, BLOCK_SEQUENCE, f"sent {block.describe()} in answer {asked}")
    peer = peer._replace(request=None)
    if function == t1.IFS:
        peer = peer._replace(ifs=block.inf[0])
    elif function == t1.RESYNCH:
        # Whether the sizes return to their first values is not for a bystander to say.
        own, peer = Party(0, max(own.ifs, DEFAULT_IFS)), Party(0, max(peer.ifs, DEFAULT_IFS))
        dialogue = dialogue._replace(floor=Side.TERMINAL)
    elif function == t1.ABORT:
        own, peer, dialogue = Party(None, own.ifs), Party(None, peer.ifs), dialogue._replace(floor=None)
    return Step(_valid(dialogue, side, block, own, peer))
