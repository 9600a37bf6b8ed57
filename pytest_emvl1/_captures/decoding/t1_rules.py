"""The rules of T=1 as a function: what a block does to the dialogue, if it came from this side."""

from typing import NamedTuple

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._rules import blocks
from ..._rules.blocks import DEFAULT_IFS, Complaint
from ..._rules.book import card_protocols, recorded
from ..._rules.book import t1 as rules
from ..._rules.rule import Rule
from ..._trace.events import Side
from .model import OTHER

_ANSWERS = {t1.IFS: rules.ANSWER_IFS, t1.WTX: rules.ANSWER_WTX}
_ONLY_FROM = {t1.RESYNCH: Side.TERMINAL, t1.WTX: Side.CARD}


class Party(NamedTuple):
    next_number: int | None
    """Of its next new I-block; None if that is not known."""
    ifs: int
    """The longest information field that it takes."""
    unanswered: Block | None = None
    """Its last I-block, while the other side may still ask for that again."""
    request: Block | None = None
    asked_for: int | None = None
    """The number in its last R-block, if no new I-block has passed since."""


class Dialogue(NamedTuple):
    terminal: Party
    card: Party
    floor: Side | None
    """Whose new I-block comes next, if that is known."""
    last_side: Side | None = None
    last: Block | None = None
    """None if the last block was invalid."""
    detection: Rule = rules.RECOVER
    """What the other side breaks if it takes an invalid `last` block for good."""
    like_r_block: bool = False
    """That invalid block has the PCB of an R-block."""

    def party(self, side: Side) -> Party:
        return self.card if side is Side.CARD else self.terminal

    def with_parties(self, side: Side, own: Party, peer: Party) -> "Dialogue":
        return self._replace(card=own, terminal=peer) if side is Side.CARD else self._replace(card=peer, terminal=own)


class Damage(NamedTuple):
    description: str
    detection: Rule
    pcb: int = 0


class Step(NamedTuple):
    dialogue: Dialogue
    complaints: tuple[Complaint, ...] = ()
    delivers: bool = False
    """An I-block that brings new information."""


def opening(ifsc: int, midway: bool) -> Dialogue:
    if midway:
        return Dialogue(Party(None, 254), Party(None, 254), None)
    return Dialogue(Party(0, DEFAULT_IFS), Party(0, ifsc), Side.TERMINAL)


def advance(dialogue: Dialogue, side: Side, block: Block | Damage) -> Step:
    if isinstance(block, Damage):
        damaged = Complaint(rules.BLOCK_FORMAT, f"It sent {block.description}.")
        return Step(refused(dialogue, side, block.detection, block.pcb), (damaged,))
    if (complaint := blocks.coding(block)) and not _has_reserved_code(block):
        detection = rules.DETECT_PCB if _has_undefined_pcb(block) else rules.DETECT_LENGTH
        return Step(refused(dialogue, side, detection, block.pcb), (complaint,))
    handle = {"I": _information, "R": _receive_ready, "S": _supervisory}[block.kind]
    return handle(dialogue, side, block)


def grounds_to_refuse(dialogue: Dialogue, side: Side, block: Block) -> bool:
    """Whether receivers differ on this block: some take it, and some treat it as invalid."""
    too_small_for_emv = block.pcb == t1.s_pcb(t1.IFS) and block.inf < b"\x10"
    too_long = len(block.inf) > dialogue.party(OTHER[side]).ifs
    return bool(block.nad) or too_small_for_emv or too_long or _has_reserved_code(block)


def refused(dialogue: Dialogue, side: Side, detection: Rule = rules.RECOVER, pcb: int = 0) -> Dialogue:
    return dialogue._replace(last_side=side, last=None, detection=detection, like_r_block=Block(pcb).kind == "R")


def _invalid(dialogue: Dialogue, side: Side, rule: Rule, did: str, detection: Rule = rules.DETECT_UNEXPECTED) -> Step:
    return Step(refused(dialogue, side, detection), (Complaint(rule, f"It {did}."),))


