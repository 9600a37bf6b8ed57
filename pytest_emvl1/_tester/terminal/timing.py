"""The waiting times and reaction windows that follow from an ATR and an edition's limits."""

from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from ..._iso7816.atr import Atr
from ..._iso7816.character import INITIAL_ETU
from ..._rules.book import atr, t0, t1
from ..._rules.rule import Rule
from ..record import Exact
from .limits import Limits

CHARACTER_ETU = 12
EASY_TURNAROUND = {None: 20, 0: 20, 1: 26}
"""By protocol: a little over the least that is allowed, so that only the cases about those limits test them."""


class Since(Enum):
    """Where a window counts from."""

    RESET = "RST rose"
    TS = "TS"
    LAST_CHARACTER = "the last character"
    TERMINAL_CHARACTER = "its last character"
    ERROR_SIGNAL = "the error signal began"

    __hash__ = object.__hash__  # Enum's own is a Python call, in every look-up


class Window(NamedTuple):
    """When the terminal must react, in etu."""

    name: str
    since: Since
    late: Rule
    earliest: Exact = 0
    latest: Exact = 0
    is_criterion: bool = True
    """If not, the terminal also has the ICS's reaction_timeout_ms after `latest`."""
    in_cycles: bool = False
    plus_ms: int = 0
    allows_late_card: bool = False
    """The deadline may count from the card's last late character instead."""
    cause: str = ""
    """A sentence for the failure, where the last stimulus alone does not explain the window."""
    early: Rule | None = None
    instead: Rule | None = None
    """Broken by another reaction, if that does not follow from the stimulus."""

    def relaxed(self) -> "Window":
        """The same, where the time of the reaction is not what the case is about."""
        return self._replace(is_criterion=False)


