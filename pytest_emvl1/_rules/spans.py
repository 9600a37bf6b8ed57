"""The intervals that the rules bound. Each judge brings the limits of its own specification."""

from typing import NamedTuple

from .book import atr, characters, contacts, pps, t0, t1
from .rule import Rule


class Span(NamedTuple):
    name: str
    """Of the measurement."""
    demand: str
    """Completes "The terminal must ..." or "The card must ...", with {} for the limits and {other} for the peer."""
    early: Rule | None = None
    late: Rule | None = None


_TURN = "start sending {} after the {other}'s last character"
_ANSWER = "answer {} of the {other}'s last character"
_NEXT = "start each character {} of the one before"

SPACING = Span("Character spacing", "start each character {} after the one before", early=characters.SPACING)
CHARACTER_WAITING_TIME = Span(
    "Longest spacing in a block",
    "start each character of a block {} of the one before (CWT)",
    late=t1.CHARACTER_WAITING_TIME,
)
WORK_WAITING_TIME_BETWEEN = Span("Longest spacing", f"{_NEXT} (WWT)", late=t0.WORK_WAITING_TIME)
INITIAL_WAITING_TIME_BETWEEN = Span("Longest spacing", _NEXT, late=atr.WAITING_TIME)

T0_TURNAROUND = Span("Turnaround", _TURN, early=t0.TURNAROUND)
BLOCK_GUARD_TIME = Span("Block guard time", _TURN, early=t1.BLOCK_GUARD_TIME)
PPS_TURNAROUND = Span("Turnaround", _TURN, early=pps.TURNAROUND)

WORK_WAITING_TIME = Span("Longest turnaround", f"{_ANSWER} (WWT)", late=t0.WORK_WAITING_TIME)
BLOCK_WAITING_TIME = Span("Longest turnaround", f"{_ANSWER} (BWT)", late=t1.BLOCK_WAITING_TIME)
EXTENDED_WAITING_TIME = Span(
    "Longest turnaround after WTX", f"{_ANSWER} (BWT times its own WTX)", late=t1.EXTENDED_WAITING_TIME
)
PPS_WAITING_TIME = Span("Longest turnaround in PPS", _ANSWER, late=pps.WAITING_TIME)

REPETITION_DELAY = Span("Repetition delay", "repeat a disputed character {} after it", early=t0.REPETITION_DELAY)
ERROR_SIGNAL_START = Span(
    "Error signal start",
    "begin the error signal {} after the start of the damaged character",
    t0.ERROR_SIGNAL_EARLY,
    t0.ERROR_SIGNAL_LATE,
)
ERROR_SIGNAL_LENGTH = Span(
    "Error signal length", "end the error signal after {}", t0.ERROR_SIGNAL_SHORT, t0.ERROR_SIGNAL_LONG
)

ATR_DELAY = Span("Delay of the ATR", "begin its ATR {} after RST rises", atr.STARTS_EARLY, atr.STARTS_LATE)
ATR_DURATION = Span("Duration of the ATR", "start the last character of its ATR {} of TS", late=atr.DURATION)

COLD_RESET = Span("RST low time", "raise RST {} after CLK starts", contacts.COLD_RESET_SHORT, contacts.COLD_RESET_LONG)
WARM_RESET = Span("RST low time", "raise RST {} after RST falls", contacts.WARM_RESET_SHORT, contacts.WARM_RESET_LONG)
COLD_IO_RELEASE = Span("I/O release", "release I/O {} after CLK starts", late=contacts.IO_RELEASE)
WARM_IO_RELEASE = Span("I/O release", "release I/O {} after RST falls", late=contacts.IO_RELEASE)
POWER_DOWN = Span("Power-down time", "switch VCC off {} of setting RST low", late=contacts.POWER_DOWN_TIME)