def _valid(dialogue: Dialogue, side: Side, block: Block, own: Party, peer: Party) -> Dialogue:
    return dialogue.with_parties(side, own, peer)._replace(last_side=side, last=block)


def _has_undefined_pcb(block: Block) -> bool:
    return all(blocks.coding(Block(block.pcb, inf)) for inf in (b"", b"\x01"))


def _has_reserved_code(block: Block) -> bool:
    return block.pcb & 0xE0 == t1.R_BLOCK and not block.inf and block.pcb & 0x0F > t1.OTHER_ERROR


def _owed(dialogue: Dialogue, side: Side) -> Rule | None:
    """The rule that says how a side must answer the last block, where that is not a new I-block."""
    own, heard = dialogue.party(side), dialogue.last
    if dialogue.last_side is side:
        return rules.TIMEOUT_REACTION if side is Side.TERMINAL else None
    if heard is None:
        return dialogue.detection if dialogue.last_side else None
    if heard.kind == "R":
        asks_again = own.request or (own.unanswered and heard.number == own.unanswered.number)
        return rules.REPEAT_ON_REQUEST if asks_again else None
    if heard == dialogue.party(OTHER[side]).request:
        return rules.DETECT_UNEXPECTED if own.request else _ANSWERS.get(heard.pcb & 0x1F, recorded.UNDUE_BLOCK)
    return rules.ACKNOWLEDGE_CHAIN if heard.more else None