class Timing:
    """All in etu. A `longest_` time is the latest start of a character that the terminal must accept."""

    def __init__(self, limits: Limits, answer: Atr, f: int = INITIAL_ETU, d: int = 1) -> None:
        self._limits, self._d = limits, d
        waiting = answer.specific_byte("B", 1)
        bwi, cwi = divmod(0x4D if waiting is None else waiting, 16)
        self.wwt = 960 * d * answer.interface.get("TC2", 10)
        self.cwt = (1 << cwi) + 11
        self.bwt = (1 << bwi) * 960 * INITIAL_ETU * d // f + 11
        self.longest_wwt = self.wwt + d * limits.wwt_tolerance_per_d
        self.longest_cwt = self.cwt + limits.cwt_tolerance

    def longest_bwt(self, multiplier: int = 1) -> int:
        return multiplier * (self.bwt + self._d * self._limits.bwt_tolerance_per_d)

    @property
    def telling_multiplier(self) -> int:
        """The least WTX multiplier that outlasts every conforming BWT timer."""
        return (self.bwt + self._d * self._limits.bwt_deadline_per_d) // self.bwt + 1

    def after_wwt(self) -> Window:
        latest, long = self.wwt + self._d * self._limits.wwt_deadline_per_d, t0.WWT_TIMER_LONG
        window = Window("Reaction to WWT", Since.LAST_CHARACTER, long, self.longest_wwt, latest)
        return window._replace(allows_late_card=True, early=t0.WWT_TIMER_SHORT, instead=long)

    def after_cwt(self) -> Window:
        latest = self.cwt + self._limits.cwt_deadline
        window = Window("Reaction to CWT", Since.LAST_CHARACTER, t1.CWT_TIMER_LONG, self.longest_cwt, latest)
        return window._replace(allows_late_card=True, early=t1.CWT_TIMER_SHORT, instead=t1.TIMEOUT_REACTION)

    def after_short_block(self) -> Window:
        latest = self.cwt + self._limits.cwt_deadline
        return Window("Reaction to the short block", Since.LAST_CHARACTER, t1.CWT_TIMER_LONG, 0, latest).relaxed()

    def after_bwt(self, multiplier: int = 1) -> Window:
        name, short, long, cause = "Reaction to BWT", t1.BWT_TIMER_SHORT, t1.BWT_TIMER_LONG, ""
        if multiplier != 1:
            name, short, long = "Reaction to WTX", t1.WTX_TIMER_SHORT, t1.WTX_TIMER_LONG
            cause = f"WTX had made the waiting time {multiplier} × BWT."
        latest = multiplier * (self.bwt + self._d * self._limits.bwt_deadline_per_d)
        window = Window(name, Since.TERMINAL_CHARACTER, long, self.longest_bwt(multiplier), latest)
        return window._replace(cause=cause, early=short, instead=t1.TIMEOUT_REACTION)

    def after_bad_procedure_byte(self) -> Window:
        name, latest = "Reaction to the invalid byte", self._limits.procedure_byte_deadline
        return Window(name, Since.LAST_CHARACTER, t0.INVALID_BYTE_LATE, 0, latest, instead=t0.INVALID_BYTE)

    def after_five_errors(self, since: Since = Since.LAST_CHARACTER) -> Window:
        latest, cause = self._d * self._limits.five_errors_deadline_per_d, "Five tries in a row have failed."
        return Window("Reaction to the fifth error", since, t0.GIVE_UP_LATE, 0, latest, cause=cause)

    def after_five_error_signals(self) -> Window:
        return self.after_five_errors(Since.ERROR_SIGNAL)._replace(instead=t0.SEND_LIMIT)

    def after_three_errors(self) -> Window:
        latest = self.bwt + self._d * self._limits.three_errors_deadline_per_d
        window = Window("Reaction to the third error", Since.TERMINAL_CHARACTER, t1.GIVE_UP_LATE, 0, latest)
        return window._replace(cause="Three tries in a row have failed.", instead=t1.RETRY_LIMIT)

    def after_any_error(self) -> Window:
        """As long as any reaction to a block may take, where the texts allow several."""
        return self.after_three_errors().relaxed()._replace(name="Reaction to an error", cause="", instead=None)

    def after_abort(self) -> Window:
        latest = self._d * self._limits.abort_deadline_per_d
        return Window("Reaction to S(ABORT request)", Since.LAST_CHARACTER, t1.ABORT_LATE, 0, latest, instead=t1.ABORT)

    def after_missing_atr(self) -> Window:
        cycles, ms, long = self._limits.missing_atr_cycles, self._limits.missing_atr_ms, atr.START_TIMER_LONG
        window = Window("Reaction to the missing ATR", Since.RESET, long, cycles, cycles, in_cycles=True, plus_ms=ms)
        return window._replace(early=atr.START_TIMER_SHORT, instead=long)

    def after_no_answer(self) -> Window:
        """Any time at all, for a case that only needs the deactivation that a missing ATR brings."""
        return self.after_missing_atr().relaxed()._replace(name="Wait for the ATR", earliest=0)

    def after_bad_atr(self, once_t0_is_in: bool = False) -> Window:
        # A UART has a character once it has sampled the parity bit, at 9.5 etu.
        earliest = CHARACTER_ETU + Fraction("9.5") if once_t0_is_in else 0
        latest = self._limits.atr_deadline
        return Window("Reaction to the ATR", Since.TS, atr.REJECTION_LATE, earliest, latest, early=atr.REJECTION_EARLY)

    def after_atr_gap(self) -> Window:
        """The gap follows T0."""
        earliest = CHARACTER_ETU + self._limits.atr_gap
        return self.after_missing_tck()._replace(
            name="Reaction to the gap in the ATR", since=Since.TS, earliest=earliest
        )

    def after_missing_tck(self) -> Window:
        earliest, latest, long = self._limits.atr_gap, self._limits.atr_gap_deadline, atr.GAP_TIMER_LONG
        window = Window("Reaction to the missing TCK", Since.LAST_CHARACTER, long, earliest, latest)
        return window._replace(early=atr.GAP_TIMER_SHORT, instead=long)

    def after_overlong_atr(self) -> Window:
        earliest, long = self._limits.atr_duration - CHARACTER_ETU, atr.DURATION_TIMER_LONG
        window = Window("Reaction to the ATR's duration", Since.TS, long, earliest, self._limits.atr_deadline)
        return window._replace(early=atr.DURATION_TIMER_SHORT, instead=long)

    def after_bad_pps(self, rule: Rule) -> Window:
        """ISO sets no deadline, so the terminal has its waiting time and then the ICS's reaction time."""
        latest = self._limits.pps_waiting_time
        return Window("Reaction to the PPS response", Since.LAST_CHARACTER, rule, 0, latest, instead=rule).relaxed()


def waiting_time_in_words(timing: Timing, protocol: int, within_block: bool, multiplier: int) -> str:
    if protocol == 0:
        name, nominal, longest = "WWT", timing.wwt, timing.longest_wwt
    elif within_block:
        name, nominal, longest = "CWT", timing.cwt, timing.longest_cwt
    else:
        name = "BWT" if multiplier == 1 else f"After WTX, {multiplier} × BWT"
        nominal, longest = multiplier * timing.bwt, timing.longest_bwt(multiplier)
    return f"{name} is {nominal:,} etu" + (f", or {longest:,} with its tolerance." if longest > nominal else ".")
