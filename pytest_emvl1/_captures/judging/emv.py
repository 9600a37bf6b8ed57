"""What EMV asks beyond ISO/IEC 7816-3 of the ATR, of T=1, and of a terminal's reactions."""

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._rules import blocks
from ..._rules.acceptance import Action, Ruling, rule_on
from ..._rules.blocks import DEFAULT_IFS, Complaint
from ..._rules.book import atr as atr_rules
from ..._rules.book import recorded, t0
from ..._rules.book import t1 as t1_rules
from ..._rules.rule import Rule
from ..._rules.spans import Span
from ..._tester.terminal.limits import EMV2000
from ..._trace.events import Contact, Side
from ..decoding.model import End, Kind, Message
from .findings import Findings

_MOST_TRANSMISSIONS = 5
_MOST_BLOCKS = 3
# The payment system directory, and the application providers Visa, Mastercard, Amex, CB, JCB, Discover and UnionPay.
_PAYMENT_NAMES = (
    b"1PAY.SYS.DDF01",
    *(bytes.fromhex(f"A0 00 00 {provider}") for provider in ("0003", "0004", "0025", "0042", "0065", "0152", "0333")),
)
_TERMINAL = Side.TERMINAL


class EmvJudge:
    def __init__(self, findings: Findings, contacts: set[Contact]) -> None:
        self._findings, self._has_rst, self._has_vcc = findings, Contact.RST in contacts, Contact.VCC in contacts
        self._terminal = findings.emv[_TERMINAL]
        self._deactivation_due = False
        self.selects_payment = False
        self.uses_other_atr = False
        """A session went on after an ATR that is not for an EMV terminal."""
        self._begin_session()

    def _begin_session(self) -> None:
        self._answer: Message | None = None
        self._ruling = Ruling(Action.ACCEPT, [])
        self._warm = self._surely_warm = self._went_on = False
        self._ifsc = DEFAULT_IFS
        self._last_block: Block | None = None
        self._same_blocks = self._disputes = 0

    def see_message(self, message: Message, warm: bool | None, previous: Message | None) -> None:
        if message.kind in (Kind.DATA, Kind.BLOCK) and not self.selects_payment:
            data = message.data
            self.selects_payment = any(name in data for name in _PAYMENT_NAMES)
        if not message.sure:
            self._last_block = None
        elif message.kind is Kind.ATR:
            if warm and self._has_vcc and self._deactivation_due:
                text = "The terminal must deactivate the card after the ATR before this one. It gave a warm reset."
                self._terminal.breach(atr_rules.DEACTIVATION_DUE, text, message.time)
            self._surely_warm = bool(warm)
            self._see_atr(message, warm is not False)
        elif message.side is _TERMINAL:
            if not self._went_on and self._answer:
                self._goes_on(message)
            if message.block:
                self._see_block(message.block, message.time)
                if previous and previous.side is _TERMINAL and previous.link.known:
                    self._check_reaction(previous, message.time)
            elif message.link.protocol != 1:
                self._count_transmissions(message)
        elif message.delivers or (message.block and message.block.kind == "S" and not message.complaints):
            self._last_block = None
        if message.sure and message.block:
            self._complain(blocks.address(message.block), message.side, message.time)

    def see_end(self, end: End, last: Message | None, reset_rise: float | None) -> None:
        """A terminal that is still waiting when the recording ends may be late already."""
        if self._has_rst and last and last.link.known:
            self._check_reaction(last, end.time)
        elif self._has_rst and not self._answer and reset_rise is not None and self._findings.precision.timed:
            most = EMV2000.missing_atr_cycles + EMV2000.missing_atr_ms * self._findings.precision.hz / 1000
            when = "the rise of RST if no ATR comes"
            self._react(atr_rules.START_TIMER_LONG, when, reset_rise, end.time, round(most), 1)
        # A terminal may reject a cold ATR for one of its bytes before the rest of it has come.
        reasons = [one for one in self._ruling.objections if not one.unless]
        whole = self._answer is not None and not self._answer.awaits
        self._deactivation_due = whole and bool(reasons) and (self._surely_warm or all(o.rejects_card for o in reasons))
        self._begin_session()

    def _see_atr(self, message: Message, warm: bool) -> None:
        """Where the kind of reset is not known, the laxer rules of a warm one hold."""
        atr = message.link.atr
        self._answer, self._warm = message, warm
        self._ifsc = atr.specific_byte("A", 1) or DEFAULT_IFS
        if atr.raw and not any(one.noisy for one in message.characters):
            self._ruling = rule_on(atr, warm)
        for objection in [one for one in self._ruling.objections if not (one.unless or one.rejects_card)][:1]:
            text = f"An EMV terminal must reject this ATR: {objection.cited(warm)}."
            self._findings.emv[Side.CARD].breach(recorded.ATR_FOR_EMV, text, message.time)

    def _goes_on(self, message: Message) -> None:
        assert self._answer
        reasons = [(one.rule, one.cited(self._warm)) for one in self._ruling.objections if not one.unless]
        if any(not (one.parity_ok or one.noisy) for one in self._answer.accepted):
            reasons.append((atr_rules.REJECT_PARITY, "a character has wrong parity (1CE.056)"))
        self.uses_other_atr |= self._ruling.binding
        for rule, reason in reasons[:1]:
            text = f"The terminal went on after an ATR that it must reject: {reason}."
            self._terminal.breach(rule, text, message.time)
        self._ruling, self._went_on = Ruling(Action.ACCEPT, []), message.kind is not Kind.PPS
        if message.block and (complaint := blocks.first_block(message.block)):
            text = f"The terminal must begin with {blocks.IFS_REQUEST.describe()}. {complaint.observed}"
            self._terminal.breach(complaint.rule, text, message.time)

    def _see_block(self, block: Block, time: float) -> None:
        if block.pcb == t1.s_pcb(t1.IFS, response=True) and block.inf:
            self._ifsc = block.inf[0]
        if self._answer:
            self._complain(blocks.chained_size(block, self._ifsc), _TERMINAL, time)
        if block.pcb == t1.s_pcb(t1.ABORT):
            self._terminal.breach(t1_rules.ABORT, "The terminal must not send S(ABORT request). It did.", time)
        self._same_blocks = self._same_blocks + 1 if block == self._last_block else 1
        self._last_block = block
        if self._same_blocks == _MOST_BLOCKS + 1:
            text = f"The terminal must give up after {_MOST_BLOCKS} attempts. It sent {block.describe()} again."
            self._terminal.breach(t1_rules.RETRY_LIMIT, text, time)

    def _complain(self, complaint: Complaint | None, side: Side, time: float) -> None:
        if complaint:
            self._findings.emv[side].breach(complaint.rule, f"The {side}{complaint.observed.removeprefix('It')}", time)

    def _count_transmissions(self, message: Message) -> None:
        for one in message.characters:
            if self._disputes == _MOST_TRANSMISSIONS:
                text = f"The terminal must give up after sending a character {_MOST_TRANSMISSIONS} times. It went on."
                self._terminal.breach(t0.SEND_LIMIT, text, one.time)
            self._disputes = self._disputes + 1 if one.signal else 0

    def _check_reaction(self, last: Message, at: float) -> None:
        link, character = last.link, last.characters[-1]
        if last.kind is Kind.ATR and self._ruling.binding:
            rule = atr_rules.GAP_TIMER_LONG if last.awaits else atr_rules.REJECTION_LATE
            self._react(rule, "TS to reject the ATR", last.time, at, EMV2000.atr_deadline, character.etu)
        elif last.awaits is Side.CARD and link.protocol is not None:
            rule, most = t0.WWT_TIMER_LONG, link.wwt + link.d * EMV2000.wwt_deadline_per_d
            if link.protocol == 1:
                rule = t1_rules.WTX_TIMER_LONG if last.extension > 1 else t1_rules.BWT_TIMER_LONG
                most = last.extension * (link.bwt + link.d * EMV2000.bwt_deadline_per_d)
            self._react(rule, "the last character if the card is silent", character.time, at, most, character.etu)

    def _react(self, rule: Rule, when: str, since: float, at: float, most: int, scale: float) -> None:
        span = Span("Reaction", f"react {{}} of {when}", late=rule)
        self._terminal.check(span, since, at, (None, most), scale, "It did nothing for")
