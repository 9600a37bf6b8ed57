"""The waiting times and reaction windows that follow from an ATR and an edition's limits."""

from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from ..._iso7816.atr import Atr
from ..._iso7816.character import INITIAL_ETU
from ..record import Exact
from .limits import Limits

CHARACTER_ETU = 12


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


class Timing:
    """All in etu. A `longest_` time is the latest start of a character that the terminal must accept."""

    def __init__(self, limits: Limits, atr: Atr, f: int = INITIAL_ETU, d: int = 1) -> None:
        self._limits, self._d = limits, d
        waiting = atr.specific_byte("B", 1)
        bwi, cwi = divmod(0x4D if waiting is None else waiting, 16)
        self.wwt = 960 * d * atr.interface.get("TC2", 10)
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
        latest = self.wwt + self._d * self._limits.wwt_deadline_per_d
        return Window("Reaction to WWT", Since.LAST_CHARACTER, self.longest_wwt, latest, allows_late_card=True)

    def after_cwt(self) -> Window:
        latest = self.cwt + self._limits.cwt_deadline
        return Window("Reaction to CWT", Since.LAST_CHARACTER, self.longest_cwt, latest, allows_late_card=True)

    def after_short_block(self) -> Window:
        latest = self.cwt + self._limits.cwt_deadline
        return Window("Reaction to the short block", Since.LAST_CHARACTER, 0, latest, is_criterion=False)

    def after_bwt(self, multiplier: int = 1) -> Window:
        name = "Reaction to BWT" if multiplier == 1 else "Reaction to WTX"
        latest = multiplier * (self.bwt + self._d * self._limits.bwt_deadline_per_d)
        cause = "" if multiplier == 1 else f"WTX had made the waiting time {multiplier} × BWT."
        return Window(name, Since.TERMINAL_CHARACTER, self.longest_bwt(multiplier), latest, cause=cause)

    def after_bad_procedure_byte(self) -> Window:
        return Window("Reaction to the invalid byte", Since.LAST_CHARACTER, 0, self._limits.procedure_byte_deadline)

    def after_five_errors(self, since: Since) -> Window:
        latest = self._d * self._limits.five_errors_deadline_per_d
        return Window("Reaction to the fifth error", since, 0, latest, cause="Five tries in a row have failed.")

    def after_three_errors(self) -> Window:
        latest = self.bwt + self._d * self._limits.three_errors_deadline_per_d
        cause = "Three tries in a row have failed."
        return Window("Reaction to the third error", Since.TERMINAL_CHARACTER, 0, latest, cause=cause)

    def after_abort(self) -> Window:
        latest = self._d * self._limits.abort_deadline_per_d
        return Window("Reaction to S(ABORT request)", Since.LAST_CHARACTER, 0, latest)

    def after_missing_atr(self) -> Window:
        cycles, ms = self._limits.missing_atr_cycles, self._limits.missing_atr_ms
        return Window("Reaction to the missing ATR", Since.RESET, cycles, cycles, in_cycles=True, plus_ms=ms)

    def after_bad_atr(self, once_t0_is_in: bool = False) -> Window:
        # A UART has a character once it has sampled the parity bit, at 9.5 etu.
        earliest = CHARACTER_ETU + Fraction("9.5") if once_t0_is_in else 0
        return Window("Reaction to the ATR", Since.TS, earliest, self._limits.atr_deadline)

    def after_atr_gap(self) -> Window:
        """The gap follows T0."""
        earliest = CHARACTER_ETU + self._limits.atr_gap
        return Window("Reaction to the gap in the ATR", Since.TS, earliest, self._limits.atr_gap_deadline)

    def after_missing_tck(self) -> Window:
        limits = self._limits
        return Window("Reaction to the missing TCK", Since.LAST_CHARACTER, limits.atr_gap, limits.atr_gap_deadline)

    def after_overlong_atr(self) -> Window:
        earliest = self._limits.atr_duration - CHARACTER_ETU
        return Window("Reaction to the ATR's duration", Since.TS, earliest, self._limits.atr_deadline)


def waiting_time_in_words(timing: Timing, protocol: int, within_block: bool, multiplier: int) -> str:
    if protocol == 0:
        name, nominal, longest = "WWT", timing.wwt, timing.longest_wwt
    elif within_block:
        name, nominal, longest = "CWT", timing.cwt, timing.longest_cwt
    else:
        name = "BWT" if multiplier == 1 else f"After WTX, {multiplier} × BWT"
        nominal, longest = multiplier * timing.bwt, timing.longest_bwt(multiplier)
    return f"{name} is {nominal:,} etu" + (f", or {longest:,} with its tolerance." if longest > nominal else ".")
