"""What EMV asks beyond ISO/IEC 7816-3 of the ATR, of T=1, and of a terminal's reactions."""

from ..._iso7816 import block as t1
from ..._iso7816.block import Block
from ..._rules.acceptance import Action, Ruling, rule_on
from ..._tester.terminal.limits import EMV2000
from ..._tester.terminal.timing import Timing
from ..._trace.events import Contact, Side
from ..decoding.model import EMV, End, Fault, Kind, Message, Rule
from ..decoding.t1_rules import DEFAULT_IFS
from .findings import Findings

ATR_CONTENT = Rule("Content of the ATR", EMV)
ATR_ACCEPTED = Rule("Rejection of the ATR", EMV)
REACTION_TIME = Rule("Reaction time", EMV)
FIRST_BLOCK = Rule("First block", EMV)
NODE_ADDRESS = Rule("Node address", EMV)
CHAINING = Rule("Chaining", EMV)
ABORT = Rule("Abort", EMV)
RETRIES = Rule("Number of attempts", EMV)

_FIRST_BLOCK = Block(t1.s_pcb(t1.IFS), b"\xfe")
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

    def see_message(self, message: Message, warm: bool | None) -> None:
        data = message.data
        if message.kind in (Kind.DATA, Kind.BLOCK):
            self.selects_payment |= any(name in data for name in _PAYMENT_NAMES)
        if not message.sure:
            self._last_block = None
        elif message.kind is Kind.ATR:
            if warm and self._has_vcc and self._deactivation_due:
                text = "The terminal must deactivate the card after the ATR before this one. It gave a warm reset."
                self._findings.add(Fault(ATR_ACCEPTED, _TERMINAL, text), message.time)
            self._surely_warm = bool(warm)
            self._see_atr(message, warm is not False)
        elif message.side is _TERMINAL:
            if not self._went_on and self._answer:
                self._goes_on(message)
            if message.block:
                self._see_block(message.block, message.time)
            elif message.kind is not Kind.BLOCK:
                self._count_transmissions(message)
        elif message.delivers or (message.block and message.block.kind == "S" and not message.faults):
            self._last_block = None
        if message.sure and message.block and message.block.nad:
            text = f"The {message.side} must send NAD 00. It sent {message.block.nad:02X}."
            self._findings.add(Fault(NODE_ADDRESS, message.side, text), message.time)

    def see_end(self, end: End, last: Message | None, reset_rise: float | None) -> None:
        """A terminal that is still waiting when the recording ends may be late already."""
        if self._has_rst and last and last.link.known:
            self._check_reaction(last, end.time)
        elif self._has_rst and not self._answer and reset_rise is not None:
            most = EMV2000.missing_atr_cycles + EMV2000.missing_atr_ms * self._findings.hz / 1000
            self._react("of the rise of RST if no ATR comes", (reset_rise, end.time), round(most), "cycles", 1)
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
            self._findings.add(Fault(ATR_CONTENT, Side.CARD, text), message.time)

    def _goes_on(self, message: Message) -> None:
        assert self._answer
        damaged = any(not (one.parity_ok or one.noisy) for one in self._answer.accepted)
        reasons = [one.cited(self._warm) for one in self._ruling.objections if not one.unless]
        self.uses_other_atr |= self._ruling.binding
        for reason in [*reasons, *["a character has wrong parity (1CE.056)"] * damaged][:1]:
            text = f"The terminal went on after an ATR that it must reject: {reason}."
            self._findings.add(Fault(ATR_ACCEPTED, _TERMINAL, text), message.time)
        self._ruling, self._went_on = Ruling(Action.ACCEPT, []), message.kind is not Kind.PPS
        if message.block and message.block._replace(nad=0) != _FIRST_BLOCK:
            text = f"The first block must be {_FIRST_BLOCK.describe()}. It was {message.block.describe()}."
            self._findings.add(Fault(FIRST_BLOCK, _TERMINAL, text), message.time)

    def _see_block(self, block: Block, time: float) -> None:
        def blame(rule: Rule, text: str) -> None:
            self._findings.add(Fault(rule, _TERMINAL, text), time)

        if block.pcb == t1.s_pcb(t1.IFS, response=True) and block.inf:
            self._ifsc = block.inf[0]
        if block.more and len(block.inf) != self._ifsc and self._answer:
            blame(CHAINING, f"A chained block must hold IFSC = {self._ifsc} bytes. This one holds {len(block.inf)}.")
        if block.pcb == t1.s_pcb(t1.ABORT):
            blame(ABORT, "The terminal must not send S(ABORT request). It did.")
        self._same_blocks = self._same_blocks + 1 if block == self._last_block else 1
        self._last_block = block
        if self._same_blocks == _MOST_BLOCKS + 1:
            blame(
                RETRIES, f"The terminal must give up after {_MOST_BLOCKS} attempts. It sent {block.describe()} again."
            )

    def _count_transmissions(self, message: Message) -> None:
        for one in message.characters:
            if self._disputes == _MOST_TRANSMISSIONS:
                text = f"The terminal must give up after sending a character {_MOST_TRANSMISSIONS} times. It went on."
                self._findings.add(Fault(RETRIES, _TERMINAL, text), one.time)
            self._disputes = self._disputes + 1 if one.signal else 0

    def _check_reaction(self, last: Message, end: float) -> None:
        link, character = last.link, last.characters[-1]
        timing, span = Timing(EMV2000, link.atr, link.f, link.d), (character.time, end)
        if last.kind is Kind.ATR and self._ruling.binding:
            self._react("of TS to reject the ATR", (last.time, end), EMV2000.atr_deadline, "etu", character.etu)
        elif last.awaits is Side.CARD and link.protocol is not None:
            window = timing.after_wwt() if link.protocol == 0 else timing.after_bwt(last.extension)
            self._react("of the last character if the card is silent", span, int(window.latest), "etu", character.etu)

    def _react(self, when: str, span: tuple[float, float], most: int, unit: str, scale: float) -> None:
        demand = f"react {{}} {when}"
        self._findings.check(REACTION_TIME, _TERMINAL, demand, span, (None, most), unit, scale, "It did nothing for")
