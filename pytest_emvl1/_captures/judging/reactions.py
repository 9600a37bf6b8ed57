"""By when an EMV terminal must react to a card that is late or silent.

One that reacts too soon is not blamed: it may have had a reason that the line does not show.
"""

from collections.abc import Iterator
from itertools import pairwise

from ..._iso7816.block import ABORT, LEN_INDEX, OVERHEAD, Block, s_pcb
from ..._rules.book import atr, t0, t1
from ..._rules.rule import Rule
from ..._rules.spans import Span
from ..._tester.terminal.limits import EMV2000
from ..._trace.events import Side
from ..decoding.model import Kind, Message
from ..decoding.t0 import INVALID_PROCEDURE_BYTE
from .findings import Findings


class Reactions:
    def __init__(self, findings: Findings) -> None:
        self._gauge, self._precision = findings.emv[Side.TERMINAL], findings.precision

    def check(self, last: Message, at: float, rejects: bool, last_attempt: Message | None) -> None:
        """The terminal did nothing from the `last` message until then. It `rejects` that if it is a bad ATR."""
        link, character = last.link, last.characters[-1]
        since, etu = character.time, character.etu
        if last.kind is Kind.ATR and last.awaits:
            when = "the last character if the ATR stops"
            if self._react(atr.GAP_TIMER_LONG, when, since, at, EMV2000.atr_gap_deadline, etu):
                when = "TS if the ATR does not end"
                self._react(atr.DURATION_TIMER_LONG, when, last.time, at, EMV2000.atr_deadline, etu)
        elif rejects:
            self._react(atr.REJECTION_LATE, "TS to reject the ATR", last.time, at, EMV2000.atr_deadline, etu)
        elif last_attempt and (last is last_attempt or (last.kind is Kind.BLOCK and not last.block)):
            sent, most = last_attempt.characters[-1].time, link.bwt + link.d * EMV2000.three_errors_deadline_per_d
            # A slow card may use up the terminal's time with its own block.
            had_time = since + (link.cwt + EMV2000.cwt_deadline) * etu < sent + most * etu
            if had_time and not any(one.noisy for one in last.characters):
                self._react(t1.GIVE_UP_LATE, "its third block that had no valid answer", sent, at, most, etu)
        elif last.kind is Kind.BLOCK and last.side is Side.CARD and _stops_short(last):
            when = "the last character if a block stops"
            self._react(t1.CWT_TIMER_LONG, when, since, at, link.cwt + EMV2000.cwt_deadline, etu)
        elif last.awaits is Side.CARD and link.protocol is not None:
            rule, most = t0.WWT_TIMER_LONG, link.wwt + link.d * EMV2000.wwt_deadline_per_d
            if link.protocol == 1:
                rule = t1.WTX_TIMER_LONG if last.extension > 1 else t1.BWT_TIMER_LONG
                most = last.extension * (link.bwt + link.d * EMV2000.bwt_deadline_per_d)
            self._react(rule, "the last character if the card is silent", since, at, most, etu)

    def check_missing_atr(self, reset_rise: float, at: float) -> None:
        if self._precision.timed:
            most = EMV2000.missing_atr_cycles + round(EMV2000.missing_atr_ms * self._precision.hz / 1000)
            self._react(atr.START_TIMER_LONG, "the rise of RST if no ATR comes", reset_rise, at, most, 1)

    def check_giving_up(self, last: Message, at: float) -> None:
        """Its last character was disputed for the fifth time."""
        character, most = last.characters[-1], last.link.d * EMV2000.five_errors_deadline_per_d
        signalled = character.signal[0] if character.signal and last.side is Side.TERMINAL else 0
        since = character.time + signalled * character.etu
        self._react(t0.GIVE_UP_LATE, "the fifth failed try", since, at, most, character.etu)

    def check_deactivation(self, last: Message, at: float) -> None:
        """The session lasted until then, though the card's `last` message may have called for its end."""
        link, since, etu = last.link, last.characters[-1].time, last.characters[-1].etu
        if last.side is not Side.CARD or any(one.noisy for one in last.characters):
            return
        if last.meaning == INVALID_PROCEDURE_BYTE:
            most = EMV2000.procedure_byte_deadline
            self._react(t0.INVALID_BYTE_LATE, "an invalid procedure byte", since, at, most, etu)
        elif last.block == Block(s_pcb(ABORT)):
            self._react(t1.ABORT_LATE, "S(ABORT request)", since, at, link.d * EMV2000.abort_deadline_per_d, etu)

    def time_outs(self, answer: Message, reset_rise: float | None) -> Iterator[tuple[Rule, str]]:
        """Why a terminal must not go on after an ATR that came too slowly."""
        sent, keeps = answer.characters, self._gauge.is_within
        etu, latest = sent[0].etu, EMV2000.atr_delay_cycles[1]
        if reset_rise is not None and not keeps(answer.time - reset_rise, None, latest):
            yield atr.START_TIMER_LONG, f"it began over {latest:,} cycles after RST rose (1CE.054)"
        if not all(keeps(later.time - one.time, None, EMV2000.atr_gap * etu) for one, later in pairwise(sent)):
            yield atr.GAP_TIMER_LONG, f"two of its characters are over {EMV2000.atr_gap:,} etu apart (1CE.052)"
        if not keeps(sent[-1].time - answer.time, None, EMV2000.atr_duration * etu):
            yield atr.DURATION_TIMER_LONG, f"it lasts over {EMV2000.atr_duration:,} etu (1CE.050)"

    def _react(self, rule: Rule, when: str, since: float, at: float, most: int, scale: float) -> bool:
        span = Span("Reaction", f"react {{}} of {when}", late=rule)
        return self._gauge.check(span, since, at, (None, most), scale, "It did nothing for")


def _stops_short(block: Message) -> bool:
    sent = block.characters
    return len(sent) <= LEN_INDEX or len(sent) < sent[LEN_INDEX].value + OVERHEAD
