"""The judge of a recording, and the rules on characters and their timing."""

from itertools import pairwise

from ..._iso7816.atr import GLOBAL_BYTES, rate_factors
from ..._iso7816.character import FRAME_BITS, TS_DIRECT, TS_INVERSE
from ..._rules import spans
from ..._rules.book import card, card_protocols, characters, t0
from ..._rules.spans import Span
from ..._tester.card import limits as card_limits
from ..._tester.terminal.limits import EMV2000
from ..._trace.events import Contact, Side
from ..decoding.frames import STUCK
from ..decoding.model import OTHER, Change, Character, End, Item, Kind, Link, Message
from .contacts import ContactJudge
from .content import ContentJudge
from .emv import EmvJudge
from .findings import Findings
from .pps import PpsJudge

_EDGE_TOLERANCE = float(card_limits.EDGE_TOLERANCE)
_RISE_SECONDS = 1e-6
"""A released line may take so long to read high."""
_DRIFT_ERROR = 0.015
_NO_EXTRA_GUARD_TIME = 0xFF
_CHARACTER_ETU = EMV2000.spacing
_FASTEST_D = 64
_SIGNAL_SOUGHT = (10.8, 11.2)
"""When a sender may look for the error signal, in etu."""
_SPACING_BY_TC1 = spans.SPACING._replace(demand=f"{spans.SPACING.demand} (TC1)")
_TURNAROUND_AT_FASTEST = spans.T0_TURNAROUND._replace(demand=f"{spans.T0_TURNAROUND.demand}, as D is {_FASTEST_D}")
_TURNAROUNDS = {None: spans.PPS_TURNAROUND, 0: spans.T0_TURNAROUND, 1: spans.BLOCK_GUARD_TIME}
_NO_ANSWER = {Kind.ATR: card.ATR_INCOMPLETE, Kind.PPS: card.PPS_ANSWER}


