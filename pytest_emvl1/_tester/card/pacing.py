"""When each of the reader's characters starts."""

from math import ceil, floor

from ..._iso7816.character import INITIAL_ETU, Etu
from ..._probe.steps import Send
from ..._trace.text import figure
from ..record import Exact
from . import limits
from .edges import skew_for
from .parameters import Parameters
from .setup import Pace, Turn

# A card waits for the reader for ever.
_ANY_TIME = 1 << 40


class Pacer:
    def __init__(self, timed: bool) -> None:
        self._timed = timed
        self.pace = Pace()
        self.close = False
        """In T=1, keep near the guard time. The default is just within CWT, which not every card waits for."""
        self.hurried_turns = self._hurried_turnaround = 0

    def set_pace(self, pace: Pace, protocol: int) -> None:
        self.pace, self._hurried_turnaround = pace, limits.SHORTEST_READER_TURNAROUND[protocol]

    def follow(self, parameters: Parameters) -> None:
        """Go on with the parameters of a phase that begins when the card has just sent at the initial etu."""
        self._parameters = parameters
        self._in_command_phase = parameters.protocol is not None
        self.spacing = self._spacing_cycles(parameters)
        self._skew = skew_for(self.pace.shifts, parameters.etu) if self._in_command_phase else ()
        # Which etu counts across a change of rate is open, so take the longer.
        self._opening_etu: Etu | None = max(parameters.etu, INITIAL_ETU)

    @property
    def repetition(self) -> int:
        """From a damaged character to its repetition."""
        return max(self.spacing, ceil(limits.READER_REPETITION * self._parameters.etu))

    def in_etu(self, cycles: Exact) -> str:
        return figure(round(float(cycles / self._parameters.etu), 1))

    def step(self, data: bytes, turn: Turn | None, bad_parity: tuple[int, ...], again: bool) -> tuple[Send, str]:
        """The step, and what is unusual about it in words. `again` follows the card's error signal."""
        pace, etu = self.pace, self._parameters.etu
        if self._opening_etu:
            turn, etu, self._opening_etu = Turn.AFTER_ATR, self._opening_etu, None
        first, slack, manner = self.spacing, _ANY_TIME, ""
        if again:
            first = self.repetition
        elif turn and turn is pace.hurried:
            first, slack = ceil(self._hurried_turnaround * etu), 0
            manner = f", {self._hurried_turnaround} etu after the card's last character"
            self.hurried_turns += 1
        elif turn:
            first = ceil(max(limits.READER_TURNAROUND, self._parameters.guard_time) * etu)
        if pace.spacing and self._in_command_phase:
            manner = self.spacing_in_words
        elif self._skew:
            manner = f", with bit edges {figure(float(limits.EDGE_SHIFT))} etu off their places"
        return Send(data, (first,) + (self.spacing,) * (len(data) - 1), bad_parity, slack, self._skew), manner

    @property
    def spacing_in_words(self) -> str:
        return f", with {self.in_etu(self.spacing)} etu between characters" if self._timed else ""

    def _spacing_cycles(self, parameters: Parameters) -> int:
        etu, guard_time = parameters.etu, parameters.guard_time
        spacing = self.pace.spacing if self._in_command_phase else None
        if spacing == "shortest":
            return ceil((guard_time - limits.SPACING_SHORTFALL) * etu)
        if spacing == "longest":
            usual = floor((parameters.cwt + limits.SPACING_BEYOND_CWT) * etu)
        elif not self._timed:
            # A bench that cannot keep time is asked for the least spacing, which it may exceed.
            usual = 0
        elif parameters.protocol == 1:
            usual = floor((parameters.cwt - limits.READER_SPACING_BELOW_CWT) * etu)
            if self.close:
                usual = min(usual, ceil(limits.SPACING[0] * etu))
        else:
            usual = ceil(limits.READER_SPACING_T0 * etu)
        return max(usual, ceil(guard_time * etu))
