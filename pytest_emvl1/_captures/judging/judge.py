"""The rules on characters and their timing. Those on the structure of messages are judged where they are decoded."""

from itertools import pairwise

from ..._iso7816.atr import GLOBAL_BYTES, rate_factors
from ..._iso7816.character import FRAME_BITS
from ..._tester.terminal.limits import EMV96, EMV2000
from ..._tester.terminal.timing import CHARACTER_ETU, Timing
from ..._trace.events import Contact, Side
from ..._trace.text import figure
from ..decoding.model import EMV, ISO, OTHER, Change, Character, End, Fault, Item, Kind, Link, Message, Rule
from .findings import Findings
from .judge_contacts import ContactJudge
from .judge_emv import EmvJudge

ETU = Rule("Etu", ISO)
BIT_TIMING = Rule("Bit timing", ISO)
PARITY = Rule("Parity", ISO)
ERROR_SIGNAL = Rule("Error signal", ISO)
REPETITION = Rule("Repetition delay", ISO)
SPACING = Rule("Character spacing", ISO)
BLOCK_GUARD_TIME = Rule("Block guard time", ISO)
WAITING_TIME = Rule("Waiting time", ISO)
CHARACTER_WAITING_TIME = Rule("Character waiting time", ISO)
TURNAROUND = Rule("Turnaround", EMV)
ATR_DURATION = Rule("Duration of the ATR", EMV)

# A sender is held to the nominal figures. The tolerances of EMV2000 are what a receiver must put up with.
_NOMINAL = EMV96
_EDGE_TOLERANCE = 0.2
_RISE_SECONDS = 1e-6
"""A released line may take so long to read high."""
_NO_EXTRA_GUARD_TIME = 0xFF