class Judge:
    """Sees every item in order. A sender is held to the nominal figures, without what a receiver must put up with."""

    def __init__(self, findings: Findings, contacts: set[Contact]) -> None:
        self._findings, self._iso, self._precision = findings, findings.iso, findings.precision
        self._contacts, self._content = ContactJudge(findings, contacts), ContentJudge()
        self._pps = PpsJudge(findings)
        self.emv = EmvJudge(findings, contacts)
        self.unexplained_signals = 0
        self._has_rst = Contact.RST in contacts
        self._rise = self._precision.slack + self._precision.slowness(_RISE_SECONDS)
        self._previous: Message | None = None

    def see(self, item: Item) -> None:
        if not isinstance(item, End):
            first = item.characters[0] if isinstance(item, Message) else item
            self._findings.anchor = first.time, first.seconds
        self._findings.message = item if isinstance(item, Message) else None
        if isinstance(item, Change):
            if not self._is_stuck_signal(item):
                self._contacts.see_change(item)
        elif isinstance(item, End):
            # Without RST, the silence may as well be that of a card under reset.
            if self._has_rst and self._previous:
                self._silence(self._previous, item.time)
                self._last_unsignalled(self._previous, item.time)
            self._contacts.see_end(item)
            self.emv.see_end(item, self._previous, self._contacts.reset_rise)
            self._previous = None
        else:
            self._contacts.see_message(item)
            self._pps.see(item)
            self.emv.see_message(item, self._contacts.is_warm, self._previous, self._contacts.reset_rise)
            is_judged = item.sure and not self._pps.derailed
            if is_judged:
                self._message(item)
            self._previous = item if is_judged else None

    def finish(self, end: float) -> None:
        self._contacts.finish(end)

    def _is_stuck_signal(self, change: Change) -> bool:
        """I/O stays low from where the card's error signal was due, so it is not the terminal that holds it."""
        previous = self._previous
        if change.contact is not Contact.IO or change.high or not previous or previous.side is Side.CARD:
            return False
        last = previous.characters[-1]
        if previous.link.protocol != 0 or last.parity_ok or change.time - last.time > STUCK * last.etu:
            return False
        text = "The card must end the error signal after 1 to 2 etu. It held I/O low."
        self._iso[Side.CARD].breach(t0.ERROR_SIGNAL_LONG, text, change.time)
        self._previous = None
        return True

    def _message(self, message: Message) -> None:
        self._content.see(message, self._iso[message.side])
        is_atr = message.kind is Kind.ATR
        if message.kind is Kind.OVERRUN or (
            is_atr and message.data[:1] not in (bytes([TS_DIRECT]), bytes([TS_INVERSE]))
        ):
            return
        etu = self._etu(message)
        self._framing(message, etu)
        if self._previous:
            self._lead_in(self._previous, message, etu)
        least = _spacing(message.link, message.side)
        for last, one in pairwise(message.characters):
            self._follow_on(message, last, one, least, etu)
        if is_atr:
            last_start, limits = message.characters[-1].time, (None, card_limits.ATR_DURATION)
            self._findings.emv[Side.CARD].check(spans.ATR_DURATION, message.time, last_start, limits, etu)

    def _etu(self, message: Message) -> float:
        """In cycles. A sender at the wrong speed is blamed for that once, and then timed by its own bits."""
        link, used = message.link, message.characters[-1].etu
        due = link.f / link.d
        if not (self._precision.clocked and link.known):
            return used
        used *= 1 + _drift(message.characters, self._rise / used)
        is_right = self._iso[message.side].etu(round(used, 1), due, _EDGE_TOLERANCE / FRAME_BITS, message.time)
        return due if is_right else used

    def _framing(self, message: Message, etu: float) -> None:
        gauge, sent = self._iso[message.side], message.characters
        allowed, error, wrong = _EDGE_TOLERANCE + max(self._rise, bool(etu % 1)) / etu, self._precision.error, []
        drifts = abs(etu / sent[-1].etu - 1) > _EDGE_TOLERANCE / FRAME_BITS
        for index, one in enumerate(sent):
            if one.noisy:
                continue
            if abs(one.skew - (etu / one.etu - 1) * one.skewed_bit * drifts) > allowed + error * one.skewed_bit:
                text = (
                    f"Every edge must be within 0.2 etu of its place. In character {index + 1} ({one.value:02X}) "
                    f"from the {message.side}, the one after bit {one.skewed_bit} is off by {one.skew:+.2f} etu."
                )
                gauge.breach(characters.BIT_EDGES, text, one.time)
            if not one.parity_ok:
                wrong.append(index)
            # A card need not repeat within its ATR. Its next characters then collide with the first signal.
            if one.signal and not (message.kind is Kind.ATR and any(other.signal for other in sent[:index])):
                self._signal(message, index, one.signal, etu)
        if wrong:
            gauge.parity(bytes(one.value for one in sent), wrong, [one.time for one in sent], message.link.inverse)

    def _signal(self, message: Message, index: int, signal: tuple[float, float], etu: float) -> None:
        gauge, disputed = self._iso[OTHER[message.side]], message.characters[index]
        begins, ends = (disputed.time + offset * disputed.etu for offset in signal)
        if message.kind is Kind.BLOCK:
            gauge.stray_signal(1, begins)
            return
        # The receiver's threshold is not the analyser's, so it may have seen an error that the recording lacks.
        self.unexplained_signals += disputed.parity_ok
        gauge.check(spans.ERROR_SIGNAL_START, disputed.time, begins, EMV2000.error_signal_start, etu)
        shortest, longest = limits = EMV2000.error_signal_length
        repetition = message.characters[index + 1 : index + 2]
        if any(not one.parity_ok or (disputed.parity_ok and one.value != disputed.value) for one in repetition):
            # A repetition that comes too early runs into the signal, and makes it look long.
            ends = min(ends, begins + longest * etu)
        if not shortest * etu <= ends - begins <= longest * etu + self._rise:
            gauge.check(spans.ERROR_SIGNAL_LENGTH, begins, ends, limits, etu)
        if message.link.protocol == 0 and repetition and self._passes_over(disputed, repetition[0]):
            text = f"The {message.side} must repeat a disputed character. It went on with another."
            self._iso[message.side].breach(t0.REPEAT, text, repetition[0].time)

    def _passes_over(self, disputed: Character, following: Character) -> bool:
        """Whether another character follows an error signal that its sender cannot have missed."""
        if not (disputed.signal and disputed.parity_ok and following.parity_ok) or following.value == disputed.value:
            return False
        etu, keeps = disputed.etu, self._iso[Side.CARD].is_within
        (begins, ends), (soonest, latest) = disputed.signal, _SIGNAL_SOUGHT
        return keeps(begins * etu, None, soonest * etu + 1) and keeps(ends * etu, latest * etu - 1, None)

    def _lead_in(self, previous: Message, message: Message, etu: float) -> None:
        side, link, last, first = message.side, message.link, previous.characters[-1], message.characters[0]
        if last.noisy or first.noisy or previous.kind is Kind.OVERRUN:
            return
        if previous.side is side and message.kind is not Kind.BLOCK:
            self._follow_on(message, last, first, _spacing(link, side), etu)
            return
        self._unsignalled(previous, last)
        if previous.side is side:
            self._silence(previous, first.time)
            return
        span, least = _TURNAROUNDS[link.protocol], _CHARACTER_ETU
        if previous.link.protocol == 1:
            least = EMV2000.block_guard_time
        elif message.kind is Kind.HEADER and link.d == _FASTEST_D and link.known:
            span, least = _TURNAROUND_AT_FASTEST, EMV2000.turnaround_t0
        # Across a change of speed, the specifications do not say whose etu counts.
        shorter = min(etu, last.etu)
        if self._iso[side].check(span, last.time, first.time, (least, None), shorter) and link.protocol is not None:
            least = EMV2000.block_guard_time if link.protocol else EMV2000.turnaround_t0
            self._findings.emv[side].check(span, last.time, first.time, (least, None), shorter)
        if side is Side.CARD:
            self._wait(_answer_span(previous), previous, last.time, first.time, etu)

    def _follow_on(self, message: Message, last: Character, one: Character, least: float, etu: float) -> None:
        """Two characters in a row from one side."""
        gap = one.time - last.time
        if least * etu <= gap <= _CHARACTER_ETU * etu and last.parity_ok and not last.signal:
            return
        gauge, link = self._iso[message.side], message.link
        self._unsignalled(message, last)
        if last.noisy or one.noisy:
            return
        if last.signal and message.kind is not Kind.BLOCK and not self._passes_over(last, one):
            gauge.check(spans.REPETITION_DELAY, last.time, one.time, (EMV2000.repetition_delay, None), etu)
        if gap < least * etu:
            span = _SPACING_BY_TC1 if least > _CHARACTER_ETU else spans.SPACING
            gauge.check(span, last.time, one.time, (least, None), etu)
        if message.kind is Kind.BLOCK and gap > _CHARACTER_ETU * etu:
            # A card that asks for more guard time than its CWT allows leaves the terminal no right way.
            most = max(link.cwt, least + 1 if least > _CHARACTER_ETU else 0)
            gauge.check(spans.CHARACTER_WAITING_TIME, last.time, one.time, (None, most), etu)
        elif message.side is Side.CARD and gap > 960 * etu:
            self._wait(_between_span(message), message, last.time, one.time, etu)

    def _unsignalled(self, message: Message, one: Character) -> None:
        if message.link.protocol == 0 and not (one.parity_ok or one.signal or one.noisy):
            self._iso[OTHER[message.side]].missing_signal(one.time)

    def _last_unsignalled(self, message: Message, end: float) -> None:
        """A receiver that is about to give up need not dispute a repetition."""
        *before, last = message.characters
        if end - last.time > _CHARACTER_ETU * last.etu and not (before and before[-1].signal):
            self._unsignalled(message, last)

    def _silence(self, previous: Message, until: float) -> None:
        last = previous.characters[-1]
        if previous.awaits is Side.CARD and not last.signal and all(one.parity_ok for one in previous.accepted):
            span = _between_span(previous) if previous.side is Side.CARD else _answer_span(previous)
            if previous.kind is not Kind.BLOCK:
                span = span._replace(late=_NO_ANSWER.get(previous.kind, card_protocols.ANSWER))
            self._wait(span, previous, last.time, until, last.etu, "It stayed silent for")

    def _wait(
        self, span: Span, previous: Message, since: float, at: float, etu: float, did: str = "It did so after"
    ) -> None:
        link = previous.link
        if link.known and not self._contacts.clock_stopped_since(since):
            unit = link.f / link.d if self._precision.clocked else etu
            self._iso[Side.CARD].check(span, since, at, (None, _waiting_time(link) * previous.extension), unit, did)