def _information(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, peer, heard = dialogue.party(side), dialogue.party(OTHER[side]), dialogue.last
    answers, owed, sent = dialogue.last_side is OTHER[side], _owed(dialogue, side), block.describe()
    if own.unanswered and block.number == own.unanswered.number:
        return _repetition(dialogue, side, block)
    complaints = []
    if answers and heard is None and dialogue.floor not in (side, None):
        complaints.append(Complaint(dialogue.detection, f"It went on with {sent} after an invalid block."))
        peer = peer._replace(next_number=None)
    elif own.next_number not in (None, block.number):
        did = f"sent {sent} where N(S) = {own.next_number} was due"
        detection = rules.DETECT_UNEXPECTED if dialogue.floor is OTHER[side] else rules.DETECT_NUMBER
        return _invalid(dialogue, side, rules.SEQUENCE_NUMBER, did, detection)
    elif answers and heard is None and own.unanswered and own.unanswered.more:
        complaints.append(Complaint(dialogue.detection, f"It went on with {sent} after an invalid block."))
    elif (
        owed is rules.REPEAT_ON_REQUEST
        and own.unanswered
        and own.unanswered.inf == block.inf
        and not own.unanswered.more
    ):
        return _invalid(dialogue, side, rules.SEQUENCE_NUMBER, f"repeated {own.unanswered.describe()} as {sent}")
    elif dialogue.floor is OTHER[side]:
        return _invalid(dialogue, side, owed or recorded.UNDUE_BLOCK, f"sent {sent} while the {OTHER[side]}'s was due")
    elif answers and heard and heard == peer.request:
        return _invalid(dialogue, side, owed or recorded.UNDUE_BLOCK, f"answered {heard.describe()} with {sent}")
    if own.request and not complaints:
        text = f"It went on with {sent} though its {own.request.describe()} had no valid response."
        complaints.append(Complaint(owed or rules.DETECT_UNEXPECTED, text))
    if too_long := blocks.size(block, peer.ifs, "IFSC" if side is Side.TERMINAL else "IFSD"):
        complaints.append(too_long)
    own = Party(block.number ^ 1, own.ifs, block)
    valid = _valid(dialogue, side, block, own, peer._replace(unanswered=None, request=None, asked_for=None))
    return Step(valid._replace(floor=side if block.more else OTHER[side]), tuple(complaints), delivers=True)


def _repetition(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, heard = dialogue.party(side), dialogue.last
    answers = dialogue.last_side is OTHER[side]
    asked_for = answers and heard and heard.kind == "R" and heard.number == block.number
    if block != own.unanswered:
        rule = rules.REPEAT_ON_REQUEST if asked_for else rules.SEQUENCE_NUMBER
        return _invalid(dialogue, side, rule, f"used N(S) = {block.number} again for other data", rules.DETECT_NUMBER)
    valid = _valid(dialogue, side, block, own._replace(request=None), dialogue.party(OTHER[side]))
    if asked_for or (answers and heard and heard.kind == "S"):
        return Step(valid)
    misled = dialogue.detection if dialogue.like_r_block else rules.RECOVER
    acknowledged = card_protocols.CONTINUE_CHAIN if side is Side.CARD else rules.EXCHANGE
    if heard and heard.kind == "R" and not block.more:
        # Outside a chain, that R-block acknowledges nothing.
        acknowledged = rules.DETECT_NUMBER if own.asked_for is None else rules.REPEAT_ON_REQUEST
    rule = rules.TIMEOUT_REACTION if not answers else acknowledged if heard else misled
    return Step(valid, (Complaint(rule, f"It repeated {block.describe()} without being asked to."),))


def _receive_ready(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, peer = dialogue.party(side), dialogue.party(OTHER[side])
    # It may ask for the other side's last I-block again, but not for a chained one that it has acknowledged.
    may_ask_again = peer.unanswered and not (peer.unanswered.more and own.asked_for == peer.next_number)
    if peer.next_number not in (None, block.number) and not may_ask_again:
        did = f"sent {block.describe()} where the {OTHER[side]}'s next I-block has N(S) = {peer.next_number}"
        detection = rules.DETECT_UNEXPECTED if peer.request else rules.DETECT_NUMBER
        return _invalid(dialogue, side, rules.R_BLOCK_NUMBER, did, detection)
    valid = _valid(dialogue, side, block, own._replace(asked_for=block.number), peer)
    return Step(valid, tuple(filter(None, [blocks.coding(block)])))


def _supervisory(dialogue: Dialogue, side: Side, block: Block) -> Step:
    own, peer = dialogue.party(side), dialogue.party(OTHER[side])
    request, function, is_response = peer.request, block.pcb & 0x1F, block.pcb & t1.S_RESPONSE
    requester, sent = OTHER[side] if is_response else side, block.describe()
    after_invalid = dialogue.last_side is OTHER[side] and dialogue.last is None
    wrong_answer = _owed(dialogue, side) if is_response and (request or after_invalid) else None
    if function == t1.IFS and block.inf[0] in (0, 0xFF):
        rule = wrong_answer or (card_protocols.REQUEST_VALUE if side is Side.CARD else rules.BLOCK_FORMAT)
        return _invalid(dialogue, side, rule, f"sent {sent}, a reserved size", rules.DETECT_IFS)
    if _ONLY_FROM.get(function, requester) is not requester:
        did = f"sent {sent}, which only the {OTHER[side]} may send"
        return _invalid(dialogue, side, wrong_answer or recorded.UNDUE_BLOCK, did)
    if not is_response:
        no_time = [Complaint(card_protocols.REQUEST_VALUE, f"It sent {sent}.")] * (block.inf == b"\0")
        return Step(_valid(dialogue, side, block, own._replace(request=block), peer), tuple(no_time))
    if not request and dialogue.last_side is None and dialogue.floor is None:
        request = Block(t1.s_pcb(function), block.inf)
    if not request or (request.pcb | t1.S_RESPONSE, request.inf) != (block.pcb, block.inf):
        asked = f"to {request.describe()}" if request else "to no valid request"
        other_size = function == t1.IFS and request is not None and request.pcb == t1.s_pcb(t1.IFS)
        detection = rules.DETECT_IFS if other_size else rules.DETECT_UNEXPECTED
        rule = wrong_answer or recorded.UNDUE_BLOCK
        return _invalid(dialogue, side, rule, f"sent {sent} in answer {asked}", detection)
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