class Judge:
    """Sees every item in order."""

    def __init__(self, findings: Findings, contacts: set[Contact]) -> None:
        self._findings = findings
        self._contacts = ContactJudge(findings, contacts)
        self.emv = EmvJudge(findings, contacts)
        self.unexplained_signals = 0
        self._has_rst = Contact.RST in contacts
        self._previous: Message | None = None

    def see(self, item: Item) -> None:
        if isinstance(item, Change):
            self._contacts.see_change(item)
        elif isinstance(item, End):
            # Without RST, the silence may as well be that of a card under reset.
            if self._has_rst and self._previous:
                self._silence(self._previous, item.time)
            self._contacts.see_end(item)
            self.emv.see_end(item, self._previous, self._contacts.reset_rise)
            self._previous = None
        else:
            self._contacts.see_message(item)
            self.emv.see_message(item, self._contacts.is_warm)
            if item.sure:
                self._message(item)
            self._previous = item if item.sure else None

    def _message(self, message: Message) -> None:
        for fault in message.faults:
            self._findings.add(fault, message.time)
        if message.kind is Kind.STRAY or (message.kind is Kind.ATR and message.data[:1] not in (b"\x3b", b"\x3f")):
            return
        etu = self._etu(message)
        self._framing(message, etu)
        if self._previous:
            self._lead_in(self._previous, message, etu)
        for pair in pairwise(message.characters):
            self._follow_on(message, *pair, etu)
        if message.kind is Kind.ATR:
            span = message.time, message.characters[-1].time + CHARACTER_ETU * etu
            limits = None, _NOMINAL.atr_duration
            self._findings.check(ATR_DURATION, Side.CARD, "end its ATR {} of TS", span, limits, "etu", etu)

    def _etu(self, message: Message) -> float:
        """In cycles. A sender at the wrong speed is blamed for that once, and then timed by its own bits."""
        link, used = message.link, message.characters[-1].etu
        due = link.f / link.d
        if not (self._findings.clocked and link.known):
            return used
        if abs(used / due - 1) * FRAME_BITS <= _EDGE_TOLERANCE:
            return due
        text = f"The {message.side} must send with an etu of {figure(due)} cycles. It used {figure(round(used, 1))}."
        self._findings.add(Fault(ETU, message.side, text), message.time)
        return used

    def _framing(self, message: Message, etu: float) -> None:
        findings, side = self._findings, message.side
        allowed = _EDGE_TOLERANCE + (findings.slack + _RISE_SECONDS * findings.hz) / etu
        for index, one in enumerate(message.characters):
            if one.noisy:
                continue
            if abs(one.skew) > allowed + findings.error * one.skewed_bit:
                text = (
                    f"Every edge must be within 0.2 etu of its place. In {one.value:02X} from the {side}, "
                    f"the one after bit {one.skewed_bit} is off by {one.skew:+.2f} etu."
                )
                findings.add(Fault(BIT_TIMING, side, text), one.time)
            if not one.parity_ok:
                text = f"The {side} must send even parity. That of {one.value:02X} is wrong."
                findings.add(Fault(PARITY, side, text), one.time)
            if one.signal:
                self._signal(message, index, one.signal, etu)

    def _signal(self, message: Message, index: int, signal: tuple[float, float], etu: float) -> None:
        findings, side, disputed = self._findings, OTHER[message.side], message.characters[index]
        begins, ends = (disputed.time + offset * disputed.etu for offset in signal)
        if message.kind is Kind.BLOCK:
            findings.add(Fault(ERROR_SIGNAL, side, f"T=1 has no error signal. The {side} gave one."), begins)
            return
        # The receiver's threshold is not the analyser's, so it may have seen an error that the recording lacks.
        self.unexplained_signals += disputed.parity_ok
        earliest, latest = EMV2000.error_signal_start
        demand = "begin the error signal {} after the start of the character"
        findings.check(
            ERROR_SIGNAL, side, demand, (disputed.time, begins), (float(earliest), float(latest)), "etu", etu
        )
        repetition = message.characters[index + 1 : index + 2]
        if any(not one.parity_ok or (disputed.parity_ok and one.value != disputed.value) for one in repetition):
            # A repetition that comes too early runs into the signal, and makes it look long.
            ends = min(ends, begins + EMV2000.error_signal_length[1] * etu)
        shortest, longest = limits = EMV2000.error_signal_length
        if not shortest * etu <= ends - begins <= longest * etu + findings.slack + _RISE_SECONDS * findings.hz:
            findings.check(ERROR_SIGNAL, side, "end the error signal after {}", (begins, ends), limits, "etu", etu)

    def _lead_in(self, previous: Message, message: Message, etu: float) -> None:
        findings, side, last, first = self._findings, message.side, previous.characters[-1], message.characters[0]
        if last.noisy or first.noisy:
            return
        if previous.side is side and message.kind is not Kind.BLOCK:
            self._follow_on(message, last, first, etu)
            return
        self._unsignalled(previous, last)
        # Across a change of speed, the specifications do not say whose etu counts.
        span, shorter = (last.time, first.time), min(etu, last.etu)
        demand = f"start sending {{}} after the {previous.side}'s last character"
        if previous.side is side:
            self._silence(previous, first.time)
        elif previous.kind is Kind.BLOCK:
            findings.check(BLOCK_GUARD_TIME, side, demand, span, (EMV2000.block_guard_time, None), "etu", shorter)
        elif findings.check(SPACING, side, demand, span, (CHARACTER_ETU, None), "etu", shorter):
            least = EMV2000.block_guard_time if message.kind is Kind.BLOCK else EMV2000.turnaround_t0
            if message.kind is not Kind.PPS:
                findings.check(TURNAROUND, side, demand, span, (least, None), "etu", shorter)
        if side is Side.CARD and previous.side is not side:
            self._wait(previous, span, etu, "It did so after")

    def _follow_on(self, message: Message, last: Character, one: Character, etu: float) -> None:
        """Two characters in a row from one side."""
        findings, side, span = self._findings, message.side, (last.time, one.time)
        self._unsignalled(message, last)
        if last.noisy or one.noisy:
            return
        if last.signal and message.kind is not Kind.BLOCK:
            delay = float(EMV2000.repetition_delay), None
            findings.check(REPETITION, side, "repeat a disputed character {} after it", span, delay, "etu", etu)
        gap, least = one.time - last.time, _spacing(message.link, side)
        if gap < least * etu:
            demand = "start each character {} after the one before" + " (TC1)" * (least > CHARACTER_ETU)
            findings.check(SPACING, side, demand, span, (least, None), "etu", etu)
        if gap <= CHARACTER_ETU * etu:
            return
        if message.kind is Kind.BLOCK:
            # A card that asks for more guard time than its CWT allows leaves the terminal no right way.
            limits = None, max(_timing(message.link).cwt, least + 1 if least > CHARACTER_ETU else 0)
            demand = "start each character of a block {} of the one before"
            findings.check(CHARACTER_WAITING_TIME, side, demand, span, limits, "etu", etu)
        elif side is Side.CARD and gap > 960 * etu:
            self._wait(message, span, etu, "It did so after")

    def _unsignalled(self, message: Message, one: Character) -> None:
        if message.link.protocol == 0 and not (one.parity_ok or one.signal or one.noisy):
            side = OTHER[message.side]
            text = f"In T=0 the {side} must signal a parity error. It let that of {one.value:02X} pass."
            self._findings.add(Fault(ERROR_SIGNAL, side, text), one.time)

    def _silence(self, previous: Message, until: float) -> None:
        last = previous.characters[-1]
        if previous.awaits is Side.CARD and not last.signal and all(one.parity_ok for one in previous.accepted):
            self._wait(previous, (last.time, until), last.etu, "It stayed silent for")

    def _wait(self, previous: Message, span: tuple[float, float], etu: float, observed: str) -> None:
        link = previous.link
        if link.known and not self._contacts.clock_stopped_since(span[0]):
            name, most = _waiting_time(link, previous.extension)
            demand = f"send {{}} of the last character ({name})"
            unit = link.f / link.d if self._findings.clocked else etu
            self._findings.check(WAITING_TIME, Side.CARD, demand, span, (None, most), "etu", unit, observed)


def _timing(link: Link) -> Timing:
    return Timing(_NOMINAL, link.atr, link.f, link.d)


def _offered_rate(link: Link) -> tuple[int, int]:
    return rate_factors(link.atr.interface.get("TA1", 0x11)) or (link.f, link.d)


def _waiting_time(link: Link, extension: int) -> tuple[str, float]:
    if link.protocol is None:
        return "initial waiting time", _NOMINAL.atr_gap * link.d
    if link.protocol == 1:
        return "BWT" if extension == 1 else f"{extension} times BWT", _timing(link).bwt * extension
    # ISO/IEC 7816-3 counts it with the F of TA1 and EMV with the one in use. The longer holds.
    return "WWT", (_timing(link).wwt or 9_600 * link.d) * max(1, _offered_rate(link)[0] / link.f)


def _spacing(link: Link, side: Side) -> float:
    extra = link.atr.interface.get("TC1", 0)
    shortest = EMV2000.shortest_spacing_t1 if link.protocol == 1 else CHARACTER_ETU
    if side is Side.CARD or extra == _NO_EXTRA_GUARD_TIME:
        return shortest
    if extra and GLOBAL_BYTES in link.atr.protocols:
        # With T=15, N counts in the etu that TA1 offers.
        f, d = _offered_rate(link)
        return CHARACTER_ETU + extra * min(1, f / d * link.d / link.f)
    return CHARACTER_ETU + extra