def _drift(sent: list[Character], doubt: float) -> float:
    """By what part the bits are longer than they were read, if that explains edges that are out of place."""
    worst = max(sent, key=lambda one: abs(one.skew))
    if abs(worst.skew) <= _EDGE_TOLERANCE + doubt or not worst.skewed_bit:
        return 0.0
    drift = worst.skew / worst.skewed_bit
    grows = all(abs(one.skew - drift * one.skewed_bit) <= doubt + _DRIFT_ERROR for one in sent)
    bits = {one.skewed_bit for one in sent}
    return drift if grows and len(bits) > 1 and 0 not in bits else 0.0


def _answer_span(question: Message) -> Span:
    if question.link.protocol == 1:
        return spans.EXTENDED_WAITING_TIME if question.extension > 1 else spans.BLOCK_WAITING_TIME
    return spans.PPS_WAITING_TIME if question.link.protocol is None else spans.WORK_WAITING_TIME


def _between_span(message: Message) -> Span:
    if message.kind is Kind.PPS:
        return spans.INITIAL_WAITING_TIME_BETWEEN._replace(late=spans.PPS_WAITING_TIME.late)
    return spans.INITIAL_WAITING_TIME_BETWEEN if message.link.protocol is None else spans.WORK_WAITING_TIME_BETWEEN


def _offered_rate(link: Link) -> tuple[int, int]:
    return rate_factors(link.atr.interface.get("TA1", 0x11)) or (link.f, link.d)


def _waiting_time(link: Link) -> float:
    if link.protocol is None:
        return card_limits.INITIAL_WAITING_TIME * link.d
    # ISO/IEC 7816-3 counts WWT with the F of TA1 and EMV with the one in use. The longer holds.
    return link.bwt if link.protocol == 1 else link.wwt * max(1, _offered_rate(link)[0] / link.f)


def _spacing(link: Link, side: Side) -> float:
    extra = link.atr.interface.get("TC1", 0)
    shortest = EMV2000.shortest_spacing_t1 if link.protocol == 1 else _CHARACTER_ETU
    if side is Side.CARD or extra == _NO_EXTRA_GUARD_TIME:
        return shortest
    if extra and GLOBAL_BYTES in link.atr.protocols:
        # With T=15, N counts in the etu that TA1 offers.
        f, d = _offered_rate(link)
        return _CHARACTER_ETU + extra * min(1, f / d * link.d / link.f)
    return _CHARACTER_ETU + extra
