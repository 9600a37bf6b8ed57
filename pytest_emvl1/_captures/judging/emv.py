"""What EMV asks beyond ISO/IEC 7816-3 of the ATR, of the protocols, and of a terminal's reactions."""

from ..._iso7816.octets import with_checksum
from ..._rules import blocks
from ..._rules.acceptance import Action, Ruling, rule_on
from ..._rules.blocks import DEFAULT_IFS
from ..._rules.book import atr as atr_rules
from ..._rules.book import recorded, t0
from ..._trace.events import Contact, Side
from ..decoding.model import End, Kind, Message
from .blocks import BlockJudge
from .findings import Findings
from .reactions import Reactions
from .transport import TransportJudge

_MOST_TRANSMISSIONS = 5
# The payment system directory, and the application providers Visa, Mastercard, Amex, CB, JCB, Discover and UnionPay.
_PAYMENT_NAMES = (
    b"1PAY.SYS.DDF01",
    *(bytes.fromhex(f"A0 00 00 {provider}") for provider in ("0003", "0004", "0025", "0042", "0065", "0152", "0333")),
)
_OPENINGS = (bytes.fromhex("00 A4 04 00"), with_checksum(bytes.fromhex("00 C1 01 FE")))
"""SELECT and S(IFS request), which tell the terminal's bytes from the card's where no protocol is known."""
_TERMINAL = Side.TERMINAL


class EmvJudge:
    def __init__(self, findings: Findings, contacts: set[Contact]) -> None:
        self._findings, self._has_rst, self._has_vcc = findings, Contact.RST in contacts, Contact.VCC in contacts
        self._terminal = findings.emv[_TERMINAL]
        self._reactions, self._transport = Reactions(findings), TransportJudge(findings)
        self._deactivation_due = False
        self.selects_payment = False
        self.uses_other_atr = False
        """A session went on after an ATR that is not for an EMV terminal."""
        self._begin_session()

    def _begin_session(self) -> None:
        self._answer: Message | None = None
        self._ruling = Ruling(Action.ACCEPT, [])
        self._warm = self._surely_warm = self._went_on = False
        self._blocks = BlockJudge(self._findings, None)
        self._disputes = 0

    def see_message(
        self, message: Message, warm: bool | None, previous: Message | None, reset_rise: float | None
    ) -> None:
        if message.kind in (Kind.DATA, Kind.BLOCK) and not self.selects_payment:
            data = message.data
            self.selects_payment = any(name in data for name in _PAYMENT_NAMES)
        if not message.sure:
            if previous and previous is self._answer and message.data.startswith(_OPENINGS):
                self._goes_on(message, reset_rise)
        elif message.kind is Kind.ATR:
            if warm and self._has_vcc and self._deactivation_due:
                text = "The terminal must deactivate the card after the ATR before this one. It gave a warm reset."
                self._terminal.breach(atr_rules.DEACTIVATION_DUE, text, message.time)
            self._surely_warm = bool(warm)
            self._see_atr(message, warm is not False)
        elif message.side is _TERMINAL:
            if not self._went_on and self._answer:
                self._goes_on(message, reset_rise)
            if message.block and previous and previous.kind is Kind.BLOCK and previous.link.known:
                self._reactions.check(previous, message.time, False, self._blocks.last_attempt)
        if message.sure and message.link.protocol == 0:
            self._count_transmissions(message)
        self._transport.see(message)
        self._blocks.see(message, previous)

    def see_end(self, end: End, last: Message | None, reset_rise: float | None) -> None:
        """A terminal that is still waiting when the recording ends may be late already."""
        if self._has_rst and last and last.link.known:
            rejects = last.kind is Kind.ATR and (self._ruling.binding or _is_damaged(last))
            self._reactions.check(last, end.time, rejects, self._blocks.last_attempt)
            if self._disputes == _MOST_TRANSMISSIONS:
                self._reactions.check_giving_up(last, end.time)
            self._reactions.check_deactivation(last, end.time)
        elif self._has_rst and not self._answer and reset_rise is not None:
            self._reactions.check_missing_atr(reset_rise, end.time)
        # A terminal may reject a cold ATR for one of its bytes before the rest of it has come.
        reasons = [one for one in self._ruling.objections if not one.unless]
        whole = self._answer is not None and not self._answer.awaits
        self._deactivation_due = whole and bool(reasons) and (self._surely_warm or all(o.rejects_card for o in reasons))
        self._begin_session()

    def _see_atr(self, message: Message, warm: bool) -> None:
        """Where the kind of reset is not known, the laxer rules of a warm one hold."""
        atr = message.link.atr
        self._answer, self._warm = message, warm
        self._blocks = BlockJudge(self._findings, atr.specific_byte("A", 1) or DEFAULT_IFS)
        if atr.raw and not any(one.noisy for one in message.characters):
            self._ruling = rule_on(atr, warm)
        for objection in [one for one in self._ruling.objections if not (one.unless or one.rejects_card)][:1]:
            text = f"An EMV terminal must reject this ATR: {objection.cited(warm)}."
            self._findings.emv[Side.CARD].breach(recorded.ATR_FOR_EMV, text, message.time)

    def _goes_on(self, message: Message, reset_rise: float | None) -> None:
        assert self._answer
        reasons = [(one.rule, one.cited(self._warm)) for one in self._ruling.objections if not one.unless]
        if self._answer.awaits:
            # Whichever character is missing, TCK too, it is the terminal's timer that must notice.
            reasons = [(atr_rules.GAP_TIMER_LONG if one is atr_rules.REJECT_TCK else one, why) for one, why in reasons]
        if _is_damaged(self._answer):
            reasons.append((atr_rules.REJECT_PARITY, "a character has wrong parity (1CE.056)"))
        reasons += self._reactions.time_outs(self._answer, reset_rise)
        self.uses_other_atr |= self._ruling.binding
        for rule, reason in reasons[:1]:
            text = f"The terminal went on after an ATR that it must reject: {reason}."
            self._terminal.breach(rule, text, message.time)
        self._ruling, self._went_on = Ruling(Action.ACCEPT, []), message.kind is not Kind.PPS
        if message.block and (complaint := blocks.first_block(message.block)):
            text = f"The terminal must begin with {blocks.IFS_REQUEST.describe()}. {complaint.observed}"
            self._terminal.breach(complaint.rule, text, message.time)

    def _count_transmissions(self, message: Message) -> None:
        for one in message.characters:
            if self._disputes == _MOST_TRANSMISSIONS:
                most = f"after sending a character {_MOST_TRANSMISSIONS} times"
                text = f"The {message.side} must give up {most}. It went on."
                self._findings.emv[message.side].breach(t0.SEND_LIMIT, text, one.time)
            self._disputes = self._disputes + 1 if one.signal else 0


def _is_damaged(atr: Message) -> bool:
    return any(not (one.parity_ok or one.noisy) for one in atr.accepted)
